"""Stores what is fetched from the EDC: other devices' revisions, and review states."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import delete
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.engine.evaluation import Evaluation
from forms.engine.participant_history import summary
from forms.errors import Refused
from forms.i18n import _
from store.accidents import copies
from store.casebook import Casebook
from store.clock import stamp
from store.db import crossed_merges, erased, revisions
from store.db.models import Alert, Delivery, Record, Text, Value
from store.db.transaction import Transaction
from store.delivery import (
    altered_answers,
    dropped_findings,
    findings,
    other_sites,
    outbox,
    redaction,
)
from store.erasing import removal
from store.errors import Damaged, SaveFailed
from store.identifiers import RecordId, RevisionHash
from store.records import autosave, participants
from store.records.alert_tracking import (
    attach,
    forget_reports,
    retire,
)
from store.records.content import Content, stored_texts
from store.records.editing import refresh_participant
from store.records.editor import copy_identity, write_items
from store.records.parts import dropped, joining
from store.records.shared_logs import findings as log_findings
from store.records.views import Filing
from store.signed.ancestry import ancestors, leaves
from store.signed.chain import AuditEntry, replay
from store.signed.envelope import Envelope
from store.signed.erasure import Marked
from store.signed.payload import Payload, SignedAlert
from store.states import RecordState

_ALERT_PLACE = {"form", "variable", "row", "rule", "level", "message", "raised"}
_REPORT_FACTS = {
    *("notice", "reported", "reported_at", "reported_by", "reported_how", "arrived", "seen_by", "seen_at"),
    *("reports", "elsewhere"),
}


def apply_change(
    casebook: Casebook,
    change: Callable[[], object],
    keep: Callable[[Transaction, Refused], bool] = lambda transaction, refusal: True,
) -> bool:
    """Applies one change from the hub in its own transaction, and returns whether it was new.

    A refused change does not block the changes after it. `keep` stores it, and says whether to log it.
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
            if keep(transaction, refusal):
                transaction.log("change from the hub refused", "device", reason=str(refusal)[:200])
        return False


def receive(casebook: Casebook, envelope: Envelope, receipt: dict[str, Any] | None) -> bool:
    """Stores a revision and returns whether it was new. Its spec must already be stored.

    Without a receipt, as from a paired computer, it goes into the outbox.

    The record is updated to that revision unless local changes would be lost. In that case both versions are
    kept, as a conflict.
    """
    envelope.check()
    payload, study = envelope.payload, casebook.study(envelope.payload.spec)
    if not other_sites.is_welcome(casebook, payload) or (
        payload.kind != "notice" and payload.type not in study.visits
    ):
        raise Refused(_("The record belongs to another site or study."))
    with casebook.change() as transaction:
        db = transaction.db
        if removal.was_erased(db, envelope):
            return False
        new = envelope.hash not in revisions.parents_of(db, payload.record)
        if new:
            # A record that an erasure removed here comes back if it turns out to be spared.
            if payload.device == casebook.device and not erased.cause(db, Marked.RECORD, payload.record):
                copies.suspect(casebook)
            _store_revision(transaction, envelope)
            altered_answers.check_arrival(casebook, transaction, envelope)
            outbox.add(transaction, envelope, receipt)
        known = {each.signature for each in revisions.signatures(db, envelope.hash)}
        for signature in envelope.signatures:
            if signature.signature not in known:
                revisions.add_signature(transaction, envelope.hash, signature)
        for each in envelope.redactions:
            redaction.apply(transaction, each)
        outbox.refresh(transaction, envelope.hash)
        if receipt is not None:
            outbox.mark_delivered(casebook, envelope.hash, envelope.edition, receipt)
        if new:
            fast_forward(casebook, transaction, payload.record)
        removal.after_arrival(casebook, transaction, envelope)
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


def fast_forward(casebook: Casebook, transaction: Transaction, record_id: RecordId) -> None:
    """Updates the record to a later revision that has arrived, unless local changes would be lost."""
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
            if record and record.head not in entries:
                dropped_findings.keep_overruled(db, record, envelope.payload)
            adopt(casebook, transaction, envelope, list(entries.values()))
            return
        if crossed_merges.to_follow(db, record, leaf):
            log_findings.keep_beside(db, record, envelope.payload)
            adopt(casebook, transaction, envelope, list(entries.values()))
            break
    if record:
        before = record.participant
        refresh_participant(casebook, transaction, before)
        # An unsigned log that takes in a merge goes to the identifier that is kept.
        for participant in (before, record.participant) if record.participant != before else ():
            participants.ensure(transaction, record.participant)
            refresh_participant(casebook, transaction, participant)
        for leaf in leaves(parents) if record.kind == "log" else ():
            if receipt := outbox.receipt_of(db, leaf):
                findings.note_delivery(
                    casebook, transaction, revisions.envelope_of(db, leaf).payload, receipt
                )


