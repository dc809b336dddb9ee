"""Leaves a record's forms to a colleague, and takes them back."""

from forms import labels
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.identifiers import RecordId
from store.records import autosave, other_records
from store.records.content import LEFT, NO, YES
from store.records.editing import editing
from store.records.editor import Editor
from store.records.permissions import require_may_change
from store.records.views import Changed, RecordView
from store.signed.cells import Cell
from store.signed.chain import PlaceKind

ALERT_PLACES = (PlaceKind.ALERT, PlaceKind.RECENT, PlaceKind.ACKNOWLEDGED)


def can_have_parts(view: RecordView) -> bool:
    """Where a type of visit may occur twice on one day, nothing says which records belong together."""
    visit = view.study.visits.get(view.visit_type)
    return bool(visit and view.kind == "visit" and not view.void and (visit.once or not visit.same_day))


def leavable(view: RecordView) -> list[str]:
    """The empty forms that signing a part would leave to a colleague."""
    empty = [form for form in view.forms if form.deactivated is None and not form.started]
    accounts_for_a_form = view.values or (view.parts and len(empty) < len(view.forms))
    if not (can_have_parts(view) and accounts_for_a_form) or all(form.progress.complete for form in empty):
        return []
    return [form.name for form in empty]


def leave(session: Session, record_id: RecordId, forms: list[str]) -> Changed:
    """Leaves empty forms to a colleague. They are then neither answered nor deactivated here."""
    with editing(session, record_id) as editor:
        record, content = editor.record, editor.content
        if record.kind != "visit" or record.void:
            raise Refused(_("Only the forms of a visit can be left to a colleague."))
        for form in forms:
            title = labels.title(content.study.form(form))
            if form not in content.evaluation.forms:
                raise Refused(_("{form} is not part of this visit.").format(form=title))
            if form in record.summary or _is_being_typed(editor, form):
                raise Refused(_("{form} is begun, so it cannot be left to a colleague.").format(form=title))
            require_may_change(session, editor, form)
        for form in forms:
            take_out(editor, form)
        editor.reshape()
    return editor.changed


def _is_being_typed(editor: Editor, form: str) -> bool:
    db, record = editor.db, editor.record.id
    typed = [*autosave.stored(db, record, second=False), *autosave.stored_doubts(db, record)]
    return any(key.form == form and autosave.is_asked(editor.content.evaluation, key) for key in typed)


def take_out(editor: Editor, form: str, reason: Cell | None = None, *, with_notes: bool = False) -> None:
    """Empties a form and marks its slot as left. The caller must call `reshape`."""
    content = editor.content
    slot = content.study.slot(editor.record.type, form) or form
    kept = (*ALERT_PLACES, *(() if with_notes else (PlaceKind.NOTE,)))
    for place in [each for each in content.items if each.form == form and each.part not in kept]:
        if (place.part, place.variable) != (PlaceKind.FORM, "form"):
            editor.put(place, None, reason)
    editor.set_form(slot, LEFT, YES, reason)


def note_forms_elsewhere(editor: Editor) -> None:
    """Puts on record, before a part is signed, each slot that it does not hold."""
    record, content = editor.record, editor.content
    if record.signed or record.void:
        return
    optional = content.study.visits[record.type].optional
    for slot, form in (content.slots | content.left).items():
        if slot in optional:
            editor.set_form(slot, "form", form)
        absent = not (content.holds(slot) or content.has_answers(form))
        if content.left and absent and content.plain(PlaceKind.FORM, slot, LEFT) != YES:
            take_out(editor, form)
    if editor.changed_places:
        editor.reshape()


def take(session: Session, record_id: RecordId, slot: str) -> Changed:
    """Makes a form that was left, or that another part has deactivated, a form of this record."""
    with editing(session, record_id) as editor:
        if editor.record.void or slot not in editor.content.left:
            raise Refused(_("That form is not left to a colleague."))
        take_slot(editor, slot)
        editor.reshape()
    return editor.changed


def take_slot(editor: Editor, slot: str) -> None:
    from_here = editor.content.left[slot]
    for other in other_records.siblings_in(editor.db, editor.content.study, editor.record):
        if answered := other.summary.keys() & editor.content.study.variants(slot):
            title = labels.title(editor.content.study.forms[min(answered)])
            raise Refused(_("Another part of this visit has answers to {form}.").format(form=title))
    if slot in editor.content.study.visits[editor.record.type].optional:
        editor.set_form(slot, "form", from_here)
    editor.set_form(slot, LEFT, NO)
