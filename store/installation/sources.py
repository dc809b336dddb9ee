"""Reads from another study's casebook the values that a form's `taken_from` names."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from forms import labels
from forms.answers import Answer, Key
from forms.engine.milestones import DEAD
from forms.errors import InvalidAnswer, Refused
from forms.i18n import _, ngettext
from forms.spec.bundle import released_bundle
from forms.spec.models import VISIT_DATE, TakenFieldSpec, TakenFromSpec
from store.casebook import Session
from store.db.models import Participant
from store.db.standing import standing_of
from store.identifiers import RecordId
from store.overview import blinding
from store.records import other_records, participants, visits
from store.records.views import RecordView
from store.roles import Right


class Origin(NamedTuple):
    record: RecordId
    kind: str
    visit_type: str
    date: date
    variable: str
    """It is written `form.field`, or is `VISIT_DATE`."""
    label: str
    signed: bool
    revision: str


class Found(NamedTuple):
    """An answer with its origin, or else the reason why there is none."""

    answer: Answer | None = None
    origin: Origin | None = None
    why_not: str = ""


class Reading(NamedTuple):
    found: dict[str, Found]
    """By the name of the field that is to take it."""
    remarks: list[str]


@dataclass(frozen=True)
class _Occasion:
    """The parts of one visit, or the records of one log."""

    parts: list[RecordView]
    withheld: dict[RecordId, blinding.Withheld]

    @property
    def first(self) -> RecordView:
        return self.parts[0]

    @property
    def name(self) -> str:
        return occasion_name(self.first.kind, self.first.visit_type, self.first.date)

    def conflict(self) -> Found | None:
        if not any(part.conflict for part in self.parts):
            return None
        return Found(why_not=_("{record} has a conflict that is not settled.").format(record=self.name))

    def read(self, variable: str) -> Found | None:
        """Returns None if it is not asked here: it is hidden, or its form is deactivated or not begun."""
        key = _key(variable)
        if not any(_has_field(part, key) for part in self.parts):
            return None
        holders = [part for part in self.parts if _answer(part, key)]
        if len({_answer(part, key) for part in holders}) > 1:
            return Found(why_not=_("{record} has a conflict that is not settled.").format(record=self.name))
        if conflict := self.conflict():
            return conflict
        if not holders:
            asked = any(_is_begun(part, key.form) and part.evaluation.shown(key) for part in self.parts)
            return Found(why_not=_("It is empty in {record}.").format(record=self.name)) if asked else None
        part = min(holders, key=lambda each: each.signed)
        if self._is_withheld(part, key):
            return Found(why_not=_("Its double entry is not finished in {record}.").format(record=self.name))
        if any(problem.level == "error" for problem in part.evaluation.problems_at(key)):
            return Found(why_not=_("It has an error in {record}.").format(record=self.name))
        label = f"{labels.title(part.study.forms[key.form])}: {labels.full_title(part.study.field(key))}"
        return Found(_answer(part, key), self._origin(part, variable, label, part.signed))

    def read_date(self, needed: Sequence[str]) -> Found:
        """The date stands for the whole assessment, so it is given only once that is done."""
        if conflict := self.conflict():
            return conflict
        if lacking := self.lacking(needed):
            forms = ", ".join(labels.slot_title(self.first.study, form) for form in lacking)
            return Found(why_not=_("{record} still lacks: {forms}.").format(record=self.name, forms=forms))
        signed = all(part.signed for part in self.parts)
        origin = self._origin(self.first, VISIT_DATE, _("Date of the visit"), signed)
        return Found(Answer(self.first.date.isoformat()), origin)

    def lacking(self, needed: Sequence[str]) -> list[str]:
        return [form for form in needed if not any(self._is_done(part, form) for part in self.parts)]

    def _is_done(self, part: RecordView, name: str) -> bool:
        form = part.form(name)
        if not form or form.deactivated is not None or not form.progress.complete:
            return False
        fields = part.study.forms[name].fields
        # A form on which everything is marked as missing is complete, but was not done.
        return not self._is_withheld(part, Key(name, "")) and any(
            answer.value is not None and not (fields[key.variable].prefilled or fields[key.variable].computed)
            for key, answer in part.evaluation.data(name).items()
        )

    def _is_withheld(self, part: RecordView, key: Key) -> bool:
        return self.withheld.get(part.id, blinding.Withheld()).covers(key.form, key.variable)

    def _origin(self, part: RecordView, variable: str, label: str, signed: bool) -> Origin:
        revision = part.revision if signed and part.revision else ""
        return Origin(part.id, part.kind, part.visit_type, part.date, variable, label, signed, revision)


def _key(variable: str) -> Key:
    form, _dot, name = variable.partition(".")
    return Key(form, name)


def _has_field(part: RecordView, key: Key) -> bool:
    """The record's own version of the study decides."""
    study = part.study
    return key.form in study.visit_forms(part.visit_type) and key.variable in study.forms[key.form].fields


