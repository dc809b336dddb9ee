"""Settles a form that two parts of a visit answer. No other form is touched."""

from sqlmodel import select

from forms import labels
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _
from forms.values import required_text
from store.casebook import Session
from store.db.models import Alert
from store.delivery import dropped_findings
from store.identifiers import RecordId
from store.records import other_records
from store.records.alert_tracking import place_of_row
from store.records.content import read_content, record_row
from store.records.editing import editing
from store.records.editor import Editor
from store.records.parts import cancelled, leaving
from store.records.views import Changed
from store.roles import Right
from store.signed.cells import Cell
from store.signed.parts import KEPT_IN


def contested_slot(session: Session, record_id: RecordId, form: str) -> str:
    """Returns the slot of a form or series. Refuses unless this record and another part both answer it."""
    with session.read() as db:
        record = record_row(db, record_id)
    study = session.casebook.study(record.spec)
    name = form if form in study.series else study.form(form).name
    for slot in (*record.visit.get("contested", ()), *record.visit.get("cancelled", ())):
        if name in (slot, *study.variants(slot)):
            return str(slot)
    raise Refused(
        _("{form} is not filled in twice in this visit.").format(form=labels.slot_title(study, name))
    )


def settle_form(session: Session, keep: RecordId, form: str, reason: str) -> list[Changed]:
    """Keeps a form in one part, and takes it out of every other part that answers it.

    `form` names a form or a series. Returns the changed parts, each of which must be signed again if it
    was signed. A signed part that is left without any form is voided. Where two settlements have cancelled
    each other, the form is put back into `keep`.
    """
    reason = required_text(reason)
    with session.change(Right.CORRECT) as transaction:
        db = transaction.db
        record = record_row(db, keep)
        kept = read_content(session.casebook, db, record).evaluation
        study = kept.study
        slot, changed = contested_slot(session, keep, form), []
        if slot in record.visit.get("cancelled", ()):
            with editing(session, keep, Right.CORRECT) as editor:
                _put_back(editor, slot, editor.reason(reason))
            return [editor.changed]
        for other in other_records.siblings_in(db, study, record):
            for dropped in other.summary.keys() & study.variants(slot):
                with editing(session, other.id, Right.CORRECT) as editor:
                    why = editor.reason(reason)
                    editor.set_form(slot, KEPT_IN, keep, why)
                    _drop(editor, dropped, kept, why)
                changed.append(editor.changed)
    return changed


def _put_back(editor: Editor, slot: str, why: Cell) -> None:
    """Its alerts are raised anew, so they are acknowledged before the part is signed."""
    before = cancelled.before_settling(editor.casebook, editor.db, editor.record, slot)
    names = {slot, *before.study.variants(slot)}
    editor.set_record("void", None, why)
    editor.set_form(slot, KEPT_IN, None, why)
    for place in dict.fromkeys([*before.items, *editor.content.items]):
        if place.form in names and place.part not in leaving.ALERT_PLACES and place.variable != KEPT_IN:
            editor.put(place, before.cell(*place), why)
    editor.reshape()


def _drop(editor: Editor, form: str, kept: Evaluation, why: Cell) -> None:
    _set_findings_apart(editor, form, kept, why)
    was_the_last = editor.record.summary.keys() == {form}
    deactivates = len(editor.content.slots) > len(editor.content.evaluation.forms)
    if was_the_last and editor.record.revision and not deactivates:
        editor.set_record("void", why, why)
    else:
        leaving.take_out(editor, form, why, with_notes=True)
    editor.reshape()


def _set_findings_apart(editor: Editor, form: str, kept: Evaluation, why: Cell) -> None:
    """A finding that the kept form lacks goes on the worklist by itself, and still holds."""
    record, evaluation = editor.record, editor.content.evaluation
    lost = [(key, rule.name) for key, rule in dropped_findings.lacking(evaluation, kept) if key.form == form]
    for alert in editor.db.exec(select(Alert).where(Alert.record == record.id, Alert.form == form)).all():
        if not (alert.is_finding and (alert.key, alert.rule) in lost):
            continue
        dropped_findings.set_apart(editor.db, alert, record)
        for part in leaving.ALERT_PLACES:
            editor.put(place_of_row(part, alert), None, why)
