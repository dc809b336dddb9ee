"""What may follow a key that has answered or moved the focus, and whether its answer can be trusted."""

from collections.abc import Iterable
from typing import NamedTuple

from desktop.form.stray_text import starts_own_text
from forms.answers import Key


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


class Place:
    """Whether the rater can be taken to know which field has the focus.

    A run is all typing between two pauses. Once a key is not taken, the answers of its run are in doubt,
    and so is the next one, unless the rater first goes to a field on purpose.
    """

    def __init__(self) -> None:
        self._chosen: set[Key] = set()
        self._carried_to: Key | None = None
        self._run: list[Key] = []
        self._refused = self._keys_lost = self._run_in_doubt = self._held_back = False

    def choose(self, keys: Iterable[Key]) -> None:
        """The rater has gone to these fields on purpose."""
        self._chosen, self._carried_to, self._refused, self._keys_lost = set(keys), None, False, False
        self.end_run()

    def carry_to(self, key: Key) -> None:
        """It is the form that has put the focus here, or has put a value here."""
        self._chosen, self._carried_to = set(), key

    def entered(self, key: Key) -> None:
        if key not in self._chosen:
            self._chosen = set()
        if key != self._carried_to:
            self._carried_to = None

    def end_run(self) -> None:
        self._run, self._run_in_doubt, self._held_back = [], False, False

    def hold_back(self) -> None:
        """The focus has stayed on a wrong value. A rater who does not pause now has not noticed."""
        self._held_back = True

    def lose(self, keys_lost: bool) -> list[Key]:
        """Return the fields that this run has answered.

        Without `keys_lost`, a field has only refused a value. The correction may then fill it unmarked.
        """
        if keys_lost or self._run:
            self._chosen, self._keys_lost, self._run_in_doubt = set(), True, True
        answered, self._run, self._refused = self._run, [], True
        return answered

    def is_chosen(self, key: Key) -> bool:
        return key in self._chosen

    def is_blind(self, key: Key) -> bool:
        """Whether an answer here may have been meant for another field."""
        return key not in self._chosen and (self._refused or self._run_in_doubt or key == self._carried_to)

    def answered(self, key: Key) -> bool:
        """Return whether the answer is in doubt, even if it replaces none."""
        self._run_in_doubt |= self._held_back
        in_doubt = self._keys_lost or self._run_in_doubt
        self._chosen.discard(key)
        self._carried_to, self._refused, self._keys_lost = None, False, False
        self._run.append(key)
        return in_doubt
