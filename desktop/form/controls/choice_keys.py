"""Maps keys to the options of a choice field."""

import re
import string
import unicodedata

from forms.i18n import _
from forms.study import Field


class ChoiceKeys:
    """`caps` maps each option's code to the key shown on it.

    One key answers, unless some code has several digits. Then every code of the field `needs_enter`.
    """

    def __init__(self, field: Field) -> None:
        codes = list(field.choices)
        typeable = field.numeric or all(re.fullmatch(r"[0-9]+|[A-Za-z]", code) for code in codes)
        self._codes: dict[str, str] = {}
        if field.spec.keys == "letters" or not typeable or len({c.lower() for c in codes}) < len(codes):
            self.caps = dict(zip(codes, string.ascii_lowercase, strict=False))
        else:
            self.caps = {code: code for code in codes}
            self._codes = _yes_and_no(field)
        self.yes_and_no = "".join(self._codes)
        """The letters that stand for Yes and No here."""
        self.needs_enter = any(len(cap) > 1 for cap in self.caps.values())
        self._codes |= {cap.lower(): code for code, cap in self.caps.items()}
        if field.type == "yesno":
            self.caps = {"1": _("Yes")[0].upper(), "0": _("No")[0].upper()}

    def code(self, typed: str) -> str | None:
        return self._codes.get(typed)

    def waits_for_enter(self, typed: str) -> bool:
        return self.needs_enter and any(cap.lower().startswith(typed) for cap in self.caps.values())

    def summary(self) -> str:
        caps = list(self.caps.values())
        if len(caps) <= 2:
            return " / ".join(caps)
        caps.sort(key=lambda cap: (len(cap), cap))
        return f"{caps[0]}–{caps[-1]}"


def folded(typed: str) -> str:
    """Convert to lower case, and convert the digits of any script to ASCII."""
    return "".join(str(unicodedata.digit(c)) if c.isdecimal() else c for c in typed.lower())


def _yes_and_no(field: Field) -> dict[str, str]:
    found: dict[str, str] = {}
    for code, label in field.choices.items():
        if label.lower() == "yes":
            found |= {"y": code, _("Yes")[0].lower(): code}
        elif label.lower() == "no":
            found |= {"n": code, _("No")[0].lower(): code}
    return found
