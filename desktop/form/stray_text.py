"""Text that was typed where none is wanted, with those of its keys that were taken as answers."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

from forms.answers import Answer, Key
from forms.i18n import _

PAUSE_MS = 1000
"""Typing has paused when no key came for this long."""
WORD_MS = 400
"""Letters that follow each other more quickly are taken for a word."""
_WORD_START = 4
"""The most keys that are taken for the start of a word, as in a year. More are a brisk rater's answers."""
_MOST_SHOWN = 90
_SHORTEST_PASSWORD = 8
_WORD_WITH_Y = re.compile(r"y(ear[s\W]|e[stp]\W|eah|ester|ell|ou\W|oung|awn|oga)", re.IGNORECASE)
"""The words that a note may begin with. They are so few that any other text after Y is a description."""


@dataclass
class Stroke:
    """One character, and the time since the key before it."""

    typed: str
    gap: int = 0
    follows_stray_text: bool = False
    stored: tuple[Key, Answer | None] | None = None
    """The answer that it has changed, if any."""
    field: Key | None = None
    """The field that it has answered, also if the answer was the same before."""
    opened_dialog: bool = False
    """Qt drops the keys that come while a dialog opens, so the next one may not be the word's second."""
    doubted: bool = False
    taken_back: bool = False
    secret: bool = False
    """It was typed when the user may have expected to be asked for a password."""
    in_sentence: bool = False
    """Other words came before it, without a pause."""


def starts_own_text(before: str, typed: str) -> bool:
    """Whether a letter cannot be the second of a word that begins with the key for Yes or No."""
    if not (_is_yes_or_no(before) and typed.isalpha()):
        return False
    return (typed.isupper() and before.islower()) or not _is_vowel(typed)


def _is_yes_or_no(typed: str) -> bool:
    return typed.lower() in {"y", "n", _("Yes")[0].lower(), _("No")[0].lower()}


def _is_vowel(typed: str) -> bool:
    return unicodedata.normalize("NFD", typed.lower())[0] in "aeiou"


def word_start(earlier: list[Stroke], last: Stroke) -> list[Stroke]:
    """Return those of the keys since the last pause that belong to the same word as `last`."""
    if earlier and earlier[-1].opened_dialog and last.typed.islower() and not _is_yes_or_no(last.typed):
        return earlier[-1:]
    if not earlier or starts_own_text(earlier[-1].typed, last.typed):
        return []
    follows_answer = earlier[-1].field and _is_yes_or_no(earlier[-1].typed) and last.typed.islower()
    if not (last.gap < WORD_MS or last.typed == " " or last.typed.isdecimal() or follows_answer):
        return []
    # A slow typist's keys are all slow. An answer before a quickly typed word stands apart from it.
    longest = max(WORD_MS, 1.5 * last.gap) if last.gap < PAUSE_MS else WORD_MS
    word = earlier[-1:]
    for before in reversed(earlier[:-1]):
        if word[0].gap >= longest or (before.field and starts_own_text(before.typed, word[0].typed)):
            break
        word.insert(0, before)
    return word if len(word) <= _WORD_START else word[-1:]


def number_with_words(run: list[Stroke]) -> list[Stroke]:
    """Return the keys of a number that has just run into a letter, if one of its digits was an answer."""
    start = word_start(run[:-1], run[-1]) if run and run[-1].typed.isalpha() else []
    return [*start, run[-1]] if any(each.field and each.typed.isdecimal() for each in start) else []


def word_for_yes(run: list[Stroke]) -> list[Stroke]:
    """Return the keys since the last answer, if they have just spelled a word with that answer's Y."""
    word = run[max((place for place, each in enumerate(run) if each.field), default=len(run)) :]
    return word if _WORD_WITH_Y.fullmatch("".join(each.typed for each in word)) else []


