"""Says which answers were taken back and have yet to be given again."""

from collections.abc import Iterator
from typing import NamedTuple

from forms import labels
from forms.answers import Key
from forms.engine.waivers import Waiver, waivers_of
from forms.i18n import _
from store.records.content import Content
from store.signed.chain import Place, PlaceKind

READ_AGAIN = "read_again"
"""A form's variable. It holds `participant` or `date`: the change for which its taken values were cleared."""
_NONE = "-"


class TakenBack(NamedTuple):
    key: Key
    message: str


def cover_place(waiver: Waiver) -> Place:
    """Where a record keeps the criteria that were not met when the waiver was answered with yes."""
    return Place(PlaceKind.FORM, waiver.key.form, f"covered_by:{waiver.key.variable}")


def cover_cell(criteria: list[Key]) -> str:
    return " ".join(map(_name, criteria)) or _NONE


def not_covered(content: Content, waiver: Waiver) -> list[Key]:
    """The criteria that have failed since the waiver was answered with yes."""
    covered = content.plain(*cover_place(waiver)).split()
    return [key for key in waiver.unmet(content.evaluation) if _name(key) not in covered] if covered else []


def _name(key: Key) -> str:
    return f"{key.form}.{key.variable}"


def taken_back(content: Content) -> Iterator[TakenBack]:
    study, evaluation = content.study, content.evaluation
    for waiver in waivers_of(study):
        is_empty = evaluation.shown(waiver.key) and waiver.key not in evaluation.answers
        if is_empty and (new := not_covered(content, waiver)):
            text = _(
                "The yes to “{waiver}” was taken back. It did not cover this: {criteria}. Answer it again."
            )
            criteria = "; ".join(labels.full_title(study.field(key)) for key in new)
            label = labels.label(study.field(waiver.key))
            yield TakenBack(waiver.key, text.format(waiver=label, criteria=criteria))
    for form in (study.forms[name] for name in evaluation.forms):
        source = form.spec.taken_from
        if not source or not (change := content.plain(PlaceKind.FORM, form.name, READ_AGAIN)):
            continue
        keys = (Key(form.name, name) for name in source.fields)
        if empty := [key for key in keys if evaluation.shown(key) and key not in evaluation.answers]:
            text = (
                _("The values from {study} were another participant's, and were cleared. Read them again.")
                if change == "participant"
                else _("The values from {study} that depend on the visit date were cleared. Read them again.")
            )
            yield TakenBack(empty[0], text.format(study=source.title))
