"""Reads a cell as an answer: codes, labels, exceptional codes and paper marks."""

import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache

from forms import values
from forms.answers import NONE_SELECTED, Answer, Exceptional
from forms.errors import InvalidAnswer
from forms.i18n import _
from forms.spreadsheets.conventions import Conventions
from forms.spreadsheets.option_words import OptionWords
from forms.spreadsheets.workbook import Number
from forms.spreadsheets.writing import unescape_formula
from forms.study import Field

DATE_TYPES = ("date", "partial_date", "datetime")

_WORDS = {
    spelling.upper(): kind
    for kind in Exceptional
    for spelling in (kind.text, kind.value.replace("_", " "), kind.number)
}
_PAPER_MARKS = {"U": Exceptional.MISSING, "N": Exceptional.NOT_APPLICABLE}
# A spreadsheet reformats the exceptional code 9998-09-09 like any other date.
_DATE_CODE = re.compile(
    r"(999[6-9])[-/.]?0?9[-/.]?0?9(?:[ T].*)?|(?:0?9|Sep\w*)\W+(?:0?9|Sep\w*)\W+(999[6-9])(?: .*)?", re.I
)
_CODE_AND_WORDS = [
    re.compile(r"(?P<words>.+?)\s*\((?P<code>\S+)\)"),
    re.compile(r"(?P<code>\S+?)\s*\((?P<words>.+)\)"),
    re.compile(r"(?P<code>\w+)[-–=:,.)\s]+(?P<words>\D.*|[0-9]+\D.*)"),
    re.compile(r"(?P<words>\w+)[-–=:,.)\s]+(?P<code>\D.*)"),
]
_FULL_WIDTH = re.compile("[\uff0b-\uff1b]+")
_TICKS = {
    **dict.fromkeys(("1", "x", "y", "yes", "true", "checked", "ja", "si", "sí", "wahr", "✓"), True),
    **dict.fromkeys(("0", "n", "no", "false", "unchecked", "nein", "falsch"), False),
}


def read_cell(field: Field, cell: str, conventions: Conventions) -> Answer:
    """The answer in a cell that is not empty, or `InvalidAnswer`."""
    text = unescape_formula(cell)
    if field.type == "text":
        # A paper mark or a number could be real text, so only codes such as MISSING are exceptional here.
        kind = next((kind for kind in field.exceptional if text == kind.text), None)
        return Answer(exceptional=kind, reason=text) if kind else Answer(values.parse(field, text))
    if len(text) > 2000:
        raise InvalidAnswer(_("That is far too long for this field."))
    return _read_short(field, _unwrapped(text), conventions)


@lru_cache(maxsize=8192, typed=True)
def _read_short(field: Field, text: str, conventions: Conventions) -> Answer:
    if _FULL_WIDTH.fullmatch(text):
        text = unicodedata.normalize("NFKC", text)
    words = conventions.words
    if (
        field.choices
        and field.type != "multi"
        and (code := _code(field, text, words) or _code(field, _without_exponent(text), words))
    ):
        return Answer(code)
    if field.type == "multi" and (codes := _codes(field, text, words)):
        return Answer(codes)
    if exceptional := _exceptional(field, text):
        return exceptional
    if field.type in DATE_TYPES:
        text = conventions.date_text(_without_zero_decimals(text))
    elif field.type in ("integer", "decimal"):
        text = _without_exponent(conventions.number_text(text))
    elif field.type == "time" and isinstance(text, Number) and 0 <= float(text) < 1:
        hours, seconds = divmod(round(float(text) * 86400), 3600)
        text = f"{hours}:{seconds // 60:02}:{seconds % 60:02}"
    return Answer(values.parse(field, text, today=conventions.today))


def read_ticks(field: Field, cells: Mapping[str, str]) -> Answer:
    """Reads a multiple choice that has one column for each option. `cells` has the filled ones by code."""
    ticks = {code: _TICKS.get(_without_zero_decimals(cell).casefold()) for code, cell in cells.items()}
    if None not in ticks.values():
        return Answer(";".join(code for code in field.choices if ticks.get(code)) or NONE_SELECTED)
    others = [_exceptional(field, cells[code]) for code, tick in ticks.items() if tick is None]
    kinds = {other and other.exceptional for other in others}
    if others[0] and len(kinds) == 1 and not any(ticks.values()):
        return others[0]
    raise InvalidAnswer(_("Each option's column takes 1 or 0, or all take the same exceptional code."))