class StrayText:
    """`before_password` cuts a text off where the user's password begins."""

    def __init__(self, before_password: Callable[[str], str] = str) -> None:
        self.strokes: list[Stroke] = []
        self.before_password = before_password

    @property
    def text(self) -> str:
        text = self._safe
        # The space after a number is lost if it came while a dialog was opening.
        return re.sub(r"^\d(?=[^\W\d])", r"\g<0> ", text) if text and self.strokes[0].opened_dialog else text

    @property
    def _safe(self) -> str:
        """All of it but what may be a password. A single long word may be anybody's."""
        text = self.before_password(_joined(list(takewhile(lambda each: not each.secret, self.strokes))))
        is_one_word = " " not in text.strip() and max(map(len, text.split()), default=0) >= _SHORTEST_PASSWORD
        return "" if is_one_word and not self.ends_sentence else text.strip()

    @property
    def ends_sentence(self) -> bool:
        """Whether it is the rest of a sentence that a stray key has cut off."""
        return bool(self.strokes) and self.strokes[0].in_sentence

    @property
    def holds_password(self) -> bool:
        return self._safe != _joined(self.strokes)

    @property
    def is_prose(self) -> bool:
        """A wrong digit or a doubled key is a slip among answers. Anything else is part of a text."""
        answering = {each.typed for each in self.strokes if each.stored}
        return any(not each.typed.isdecimal() and each.typed not in answering for each in self.strokes)

    @property
    def answers(self) -> list[Key]:
        """The fields that were answered by what turned out to be prose."""
        return [each.stored[0] for each in self.strokes if each.stored] if self.is_prose else []

    @property
    def doubtful(self) -> list[Stroke]:
        """The keys that answered and are followed by a note, as far as that has not been dealt with.

        A stray space or sign, or a wrong digit, alone casts no doubt on the answers before it.
        """
        waiting = [place for place, each in enumerate(self.strokes) if each.field and not each.doubted]
        later = _joined(self.strokes[waiting[-1] + 1 :]).replace(" ", "") if waiting else ""
        is_note = later.isalpha() or (len(later) > 1 and not later.isdecimal())
        return [self.strokes[place] for place in waiting] if is_note else []

    def go_on_with(self, strokes: list[Stroke]) -> None:
        """Add what is typed later. It is a new word."""
        if strokes and strokes[0].typed.isalnum() and self.strokes and self.strokes[-1].typed.strip():
            self.strokes.append(Stroke(" "))
        self.strokes += strokes

    def erase(self) -> None:
        if self.strokes and not self.strokes[-1].stored:
            self.strokes.pop()

    def split(self) -> tuple[list[tuple[Key, Answer | None]], str]:
        """Return the answers that the first keys gave, and the text after those keys."""
        first = list(takewhile(lambda each: each.stored, self.strokes))
        return [each.stored for each in first if each.stored], self.text[len(first) :].strip()

    def sentences(self) -> list[str]:
        """Tell the user what became of the keys."""
        found = []
        # A space answers by ending the code before it.
        answering = [
            (each.typed.strip() or before.typed, each.taken_back)
            for before, each in zip([Stroke(""), *self.strokes], self.strokes, strict=False)
            if each.stored and self.is_prose and self.text
        ]
        if keys := ", ".join(typed for typed, taken_back in answering if taken_back):
            text = _("“{keys}” began a note, so it was taken back as an answer. Ctrl+Y puts it back.")
            found.append(text.format(keys=keys))
        if keys := ", ".join(typed for typed, taken_back in answering if not taken_back):
            text = _("“{keys}” was taken as an answer. Ctrl+Z takes it back.")
            found.append(text.format(keys=keys))
        return found + self.about_text()

    def about_text(self) -> list[str]:
        """A first word is not shown, because it may turn out to be a password."""
        if self.holds_password:
            return [password_dropped()]
        if " " not in self._safe:
            return []
        text = " ".join(
            _joined([each for each in self.strokes if each.taken_back or not each.stored]).split()
        )
        shown = text if len(text) <= _MOST_SHOWN else "…" + text[-_MOST_SHOWN:]
        return [_("Not entered: “{text}”").format(text=shown), _("Ctrl+I puts it into a text field.")]


def password_dropped() -> str:
    return _("What you typed may be a password, so it was not kept.")


def _joined(strokes: list[Stroke]) -> str:
    return "".join(each.typed for each in strokes).strip()
