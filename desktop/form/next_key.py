"""What may follow a key that has answered or moved the focus."""

from typing import NamedTuple

from desktop.form.stray_text import starts_own_text


class NextKey(NamedTuple):
    """What the key after one that has moved the focus must not be."""

    no_word: bool = False
    """It must not continue a word: follow at once, and be neither a digit nor one of `expected`."""
    expected: str = ""
    no_double: bool = False
    """It must not be the same key again."""
    no_sentence: bool = False
    """It must not be a capital that starts the next sentence."""
    no_prose: bool = False
    """It must not continue a text: follow at once, and not be one of `expected`."""
    no_second_enter: bool = False
    """It must not be Enter again, at once."""
    no_skip: bool = False
    """Enter or Tab again, at once, is dropped. The key after that is taken without a pause."""
    describes: bool = False
    """A description has the focus. It may follow Y at once, but must not continue a number."""

    def continues_word(self, before: str, typed: str) -> bool:
        if typed.isdecimal():
            return self.describes and before.isdecimal()
        if not (self.no_word and typed) or typed.lower() in self.expected:
            return False
        if self.describes and before.lower() == "y" and typed.isalpha():
            return False
        if before == " ":
            return typed.islower()
        # A capital after a digit starts the text that the answer has asked for.
        asked_for = starts_own_text(before, typed) or (typed.isupper() and not before.isupper())
        return before.isalnum() and not asked_for
