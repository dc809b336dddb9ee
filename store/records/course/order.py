"""What is out of order between one record and the participant's others, under the study version in use."""

from collections.abc import Sequence
from datetime import date

from sqlmodel import Session as Database

from forms.engine import chronology
from forms.engine.chronology import OutOfOrder
from forms.engine.evaluation import Evaluation
from forms.engine.milestones import EarlierRecord, milestones
from forms.engine.participant_history import as_earlier
from forms.spec.models import MilestoneKind
from store.casebook import Casebook, Session
from store.db.models import Record
from store.records import other_records
from store.records.content import record_row
from store.records.course import state
from store.records.views import RecordView


def among(casebook: Casebook, db: Database, own: EarlierRecord, others: Sequence[Record]) -> list[OutOfOrder]:
    study = casebook.study()
    kinds: list[MilestoneKind] = ["birth", "consent", "end", "death"]
    if any(each.kind in ("birth", "death") for each in milestones(study, own)):
        kinds.append("in_life")
    # The other records of a log hold the same entries.
    apart = [each for each in others if (each.kind, each.type) != ("log", own.visit_type)]
    return chronology.out_of_order(study, own, state.pasts(casebook, db, study, apart, kinds))


def of_record(casebook: Casebook, db: Database, record: Record, evaluation: Evaluation) -> list[OutOfOrder]:
    """It leaves out what a form's own check says already."""
    if not other_records.counted([record]):
        return []
    others = [each for each in other_records.records_of(db, record.participant) if each.id != record.id]
    found = among(casebook, db, as_earlier(casebook.study(), evaluation), others)
    # The record's own version of the study may lack a field that the version in use names.
    return [
        each._replace(key=each.key if each.key and evaluation.shown(each.key) else None)
        for each in found
        if not each.is_said_by(evaluation)
    ]


def of_view(session: Session, view: RecordView) -> list[OutOfOrder]:
    with session.read() as db:
        return of_record(session.casebook, db, record_row(db, view.id), view.evaluation)


def of_new_visit(session: Session, participant: str, visit_type: str, day: date) -> list[str]:
    """What speaks against starting such a visit."""
    with session.read() as db:
        records = other_records.records_of(db, participant)
        found = among(session.casebook, db, EarlierRecord(visit_type, day, {}), records)
    return [each.message for each in found]
