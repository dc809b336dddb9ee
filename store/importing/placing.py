"""Finds the record that a table's entry belongs to, and any reasons not to import it there."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from forms import labels
from forms.answers import Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.engine.milestones import EarlierRecord, rows_read
from forms.engine.participant_history import as_earlier
from forms.i18n import _
from forms.spreadsheets.entries import RowProblem, TableEntry
from forms.spreadsheets.layout import VISIT, VISIT_DATE
from forms.spreadsheets.order import row_warnings
from forms.study import Study
from store.casebook import Casebook
from store.db.models import Record
from store.db.transaction import Transaction
from store.identifiers import NO_RECORD, RecordId
from store.importing.pieces import part_for, parts_of
from store.records import other_records
from store.records.content import Content, read_content
from store.records.course import order
from store.records.parts import joining
from store.records.shared_logs import reading
from store.records.views import provenance_of
from store.records.visits import EARLIEST
from store.signed.chain import PlaceKind


@dataclass
class Target:
    record: Record
    """The record is not in the casebook yet if `content` is None."""
    content: Content | None
    others: list[Record]
    """The participant's other records."""
    study: Study
    context: Context
    slots: dict[str, str]
    ambiguous: bool = False
    """True if more than one record matches the entry."""

    @property
    def answers(self) -> dict[Key, Answer]:
        return self.content.evaluation.answers if self.content else {}

    def deactivated(self, form: str) -> bool:
        return bool(self.content and self.content.cell(PlaceKind.FORM, form, "deactivated"))

    def untouched(self, form: str) -> bool:
        """Whether the form holds nothing but what was filled in on opening it."""
        if form in self.record.summary:
            return False
        rest = {key: answer for key, answer in self.answers.items() if key.form != form}
        if not (opened := self.content and provenance_of(self.content, form)):
            return len(rest) == len(self.answers)
        user = {"rater_code": opened.rater_code, "name": opened.rater}
        filled = self.trial([form], rest).defaults(form, user, opened.language)
        return opened.source != "table" and self.answers.items() <= (rest | filled).items()

    def trial(
        self, forms: list[str], answers: dict[Key, Answer], regardless: Sequence[str] = ()
    ) -> Evaluation:
        """Evaluates these forms with these answers, without writing anything."""
        displaced = {self.study.slot(self.record.type, form) for form in forms}
        beside = [
            form
            for slot, form in self.slots.items()
            if slot not in displaced
            and form in _read_by_other_forms(self.study)
            and not self.deactivated(form)
        ]
        return Evaluation(self.study, [*forms, *beside], self.context, answers, regardless)


@lru_cache(maxsize=4)
def _read_by_other_forms(study: Study) -> set[str]:
    nodes = (node for form in study.forms.values() for node in form.nodes)
    return {node.form for node in nodes if any(each.form != node.form for each in node.dependents)}


def target_of(casebook: Casebook, transaction: Transaction, study: Study, entry: TableEntry) -> Target:
    assert entry.participant and entry.visit_type and entry.visit_date
    db, visit, new_id = transaction.db, study.visits[entry.visit_type], NO_RECORD
    records = other_records.records_of(db, entry.participant)
    wanted = other_records.unsaved_record(study, entry.participant, visit.name, entry.visit_date)
    fitting = other_records.filed_like(study, wanted, records)
    if visit.same_day and entry.origin:
        # Only the origin distinguishes visits on the same day, so the record id is derived from it.
        own_id = RecordId(str(uuid.uuid5(uuid.UUID(transaction.device.store), entry.origin)))
        exported = [record for record in fitting if record.id in (entry.origin, own_id)]
        if exported or not db.get(Record, own_id):
            fitting, new_id = exported, own_id
    ambiguous, parts = len(fitting) > 1, parts_of(study, entry, records)
    if parts:
        part = part_for(casebook, transaction, parts, entry.forms[0])
        fitting = [part] if part else []
        contested = part.visit.get("contested", ()) if part else ()
        ambiguous = any(study.slot(visit.name, form) in contested for form in entry.forms)
        if named := [each for each in parts if ambiguous and each.id == entry.origin]:
            fitting, ambiguous = named, False
    if visit.kind == "log" and len(fitting) > 1:
        own = [each for each in records if each.type == visit.name]
        fitting = [log for log, _whole in reading.logs_to_read(casebook, db, own)]
        ambiguous = len(fitting) > 1
    if fitting:
        record = fitting[0]
        content = reading.shown_content(
            casebook, db, record, read_content(casebook, db, record), locked=False
        )
        context = replace(content.evaluation.context, today=casebook.today())
        others = [each for each in records if each is not record]
        return Target(record, content, others, content.study, context, content.slots, ambiguous)
    record = other_records.unsaved_record(study, entry.participant, visit.name, entry.visit_date, new_id)
    facts = other_records.context_of(
        db, study, record, sorted([*records, record], key=lambda each: each.date)
    )
    if parts:
        record.context = facts
        empty = Content(casebook, record, {}, {})
        record.visit = joining.inputs(
            (record, empty), [(each, read_content(casebook, db, each)) for each in parts]
        )
        empty.evaluate(casebook, record)
        return Target(record, None, records, study, empty.evaluation.context, empty.slots)
    context = Context(casebook.today(), visit.name, record.date, record.participant, facts["outside"])
    slots = {slot: facts["variants"].get(slot, slot) for slot in visit.forms if slot not in visit.optional}
    return Target(record, None, records, study, context, slots)


