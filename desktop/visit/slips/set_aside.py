"""Keeps in the casebook the texts that were typed where no field took them."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.form.kept_texts import KeptTexts
from desktop.widgets.dialogs import Dialog
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.identifiers import RecordId
from store.records import autosave
from store.roles import Right


class SetAside:
    """It outlasts its page, because the typing may go on after a stray Esc has closed the record."""

    def __init__(self, session: Session, record_id: RecordId, save_soon: Callable[[], None]) -> None:
        self._session, self._record = session, record_id
        self.kept = kept = KeptTexts()
        for text in autosave.texts_set_aside(session, record_id) if session.may(Right.ENTER) else []:
            kept.keep_words(text)
        if trace := session.password_trace:
            kept.before_password, kept.without_password = trace.before, trace.without
        self._saved, kept.changed = kept.texts(), save_soon

    def save(self) -> bool:
        """Return whether anything had changed."""
        if (texts := self.kept.texts()) == self._saved:
            return False
        autosave.set_aside(self._session, self._record, texts)
        self._saved = texts
        return True

    def page_closed(self) -> None:
        self.kept.changed = self._save_now

    def _save_now(self) -> None:
        # No page is left to report a failure on.
        with suppress(Refused):
            self.save()

    def offer_dismissal(self, parent: QWidget, text: str) -> None:
        said = [_("Not entered: “{text}”").format(text=text), _("Ctrl+I puts it into a text field.")]
        dismiss = partial(self.kept.dismiss, text)
        title = _("Dismiss this text?")
        Dialog(parent, title, "\n\n".join(said), confirm=_("Dismiss"), action=dismiss, danger=True).open()
