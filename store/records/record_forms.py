"""A record's forms: opening, deactivating, adding and exchanging them."""

from dataclasses import replace

from sqlmodel import select

from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _, language
from forms.values import clean_text
from store import settings
from store.casebook import Session
from store.db.models import Account
from store.identifiers import RecordId
from store.records.editing import editing
from store.records.editor import Editor
from store.records.parts import raters
from store.records.parts.leaving import take_slot
from store.records.permissions import is_direct, require_may_change
from store.records.views import Changed, Provenance, provenance_of, view_of
from store.roles import Right
from store.signed.chain import PlaceKind


def open_form(
    session: Session, record_id: RecordId, form: str, provenance: Provenance | None = None
) -> Changed:
    """Records the source of a form's answers and fills in its defaults. Call it before showing a form.

    Until the form has an answer, opening it with another provenance replaces both. After that, only the
    wording pack and its language are updated. Another typist of the same paper is recorded only with their
    first answer. A signed record is not changed unless it is being amended.
    """
    with editing(session, record_id) as editor:
        content, record, editor.may_be_slip = editor.content, editor.record, True
        locked = record.signed and (record_id not in session.amending or form in record.summary)
        if form in content.evaluation.forms and not locked and not record.void:
            _open(session, editor, form, provenance)
    return editor.changed


def ready_for_answers(session: Session, editor: Editor, form: str) -> None:
    """Refuses unless this user may answer the form now, and opens it if nobody has."""
    require_active(editor, form)
    require_may_change(session, editor, form)
    opened = provenance_of(editor.content, form)
    # A form that a rater only looked at becomes a paper form when a transcriber answers it.
    if not opened or (is_direct(opened.source) and not session.may(Right.RATE)):
        _open(session, editor, form, None)
    elif (
        opened.source == "paper"
        and form not in editor.record.summary
        and not _is_typist(session, editor, form)
    ):
        _name_typist(session, editor, form, opened)
    _pin_variant(editor, form)


def require_active(editor: Editor, form: str) -> None:
    title = editor.content.study.form(form).title
    if editor.record.void:
        raise Refused(_("The record is void."))
    if editor.content.left and editor.content.study.slot(editor.record.type, form) in editor.content.left:
        raise Refused(_("{form} belongs to another part of this visit.").format(form=title))
    if form not in editor.content.slots.values():
        raise Refused(_("{form} is not part of this visit.").format(form=title))
    if form not in editor.content.evaluation.forms:
        raise Refused(_("{form} is deactivated in this visit.").format(form=title))


def _open(session: Session, editor: Editor, form: str, wanted: Provenance | None) -> None:
    content, person = editor.content, session.person
    present = provenance_of(content, form)
    if present and form in editor.record.summary:
        if wanted and wanted.wording:
            editor.set_form(form, "wording", wanted.wording)
            editor.set_form(form, "language", wanted.language or present.language)
        return
    wanted = wanted or Provenance("direct" if session.may(Right.RATE) else "paper")
    direct = is_direct(wanted.source)
    if direct:
        session.actor(editor.db, Right.RATE)
        wanted = replace(wanted, rater=person.name, rater_code=person.rater_code)
    wanted = replace(wanted, rater=clean_text(wanted.rater, 100), language=wanted.language or language())
    if wanted == present and (wanted.source == "paper" or _is_typist(session, editor, form)):
        return
    editor.set_form(form, "source", wanted.source)
    # Stored text gets a new digest each time, so the same name would look like a change.
    if not present or (present.source, present.rater) != (wanted.source, wanted.rater):
        rater = editor.text(wanted.rater) if wanted.rater and not direct else wanted.rater
        editor.set_form(form, "rater", rater or None)
    editor.set_form(form, "rater_code", clean_text(wanted.rater_code, 20) or None)
    editor.set_form(form, "wording", wanted.wording or None)
    editor.set_form(form, "language", wanted.language)
    _name_typist(session, editor, form, wanted)
    if present:
        _clear_outdated_defaults(editor, form, present, wanted)
    fill_defaults(editor, form, PlaceKind.ANSWER)


def name_rater(session: Session, editor: Editor, form: str) -> None:
    """Makes whoever has given most of a visit's form its rater, with their rater code."""
    content = editor.content
    if editor.record.kind != "visit" or not (name := raters.new_rater(content, form)):
        return
    code = session.person.rater_code
    if name != session.person.name:
        code = editor.db.exec(select(Account.rater_code).where(Account.name == name)).first() or ""
    old = provenance_of(content, form) or Provenance()
    for variable, cell in (("rater", name), ("rater_code", code or None), ("typist", name)):
        editor.set_form(form, variable, cell)
    _clear_outdated_defaults(editor, form, old, replace(old, rater=name, rater_code=code))
    emptied = {key for key in editor.answered if key.form == form and key not in content.evaluation.answers}
    for key, answer in _defaults(content.evaluation, form, provenance_of(content, form) or old).items():
        if key in emptied:
            editor.answer(key, answer)