def obstacles(target: Target, study: Study, entry: TableEntry) -> list[RowProblem]:
    """Returns the errors that block the entry whatever its answers are.

    `study` is the version that the table was read with.
    """
    record, found = target.record, []

    def refuse(column: str, message: str, **places: object) -> None:
        found.append(entry.problem(column, "error", message.format(**places)))

    if target.ambiguous:
        refuse(VISIT, _("The participant has several such visits, and the row does not say which it is."))
    if record.date < EARLIEST:
        refuse(VISIT_DATE, _("The visit date is before 1900."))
    for other in [] if target.content else other_records.conflicting(study, record, target.others):
        message = _("{participant} already has “{type}”, dated {date}.")
        refuse(VISIT_DATE, message, participant=record.participant, type=record.type, date=other.date)
    for form in entry.forms:
        title, slot = study.forms[form].title, target.study.slot(record.type, form)
        if not slot or (
            target.study is not study and target.study.forms[form].spec != study.forms[form].spec
        ):
            refuse(VISIT, _("This visit uses another version of {form}."), form=title)
            continue
        for variant in target.study.variants(slot):
            if variant != form and (variant in entry.forms or variant in record.summary):
                message = _("A visit cannot hold both {form} and {other}.")
                refuse(VISIT, message, form=title, other=target.study.forms[variant].title)
    return found


def not_applying(target: Target, entry: TableEntry, form: str) -> RowProblem:
    """The error for answers to a form that the visit's condition leaves out. It names what decides that."""
    study = target.study
    reads = sorted(study.forms[form].conditions[target.record.type].reads)
    deciding = [
        f"“{labels.place(study, Key(*each))}”" for each in reads if each[1] in study.forms[each[0]].fields
    ]
    if deciding:
        message = _(
            "{form} does not apply to this visit, because of {answers}. "
            "Correct that, or leave the form's cells empty."
        )
    else:
        message = _("{form} does not apply to this visit, as the participant's other answers stand.")
    return entry.problem(
        VISIT, "error", message.format(form=study.forms[form].title, answers=", ".join(deciding))
    )


def placement_warnings(target: Target, entry: TableEntry) -> list[RowProblem]:
    """Returns warnings about things that look like mistakes but may be intended."""
    record, study, messages = target.record, target.study, []
    if not target.content and any(
        other.void and (other.type, other.date) == (record.type, record.date) for other in target.others
    ):
        messages.append(_("This visit was voided before, and is now entered anew."))
    earlier = [other for other in other_records.counted(target.others) if other.date < record.date]
    for series in study.series.values():
        if series.first in entry.forms and any(
            form in other.summary for other in earlier for form in (series.first, series.later)
        ):
            message = _("After an earlier visit, {later} would be expected rather than {first}.")
            titles = {"first": study.forms[series.first].title, "later": study.forms[series.later].title}
            messages.append(message.format(**titles))
    return [entry.problem(VISIT, "warning", message) for message in messages]


def order_warnings(
    casebook: Casebook, transaction: Transaction, target: Target, entry: TableEntry, evaluation: Evaluation
) -> list[RowProblem]:
    """Returns warnings about the participant's chronology. `evaluation` holds the entry's answers."""
    study, record = casebook.study(), target.record
    new = as_earlier(study, evaluation)
    held = rows_read(study, target.content.evaluation) if target.content else {}
    own = EarlierRecord(record.type, record.date, {**record.summary, **new.values}, {**held, **new.rows})
    return row_warnings(entry, order.among(casebook, transaction.db, own, target.others), evaluation)
