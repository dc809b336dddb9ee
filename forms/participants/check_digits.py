"""The check digit methods that a study can declare. The check digit is the identifier's last character."""

import re
from collections.abc import Callable
from functools import reduce

from forms.spec.models import CheckDigit

_DAMM = (
    *("0317598642", "7092154863", "4206871359", "1750983426", "6123045978"),
    *("3674209581", "5869720134", "8945362017", "9438617205", "2581436790"),
)
_VERHOEFF_PRODUCT = (
    *("0123456789", "1234067895", "2340178956", "3401289567", "4012395678"),
    *("5987604321", "6598710432", "7659821043", "8765932104", "9876543210"),
)
_VERHOEFF_PERMUTATION = "1576283094"


def is_valid(method: CheckDigit, identifier: str) -> bool:
    """Characters that the method does not know, such as hyphens and a prefix of letters, are skipped."""
    counted, passes = _METHODS[method]
    characters = re.findall(counted, identifier.upper())
    return len(characters) > 1 and passes([int(each, 36) for each in characters])


def _luhn(digits: list[int]) -> bool:
    return (sum(digits[::-2]) + sum(sum(divmod(2 * each, 10)) for each in digits[-2::-2])) % 10 == 0


def _verhoeff(digits: list[int]) -> bool:
    check = 0
    for place, digit in enumerate(reversed(digits)):
        for _turn in range(place % 8):
            digit = int(_VERHOEFF_PERMUTATION[digit])
        check = int(_VERHOEFF_PRODUCT[check][digit])
    return check == 0


def _damm(digits: list[int]) -> bool:
    return reduce(lambda check, digit: int(_DAMM[check][digit]), digits, 0) == 0


def _mod_11_2(digits: list[int]) -> bool:
    """The letter X stands for ten."""
    return reduce(lambda check, digit: (2 * check + min(digit, 10)) % 11, digits, 0) == 1


def _mod_97_10(digits: list[int]) -> bool:
    return reduce(lambda check, digit: (10 * check + digit) % 97, digits, 0) == 1


def _mod_37_36(digits: list[int]) -> bool:
    return reduce(lambda check, digit: ((check or 36) * 2 % 37 + digit) % 36, digits, 18) == 1


_METHODS: dict[CheckDigit, tuple[str, Callable[[list[int]], bool]]] = {
    "luhn": ("[0-9]", _luhn),
    "verhoeff": ("[0-9]", _verhoeff),
    "damm": ("[0-9]", _damm),
    "iso7064_mod11_2": ("[0-9]|X$", _mod_11_2),
    "iso7064_mod97_10": ("[0-9]", _mod_97_10),
    "iso7064_mod37_36": ("[0-9A-Z]", _mod_37_36),
}
