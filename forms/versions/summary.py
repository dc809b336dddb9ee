"""What a new version changes, safety first: the study's sentences, and the differences behind them."""

from functools import lru_cache
from typing import NamedTuple

from forms.changes import Difference, compare
from forms.i18n import N_, _, language
from forms.study import Study
from forms.versions.notes import ChangeNote, Kind, in_language, notes_for
from forms.versions.ranking import Ranking

_TITLES: dict[Kind, str] = {
    "safety": N_("Safety: alerts, deadlines and eligibility"),
    "data": N_("What stored or computed data means"),
    "checks": N_("Other checks"),
    "new": N_("New forms and fields"),
    "wording": N_("Wording and display"),
}


class Section(NamedTuple):
    kind: Kind
    title: str
    sentences: list[str]
    explained: list[Difference]
    others: list[Difference]
    """The differences that no sentence explains."""


def sections(old: Study, new: Study) -> list[Section]:
    """Every difference stands in exactly one section. A sentence is left out if no difference backs it."""
    return _sections(old, new, language())


def changes_safety(old: Study, new: Study) -> bool:
    return any(section.kind == "safety" for section in sections(old, new))


@lru_cache(maxsize=8)
def _sections(old: Study, new: Study, _language: str) -> list[Section]:
    notes, ranking = notes_for(old, new), Ranking(old, new)
    found = {kind: Section(kind, _(title), [], [], []) for kind, title in _TITLES.items()}
    backed: list[ChangeNote] = []
    for difference in compare(old, new):
        kind = ranking.kind(difference)
        # No sentence can move a change to a safety rule further down.
        fitting = [
            note for note in notes if note.explains(difference) and (kind != "safety" or note.kind == kind)
        ]
        if fitting:
            backed += [note for note in fitting if note.kind == fitting[0].kind]
            found[fitting[0].kind].explained.append(difference)
        else:
            found[kind].others.append(difference)
    for note in (each for each in notes if each in backed):
        found[note.kind].sentences.append(in_language(note.text))
    return [section for section in found.values() if section.explained or section.others]
