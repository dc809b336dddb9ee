"""Says under which participant a finding is listed. A report may name an identifier that was merged since."""

from sqlmodel import Session as Database

from store.signed.identity import ParticipantKey
from store.signed.standing import standing
from sync.hub.db.models import Finding, Record
from sync.hub.records.standing import about


def participant_of(db: Database, row: Finding) -> str:
    """A signed record decides for its findings. Any other finding follows the merges of its site."""
    record = db.get(Record, row.record) if row.record else None
    if record and (record.revision in row.revisions or record.participant == row.participant):
        return record.participant
    participant, passed = row.participant, set[str]()
    while participant and participant not in passed:
        passed.add(participant)
        statements = about(db, ParticipantKey(row.study, participant))
        participant = standing(statements, row.site).merged_into or participant
    return participant
