"""Text that was typed where none is wanted, with those of its keys that were taken as answers."""

from dataclasses import dataclass
from itertools import takewhile

from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from forms.answers import Answer, Key
from forms.i18n import _

WORD_MS = 400
"""Letters that follow each other more quickly are taken for a word."""
_WORD_START = 4
"""The most keys that are taken for the start of a word, as in a year. More are a brisk rater's answers."""
_MOST_SHOWN = 90


@dataclass
class Stroke:
    """One character, and the time since the key before it."""

    typed: str
    gap: int = 0
    follows_stray_text: bool = False
    stored: tuple[Key, Answer | None] | None = None
    """The answer that it has changed, if any."""


def word_start(earlier: list[Stroke], last: Stroke) -> list[Stroke]:
    """Return those of the keys since the last pause that belong to the same word as `last`."""
    if len(earlier) <= _WORD_START and (last.typed == " " or last.typed.isdecimal()):
        return earlier
    quick = len(list(takewhile(lambda each: each.gap < WORD_MS, reversed([*earlier[1:], last]))))
    return earlier[-(quick if quick <= _WORD_START else 1) :] if quick else []


class StrayText:
    def __init__(self) -> None:
        self.strokes: list[Stroke] = []
        self.inserted = False

    @property
    def text(self) -> str:
        return _joined(self.strokes)

    @property
    def is_prose(self) -> bool:
        """A wrong digit or a doubled key is a slip among answers. Anything else is part of a text."""
        answering = {each.typed for each in self.strokes if each.stored}
        return any(not each.typed.isdecimal() and each.typed not in answering for each in self.strokes)

    @property
    def answers(self) -> list[Key]:
        """The fields that were answered by what turned out to be prose."""
        return [each.stored[0] for each in self.strokes if each.stored] if self.is_prose else []

    def go_on_with(self, strokes: list[Stroke]) -> None:
        """Add what is typed after a pause. A capital then starts a new sentence."""
        if strokes and strokes[0].typed.isupper() and self.strokes and self.strokes[-1].typed.strip():
            self.strokes.append(Stroke(" "))
        self.strokes += strokes

    def erase(self) -> None:
        if self.strokes and not self.strokes[-1].stored:
            self.strokes.pop()

    def split(self) -> tuple[list[tuple[Key, Answer | None]], str]:
        """Return the answers that the first keys gave, and the text after those keys."""
        first = list(takewhile(lambda each: each.stored, self.strokes))
        return [each.stored for each in first if each.stored], _joined(self.strokes[len(first) :])

    def sentences(self) -> list[str]:
        """Tell the user what became of the keys."""
        found, keys = [], [each.typed for each in self.strokes if each.stored and self.is_prose]
        if len(keys) == 1:
            text = _("The first key, “{key}”, was taken as an answer. Ctrl+Z takes it back.")
            found.append(text.format(key=keys[0]))
        elif keys:
            text = _("The keys “{keys}” were taken as answers. One Ctrl+Z takes them all back.")
            found.append(text.format(keys=", ".join(keys)))
        if text := " ".join(_joined([each for each in self.strokes if not each.stored]).split()):
            shown = text if len(text) <= _MOST_SHOWN else "…" + text[-_MOST_SHOWN:]
            found.append(_("Not entered: “{text}”").format(text=shown))
        if " " in self.text:
            found.append(_("Ctrl+I puts it into a text field."))
        return found


def _joined(strokes: list[Stroke]) -> str:
    return "".join(each.typed for each in strokes).strip()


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
