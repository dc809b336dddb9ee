"""Derives a participant's state and due visits from all their records, under the study version in use."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from sqlmodel import Session as Database

from forms.engine import milestones
from forms.engine.milestones import EarlierRecord, Milestone
from forms.engine.participant_history import Due, after_the_end, due_in_state, due_visits, participant_state
from forms.spec.models import MilestoneKind, StateSpec
from forms.study import Study
from store.casebook import Casebook
from store.db.models import Participant, Record
from store.db.standing import standing_of
from store.records import other_records
from store.records.content import read_content
from store.records.shared_logs import reading
from store.signed.standing import Standing


def pasts(
    casebook: Casebook,
    db: Database,
    study: Study,
    records: Sequence[Record],
    kinds: Collection[MilestoneKind],
) -> list[EarlierRecord]:
    """The records that count. They include the repeating rows that can hold milestones of these kinds."""
    with_rows = {
        form
        for kind in kinds
        for form, name in milestones.read_by(study, kind)
        if name in study.forms[form].repeats
    }
    found = []
    for visit in other_records.by_visit(study, other_records.counted(records)):
        rows: dict[str, str] = {}
        for record in (each for each in visit if with_rows & each.summary.keys()):
            if record.kind == "log":
                own = [each for each in records if each.type == record.type]
                contents = [whole for log, whole in reading.logs_to_read(casebook, db, own) if log is record]
            else:
                contents = [read_content(casebook, db, record)]
            for content in contents:
                rows |= milestones.rows_read(study, content.evaluation)
        found.append(replace(other_records.past_of(visit), rows=rows))
    return found


def death(casebook: Casebook, db: Database, records: Sequence[Record]) -> Milestone | None:
    study = casebook.study()
    return milestones.death(study, pasts(casebook, db, study, records, ["death"]))


def state_and_due_visits(
    casebook: Casebook, db: Database, study: Study, participant: str, records: Sequence[Record]
) -> tuple[StateSpec | None, list[Due]]:
    """The participant's state, and the windows of the next visits."""
    earlier, today = pasts(casebook, db, study, records, ["death"]), casebook.today()
    state = participant_state(study, participant, earlier, today)
    return state, due_in_state(study, state, due_visits(study, earlier, today))


def due_here(study: Study, standing: Standing, windows: list[Due]) -> list[Due]:
    """What is left of the windows after a withdrawal, merge, transfer or erasure."""
    if standing._replace(withdrawn=None).ended:
        return []
    return after_the_end(study, windows) if standing.withdrawn else windows


def update_participant(
    casebook: Casebook, db: Database, study: Study, participant: str, records: Sequence[Record]
) -> None:
    """Also updates the identifiers that it is or was merged into, for which its statements may hold."""
    waiting, passed = _update(casebook, db, study, participant, records), {participant, ""}
    while waiting := waiting - passed:
        passed.add(kept := min(waiting))
        if db.get(Participant, kept):
            waiting |= _update(casebook, db, study, kept, other_records.records_of(db, kept))


def _update(
    casebook: Casebook, db: Database, study: Study, participant: str, records: Sequence[Record]
) -> set[str]:
    row = db.get_one(Participant, participant)
    kept_before = row.merged_into
    state, due = state_and_due_visits(casebook, db, study, participant, records)
    visits = other_records.by_visit(study, other_records.counted(records))
    days = [visit[0].date for visit in visits if visit[0].kind == "visit"]
    row.state, row.visits, row.last_visit = state.name if state else "", len(days), max(days, default=None)
    standing = standing_of(db, participant)
    row.withdrawn, row.merged_into, row.moved_to = standing.withdrawn, standing.merged_into, standing.moved_to
    row.erased, row.never_here = standing.erased, standing.never_here
    row.next_due = min((window.opens for window in due_here(study, standing, due)), default=None)
    return {kept_before, row.merged_into}
