"""What an amendment changes, and discarding one that has not been signed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import labels
from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store.casebook import Session
from store.db import database, revisions
from store.db.models import Alert, Audit, Record
from store.db.transaction import Transaction, read_entry
from store.delivery import receiving, signing
from store.identifiers import NO_RECORD, RecordId
from store.records import deadlines, visits
from store.records.alert_tracking import forget_reports, retire
from store.records.content import record_row
from store.records.outdated import signed_visits
from store.records.shared_logs import findings as log_findings
from store.records.shared_logs import reading
from store.records.views import RecordView
from store.roles import Right
from store.signed.envelope import Envelope
from store.signed.payload import Payload
from store.states import AlertOrigin, RecordState


class Amended(NamedTuple):
    """One difference between two revisions, worded for people."""

    subject: str
    before: str
    after: str
    key: Key | None = None
    computed: bool = False


def changes(session: Session, record_id: RecordId) -> list[Amended]:
    """Lists what the amendment under way changes or, for a signed record, what its last amendment changed."""
    casebook = session.casebook
    with session.read() as db:
        record = record_row(db, record_id)
        if not record.revision:
            return []
        old = revisions.envelope_of(db, record.revision)
        if not record.signed:
            new = signing.unsigned_envelope(casebook, db, record)
        elif previous := old.payload.previous:
            old, new = revisions.envelope_of(db, previous), old
        else:
            return []
        whole = reading.signed_before(casebook, db, record)
    study = casebook.study(record.spec)
    named = {form.name for each in (old, new) for form in each.payload.forms}
    before = dict(_contents(study, casebook.study(old.payload.spec), old, named, whole))
    after = dict(_contents(study, study, new, named))
    # A form that is not done has no answers, and its one line says so.
    absent = {form.name for each in (old, new) for form in each.payload.forms if form.deactivated}
    absent |= {form for each in (old, new) for slot in each.payload.left for form in study.variants(slot)} - {
        form.name for form in new.payload.forms
    }
    found = [
        Amended(place.subject, before.get(place, ""), after.get(place, ""), place.key, place.computed)
        for place in sorted(before | after, key=lambda place: place.order)
    ]
    return [
        each for each in found if each.before != each.after and not (each.key and each.key.form in absent)
    ]


def signed_answers(session: Session, record_id: RecordId) -> dict[Key, Answer]:
    """Returns the answers of the revision that is being amended. A draft has none."""
    with session.read() as db:
        record = record_row(db, record_id)
        if (whole := reading.signed_before(session.casebook, db, record)) is not None:
            return whole
        revision = record.revision
        return revisions.envelope_of(db, revision).answers() if revision else {}


class _Place(NamedTuple):
    order: tuple[int, ...]
    subject: str
    key: Key | None = None
    computed: bool = False


def _contents(
    study: Study, version: Study, envelope: Envelope, named: set[str], whole: dict[Key, Answer] | None = None
) -> Iterator[tuple[_Place, str]]:
    """`named` are the forms of both revisions. They say which form of a series was left.

    `whole` are the answers of a joined log, which stand in for the revision's own. `version` is the
    revision's own version of the study, which is not `study` if the amendment moves a log.
    """
    payload, text = envelope.payload, envelope.text
    own = {
        _("Participant"): payload.participant,
        _("Visit type"): labels.visit_type(payload.type),
        _("Visit date"): payload.date.isoformat(),
        _("Void"): text(payload.void),
        _("Version of the study"): f"{version.spec.version} ({version.hash[:12]})",
    }
    yield from ((_Place((-1, number), subject), value) for number, (subject, value) in enumerate(own.items()))
    order, evaluation = (
        {name: number for number, name in enumerate(study.forms)},
        envelope.evaluation(version),
    )
    if whole is not None:
        evaluation = Evaluation(version, evaluation.forms, evaluation.context, whole)
    for signed in (each for each in payload.forms if each.name in study.forms):
        form, not_done = (
            study.forms[signed.name],
            _("Not done: {reason}").format(reason=text(signed.deactivated)),
        )
        yield (
            _Place((order[form.name], -1), labels.title(form)),
            not_done if signed.deactivated else _("Done"),
        )
        for key, answer in ({} if signed.deactivated else evaluation.data(form.name)).items():
            if not (field := form.fields.get(key.variable)):
                continue
            place = _Place(
                (order[form.name], key.row, form.nodes.index(field)), labels.place(study, key), key
            )
            yield place._replace(computed=field.computed), labels.describe(field, answer)
    for slot in payload.left:
        form = study.forms[
            next((each for each in study.variants(slot) if each in named), study.variants(slot)[0])
        ]
        yield _Place((order[form.name], -1), labels.title(form)), _("Left to a colleague")
    last = len(order)
    for note in payload.notes:
        yield (
            _Place((last,), _("Note on {field}").format(field=labels.place(study, note.key))),
            text(note.text),
        )
    for alert in payload.alerts:
        if alert.holds and alert.recent is not None:
            subject = _("{finding} ({field}) is recent").format(
                finding=labels.message(alert.message, alert.form), field=labels.place(study, alert.key)
            )
            yield _Place((last + 1,), subject), _("Yes") if alert.recent else _("No")
    for log in payload.logs:
        yield _Place((last + 2,), labels.title(study.forms[log.form])), log.label


def discard(session: Session, record_id: RecordId, reason: str) -> RecordView:
    """Puts a record back as it was last signed. The discarded changes stay in this computer's audit trail.

    A finding that the amendment raised stays on the worklist until a person acknowledges it.
    """
    casebook = session.casebook
    with session.change(Right.ENTER) as transaction:
        db, record = transaction.db, record_row(transaction.db, record_id)
        if record.signed or not record.revision:
            raise Refused(_("This record has no unsigned amendment."))
        links, envelope = revisions.links_of(db, record_id), revisions.envelope_of(db, record.revision)
        added = revisions.entries_between(links, record_id, record.head, record.signed_head)
        kept = revisions.entries_between(links, record_id, envelope.payload.trail.head)
        if not (added and kept):
            raise database.damaged()
        if any(entry.user not in (session.person.user, "") for entry in added.values()):
            transaction.actor = session.actor(db, Right.CORRECT)
        why = transaction.reason(reason, record_id)
        transaction.log("amendment discarded", "record", record_id, old=record.head, reason=why)
        log_findings.give_back(casebook, transaction, record)
        alerts = db.exec(select(Alert).where(Alert.record == record_id)).all()
        sent = {alert.finding: alert.sent for alert in alerts}
        _set_apart_new_findings(transaction, record, envelope.payload, alerts)
        receiving.adopt(casebook, transaction, envelope, list(kept.values()))
        for alert in alerts:
            # The hub may have been told of the amendment's state, so it must hear of this one too.
            alert.sent = sent.get(alert.finding)
        record.state = _state_at_the_edc(db, record)
        receiving.fast_forward(casebook, transaction, record_id)
        signed_visits.recheck_restored(casebook, transaction, record)
    session.amending.pop(record_id, None)
    return visits.view(session, record_id)


def _set_apart_new_findings(
    transaction: Transaction, record: Record, signed: Payload, alerts: Sequence[Alert]
) -> None:
    named = {signed.finding_of(alert) for alert in signed.alerts}
    for alert in (each for each in alerts if each.finding not in named):
        if alert.is_finding and (alert.holds or alert.open or alert.sent):
            apart = Alert(**alert.model_dump(exclude={"id"}))
            apart.record, apart.origin = NO_RECORD, AlertOrigin.DISCARDED_AMENDMENT
            apart.participant, apart.visit_type, apart.visit_date = (
                record.participant,
                record.type,
                record.date,
            )
            if deadlines.clock_runs(apart):
                deadlines.clear_acknowledgement(apart)
            deadlines.mark_lapsed(apart, transaction.now)
            transaction.db.add(apart)
        retire(alert)
        forget_reports(alert)
        deadlines.clear_acknowledgement(alert)


def _state_at_the_edc(db: Database, record: Record) -> RecordState:
    """Returns the review state that the signed revision had before the amendment began."""
    for text in db.exec(select(Audit.entry).where(Audit.about == record.id).order_by(col(Audit.id).desc())):
        entry = read_entry(text)
        if entry.action == "state changed at the EDC":
            return RecordState(str(entry.new))
        if (
            entry.action in ("signed", "revision received", "other version taken")
            and entry.new == record.revision
        ):
            break
    return record.state