def _is_begun(part: RecordView, name: str) -> bool:
    return bool((form := part.form(name)) and form.deactivated is None and form.started)


def _answer(part: RecordView, key: Key) -> Answer | None:
    # A part's evaluation also holds what it reads from the other parts, which is not its own.
    return part.evaluation.answer(key) if _is_begun(part, key.form) else None


def occasion_name(kind: str, visit_type: str, day: date) -> str:
    if kind == "log":
        return _("{name} (log)").format(name=labels.visit_type(visit_type))
    return _("{visit} of {date}").format(visit=labels.visit_type(visit_type), date=day)


def read(
    session: Session, spec: TakenFromSpec, participant: str, day: date, days: int, reader: str
) -> Reading:
    """`session` is in the other study. Its audit trail gets the read, with `reader` as the one who asked."""
    if (study := session.casebook.study()).id != spec.study:
        text = _("That data folder holds {found}, and not {wanted}.")
        raise Refused(text.format(found=study.spec.title, wanted=spec.title))
    with session.change(Right.READ) as transaction:
        participant, remarks = _participant(session, spec, participant)
        occasions = _occasions(session, participant)
        transaction.log("read for another study", "participant", participant, new=reader)
    if any(alert.needs_attention for alert in participants.view(session, participant).alerts):
        remarks.insert(
            0, _("A safety alert of this participant is waiting in {study}.").format(study=spec.title)
        )
    visit = _fitting_visit(occasions, spec, day, days)
    if not visit:
        remarks.append(_why_no_visit(occasions, spec, day, days))
    if released_bundle(study.hash):
        text = _(
            "{study} is still under version {version}, whose rules have been corrected since. Check these "
            "values with care, and ask an administrator to switch on the corrected version."
        )
        remarks.append(text.format(study=spec.title, version=study.spec.version))
    until = max(day, visit.first.date) if visit else day
    so_far = [each for each in reversed(occasions) if each.first.kind == "log" or each.first.date <= until]
    found = {
        name: _field(field, spec, so_far if field.at == "latest" else [visit] if visit else [])
        for name, field in spec.fields.items()
    }
    return Reading(found, remarks)


def _participant(session: Session, spec: TakenFromSpec, typed: str) -> tuple[str, list[str]]:
    study, names = session.casebook.study(), {"study": spec.title, "participant": typed}
    with session.read() as db:
        try:
            found = participants.looked_up(db, study, typed)
        except InvalidAnswer:
            found = participants.Lookup(typed, typed, False)
        if not found.known or not (row := db.get(Participant, found.spelled)):
            text = _(
                "{study} has no participant {participant} on this computer. Check the identifier. If the "
                "visits were recorded on another computer, fetch them first."
            )
            raise Refused(text.format(**names))
        standing = standing_of(db, row.id)
    if standing.erased or row.erased:
        raise Refused(_("In {study}, the data of {participant} were erased on request.").format(**names))
    if found.id != found.spelled:
        text = _(
            "In {study}, {participant} was merged into {kept}. If that is the same person, merge or move "
            "the records here too, and try again."
        )
        raise Refused(text.format(kept=found.id, **names))
    if standing.moved_to:
        text = _("In {study}, {participant} was transferred to site {site}, which has the current values.")
        raise Refused(text.format(site=standing.moved_to, **names))
    ended = [DEAD.name, *(state.name for state in study.spec.states if state.ended)]
    if standing.withdrawn or row.state in ended:
        text = _("Participation in {study} has ended: {state}.")
        return row.id, [text.format(state=participants.shown_state(standing, row.state), **names)]
    return row.id, []


