"""Saves answers, rows and notes. Each call commits before it returns."""

from collections.abc import Mapping

from forms import values
from forms.answers import ROW, Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from store.casebook import Session
from store.identifiers import RecordId
from store.records import autosave
from store.records.editing import editing
from store.records.editor import Editor
from store.records.permissions import require_may_change
from store.records.record_forms import fill_defaults, name_rater, ready_for_answers, require_active
from store.records.views import Changed
from store.signed.chain import Place, PlaceKind


def set_answer(
    session: Session,
    record_id: RecordId,
    key: Key,
    answer: Answer | None,
    *,
    second: bool = False,
    why: str = "",
) -> Changed:
    """Saves an answer, or clears it if None. Drops the field's autosaved text and bookmarks the field.

    `why` is a fixed word for the audit trail, such as "undo". In an amendment, its reason stands there.
    """
    with editing(session, record_id) as editor:
        editor.may_be_slip = True
        _save_answers(session, editor, {key: answer}, second, why)
        autosave.answered(editor.transaction, record_id, key, second)
    return editor.changed


def set_answers(session: Session, record_id: RecordId, answers: Mapping[Key, Answer | None]) -> Changed:
    """Saves several answers in one transaction. `ROW` at a repeating group's key creates that row."""
    with editing(session, record_id) as editor:
        _save_answers(session, editor, answers, False)
    return editor.changed


def _save_answers(
    session: Session, editor: Editor, answers: Mapping[Key, Answer | None], second: bool, why: str = ""
) -> None:
    content, part = editor.content, PlaceKind.SECOND if second else PlaceKind.ANSWER
    forms = dict.fromkeys(key.form for key in answers)
    for form in forms:
        require_active(editor, form)
        if second and content.plain(PlaceKind.FORM, form, "second_entry") != "begun":
            raise Refused(_("The second entry of this form is not open."))
    evaluation = content.second if second else content.evaluation
    checked = {key: checked_answer(evaluation, key, answer, answers) for key, answer in answers.items()}
    changing = {key.form for key, answer in checked.items() if evaluation.answers.get(key) != answer}
    for form in forms:
        if form in changing and second:
            require_may_change(session, editor, form)
        elif form in changing:
            ready_for_answers(session, editor, form)
    reason = why if why and not editor.record.revision else None
    repeats = {key for key in checked if key.variable in content.study.forms[key.form].repeats}
    new_rows = [key for key in checked if key in repeats and checked[key] and key not in evaluation.answers]
    for key in new_rows:
        editor.answer(key, ROW, part, reason)
    for key, answer in checked.items():
        editor.answer(key, answer, part, reason)
    editor.restated.update(() if second else checked)
    for key in new_rows:
        fill_defaults(editor, key.form, part, key.row)
    for form in () if second else sorted(changing):
        name_rater(session, editor, form)


def checked_answer(
    evaluation: Evaluation, key: Key, answer: Answer | None, beside: Mapping[Key, Answer | None]
) -> Answer | None:
    """Validates an answer and returns it in canonical form. Refuses a field or row that does not exist.

    `beside` holds the answers that are saved together with this one, which may create its row.
    """
    if group := evaluation.study.form(key.form).repeats.get(key.variable):
        rows = {*evaluation.rows(key.form, group.name), key.row}
        if answer and (key.row < 1 or len(rows) > group.spec.max_rows):
            raise InvalidAnswer(_("Too many rows: {n} allowed.").format(n=group.spec.max_rows))
        return ROW if answer else None
    field = evaluation.study.field(key)
    row = Key(key.form, field.repeat or "", key.row)
    if answer and (not beside.get(row, evaluation.answers.get(row)) if field.repeat else key.row):
        raise Refused(_("There is no field {key}.").format(key=key))
    return values.accepted(field, answer) if answer else None


def set_note(session: Session, record_id: RecordId, key: Key, text: str) -> Changed:
    """Saves a note on a field, to be signed with the record. Empty text removes the note."""
    with editing(session, record_id) as editor:
        require_active(editor, key.form)
        require_may_change(session, editor, key.form)
        editor.content.study.field(key)
        place, text = Place(PlaceKind.NOTE, *key), values.clean_text(text)
        if text != editor.content.plain(*place):
            editor.put(place, editor.text(text) if text else None)
    return editor.changed
