"""Versions of the study. None is ever deleted, and a record keeps the one it was entered under."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import literal_column
from sqlmodel import col, select

from forms.answers import Answer, Key
from forms.errors import Refused
from forms.i18n import _
from forms.loading import study_from_bundle
from forms.spec.bundle import released_bundle
from forms.study import Study
from forms.versions.carrying import loss_cause
from store.casebook import Casebook, Session
from store.db.models import Device, Participant, Record, Spec
from store.db.transaction import Transaction
from store.identifiers import RecordId
from store.records import alert_tracking, autosave, other_records
from store.records.content import Content, cached_content, record_row
from store.records.course.state import update_participant
from store.records.editing import editing
from store.records.permissions import require_may_change
from store.records.views import UNSIGNED, Changed, RecordSummary
from store.roles import Right
from store.signed.chain import Place, PlaceKind


class Version(NamedTuple):
    hash: str
    version: str
    added: datetime
    in_use: bool


class Loss(NamedTuple):
    key: Key
    answer: Answer
    cause: str


def versions(casebook: Casebook) -> list[Version]:
    """Lists the stored versions in the order they were added. `casebook.study(hash)` loads one."""
    query = select(col(Spec.hash), col(Spec.version), col(Spec.added)).order_by(literal_column("rowid"))
    with casebook.read() as db:
        used = db.exec(select(Device.spec)).one()
        return [
            Version(own, name, datetime.fromisoformat(added), own == used)
            for own, name, added in db.exec(query)
        ]


def newer_version(casebook: Casebook) -> Version | None:
    """Returns the newest version, if it is not the one in use.

    A version that an earlier release shipped can arrive at any time, with an old record. It is never newer.
    """
    stored = [each for each in versions(casebook) if each.in_use or not released_bundle(each.hash)]
    return None if stored[-1].in_use else stored[-1]


def add(session: Session, study: Study) -> None:
    """Stores a study version from a file. It is not used until it is switched on."""
    with session.change(Right.ADMINISTER) as transaction:
        _store_version(session.casebook, transaction, study)


def receive(casebook: Casebook, bundle: bytes) -> Study:
    """Stores a study version from the hub. It is not used until it is switched on."""
    study = study_from_bundle(bundle)
    with casebook.change() as transaction:
        _store_version(casebook, transaction, study)
    return study


def store_bundle(casebook: Casebook, transaction: Transaction, bundle: bytes) -> None:
    """Stores a study version from a paired computer."""
    _store_version(casebook, transaction, study_from_bundle(bundle))


def _store_version(casebook: Casebook, transaction: Transaction, study: Study) -> None:
    if study.id != (own := casebook.study().id):
        raise Refused(_("This site runs the study “{own}”, not “{other}”.").format(own=own, other=study.id))
    if not transaction.db.get(Spec, study.hash):
        transaction.db.add(
            Spec(hash=study.hash, version=study.spec.version, added=transaction.at, bundle=study.bundle)
        )
        transaction.log("study version added", "study", study.id, new=study.hash)


def switch_on(session: Session, spec: str) -> None:
    """Makes this the study version that new records use."""
    with session.change(Right.ADMINISTER) as transaction:
        put_in_use(session.casebook, transaction, spec)


def put_in_use(casebook: Casebook, transaction: Transaction, spec: str) -> None:
    study, device, db = casebook.study(spec), transaction.device, transaction.db
    if device.spec != spec:
        transaction.log("study switched on", "study", study.id, old=device.spec, new=spec)
        device.spec = spec
        for participant in db.exec(select(Participant.id)).all():
            records = other_records.records_of(db, participant)
            update_participant(casebook, db, study, participant, records)


def can_move(casebook: Casebook, record: RecordSummary) -> bool:
    """Whether this is a draft or a log under another version than the one in use."""
    if record.spec == casebook.study().hash or record.void:
        return False
    return record.kind == "log" or (record.state in UNSIGNED and not record.revision)


def losses(session: Session, record_id: RecordId) -> list[Loss]:
    """Returns the answers that would be lost by moving this draft to the version in use."""
    with session.read() as db:
        record = record_row(db, record_id)
        return _losses(
            record, cached_content(session.casebook, db, record), session.casebook.study(), PlaceKind.ANSWER
        )


def move_draft(session: Session, record_id: RecordId, reason: str) -> tuple[Changed, list[Loss]]:
    """Moves a draft to the version in use. Answers that do not fit it remain only in the audit trail.

    A signed log goes on growing, so it can be moved too if all its answers fit. That is an amendment: it must
    be signed again, and the revisions that were signed keep their version.
    """
    with editing(session, record_id) as editor:
        record, content, study = editor.record, editor.content, session.casebook.study()
        if record.revision and (record.kind != "log" or record.void):
            raise Refused(_("A record that was signed keeps its version of the study."))
        if record.spec == study.hash:
            raise Refused(_("The record uses the present version already."))
        lost, why = _losses(record, content, study, PlaceKind.ANSWER), editor.reason(reason)
        if lost and record.revision:
            raise Refused(_("A signed log is moved only if every answer can be carried over."))
        for form in {loss.key.form for loss in lost} & record.summary.keys():
            require_may_change(session, editor, form)
        for part in (PlaceKind.ANSWER, PlaceKind.SECOND):
            for loss in _losses(record, content, study, part):
                editor.put(Place(part, *loss.key), None, why)
        visit = study.visits[record.type]
        for slot, form in content.slots.items():
            if form not in study.variants(slot):
                editor.set_form(slot, "form", None, why)
            new_slot = study.slot(record.type, form)
            if (
                new_slot
                and form in record.summary
                and (new_slot in visit.optional or new_slot in study.series)
            ):
                editor.set_form(new_slot, "form", form, why)
        editor.set_record("spec", study.hash, why)
        fields = (
            field for form in study.visit_forms(record.type) for field in study.forms[form].fields.values()
        )
        typed_in = {(field.form, field.name) for field in fields if not field.computed}
        autosave.drop_all(editor.transaction, record_id, but=typed_in)
        editor.reshape()
        alert_tracking.update_after_move(editor)
    return editor.changed, lost


def _losses(record: Record, content: Content, new: Study, part: PlaceKind) -> list[Loss]:
    if record.type not in new.visits or new.visits[record.type].kind != record.kind:
        raise Refused(_("The new version has no visit type “{type}”.").format(type=record.type))
    return [
        Loss(key, answer, cause)
        for key, answer in content.answers(part).items()
        if (cause := loss_cause(content.study, new, record.type, key, answer))
    ]
