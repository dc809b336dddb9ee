"""Stores what is fetched from the EDC: other devices' revisions, and review states."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import delete
from sqlmodel import col, select

from forms.engine.participant_history import summary
from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store.casebook import Casebook
from store.db import revisions
from store.db.models import Alert, Record, Text, Value
from store.db.transaction import Transaction
from store.delivery import outbox, redaction
from store.errors import Damaged, SaveFailed
from store.identifiers import RecordId, RevisionHash
from store.records import autosave, participants
from store.records.alert_tracking import copy_rule_details, place_of, place_of_row
from store.records.content import Content, stored_texts
from store.records.editing import refresh_participant
from store.records.editor import copy_identity, write_items
from store.signed.ancestry import ancestors, leaves
from store.signed.cells import digests_in
from store.signed.chain import AuditEntry, PlaceKind, replay
from store.signed.envelope import Envelope
from store.signed.payload import Payload
from store.states import RecordState


def apply_change(casebook: Casebook, change: Callable[[], object]) -> bool:
    """Applies one change from the hub in its own transaction, and returns whether it was new.

    A refused change is logged and skipped, so that it does not block the changes after it.
    """
    try:
        with casebook.change() as transaction:
            before = transaction.writes
            change()
            return transaction.writes != before
    except (SaveFailed, Damaged):
        raise
    except Refused as refusal:
        with casebook.change() as transaction:
            transaction.log("change from the hub refused", "device", reason=str(refusal)[:200])
        return False


def receive(casebook: Casebook, envelope: Envelope, receipt: dict[str, Any]) -> bool:
    """Stores a revision from the EDC and returns whether it was new. Its spec must already be stored.

    The record is updated to that revision unless local changes would be lost. In that case both versions are
    kept, as a conflict.
    """
    envelope.check()
    payload, study = envelope.payload, casebook.study(envelope.payload.spec)
    if payload.site != casebook.site or (payload.kind != "notice" and payload.type not in study.visits):
        raise Refused(_("The record belongs to another site or study."))
    with casebook.change() as transaction:
        db = transaction.db
        new = envelope.hash not in revisions.parents_of(db, payload.record)
        if new:
            _store_revision(transaction, envelope)
            outbox.add(transaction, envelope, receipt)
        known = {each.signature for each in revisions.signatures(db, envelope.hash)}
        for signature in envelope.signatures:
            if signature.signature not in known:
                revisions.add_signature(transaction, envelope.hash, signature)
        for each in envelope.redactions:
            redaction.apply(transaction, each)
        outbox.refresh(transaction, envelope.hash)
        outbox.mark_delivered(casebook, envelope.hash, envelope.edition, receipt)
        if new:
            _fast_forward(casebook, transaction, payload.record)
    return new


def _store_revision(transaction: Transaction, envelope: Envelope) -> None:
    payload, db = envelope.payload, transaction.db
    revisions.keep(transaction, envelope)
    known, head = revisions.links_of(db, payload.record), payload.trail.start
    for entry in payload.trail.entries:
        head = transaction.append(payload.record, head, entry, unless_among=known)
    for digest in payload.digests():
        if not db.get(Text, digest):
            salt, text = envelope.salted.get(digest, (None, None))
            db.add(Text(digest=digest, record=payload.record, salt=salt, text=text))
    transaction.log("revision received", "record", payload.record, new=envelope.hash)
    transaction.flush()


def _fast_forward(casebook: Casebook, transaction: Transaction, record_id: RecordId) -> None:
    db = transaction.db
    record, parents = db.get(Record, record_id), revisions.parents_of(db, record_id)
    links = revisions.links_of(db, record_id)
    for leaf in leaves(parents):
        envelope = revisions.envelope_of(db, leaf)
        entries = revisions.entries_between(links, record_id, envelope.payload.trail.head)
        if not entries or (record and record.revision == leaf):
            continue
        if (
            not record
            or record.head in entries
            or (record.signed and record.revision in ancestors(parents, leaf))
        ):
            adopt(casebook, transaction, envelope, list(entries.values()))
            return
    if record:
        refresh_participant(casebook, transaction, record.participant)


def adopt(
    casebook: Casebook, transaction: Transaction, envelope: Envelope, entries: list[AuditEntry]
) -> None:
    """Replaces the record's content with this revision. `entries` is its audit chain from the beginning."""
    payload, db, items = envelope.payload, transaction.db, replay(entries)
    record = db.get(Record, payload.record) or Record.model_validate(
        payload.model_dump(include={"kind", "participant", "type", "date", "spec"})
        | {"id": payload.record, "head": ""}
    )
    before = record.participant
    copy_identity(record, items)
    study = casebook.study(record.spec)
    record.head = record.signed_head = payload.trail.head
    record.revision, record.entries, record.amendment = envelope.hash, len(entries), None
    record.state, record.version = RecordState.VOID if record.void else RecordState.SIGNED, record.version + 1
    record.context = {
        "today": payload.today.isoformat(),
        "outside": payload.outside,
        "variants": {study.slot(record.type, form.name): form.name for form in payload.forms},
    }
    record.summary = summary(Content(casebook, record, items, stored_texts(db, record.id)).evaluation)
    db.add(record)
    db.connection().execute(delete(Value).where(col(Value.record) == record.id))
    write_items(transaction, record.id, items)
    autosave.drop_all(transaction, record.id)
    participants.ensure(transaction, record.participant)
    if payload.kind != "notice":
        _adopt_alerts(transaction, study, payload)
    outbox.stop_clocks(db, envelope)
    outbox.update_delivery_state(db, record.id)
    for participant in sorted({before, record.participant}):
        refresh_participant(casebook, transaction, participant)


def _adopt_alerts(transaction: Transaction, study: Study, payload: Payload) -> None:
    db = transaction.db
    rules = {(form, rule.name): rule for rule in study.spec.alerts for form in rule.forms}
    rows = {
        place_of_row(PlaceKind.ALERT, row): row
        for row in db.exec(select(Alert).where(Alert.record == payload.record))
    }
    for row in rows.values():
        row.holds = row.open = False
    for signed in payload.alerts:
        facts: dict[str, Any] = signed.model_dump() | {
            "action": next(iter(digests_in([signed.action])), None),
            "open": False,
        }
        row = rows.get(place_of(PlaceKind.ALERT, signed.key, signed.rule)) or Alert(
            record=payload.record, **facts
        )
        db.add(row.sqlmodel_update(facts))
        if rule := rules.get((signed.form, signed.rule)):
            copy_rule_details(row, study, rule)


def receive_state(
    casebook: Casebook, record_id: RecordId, revision: RevisionHash, state: RecordState, by: str = ""
) -> None:
    """Applies a state set at the EDC: signed, reviewing or completed. Ignored if the record has changed."""
    with casebook.change() as transaction:
        record = transaction.db.get(Record, record_id)
        current = record and record.signed and record.revision == revision and not record.void
        if (
            record
            and current
            and state != record.state
            and state in (RecordState.SIGNED, RecordState.REVIEWING, RecordState.COMPLETED)
        ):
            transaction.log(
                "state changed at the EDC",
                "record",
                record_id,
                old=record.state,
                new=state,
                reason=by or None,
            )
            record.state = state
