"""What the pages show of a whole visit: its parts, their forms together, and the forms that it lacks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from forms.engine.results import Alert
from forms.study import Study
from store.signed import parts
from store.signed.payload import Payload
from sync.export.source import ExportRecord, related
from sync.export.visits import ExportVisit
from sync.hub.records import duplicates
from sync.hub.web.access import Viewer
from sync.hub.web.visit import FormPart, Visit, visit_of


class Lacking(NamedTuple):
    """The titles of the forms that a visit lacks."""

    outstanding: list[str]
    asked_for: list[str]
    """An alert asks for these, and no part has answers to them. One may have been deactivated."""


def lacking(study: Study | None, payloads: Sequence[Payload]) -> Lacking:
    if not study or not payloads or payloads[0].kind != "visit" or payloads[0].void:
        return Lacking([], [])
    visit, rules = study.visits.get(payloads[0].type), {each.name: each for each in study.spec.alerts}
    raised = {alert.rule for each in payloads for alert in each.alerts if alert.holds}
    asked = {rules[name].asks_for for name in raised & rules.keys()}
    answered = {form.name for each in payloads for form in each.forms if form.answers}
    missing = [
        slot
        for slot in (visit.forms if visit else ())
        if asked & {slot, *study.variants(slot)} and answered.isdisjoint(study.variants(slot))
    ]
    outstanding = parts.outstanding_in(study, payloads)
    return Lacking([*map(study.slot_title, outstanding)], [*map(study.slot_title, missing)])


class ShownForm(NamedTuple):
    part: Visit
    form: FormPart
    contested: bool


@dataclass(frozen=True)
class WholeVisit:
    shown: Visit
    """The record whose page this is. Its side column, and so each action, concerns that record alone."""
    parts: Sequence[Visit]

    @property
    def lacking(self) -> Lacking:
        payloads = [part.envelope.payload for part in self.parts] if self.shown.current else []
        return lacking(self.shown.study, payloads)

    @cached_property
    def _joined(self) -> dict[str, ExportRecord]:
        """The parts that can be evaluated, by record."""
        records = [
            ExportRecord([part.envelope], part.study, part.record.state, part.record.forked)
            for part in self.parts
            if part.study and not part.revision.faults and self.parts[1:]
        ]
        return {each.payload.record: each for each in related(records)}

    def forms(self) -> list[ShownForm]:
        """Each form under the part that accounts for it, in the visit's order."""
        found = []
        for part in self.parts:
            if joined := self._joined.get(part.record.id):
                forms = [
                    each for each in part.forms(joined.evaluation) if each.signed.name not in joined.omitted
                ]
                found += [ShownForm(part, each, each.signed.name in joined.contested) for each in forms]
            else:
                found += [ShownForm(part, each, False) for each in part.forms()]
        if not self._joined:
            return found
        order = ExportVisit(list(self._joined.values())).place_of
        return sorted(found, key=lambda each: order(each.form.signed.name))

    def unlisted_alerts(self) -> list[Alert]:
        """The alerts that the answers raise only together, and that no part was signed with."""
        listed = {(each.key, each.rule) for part in self.parts for each in part.envelope.payload.alerts}
        return [
            alert
            for record in self._joined.values()
            for form in record.data
            for alert in record.evaluation.alerts(form)
            if (alert.key, alert.rule.name) not in listed
        ]


def whole_visit_of(viewer: Viewer, shown: Visit) -> WholeVisit:
    """An earlier revision is shown by itself, as it was signed."""
    if not shown.current or shown.record.kind != "visit":
        return WholeVisit(shown, [shown])
    with viewer.hub.read() as db:
        records = duplicates.parts_of(db, shown.record)
    visits = [shown if each.id == shown.record.id else visit_of(viewer, each) for each in records]
    return WholeVisit(shown, visits or [shown])
