"""Finds the known identifiers that a new one may be a mistyping of."""

import re
from collections.abc import Container, Iterable

_LAST_NUMBER = re.compile("(.*?)([0-9]+)([^0-9]*)")


def one_slip_apart(one: str, other: str) -> bool:
    """Whether one character is wrong, missing or added, or two neighbours are swapped."""
    short, long = sorted((_bare(one), _bare(other)), key=len)
    if short == long:
        return one.upper() != other.upper()
    at = next(
        (at for at, pair in enumerate(zip(short, long, strict=False)) if len(set(pair)) > 1), len(short)
    )
    if len(short) != len(long):
        return short[at:] == long[at + 1 :]
    swapped = short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
    return swapped or short[at + 1 :] == long[at + 1 :]


class KnownIdentifiers:
    """An index, so that a table with thousands of new identifiers is not compared pair by pair."""

    def __init__(self, identifiers: Iterable[str] = ()) -> None:
        self._all: set[str] = set()
        self._by_remainder: dict[str, list[str]] = {}
        for identifier in identifiers:
            self.add(identifier)

    def add(self, identifier: str) -> None:
        self._all.add(identifier.upper())
        for remainder in _remainders(identifier):
            self._by_remainder.setdefault(remainder, []).append(identifier)

    def mistaken_for(self, new: str, also_new: Container[str] = ()) -> list[str]:
        """The identifiers that are one slip away. `also_new` holds those of the same table, in upper case.

        Consecutive numbers are all one slip apart. So the next number of a series is not questioned, or the
        question would come for every participant and nobody would read it.
        """
        if self._continues_series(new.upper(), also_new):
            return []
        near = {each for remainder in _remainders(new) for each in self._by_remainder.get(remainder, ())}
        return sorted(each for each in near if one_slip_apart(new, each))

    def _continues_series(self, new: str, also_new: Container[str]) -> bool:
        if not (found := _LAST_NUMBER.fullmatch(new)):
            return False
        start, digits, end = found.groups()

        def given(step: int, *, before: bool = True) -> bool:
            number = int(digits) + step
            # P10 follows P9 as well as P09.
            widths = (len(digits), len(digits) if digits.startswith("0") else 1)
            names = [f"{start}{number:0{width}}{end}" for width in widths]
            return any(name in also_new or (before and name in self._all) for name in names)

        # Two long numbers that differ by one are more likely a slip than the start of a series.
        counted = len(re.sub("[^0-9]", "", new)) <= 3 or bool(re.fullmatch("0.*|.*0[0-2]", digits))
        if given(-1):
            return counted or given(-2) or given(1, before=False)
        return given(1, before=False) and (counted or given(2, before=False))


def _bare(identifier: str) -> str:
    return re.sub(r"[\s._-]", "", identifier.upper())


def _remainders(identifier: str) -> set[str]:
    """The identifier, and what is left without each character. Those one slip apart share one of these."""
    bare = _bare(identifier)
    return {bare, *(bare[:at] + bare[at + 1 :] for at in range(len(bare)))}
