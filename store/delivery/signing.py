"""Signing: freezing a record as a payload, and putting that in the outbox."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _
from store.access import accounts
from store.casebook import Casebook, Session
from store.db import database, revisions
from store.db.models import Account, Alert, Record
from store.db.transaction import Transaction
from store.delivery import altered_answers, outbox
from store.errors import Denied
from store.identifiers import RecordId, RevisionHash
from store.records import autosave, record_forms, visits
from store.records.content import Content, cached_content, read_content, record_row
from store.records.editing import editing, refresh_participant
from store.records.parts import cancelled, leaving, splitting
from store.records.readiness import NotReady, review_of
from store.roles import Right
from store.signed.ancestry import leaves
from store.signed.chain import PlaceKind, chain_start
from store.signed.crypto import SigningKey, sha256
from store.signed.envelope import Envelope, Meaning, Signature, computed_values, refuse_oversized
from store.signed.payload import (
    FORMAT,
    LOG_REVIEW,
    Payload,
    SignedAlert,
    SignedForm,
    SignedLogReview,
    SignedNote,
    SignedTrail,
    finding_id,
    short_name,
)
from store.signed.statements import Statement
from store.states import RecordState


@dataclass(frozen=True)
class Signer:
    """Proof that someone has just given user name and password. Use it at once, and do not keep it."""

    session: Session
    key: SigningKey = field(repr=False)


def signer(casebook: Casebook, user: str, password: str) -> Signer:
    """Checks a password for signing. The signer need not be the user who unlocked the program."""
    found = Signer(*accounts.authenticate(casebook, user, password))
    found.session.require(Right.SIGN)
    if not found.session.person.approved:
        raise _unapproved()
    return found


def sign(
    signer: Signer,
    record_id: RecordId,
    *,
    seen: str | None = None,
    deactivate_empty: str = "",
    partial: bool = False,
    own_forms: bool = False,
) -> RevisionHash:
    """Signs a record and returns the revision's hash, or raises `NotReady`.

    `seen` is the `head` of the view that the signer reviewed. `deactivate_empty` is a reason for deactivating
    the empty forms; they are deactivated only if signing then succeeds. With `partial`, the forms that are
    still empty then are left to a colleague in the same way. With `own_forms`, the forms of a draft that
    other people have rated move to drafts of their own.
    """
    session = signer.session
    altered_answers.put_right(session, record_id)
    with editing(session, record_id, Right.SIGN) as editor:
        _require_seen(editor.record, seen)
        # Today's date or other visits may raise a new alert. Commit it even if signing then fails.
        editor.reshape()
    with session.change(Right.SIGN) as transaction:
        db = transaction.db
        # Another thread or process may have changed the record between the two transactions.
        _require_seen(record_row(db, record_id), editor.changed.view.head)
        if own_forms:
            splitting.hand_over(session, record_id)
        if deactivate_empty and not record_row(db, record_id).signed:
            record_forms.deactivate_empty(session, record_id, deactivate_empty)
        record = record_row(db, record_id)
        if partial and not record.signed and (empty := leaving.leavable(visits.view(session, record_id))):
            leaving.leave(session, record_id, empty)
        if record.visit:
            with editing(session, record_id, Right.SIGN) as editor:
                leaving.note_forms_elsewhere(editor)
        content = cached_content(session.casebook, db, record)
        if obstacles := review_of(session.casebook, db, record, content).obstacles:
            raise NotReady(obstacles)
        revision = freeze(signer, transaction, record, content, alerts_to_sign(db, record_id))
        if record.visit:
            refresh_participant(session.casebook, transaction, record.participant)
        return revision


def alerts_to_sign(db: Database, record_id: RecordId) -> list[Alert]:
    alerts = db.exec(select(Alert).where(Alert.record == record_id).order_by(col(Alert.id)))
    return [each for each in alerts if each.holds or each.action]


def countersign(signer: Signer, record_id: RecordId, *, seen: str | None = None) -> RevisionHash:
    """Adds an investigator's approval to the current revision, and queues the revision again."""
    with signer.session.change(Right.COUNTERSIGN) as transaction:
        record = record_row(transaction.db, record_id)
        if not record.signed or not record.revision:
            raise Refused(_("Only a signed record can be countersigned."))
        _require_seen(record, seen)
        outbox.require_ours(transaction.db, [record.revision])
        signatures = revisions.signatures(transaction.db, record.revision)
        if any(each.meaning == "approval" and each.key == signer.key.public for each in signatures):
            raise Refused(_("You have countersigned this revision already."))
        _add_signature(signer, transaction, record, record.revision, "approval")
        envelope = revisions.envelope_of(transaction.db, record.revision)
        allowed = signer.session.casebook.study(record.spec).spec.author_may_countersign
        if not allowed and envelope.is_by_author(envelope.signatures[-1]):
            raise Refused(
                _("In this study, a record must be countersigned by someone other than its author.")
            )
        outbox.refresh(transaction, record.revision)
        return record.revision


