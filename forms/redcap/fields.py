"""One row of a dictionary as a field of a spec: its type, choices, limits and action tags."""

import re
from decimal import Decimal
from typing import Any

from forms import limits
from forms.answers import NONE_SELECTED, Exceptional
from forms.dates import parse_date, parse_time, split_date_and_time
from forms.errors import InvalidAnswer
from forms.i18n import _
from forms.redcap import pieces
from forms.redcap.dictionary import DictionaryRow, plain_text
from forms.redcap.grammar import Untranslatable
from forms.redcap.report import Report
from forms.redcap.tags import action_tags
from forms.spec.expression_types import Type, number_text

Data = dict[str, Any]

_PATTERNS = {
    "email": r"[^@\s]+@[^@\s]+\.[^@\s.]+",
    "phone": r"\(?[0-9]{3}\)?[ .-]*[0-9]{3}[ .-]*[0-9]{4}(\s*(#|x\.?|ext\.?|extension)\s*[0-9]+)?",
    "zipcode": "[0-9]{5}(-[0-9]{4})?",
    "postalcode_australia": "[0-9]{4}",
    "postalcode_canada": "[A-Za-z][0-9][A-Za-z] ?[0-9][A-Za-z][0-9]",
    "postalcode_french": "[0-9]{5}",
    "postalcode_germany": "[0-9]{5}",
    "alpha_only": "[A-Za-z]+",
    "ssn": "[0-9]{3}-[0-9]{2}-[0-9]{4}",
    "mrn_10d": "[0-9]{10}",
    "time_mm_ss": "[0-5][0-9]:[0-5][0-9]",
}
_TYPES = {
    "integer": Type.NUMBER,
    "decimal": Type.NUMBER,
    "yesno": Type.NUMBER,
    "date": Type.DATE,
    "datetime": Type.DATETIME,
    "time": Type.TIME,
}
_ALIASES = {"select": "dropdown", "textarea": "notes", "int": "integer", "float": "number"}
# Tags about REDCap's own surveys, print-outs and buttons.
_COSMETIC = re.compile(r".*-(SURVEY|PDF)|HIDEBUTTON|PLACEHOLDER|RICHTEXT|INLINE.*|NOMISSING|BARCODE-APP")


