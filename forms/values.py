"""Converts a field's value between typed text, stored text and the value that expressions use.

Stored text is canonical: `3`, `1;3`, `1.5`, `2026-03`, `14:30`, `2026-03-02T14:30`.
"""

import re
import unicodedata
from datetime import date, datetime, time
from decimal import Decimal, DecimalException
from typing import Any

from forms import limits
from forms.answers import NONE_SELECTED, Answer, Exceptional
from forms.dates import DateOrder, PartialDate, parse_date, parse_time, split_date_and_time
from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from forms.spec.expression_types import number_text, rounded
from forms.study import Field

_YES_NO = {
    **dict.fromkeys(("y", "yes", "true", "ja", "j", "si", "sí", "oui", "wahr", "verdadero", "vrai"), "1"),
    **dict.fromkeys(("n", "no", "false", "nein", "non", "falsch", "falso", "faux"), "0"),
}
_WHOLE = re.compile(r"\+?(-?[0-9]{1,18})(?:[.,]0+)?")
_SIGNS = str.maketrans("−－＋．，٫", "--+.,.")
# XML cannot carry these characters, so most EDCs cannot either.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def parse(field: Field, text: str, order: DateOrder | None = None, today: date | None = None) -> str:
    """The canonical text of what was typed, or `InvalidAnswer` with the reason.

    Only what cannot be such a value is refused. A value out of range is stored and shown as an error.
    """
    if field.type == "text":
        value = clean_text(text, field.spec.max_length)
    elif len(text) > 2000:
        raise InvalidAnswer(_("That is far too long for this field."))
    else:
        value = _parse_typed(field, text.strip(), order, today)
    if not value:
        raise InvalidAnswer(_("The answer is empty."))
    if value not in field.choices:
        for kind in field.exceptional:
            if value == exceptional_code(field, kind):
                raise InvalidAnswer(
                    _("{value} is the code for “{meaning}”. Choose that exceptional value instead.").format(
                        value=value, meaning=kind.label
                    )
                )
    return value


def clean_text(text: str, max_length: int = limits.TEXT_LENGTH) -> str:
    """Free text with normalised line breaks, and without leading or trailing white space."""
    text = re.sub("\r\n|[\r\x0b\x0c]", "\n", text).strip()
    if len(text) > max_length:
        raise InvalidAnswer(
            _("The text has {length} characters; {limit} are allowed.").format(
                length=len(text), limit=max_length
            )
        )
    if _UNPRINTABLE.search(text):
        raise InvalidAnswer(_("The text holds a control character, which cannot be stored."))
    return text


def required_text(text: str) -> str:
    if not (cleaned := clean_text(text)):
        raise Refused(_("Please give a reason."))
    return cleaned


def one_line(text: str, max_length: int = 200) -> str:
    return " ".join(clean_text(text, max_length).split())


def accepted(field: Field, answer: Answer) -> Answer:
    """The answer in canonical form, if this field can take it."""
    if field.computed:
        raise InvalidAnswer(_("This value is computed and cannot be entered."))
    if answer.value is not None:
        return Answer(parse(field, answer.value))
    assert answer.exceptional
    if answer.exceptional not in field.exceptional:
        raise InvalidAnswer(
            _("“{meaning}” is not allowed for this field.").format(meaning=answer.exceptional.label)
        )
    if not (reason := clean_text(answer.reason)):
        raise InvalidAnswer(_("An exceptional value needs a reason."))
    return Answer(exceptional=answer.exceptional, reason=reason)


def _parse_typed(field: Field, text: str, order: DateOrder | None, today: date | None) -> str:
    match field.type:
        case "choice" | "yesno":
            return _parse_code(field, text)
        case "multi":
            return _parse_codes(field, text)
        case "integer" | "decimal":
            return _parse_quantity(field, text)
        case "time":
            return _clock_text(parse_time(text))
    day = parse_date(text, order, today)
    if field.type != "partial_date" and not day.day:
        raise InvalidAnswer(_("This date needs its day, month and year."))
    if field.type != "datetime":
        return str(day)
    if not (clock := split_date_and_time(text)[1]):
        raise InvalidAnswer(_("Give the time as well, like 2026-03-31 14:30."))
    return f"{day}T{_clock_text(parse_time(clock))}"


def written_code(field: Field, text: str) -> str | None:
    """The code that the text spells, in any case or with zero decimals. Labels are not read here."""
    if text in field.choices:
        return text
    folded = text.casefold()
    if field.type == "yesno" and folded in _YES_NO:
        return _YES_NO[folded]
    whole = _WHOLE.fullmatch(text)
    # Where 0 can be ticked, 1,0 may be two codes rather than a spreadsheet's way to write one.
    listed = field.type == "multi" and "," in text and "0" in field.choices
    if whole and not listed and field.numeric and str(int(whole[1])) in field.choices:
        return str(int(whole[1]))
    matches = [code for code in field.choices if code.casefold() == folded]
    return matches[0] if len(matches) == 1 else None


def may_be_label(field: Field, text: str) -> bool:
    """Where some numbers are codes, taking others as labels would mix two scales."""
    return not (field.numeric and _WHOLE.fullmatch(text))