def _require_seen(record: Record, head: str | None) -> None:
    if head not in (None, record.head):
        raise Refused(_("The record has changed since it was shown. Please review it again."))


def freeze(
    signer: Signer, transaction: Transaction, record: Record, content: Content, alerts: Sequence[Alert]
) -> RevisionHash:
    altered_answers.require_as_entered(transaction, record, content)
    payload = payload_of(signer.session.casebook, transaction.db, record, content, alerts)
    signed = payload.to_bytes()
    revision = RevisionHash(sha256(signed))
    revisions.keep(transaction, Envelope(signed, [], {}, []))
    _add_signature(signer, transaction, record, revision, "author")
    record.revision, record.signed_head, record.amendment = revision, record.head, None
    record.context = {**record.context, "today": payload.today.isoformat()}
    record.state = RecordState.VOID if record.void else RecordState.SIGNED
    content.version = record.version = record.version + 1
    autosave.drop_all(transaction, record.id)
    for alert in alerts:
        alert.signed, alert.send_after = True, None
    envelope = revisions.envelope_of(transaction.db, revision)
    refuse_oversized(len(envelope.to_bytes()))
    outbox.add(transaction, envelope)
    return revision


def _add_signature(
    signer: Signer, transaction: Transaction, record: Record, revision: RevisionHash, meaning: Meaning
) -> None:
    account = transaction.db.get_one(Account, signer.session.person.user)
    if not account.approved:
        raise _unapproved()
    device = signer.session.casebook.device_key
    signature = Signature.make(
        revision, account.user, account.name, meaning, transaction.at, signer.key, device
    )
    revisions.add_signature(transaction, revision, signature)
    transaction.log("signed" if meaning == "author" else "countersigned", "record", record.id, new=revision)


def _unapproved() -> Denied:
    return Denied(_("Your password was reset. You can sign once a second person has approved your new key."))