def _is_typist(session: Session, editor: Editor, form: str) -> bool:
    return editor.content.plain(PlaceKind.FORM, form, "typist") == session.person.name


def _name_typist(session: Session, editor: Editor, form: str, provenance: Provenance) -> None:
    """Records who types the form's first entry, and whether a second must follow."""
    twice = editor.content.study.spec.double_entry or settings.site_settings(editor.casebook).double_entry
    editor.set_form(form, "typist", session.person.name)
    editor.set_form(form, "second_entry", "due" if twice and provenance.source == "paper" else None)


def _clear_outdated_defaults(editor: Editor, form: str, old: Provenance, new: Provenance) -> None:
    """Clears the defaults that the new provenance changes. A default that somebody changed is kept."""
    now = editor.content.evaluation
    others = {key: answer for key, answer in now.answers.items() if key.form != form}
    empty = Evaluation(now.study, now.forms, now.context, others)
    wanted = _defaults(empty, form, new)
    for key, default in _defaults(empty, form, old).items():
        if now.answers.get(key) == default != wanted.get(key):
            editor.answer(key, None)


def fill_defaults(editor: Editor, form: str, part: PlaceKind, row: int = 0) -> None:
    content = editor.content
    provenance = provenance_of(content, form) or Provenance()
    evaluation = content.second if part == PlaceKind.SECOND else content.evaluation
    for key, answer in _defaults(evaluation, form, provenance, row).items():
        editor.answer(key, answer, part)


def _defaults(evaluation: Evaluation, form: str, provenance: Provenance, row: int = 0) -> dict[Key, Answer]:
    user = {"rater_code": provenance.rater_code, "name": provenance.rater}
    # The language of an imported table is unknown, so it gets no default.
    spoken = "" if provenance.source == "table" else provenance.language
    return evaluation.defaults(form, user, spoken, row)


def _pin_variant(editor: Editor, form: str) -> None:
    """Stores which form of a series is used, so that changes to other visits no longer switch it."""
    study = editor.content.study
    slot = study.slot(editor.record.type, form)
    # An optional form may be here only because another part of the visit leaves it.
    if slot in study.series or slot in editor.record.visit.get("wanted", ()):
        editor.set_form(slot or form, "form", form)


def deactivate(session: Session, record_id: RecordId, form: str, reason: str) -> Changed:
    """Marks a form as not done. Its answers stay in the audit trail, and return if the form is restored."""
    with editing(session, record_id) as editor:
        require_active(editor, form)
        require_may_change(session, editor, form)
        _deactivate(editor, [form], reason)
    return editor.changed


def deactivate_empty(session: Session, record_id: RecordId, reason: str) -> Changed:
    """Deactivates every incomplete form that has no answers, except forms that an alert asks for."""
    with editing(session, record_id) as editor:
        forms = view_of(editor.db, editor.record, editor.content).forms
        empty = [
            form.name for form in forms if not (form.started or form.progress.complete or form.asked_for)
        ]
        has_answers = editor.record.summary or editor.record.visit.get("parts")
        if empty and has_answers and not editor.record.void:
            _deactivate(editor, empty, reason)
    return editor.changed


def _deactivate(editor: Editor, forms: list[str], reason: str) -> None:
    why = editor.reason(reason)
    for form in forms:
        _pin_variant(editor, form)
        editor.set_form(form, "deactivated", why, why)
    editor.reshape()


def restore(session: Session, record_id: RecordId, form: str, reason: str = "") -> Changed:
    with editing(session, record_id) as editor:
        require_may_change(session, editor, form)
        editor.set_form(form, "deactivated", None, editor.reason(reason) if reason else None)
        editor.reshape()
    return editor.changed


def include(session: Session, record_id: RecordId, name: str, reason: str = "") -> Changed:
    """Adds an optional form or series, or switches to the other form of a series.

    A user switches when the first form of a series was done elsewhere. Replacing a form that has answers
    needs a reason.
    """
    with editing(session, record_id) as editor:
        study, record = editor.content.study, editor.record
        form = record.context.get("variants", {}).get(name, name)
        if record.kind == "notice" or not (slot := study.slot(record.type, form)):
            raise Refused(_("A {type} visit has no form “{form}”.").format(type=record.type, form=name))
        present = editor.content.slots.get(slot)
        if slot in editor.content.left:
            take_slot(editor, slot)
        if present != form:
            if present:
                require_may_change(session, editor, present)
            why = editor.reason(reason) if reason or present in record.summary else None
            editor.set_form(slot, "form", form, why)
            editor.reshape()
    return editor.changed
