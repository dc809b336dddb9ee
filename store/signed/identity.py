"""Decides which records are of one participant, and which of one visit.

The site, the hub, the importer, the connectors and the exports all ask here.
"""

from datetime import date
from typing import NamedTuple

from forms.study import Study
from store.identifiers import RecordId


class ParticipantKey(NamedTuple):
    """Identifies a participant. The site is no part of it: one identifier at two sites is one person."""

    study: str
    id: str


class RecordIdentity(NamedTuple):
    """The facts that say whose record this is, and of which occasion."""

    record: RecordId
    participant: ParticipantKey
    kind: str
    type: str
    date: date
    void: bool = False
    site: str = ""
    """The site that holds the record. Within one casebook it can be left empty."""
    answered: frozenset[str] | None = None
    """The forms that hold answers, as `answered_forms` finds them. None where that is not known."""

    @property
    def counts(self) -> bool:
        return counts_as_data(self.kind, self.void)


def counts_as_data(kind: str, void: bool) -> bool:
    """A void record and a safety notice are kept, but count in no score, schedule or dataset."""
    return not void and kind != "notice"


def same_participant(one: RecordIdentity, other: RecordIdentity) -> bool:
    return one.participant == other.participant


def same_occasion(one: RecordIdentity, other: RecordIdentity) -> bool:
    """Whether both are filed under one participant, type and date. A log's date plays no part."""
    return _comparable(one, other) and (one.kind == "log" or one.date == other.date)


def same_visit(study: Study, one: RecordIdentity, other: RecordIdentity) -> bool:
    """Whether two records claim one visit or log. `parts.in_conflict` says whether both can stay."""
    visit = study.visits.get(one.type)
    if not visit or one.record == other.record or not _comparable(one, other):
        return False
    return visit.once or visit.kind == "log" or (one.date == other.date and not visit.same_day)


def _comparable(one: RecordIdentity, other: RecordIdentity) -> bool:
    return one.counts and other.counts and same_participant(one, other) and one.type == other.type


def search_text(typed: str) -> str:
    """Returns what to look for in identifiers from which the hyphens have been removed."""
    return "".join(typed.replace("-", " ").split())[:100]