def _unwrapped(text: str) -> str:
    """Removes the quoting in `'007` or `="007"`, which people add to stop a spreadsheet changing a value."""
    found = re.fullmatch(r"""'([0-9].*)|="(.+)\"""", text)
    return found[1] or found[2] if found else text


def _without_zero_decimals(text: str) -> str:
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", text)


def _without_exponent(text: str) -> str:
    """Expands scientific notation for small numbers only, because 1.2E+15 has already lost digits."""
    found = re.fullmatch(r"[+-]?[0-9](?:[.,][0-9]+)?[eE](?:-[0-9]{1,2}|\+?0?[0-5])", text)
    return f"{Decimal(text.replace(',', '.')):f}" if found else text


def _exceptional(field: Field, text: str) -> Answer | None:
    word = _without_zero_decimals(text).upper()
    if field.type in DATE_TYPES and (found := _DATE_CODE.fullmatch(text)):
        word = found[1] or found[2]
    marks = {mark.upper(): kind for mark, kind in field.spec.paper_marks.items()}
    kind = (_WORDS | _PAPER_MARKS | marks).get(word)
    if kind is None:
        return None
    if kind in field.exceptional or field.computed:
        return Answer(exceptional=kind, reason=str(text))
    if word.isdigit() and field.type in ("integer", "decimal"):
        return None
    raise InvalidAnswer(_("“{meaning}” is not allowed for this field.").format(meaning=kind.label))


def _code(field: Field, text: str, words: OptionWords) -> str | None:
    """A code, its words, or both as in `2 - Mild` and `Mild (2)`, provided that they agree."""
    if code := _written_code(field, text):
        return code
    if meant := _meanings(field, text, words):
        if len(meant) > 1:
            message = _("“{text}” can mean the code {codes}. Write the code, alone or before the words.")
            raise InvalidAnswer(message.format(text=text[:40], codes=" / ".join(sorted(meant))))
        return min(meant)
    for shape in _CODE_AND_WORDS:
        if both := shape.fullmatch(text):
            code = _written_code(field, both["code"])
            if code and code in _meanings(field, both["words"], words):
                return code
    return _code_before_other_words(field, text, words)


def _code_before_other_words(field: Field, text: str, words: OptionWords) -> str | None:
    """Reads `0 - Some words` by its code, since the sheet's own words are unknown without a wording pack."""
    both = re.fullmatch(r"(\w+)(?: [-–] | ?[=:] ?)(.*[^\W\d_].*)", text)
    if not both or field.type != "choice" or not (code := _written_code(field, both[1])):
        return None
    meant = _meanings(field, both[2], words)
    names_second_code = re.fullmatch(r"(\w+) ?(?:[-–=:] \D.*|\(\D*\))", both[2])
    if names_second_code and _written_code(field, names_second_code[1]):
        return None
    return code if code in (meant or {code}) and not _is_exceptional_word(field, both[2]) else None


def _is_exceptional_word(field: Field, text: str) -> bool:
    return _WORDS.get(text.upper()) in field.exceptional


def _written_code(field: Field, text: str) -> str | None:
    return values.written_code(field, " ".join(text.split()))


def _meanings(field: Field, text: str, words: OptionWords) -> set[str]:
    code = _written_code(field, text)
    return {code} if code else words.codes(field, text)


def _codes(field: Field, text: str, words: OptionWords) -> str | None:
    """Reads the codes of a multiple choice. The standard form is `1;3`; commas and spaces also work."""
    for separator in ("[;|]", ",", r"[\s+/]+"):
        chosen = {_code(field, part.strip(), words) for part in re.split(separator, text) if part.strip()}
        if chosen and None not in chosen:
            if "0" in field.choices and re.fullmatch("[0-9]+,0", text):
                raise InvalidAnswer(_("“{text}” is ambiguous. Put ; between codes.").format(text=text))
            return ";".join(code for code in field.choices if code in chosen)
    return None
