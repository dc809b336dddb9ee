"""Keeps misplaced notes until Ctrl+I puts them into a text field."""

from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from desktop.form.stray_text import StrayText, Stroke
from forms.i18n import _


class KeptTexts:
    def __init__(self) -> None:
        self.latest = StrayText()
        self._earlier: list[StrayText] = []

    @property
    def has_earlier(self) -> bool:
        return bool(self._earlier)

    def keep_words(self, text: str) -> None:
        """Keep what a field has refused, or what was undone there."""
        (refused := StrayText()).go_on_with([Stroke(each) for each in text])
        self.keep(refused)

    def keep(self, text: StrayText) -> None:
        """An earlier note waits behind the new one, unless the new one has all of it."""
        old, new = self.latest.text, text.text
        goes_on = new.startswith(old) or (old.startswith(new) and len(old) - len(new) <= 2)
        if text is not self.latest and self.latest.is_prose and len(old) > 2 and not goes_on:
            self._earlier.append(self.latest)
        self._earlier = [each for each in self._earlier if each.text != new]
        self.latest = text

    def take(self) -> StrayText | None:
        """Hand out the latest note, once."""
        taken, self.latest = self.latest, self._earlier.pop() if self._earlier else StrayText()
        return taken if taken.text else None

    @staticmethod
    def none_left() -> str:
        return _("No ignored text is left to insert.")


def insert(editor: QLineEdit | QPlainTextEdit, text: str) -> None:
    """Put the text after the cursor or the selection. It replaces nothing, and joins no other word."""
    if not text:
        return
    if isinstance(editor, QLineEdit):
        place = editor.selectionEnd() if editor.hasSelectedText() else editor.cursorPosition()
        editor.setCursorPosition(place)
        # Qt counts in UTF-16 units.
        units = editor.text().encode("utf-16-le", "surrogatepass")
        before, after = (
            each.decode("utf-16-le", "replace") for each in (units[: 2 * place], units[2 * place :])
        )
        editor.insert(_spaced(before[-1:], " ".join(text.split()), after[:1]))
    else:
        cursor = editor.textCursor()
        cursor.setPosition(place := cursor.selectionEnd(), QTextCursor.MoveMode.MoveAnchor)
        editor.setTextCursor(cursor)
        at = editor.document().characterAt
        editor.insertPlainText(_spaced(at(place - 1) if place else "", text, at(place)))


def _spaced(before: str, text: str, after: str) -> str:
    return " " * bool(before.strip()) + text + " " * after.isalnum()
