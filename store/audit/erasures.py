"""Checks that all that is marked as erased has a statement behind it, signed by two people."""

from collections.abc import Iterator

from pydantic import ValidationError
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from store.db import revisions
from store.db.erased import Erased
from store.db.models import Audit
from store.db.transaction import read_entry
from store.identifiers import RevisionHash
from store.signed.erasure import Erasure, Marked, erasure_of


def faults(db: Database) -> Iterator[str]:
    rows = db.exec(select(Erased).where(Erased.kind != Marked.WAITING)).all()
    stated = {each: _erasure(db, each) for each in {row.statement for row in rows}}
    for row in rows:
        if not (erasure := stated[row.statement]):
            yield f"The erased {row.kind} {row.name}: no statement of two people covers it."
        elif row.kind == Marked.RECORD and not _is_logged(db, row):
            yield f"The erased record {row.name}: the audit trail does not say that it was erased."
        elif (
            row.kind in (Marked.PARTICIPANT, Marked.NAMED_RECORD)
            and (row.kind, row.name) not in erasure.marks()
        ):
            yield f"The erased {row.kind} {row.name}: its statement does not name it."


def erased_records(db: Database) -> set[str]:
    return set(db.exec(select(Erased.name).where(Erased.kind == Marked.RECORD)))


def _erasure(db: Database, statement: RevisionHash) -> Erasure | None:
    try:
        return erasure_of(revisions.envelope_of(db, statement))
    except (Refused, ValidationError):
        return None


def _is_logged(db: Database, row: Erased) -> bool:
    entries = db.exec(select(Audit.entry).where(col(Audit.about) == row.name))
    return any(
        (each.action, each.new) == ("record erased", row.statement) for each in map(read_entry, entries)
    )