def _occasions(session: Session, participant: str) -> list[_Occasion]:
    """Oldest first, without void records."""
    with session.read() as db:
        records = other_records.counted(other_records.records_of(db, participant))
    groups = other_records.by_visit(
        session.casebook.study(), [each for each in records if each.kind != "log"]
    )
    logs = [each for each in records if each.kind == "log"]
    groups += [[each for each in logs if each.type == name] for name in sorted({each.type for each in logs})]
    withheld = blinding.withheld_of(session, participant)
    return [_Occasion([visits.view(session, part.id) for part in group], withheld) for group in groups]


def _fitting_visit(occasions: list[_Occasion], spec: TakenFromSpec, day: date, days: int) -> _Occasion | None:
    """The last one up to the day, or else the first one after it. A complete one comes before any other."""

    def order(visit: _Occasion) -> tuple[bool, bool, int]:
        apart = (visit.first.date - day).days
        return bool(visit.lacking(spec.complete)) and not visit.conflict(), apart > 0, abs(apart)

    near = (each for each in _of_type(occasions, spec) if abs((each.first.date - day).days) <= days)
    return min(near, key=order, default=None)


def _of_type(occasions: list[_Occasion], spec: TakenFromSpec) -> list[_Occasion]:
    return [each for each in occasions if each.first.visit_type in spec.visits]


def _why_no_visit(occasions: list[_Occasion], spec: TakenFromSpec, day: date, days: int) -> str:
    text = ngettext(
        "{study} has no visit ({types}) within {n} day of {date}.",
        "{study} has no visit ({types}) within {n} days of {date}.",
        days,
    ).format(study=spec.title, types=", ".join(map(labels.visit_type, spec.visits)), n=days, date=day)
    if nearest := min(_of_type(occasions, spec), key=lambda each: abs(each.first.date - day), default=None):
        text += " " + _("The nearest is {record}.").format(record=nearest.name)
    return text


def _field(field: TakenFieldSpec, spec: TakenFromSpec, occasions: list[_Occasion]) -> Found:
    """Reads the first occasion that asks it. An unusable answer is not replaced by an older one."""
    if not occasions and field.at == "visit":
        return Found(why_not=_("There is no fitting visit."))
    for occasion in occasions:
        for variable in field.read:
            found = occasion.read_date(spec.complete) if variable == VISIT_DATE else occasion.read(variable)
            if found:
                return _converted(found, field, occasion)
    return Found(why_not=_("It is not answered in {study}.").format(study=spec.title))


def _converted(found: Found, field: TakenFieldSpec, occasion: _Occasion) -> Found:
    if not found.answer or not found.origin or found.answer.value is None:
        return found
    for variable, codes in field.only_if.items():
        other = occasion.read(variable) or Found()
        if not other.answer or other.answer.value not in codes:
            return _undecided(other, occasion) if other.answer else Found(why_not=_unsupported(variable))
    if not field.codes:
        return found
    if found.answer.value not in field.codes:
        return _undecided(found, occasion)
    return found._replace(answer=Answer(field.codes[found.answer.value]))


def _unsupported(variable: str) -> str:
    return _("It counts only together with {variable}, which is not answered.").format(variable=variable)


def _undecided(found: Found, occasion: _Occasion) -> Found:
    assert found.origin
    part = next(each for each in occasion.parts if each.id == found.origin.record)
    said = labels.describe(part.study.field(_key(found.origin.variable)), found.answer)
    text = _("{field} is “{answer}”, which does not settle it.")
    return Found(why_not=text.format(field=found.origin.label, answer=said))
