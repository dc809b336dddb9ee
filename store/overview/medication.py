"""A participant's current medication, read from the log that the study names."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from forms import labels
from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.i18n import _
from forms.spec.expression_types import Expression
from forms.spec.models import MedicationSpec
from forms.study import Field
from store import logs
from store.casebook import Session
from store.db.models import Record
from store.identifiers import RecordId
from store.overview.blinding import withheld_forms
from store.records import other_records
from store.records.shared_logs import reading


class Drug(NamedTuple):
    name: str
    dose: str
    schedule: str
    record: RecordId
    key: Key
    doubt: str = ""
    """Says so if the answers do not tell whether the drug is still taken."""


class Medication(NamedTuple):
    drugs: list[Drug]
    remarks: list[str]
    """Sentences that say how far the list can be relied on. An empty list of drugs always has one."""


def medication(session: Session, participant: str) -> Medication | None:
    """Returns None if the study names no list of medication."""
    casebook, study = session.casebook, session.casebook.study()
    with session.read() as db:
        if not (spec := study.spec.medication):
            return None
        records = other_records.records_of(db, participant)
        lists = [
            each
            for each in other_records.counted(records)
            if each.kind == "log" and spec.form in each.summary
        ]
        if any(spec.form in forms for forms in withheld_forms(casebook, db, lists).values()):
            return Medication([], [_("The list is not shown until its double entry is finished.")])
        drugs = [
            drug
            for log, whole in reading.logs_to_read(casebook, db, records)
            if whole.row_count(spec.form)
            for drug in _current(spec, study.current_medication, log, whole.evaluation)
        ]
        statement = logs.latest_statement(session, participant, spec.form)
        lead = reading.leading(db, lists)
        alike = reading.look_alike(casebook, db, lead) if lead else []
    doubled = [each.message for each in alike if each.key.form == spec.form]
    return Medication(drugs, [*doubled, *_remarks(drugs, lists, statement)])


def _remarks(drugs: list[Drug], lists: list[Record], statement: logs.Statement | None) -> Iterator[str]:
    if statement and not statement.outdated and statement.review == "none" and not lists:
        yield _("There was none to record at the visit of {date}.").format(date=statement.visit_date)
    elif not lists:
        yield _("No medication has been entered. That does not mean that none is taken.")
    else:
        if not drugs:
            yield _("All medication in the list has ended.")
        if statement and not statement.outdated:
            yield _("The list was last reviewed at the visit of {date}.").format(date=statement.visit_date)
    if any(log.conflict for log in lists):
        yield _("There are two versions of the list, and nobody has decided yet which one counts.")
    if not all(log.signed for log in lists):
        yield _("The list is not signed, and may still change.")
    yield _("Supplements and other treatments that the study records separately are not listed.")


def _current(
    spec: MedicationSpec, condition: Expression | None, log: Record, evaluation: Evaluation
) -> Iterator[Drug]:
    """The log may be of an earlier version of the study. A row that cannot be judged counts as current."""
    forms = evaluation.study.forms
    fields = forms[spec.form].fields
    if not (drug := fields.get(spec.name)) or not drug.repeat:
        return
    reads = condition.reads if condition else frozenset()
    deciding = [
        forms[form].fields[name] for form, name in reads if form in forms and name in forms[form].fields
    ]
    judged = len(deciding) == len(reads)
    dose, schedule = (
        [fields[name] for name in names if name in fields] for names in (spec.dose, spec.schedule)
    )
    for row in evaluation.rows(spec.form, drug.repeat):
        if not (condition and judged) or condition.run(evaluation, row):
            known = judged and not any(_unanswered(evaluation, field, row) for field in deciding)
            yield Drug(
                _said(evaluation, [drug], row, " ") or _("Not named"),
                _said(evaluation, dose, row, " "),
                _said(evaluation, schedule, row, ", ", name_numbers=True),
                log.id,
                drug.key(row),
                "" if known else _("Not known whether it is still taken"),
            )


def _unanswered(evaluation: Evaluation, field: Field, row: int) -> bool:
    """An optional field, such as an end date, may say something by being blank."""
    key = field.key(row if field.repeat else 0)
    if answer := evaluation.answer(key):
        return answer.exceptional is not None
    return evaluation.shown(key) and (bool(field.choices) or evaluation.required(key))


def _said(
    evaluation: Evaluation, fields: Sequence[Field], row: int, separator: str, *, name_numbers: bool = False
) -> str:
    parts = []
    for field in fields:
        if not (answer := evaluation.answer(field.key(row))):
            continue
        if answer.exceptional:
            parts.append(f"{labels.label(field)}: {answer.exceptional.label}")
        elif field.type == "choice":
            parts.append(labels.option(field, answer.value or ""))
        elif not (name_numbers and evaluation.read(*field.key(row)) == 0):
            label = f"{labels.label(field)}:" if name_numbers and field.type != "text" else ""
            parts.append(" ".join(f"{label} {labels.describe(field, answer)}".split()))
    return separator.join(parts)
