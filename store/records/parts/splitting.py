"""Moves colleagues' forms out of a shared draft, so that each rater can sign their own."""

import uuid

from sqlalchemy import update
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.db import database, revisions
from store.db.models import Alert, AutosavedText, Bookmark, Record
from store.identifiers import RecordId
from store.records.content import read_content
from store.records.editing import editing, finish
from store.records.editor import Editor, write_items
from store.records.parts import leaving
from store.records.permissions import is_direct
from store.records.views import RecordView, view_of
from store.roles import Right
from store.signed.cells import REDACTED, Cell
from store.signed.chain import AuditEntry, PlaceKind, chain_start, replay


def rated_by_others(view: RecordView, name: str) -> dict[str, list[str]]:
    """The forms of a draft that other people have rated on the screen, by their rater."""
    found: dict[str, list[str]] = {}
    for form in () if view.revision or not leaving.can_have_parts(view) else view.forms:
        rated = form.provenance
        if form.started and rated and is_direct(rated.source) and rated.rater != name:
            found.setdefault(rated.rater, []).append(form.name)
    return found


def hand_over(session: Session, record_id: RecordId) -> list[RecordId]:
    """Gives each other rater of a draft a draft of their own with their forms. Returns the new records."""
    with editing(session, record_id, Right.SIGN) as editor:
        view = view_of(editor.db, editor.record, editor.content)
        others = rated_by_others(view, session.person.name)
        if others and sum(map(len, others.values())) == len(view.values):
            message = _("You have rated no form of this record. Its forms are by {names}.")
            raise Refused(message.format(names=", ".join(others)))
        parts = [_move_out(editor, forms) for forms in others.values()]
        if parts:
            editor.reshape()
    with session.change(Right.SIGN) as transaction:
        for part in parts:
            new = Editor(session.casebook, transaction, part, read_content(session.casebook, editor.db, part))
            new.set_record("split_from", record_id)
            new.reshape()
            finish(new)
    return [part.id for part in parts]


def _move_out(editor: Editor, forms: list[str]) -> Record:
    """The new record gets the audit entries of these forms as they are, with their people and times."""
    old, content, transaction = editor.record, editor.content, editor.transaction
    transaction.flush()
    if not (entries := revisions.entries_between(revisions.links_of(editor.db, old.id), old.id, old.head)):
        raise database.damaged()
    names = {*forms, *(content.study.slot(old.type, form) for form in forms)}
    record_id = RecordId(str(uuid.uuid4()))
    filing = old.model_dump(include={"kind", "participant", "type", "date", "spec", "context"})
    summary = {form: old.summary[form] for form in forms}
    new = Record(id=record_id, head=chain_start(record_id), summary=summary, **filing)
    editor.db.add(new)
    transaction.log("record created", "record", record_id)
    texts, copied = _Texts(editor, record_id), list[AuditEntry]()
    for entry in entries.values():
        if entry.action == PlaceKind.RECORD or entry.form in names:
            cells = {name: texts.cell(getattr(entry, name)) for name in ("old", "new", "reason")}
            copied.append(entry._replace(number=len(copied) + 1, **cells))  # type: ignore[arg-type]
            new.head = transaction.append(record_id, new.head, copied[-1])
    new.entries = len(copied)
    write_items(transaction, record_id, replay(copied))
    # A finding keeps its id, its deadline and its acknowledgement.
    for alert in editor.db.exec(
        select(Alert).where(Alert.record == old.id, col(Alert.form).in_(forms))
    ).all():
        alert.record, alert.action = record_id, alert.action and texts.digest(alert.action)
    for table in (AutosavedText, Bookmark):
        moved = update(table).where(col(table.record) == old.id, col(table.form).in_(forms))
        editor.db.connection().execute(moved.values(record=record_id))
    why = editor.text(_("Moved to record {record}, for its rater to sign.").format(record=record_id[:8]))
    for form in forms:
        leaving.take_out(editor, form, why, with_notes=True)
    for place in [each for each in content.items if each.form in forms and each.part in leaving.ALERT_PLACES]:
        editor.put(place, None, why)
    return new


class _Texts:
    """Free text belongs to one record, so the new record stores each text again under a new digest."""

    def __init__(self, editor: Editor, record_id: RecordId) -> None:
        self._editor, self._record, self._digests = editor, record_id, dict[str, str]()

    def digest(self, old: str) -> str:
        if old not in self._digests:
            text = self._editor.content.texts.get(old)
            self._digests[old] = self._editor.transaction.keep_text(
                REDACTED if text is None else text, self._record
            )
        return self._digests[old]

    def cell(self, cell: Cell | None) -> Cell | None:
        if not isinstance(cell, dict):
            return cell
        return {mark: self.digest(value) if mark in ("t", "r") else value for mark, value in cell.items()}
