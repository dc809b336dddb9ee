"""Keeps misplaced notes until Ctrl+I puts them into a text field, or they are dismissed."""

from collections.abc import Callable

from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from desktop.form.stray_text import StrayText, Stroke
from forms.i18n import _


class KeptTexts:
    """Those of one record. Its page sets the functions."""

    def __init__(self) -> None:
        self.latest = StrayText()
        self._earlier: list[StrayText] = []
        self._removed = "", ""
        """The text that words were last removed from, and those words."""
        self.changed: Callable[[], None] = lambda: None
        self.before_password: Callable[[str], str] = str
        self.without_password: Callable[[str], str] = str

    @property
    def has_earlier(self) -> bool:
        return bool(self._earlier)

    def texts(self) -> list[str]:
        """Return the notes, the oldest first."""
        return [each.text for each in (*self._earlier, self.latest) if _is_note(each)]

    def keep_words(self, text: str, in_sentence: bool = False) -> StrayText:
        """Keep what a field has refused, or what was undone there."""
        refused = StrayText(self.before_password)
        refused.go_on_with([Stroke(each, in_sentence=in_sentence) for each in text])
        self.keep(refused)
        return refused

    def keep_removed(self, before: str, after: str) -> bool:
        """Keep the words that a field has lost, or forget them once they are back. Returns True if kept."""
        whole, words = self._removed
        if words and (whole == before or words in after):
            self.dismiss(words)
        start = _shared_start(before, after)
        end = len(before) - _shared_start(before[start:][::-1], after[start:][::-1])
        self._removed = before, (words := before[start:end].strip())
        return bool(words and self.keep_words(words, " " in before.strip()).text)

    def keep(self, text: StrayText) -> None:
        if text is not self.latest:
            self._earlier = [each for each in (*self._earlier, self.latest) if _is_note(each)]
        self._earlier = [each for each in self._earlier if each is not text and each.text != text.text]
        self.latest = text
        self.changed()

    def take(self) -> StrayText | None:
        """Hand out the latest note, once."""
        waiting = [each for each in (*self._earlier, self.latest) if each.text]
        if len(waiting) > 1 and not waiting[-1].is_prose:
            waiting.pop()
        taken = waiting.pop() if waiting else None
        self._hold(waiting)
        return taken

    def dismiss(self, text: str) -> None:
        self._hold([each for each in (*self._earlier, self.latest) if each.text != text])

    def clear(self) -> None:
        self._hold([])

    def _hold(self, texts: list[StrayText]) -> None:
        self._earlier, self.latest = texts[:-1], texts[-1] if texts else StrayText()
        self.changed()

    @staticmethod
    def none_left() -> str:
        return _("No ignored text is left to insert.")


def _shared_start(one: str, other: str) -> int:
    differing = (place for place, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def _is_note(text: StrayText) -> bool:
    return text.is_prose and len(text.text) > (0 if text.ends_sentence else 2)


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