def adopt(
    casebook: Casebook, transaction: Transaction, envelope: Envelope, entries: list[AuditEntry]
) -> None:
    """Replaces the record's content with this revision. `entries` is its audit chain from the beginning."""
    payload, db, items = envelope.payload, transaction.db, replay(entries)
    record = db.get(Record, payload.record) or Record.model_validate(
        payload.model_dump(include={"kind", "participant", "type", "date", "spec"})
        | {"id": payload.record, "head": ""}
    )
    before = Filing(record.participant, record.type, record.date)
    copy_identity(record, items)
    record.site = "" if payload.site == casebook.site or payload.kind == "log" else payload.site
    study = casebook.study(record.spec)
    record.head = record.signed_head = payload.trail.head
    record.revision, record.entries, record.amendment = envelope.hash, len(entries), None
    record.state, record.version = RecordState.VOID if record.void else RecordState.SIGNED, record.version + 1
    record.context = {
        "today": payload.today.isoformat(),
        "outside": payload.outside,
        "variants": {study.slot(record.type, form.name): form.name for form in payload.forms},
    }
    # The alerts are matched as the signer saw them. `refresh_participant` then brings in the parts here.
    record.visit = {"beside": payload.beside} if payload.beside else {}
    record.incomplete = False
    content = Content(casebook, record, items, stored_texts(db, record.id))
    joining.note_left_forms(record, content)
    evaluation = content.evaluation
    record.summary = summary(evaluation)
    db.add(record)
    db.connection().execute(delete(Value).where(col(Value.record) == record.id))
    write_items(transaction, record.id, items)
    autosave.drop_all(transaction, record.id)
    participants.ensure(transaction, record.participant)
    if payload.kind != "notice":
        dropped.follow_move(db, record, before)
        dropped_findings.keep_taken_out(db, record, entries)
        _adopt_alerts(transaction, evaluation, envelope)
    if receipt := outbox.receipt_of(db, envelope.hash):
        findings.note_delivery(casebook, transaction, payload, receipt)
    other_sites.stop_clocks(transaction, payload)
    outbox.update_delivery_state(db, record.id)
    for participant in sorted({before.participant, record.participant}):
        refresh_participant(casebook, transaction, participant)


def _adopt_alerts(transaction: Transaction, evaluation: Evaluation, envelope: Envelope) -> None:
    db, payload = transaction.db, envelope.payload
    adopted = log_findings.alerts_to_adopt(db, envelope)
    rows = {(row.key, row.rule): row for row in db.exec(select(Alert).where(Alert.record == payload.record))}
    for row in rows.values():
        row.holds = row.open = False
    for signed in adopted:
        row = _row_for(db, payload, signed, rows.get((signed.key, signed.rule)))
        has_own_report = row.reported_how is not None
        log_findings.follow_signed(row, signed, evaluation, payload, transaction.now)
        if not has_own_report:
            findings.mark_known_to_hub(db, row)


def _row_for(db: Database, payload: Payload, signed: SignedAlert, own: Alert | None) -> Alert:
    """Returns the record's row for the alert, with what is known here of that finding and of no other."""
    finding = payload.finding_of(signed)
    known = findings.row_of(db, finding)
    row = own or known or Alert(record=payload.record, **signed.model_dump(include=_ALERT_PLACE))
    if row is not known:
        forget_reports(row)
        row.noticed = row.learned = None
        if known:
            row.sqlmodel_update(known.model_dump(include=_REPORT_FACTS))
            retire(known)
    attach(row, payload.record)
    row.finding = finding
    db.add(row)
    return row


def receive_state(
    casebook: Casebook,
    record_id: RecordId,
    revision: RevisionHash,
    state: RecordState,
    by: str = "",
    heard: str = "",
) -> None:
    """Applies a state set at the EDC: signed, reviewing or completed. Ignored if the record has changed.

    `heard` is when a paired computer heard of it, if it comes from one.
    """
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
            row = transaction.db.exec(select(Delivery).where(Delivery.revision == revision)).one()
            # Paired computers take the state that was heard last, so no two may have the same time.
            after = [datetime.fromisoformat(row.review[0]) + timedelta(seconds=1)] if row.review else []
            row.review = [heard or stamp(max([transaction.now, *after])), by]
