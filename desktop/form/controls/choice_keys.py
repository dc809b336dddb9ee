"""Maps keys to the options of a choice field."""

import re
import string
import unicodedata

from forms.i18n import _
from forms.study import Field


class ChoiceKeys:
    """`caps` maps each option's code to the key shown on it. A code of several digits is typed in full."""

    def __init__(self, field: Field) -> None:
        codes = list(field.choices)
        typeable = field.numeric or all(re.fullmatch(r"[0-9]+|[A-Za-z]", code) for code in codes)
        self._codes: dict[str, str] = {}
        if field.spec.keys == "letters" or not typeable or len({c.lower() for c in codes}) < len(codes):
            self.caps = dict(zip(codes, string.ascii_lowercase, strict=False))
        else:
            self.caps = {code: code for code in codes}
            self._codes = {f"0{code}": code for code in codes if len(code) == 1 and self._is_shadowed(code)}
            self._codes |= _yes_and_no(field)
        self._codes |= {cap.lower(): code for code, cap in self.caps.items()}
        if field.type == "yesno":
            self.caps = {"1": _("Yes")[0].upper(), "0": _("No")[0].upper()}

    def _is_shadowed(self, code: str) -> bool:
        """Whether a longer code starts with this one. With codes 1 and 10, `01` picks 1 without Enter."""
        return "0" not in self.caps and any(other != code and other.startswith(code) for other in self.caps)

    def code(self, typed: str) -> str | None:
        return self._codes.get(typed)

    def is_prefix(self, typed: str) -> bool:
        return any(keys != typed and keys.startswith(typed) for keys in self._codes)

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