def _parse_code(field: Field, text: str) -> str:
    if code := written_code(field, text):
        return code
    matches = [code for code, label in field.choices.items() if label.casefold() == text.casefold()]
    if len(matches) == 1 and may_be_label(field, text):
        return matches[0]
    codes = ", ".join(list(field.choices)[:20]) + (", …" if len(field.choices) > 20 else "")
    raise InvalidAnswer(_("“{text}” is not one of the codes {codes}.").format(text=text[:40], codes=codes))


def _parse_codes(field: Field, text: str) -> str:
    if text.upper() == NONE_SELECTED and text not in field.choices:
        return NONE_SELECTED
    chosen = {_parse_code(field, part.strip()) for part in re.split("[;|]", text) if part.strip()}
    return ";".join(code for code in field.choices if code in chosen)


def _parse_quantity(field: Field, text: str) -> str:
    # Digits of any script are accepted. Superscripts and fractions are not, or 10⁴ would become 104.
    plain = "".join(str(unicodedata.decimal(sign, sign)) for sign in text).translate(_SIGNS)
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", plain) or (
        field.type == "integer" and re.fullmatch(r"[+-]?[1-9][0-9]{0,2}\.000", plain)
    ):
        raise InvalidAnswer(
            _("“{text}” could hold a thousands mark. Leave that out, and use a point for decimals.").format(
                text=text
            )
        )
    if not re.fullmatch(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)", plain):
        raise InvalidAnswer(_("“{text}” is not a number.").format(text=text[:40]))
    if sum(character.isdigit() for character in plain) > limits.NUMBER_DIGITS:
        raise InvalidAnswer(_("A number has at most {limit} digits.").format(limit=limits.NUMBER_DIGITS))
    canonical = number_text(Decimal(plain.replace(",", ".")))
    places = len(canonical.partition(".")[2])
    if field.type == "integer" and places:
        raise InvalidAnswer(_("“{text}” is not a whole number.").format(text=text))
    if field.spec.decimals is not None and places > field.spec.decimals:
        raise InvalidAnswer(_("Too many decimals: {limit} allowed.").format(limit=field.spec.decimals))
    return canonical


def _clock_text(clock: time) -> str:
    return clock.isoformat("seconds" if clock.second else "minutes")


def decode(field: Field, text: str) -> Any:
    """Canonical text as the value that expressions compute with."""
    match field.type:
        case "multi":
            codes = [] if text == NONE_SELECTED else text.split(";")
            return frozenset(map(Decimal, codes) if field.numeric else codes)
        case "date" | "partial_date":
            return PartialDate.from_iso(text)
        case "time":
            return time.fromisoformat(text)
        case "datetime":
            return datetime.fromisoformat(text)
    return Decimal(text) if field.numeric else text


def encode(field: Field, value: Any) -> str | None:
    """A computed value as canonical text, rounded half up to the field's decimals."""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, Decimal):
        places = 0 if field.type == "integer" else field.spec.decimals
        try:
            return number_text(rounded(value, 10 if places is None else places))
        except DecimalException:
            return None
    if isinstance(value, frozenset):
        chosen = {str(code) for code in value}
        return ";".join(code for code in field.choices if code in chosen) or NONE_SELECTED
    if isinstance(value, datetime):
        return f"{value.date()}T{_clock_text(value.time())}"
    if isinstance(value, time):
        return _clock_text(value)
    return None if value is None else str(value) or None


def exceptional_code(field: Field, kind: Exceptional) -> str:
    """How the exceptional value is written in this field's column."""
    if field.type in ("date", "partial_date", "datetime"):
        return kind.date
    return kind.text if field.type in ("text", "time") else kind.number


def column_text(field: Field, answer: Answer | None) -> str:
    """The answer as a data column holds it."""
    if answer is None:
        return ""
    return exceptional_code(field, answer.exceptional) if answer.exceptional else answer.value or ""


def choice_label(field: Field, code: str) -> str:
    if field.type == "yesno":
        return _("Yes") if code == "1" else _("No")
    return field.choices.get(code, code)


def describe(field: Field, answer: Answer | None) -> str:
    """The answer for a reader: `2 – Moderate`, `70.5 kg`, `Missing (too tired)`."""
    if answer is None:
        return ""
    if answer.exceptional:
        return f"{answer.exceptional.label} ({answer.reason})" if answer.reason else answer.exceptional.label
    value = answer.value or ""
    match field.type:
        case "yesno":
            return choice_label(field, value)
        case "multi" if value == NONE_SELECTED:
            return _("None of these")
        case "choice" | "multi":
            labels = ((code, choice_label(field, code)) for code in value.split(";"))
            return "; ".join(code if label == code else f"{code} – {label}" for code, label in labels)
        case "datetime":
            return value.replace("T", " ")
    return f"{value} {field.spec.unit}".strip()


def band(field: Field, value: str) -> str:
    """The label of the band that a score lies in, or nothing."""
    reached = [band for band in field.spec.bands if Decimal(value) >= band.start]
    return max(reached, key=lambda band: band.start).label if reached else ""
