"""Decides who may change a form. The store's operations, the importer and the window all ask here."""

from store.casebook import Session
from store.records.content import Content
from store.records.editor import Editor
from store.roles import Right
from store.signed.chain import PlaceKind


def is_direct(source: str) -> bool:
    """Whether answers from this source were given on the screen, and so have no paper behind them."""
    return source in ("direct", "participant")


def right_to_change(source: str, started: bool) -> Right:
    """A transcriber copies from paper, and so may change nothing in a form that was answered directly."""
    return Right.RATE if started and is_direct(source) else Right.ENTER


def right_for_form(content: Content, form: str, started: bool) -> Right:
    return right_to_change(content.plain(PlaceKind.FORM, form, "source"), started)


def require_may_change(session: Session, editor: Editor, form: str) -> None:
    """Refuses unless the user may change the form's answers, notes, second entry or state."""
    content = editor.content
    # A deactivated form is in no summary, but keeps its answers.
    deactivated = content.cell(PlaceKind.FORM, form, "deactivated") is not None
    started = form in editor.record.summary or (deactivated and content.has_answers(form))
    if (right := right_for_form(content, form, started)) != Right.ENTER:
        session.actor(editor.db, right)