def payload_of(
    casebook: Casebook, db: Database, record: Record, content: Content, alerts: Sequence[Alert]
) -> Payload:
    """Builds the payload for a record that has unsigned changes."""
    evaluation, alone = content.evaluation, _alone(content.evaluation)
    start = record.signed_head or chain_start(record.id)
    if not (
        entries := revisions.entries_between(revisions.links_of(db, record.id), record.id, record.head, start)
    ):
        raise database.damaged()
    parents = revisions.parents_of(db, record.id)
    overruled = content.plain(PlaceKind.RECORD, "", "settles").split()
    previous = revisions.envelope_of(db, record.revision).payload if record.revision else None
    about = RecordId(content.plain(PlaceKind.RECORD, "", "about")) or None
    stated = content.plain(PlaceKind.RECORD, "", "statement")
    return Payload(
        format=FORMAT,
        study=content.study.id,
        spec=record.spec,
        site=casebook.site,
        device=casebook.device,
        participant=record.participant,
        record=record.id,
        kind=record.kind,  # type: ignore[arg-type]
        type=record.type,
        date=record.date,
        revision=previous.revision + 1 if previous else 1,
        previous=record.revision,
        settles=[leaf for leaf in leaves(parents) if leaf in overruled],
        reason={"t": record.amendment} if record.amendment else None,
        void=content.cell(PlaceKind.RECORD, "", "void"),
        about=about,
        message=content.cell(PlaceKind.RECORD, "", "message"),
        statement=Statement.model_validate_json(stated) if stated else None,
        today=evaluation.context.today,
        outside=dict(evaluation.context.outside),
        forms=[_form(content, form, alone) for slot, form in content.slots.items() if content.holds(slot)],
        left=[slot for slot, form in content.left.items() if content.would_apply(form)],
        kept_in=cancelled.kept_in(record, content),
        beside=dict(evaluation.context.beside),
        alerts=[_alert(alert, record, about) for alert in alerts],
        notes=[
            SignedNote(**place.key._asdict(), text=item.cell, name=item.name, at=item.at)
            for place, item in sorted(content.items.items())
            if place.part == PlaceKind.NOTE
        ],
        logs=[
            SignedLogReview.model_validate(
                {"form": place.form, "review": item.cell, "name": item.name, "at": item.at}
            )
            for place, item in sorted(content.items.items())
            if (place.part, place.variable) == (PlaceKind.FORM, LOG_REVIEW)
        ],
        trail=SignedTrail(start=start, head=record.head, entries=list(entries.values())),
    )


def unsigned_envelope(casebook: Casebook, db: Database, row: Record) -> Envelope:
    """Builds the envelope that signing would produce now, without a signature."""
    content = read_content(casebook, db, row)
    query = select(Alert).where(Alert.record == row.id).order_by(col(Alert.id))
    alerts = [alert for alert in db.exec(query) if alert.holds or alert.open or alert.action]
    payload = payload_of(casebook, db, row, content, alerts)
    texts = {digest: ("", text) for digest, text in content.texts.items() if text is not None}
    return Envelope(payload.to_bytes(), [], texts, [])


def _alone(evaluation: Evaluation) -> Evaluation:
    """Evaluates the answers that get signed without the other parts, as any receiver of the record can."""
    if not evaluation.context.beside:
        return evaluation
    shown = {key: answer for key, answer in evaluation.answers.items() if evaluation.shown(key)}
    forms = list(filter(evaluation.applies, evaluation.forms))
    return Evaluation(evaluation.study, forms, replace(evaluation.context, beside={}), shown)


def _form(content: Content, form: str, alone: Evaluation) -> SignedForm:
    names = ("deactivated", "source", "rater", "typist", "wording", "language", "second_typist")
    facts: dict[str, Any] = {name: content.cell(PlaceKind.FORM, form, name) for name in names}
    evaluation = content.evaluation
    if form not in evaluation.forms:
        return SignedForm(name=form, **facts)
    groups = content.study.forms[form].repeats
    keys = [
        Key(form, group, row) for group in groups for row in evaluation.rows(form, group)
    ] + evaluation.keys(form)
    answers = {
        short_name(key): cell for key in keys if (cell := content.cell(PlaceKind.ANSWER, *key)) is not None
    }
    return SignedForm(name=form, **facts, answers=answers, scores=computed_values(alone, form))


def _alert(alert: Alert, record: Record, about: RecordId | None) -> SignedAlert:
    names = {"form", "variable", "row", "rule", "level", "message", "raised", "holds", "recent", "report_by"}
    facts = alert.model_dump(include={*names, "superseded"})
    if alert.finding != finding_id(
        about or record.id, record.participant, alert.key, alert.rule, alert.raised
    ):
        facts["finding"] = alert.finding
    if alert.reported == "otherwise":
        facts |= alert.model_dump(include={"reported_by", "reported_at"})
    if record.kind != "notice" and alert.action:
        facts |= alert.model_dump(include={"acknowledged", "acknowledged_by"}) | {
            "action": {"t": alert.action}
        }
    return SignedAlert(**facts)