class ConvertedField:
    """A field that is being converted.

    `spec` is complete except for the rules that read other fields, which are still in REDCap's syntax.
    """

    def __init__(self, entry: DictionaryRow, report: Report) -> None:
        self.entry, self.report = entry, report
        self.tags = action_tags(entry.annotation)
        self.spec: Data = {}
        self.codes: dict[str, str] = {}
        self.calculation: str | None = None
        self.default: str | None = None
        self._read_type(_ALIASES.get(entry.type, entry.type))
        if self.spec:
            self._read_flags()
            self._read_tags()
            self._read_limits()

    @property
    def type(self) -> Type:
        numeric = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", code) for code in self.codes.values())
        if self.spec.get("type") == "multi":
            return Type.NUMBER_CODES if numeric else Type.TEXT_CODES
        return Type.NUMBER if self.codes and numeric else _TYPES.get(self.spec.get("type", ""), Type.TEXT)

    def _loss(self, reason: str) -> None:
        self.report.loss(self.entry, reason)

    def _read_type(self, kind: str) -> None:
        entry = self.entry
        if kind in ("radio", "dropdown", "checkbox"):
            self._read_choices("multi" if kind == "checkbox" else "choice")
        elif kind in ("yesno", "truefalse"):
            self.codes = {"1": "1", "0": "0"}
            self.spec = {"type": kind} if kind == "yesno" else {"choices": {"1": "True", "0": "False"}}
        elif kind == "calc":
            self.spec, self.calculation = {"type": "decimal"}, entry.choices
        elif kind == "slider":
            self.spec = {"type": "integer", "min": 0, "max": 100}
            if labels := [text for part in entry.choices.split("|") if (text := plain_text(part))]:
                self.spec["help"] = " … ".join(labels)
        elif kind == "notes":
            self.spec = {"type": "text", "lines": 4}
        elif kind == "text":
            self._read_validation(_ALIASES.get(entry.validation, entry.validation))
        elif kind == "file":
            self._loss(_("Files and drawn signatures are not collected. A note stands in its place."))
        elif kind != "descriptive":
            self.spec = {"type": "text"}
            self._loss(
                _("The field type “{kind}” has no equal here. It is free text.").format(kind=kind[:40])
            )

    def _read_validation(self, validation: str) -> None:
        self.spec = {"type": "text"}
        if number := re.fullmatch(r"number(?:_([0-9])dp)?(?:_comma_decimal)?", validation):
            self.spec = {"type": "decimal"} | ({"decimals": int(number[1])} if number[1] else {})
        elif moment := re.fullmatch(r"(date|datetime)(?:_seconds)?(?:_(?:ymd|mdy|dmy))?", validation):
            self.spec = {"type": moment[1], "future": True}
        elif validation in ("integer", "time", "time_hh_mm_ss"):
            self.spec = {"type": validation.partition("_")[0]}
        elif validation in _PATTERNS:
            self.spec["pattern"] = _PATTERNS[validation]
        elif validation:
            self._loss(
                _("The validation “{name}” is unknown. Any text is taken.").format(name=validation[:40])
            )
        if re.fullmatch(r"\w+:[\w.-]+", self.entry.choices):
            message = _("The look-up in {name} needs a network. The code is typed as free text.")
            self._loss(message.format(name=self.entry.choices))

    def _read_choices(self, kind: str) -> None:
        labels: dict[str, str] = {}
        text = self.entry.choices
        for part in filter(str.strip, text.split("|") if "|" in text else re.split(r"\n|\\n", text)):
            theirs, _comma, label = (each.strip() for each in part.partition(","))
            label = " ".join(plain_text(label).split()) or theirs
            if theirs in self.codes or not theirs:
                if labels.get(self.codes.get(theirs, "")) != label:
                    message = _("The choice “{text}” has no code of its own, and is left out.")
                    self._loss(message.format(text=part.strip()[:60]))
                continue
            ours = re.sub("[;|]", "_", theirs)
            while ours in labels or (kind == "multi" and ours == NONE_SELECTED):
                ours += "_"
            self.codes[theirs], labels[ours] = ours, label
        if labels:
            self.spec = {"choices": labels} | ({"type": kind} if kind == "multi" else {})
        else:
            self.spec = {"type": "text"}
            self._loss(_("It has no choices, so it is free text."))

    def _read_flags(self) -> None:
        entry = self.entry
        if note := plain_text(entry.note):
            self.spec["help"] = "\n".join(filter(None, [self.spec.get("help"), note]))
        if entry.number:
            self.spec["number"] = str(entry.number)
        self.spec["required"] = entry.required.lower() == "y"
        if entry.identifier.lower() == "y":
            self.report.remark(
                entry, _("It is marked as an identifier, but is stored like any other answer.")
            )
        if entry.ranking.lower() == "y":
            self._loss(_("That each rank is given only once is not checked."))

    def _read_tags(self) -> None:
        kind = self.spec.get("type")
        for tag, value in self.tags.items():
            listed = [self.codes[code] for part in value.split(",") if (code := part.strip()) in self.codes]
            count = int(value) if re.fullmatch("[1-9][0-9]{0,8}", value) else 0
            if tag == "CALCTEXT" and kind != "multi" and self.calculation is None:
                self.calculation = value
            elif tag == "CALCDATE" and kind == "date":
                self.calculation = f"calcdate({value})"
            elif tag == "DEFAULT" and kind != "multi":
                self.default = value if re.fullmatch(r"(\[[^\[\]]+\])+", value) else _quoted(value)
            elif tag in ("TODAY", "NOW") and kind == "date":
                self.default = "'today'"
            elif tag == "CHARLIMIT" and kind == "text" and count:
                self.spec["max_length"] = min(count, limits.TEXT_LENGTH)
            elif tag == "MAXCHECKED" and kind == "multi" and count:
                self._check("error", f"len(this) > {count}", f"Tick at most {count}.")
            elif tag == "NONEOFTHEABOVE" and kind == "multi" and listed:
                for code in listed:
                    written = code if self.type == Type.NUMBER_CODES else repr(code)
                    message = f"“{self.spec['choices'][code]}” cannot be ticked with others."
                    self._check("error", f"{written} in this and len(this) > 1", message)
            elif _COSMETIC.fullmatch(tag) or (tag.startswith(("HIDDEN", "READONLY")) and self.computed):
                self.report.remark(self.entry, _("@{tag} has no effect here.").format(tag=tag))
            elif tag != "FORCE-MINMAX":
                self._loss(_("The action tag @{tag} is not applied.").format(tag=tag))

    @property
    def computed(self) -> bool:
        return self.calculation is not None or not self.tags.keys().isdisjoint(("CALCTEXT", "CALCDATE"))

    def _read_limits(self) -> None:
        """REDCap only warns of a value out of range, unless the field is a slider or forces its limits."""
        hard = self.entry.type == "slider" or "FORCE-MINMAX" in self.tags
        for key, text in (("min", self.entry.min), ("max", self.entry.max)):
            if not text:
                continue
            try:
                shown, limit = self._limit(text)
            except (Untranslatable, InvalidAnswer):
                self._loss(_("The limit “{text}” is not checked.").format(text=text[:40]))
                continue
            if hard and self.type == Type.NUMBER:
                self.spec[key] = Decimal(limit)
            else:
                this = "date(this)" if limit == "today" and self.type == Type.DATETIME else "this"
                sign, side = ("<", "least") if key == "min" else (">", "most")
                level = "error" if hard else "warning"
                self._check(level, f"{this} {sign} {limit}", f"Expected to be at {side} {shown}.")
        if "min" in self.spec and "max" in self.spec and self.spec["min"] > self.spec["max"]:
            del self.spec["min"], self.spec["max"]
            self._loss(_("Its minimum is above its maximum. Neither is checked."))
        # The codes of exceptional values (9996 and up) could be real values of an optional number with a high
        # maximum, so such a field gets no exceptional values.
        highest = self.entry.max.replace(",", ".") or str(self.spec.get("max", ""))
        low_enough = pieces.is_number(highest) and Decimal(highest) < int(Exceptional.WRONG.number)
        is_quantity = self.spec.get("type") in ("integer", "decimal") and not self.computed
        if is_quantity and not low_enough and not self.spec["required"]:
            self.spec["exceptional"] = []

    def _limit(self, text: str) -> tuple[str, str]:
        """Returns the limit twice: as text for a message, and as an expression."""
        if self.spec.get("type") in ("integer", "decimal") and pieces.is_number(text.replace(",", ".")):
            if re.fullmatch("-?[1-9][0-9]{0,2},[0-9]{3}", text):
                raise Untranslatable
            number = number_text(Decimal(text.replace(",", ".")))
            return number, number
        if self.type not in pieces.MOMENTS:
            raise Untranslatable
        if text.lower() in ("today", "now") and self.type != Type.TIME:
            return "today", "today"
        if self.type == Type.DATE:
            text = str(parse_date(text))
        elif self.type == Type.DATETIME and (clock := split_date_and_time(text)[1]):
            text = f"{parse_date(text)} {parse_time(clock)}"
        return text, pieces.as_type(pieces.constant(text), self.type).text

    def _check(self, level: str, when: str, message: str) -> None:
        self.spec.setdefault("checks", []).append({"level": level, "when": when, "message": message})


def _quoted(text: str) -> str:
    return f"'{text}'" if '"' in text else f'"{text}"'
