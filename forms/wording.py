"""Wording packs: the licensed text of a study's questions, which a site loads for itself.

A pack holds only text, filed under codes that the study already has, so it cannot alter a code or a score.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from forms.errors import Refused
from forms.i18n import _
from forms.spreadsheets.reading import header_key, open_table
from forms.spreadsheets.writing import unescape_formula, write_table
from forms.study import Field, Form, Group, Study
from forms.values import choice_label, clean_text
from forms.wording_pack import Wording as Wording
from forms.wording_pack import WordingPack as WordingPack

PACK_BYTES = 8_000_000
TITLE = "(title)"
"""In the variable column, this marks the row that gives the form's title and, as help, its instructions."""

_COLUMNS = ("form", "variable", "language", "question", "options", "help")
_SYNONYMS = {"rater_help": "help", "lang": "language", "choices": "options"}
_FAULTS_SHOWN = 20


def write_template(study: Study, path: Path, language: str = "en") -> None:
    """Writes a table to fill in, with a row for each item. The last two columns are only a guide."""
    language = _language(language)
    rows: list[list[str]] = [[*_COLUMNS, "our_label", "our_options"]]
    for form in study.forms.values():
        rows.append([form.name, TITLE, language, "", "", "", form.title, ""])
        for item in _worded_items(form):
            if isinstance(item, Field):
                blanks = " | ".join(f"{code} =" for code in item.choices)
                ours = " | ".join(f"{code} = {choice_label(item, code)}" for code in item.choices)
                label = f"{item.spec.number} {item.title}".strip()
                rows.append([form.name, item.name, language, "", blanks, "", label, ours])
            else:
                rows.append([form.name, item.name, language, "", "", "", item.spec.label, ""])
    write_table(path, rows)


def _worded_items(form: Form) -> Iterator[Field | Group]:
    for item in form.root.walk():
        if (isinstance(item, Field) and not item.computed) or (isinstance(item, Group) and item.spec.name):
            yield item


def read_pack(path: Path, study: Study, encoding: str | None = None) -> WordingPack:
    """Reads a filled-in template. If it has faults, the whole pack is refused and their lines are named."""
    table = open_table(path, lambda key: _SYNONYMS.get(key, key) in _COLUMNS, encoding=encoding)
    headers = [_SYNONYMS.get(key, key) for key in map(header_key, table.headers)]
    if not {"variable", "language", "question"} <= set(headers) or max(map(headers.count, _COLUMNS)) > 1:
        raise Refused(_("A wording pack needs one column each of variable, language and question."))
    entries: dict[tuple[str, str, str], Wording] = {}
    faults, size = [], 0
    for row in table.rows():
        if (size := size + sum(map(len, row.cells))) > PACK_BYTES:
            raise Refused(_("A wording pack has at most {limit} MB.").format(limit=PACK_BYTES // 10**6))
        try:
            if len(row.cells) > len(headers):
                raise Refused(_("The row has more cells than the header."))
            cells = dict.fromkeys(_COLUMNS, "") | dict(
                zip(headers, map(unescape_formula, row.cells), strict=True)
            )
            for key, wording in _entries(study, cells):
                if entries.setdefault(key, wording) != wording:
                    raise Refused(_("This item already has other text in this language."))
        except Refused as error:
            faults.append(_("Line {line}: {cause}").format(line=row.line, cause=error))
            if len(faults) == _FAULTS_SHOWN:
                break
    if faults:
        raise Refused("\n".join(faults))
    if not entries:
        raise Refused(_("The wording pack holds no text."))
    return WordingPack(path.stem, entries)


def _entries(study: Study, cells: dict[str, str]) -> Iterator[tuple[tuple[str, str, str], Wording]]:
    """The entries of one row. A row that names no form applies to every form that has the variable."""
    variable = cells["variable"].lower()
    forms = [study.form(cells["form"].lower())] if cells["form"] else study.forms.values()
    found = [
        form
        for form in forms
        if variable in form.fields or variable in form.groups or (variable == TITLE and cells["form"])
    ]
    if not found:
        raise Refused(_("There is no field {key}.").format(key=cells["variable"][:40] or "“”"))
    for form in found:
        options = _options(cells["options"], form.fields.get(variable))
        wording = Wording(clean_text(cells["question"]), options, clean_text(cells["help"]))
        if wording != Wording():
            yield (form.name, variable, _language(cells["language"])), wording


def _language(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{2,3}([-_][A-Za-z0-9]{2,8}){0,3}", text):
        raise Refused(_("“{text}” is not a language code such as de or pt-BR.").format(text=text[:40]))
    first, *rest = re.split("[-_]", text)
    return "-".join([first.lower(), *(part.title() if len(part) == 4 else part.upper() for part in rest)])


def _options(text: str, item: Field | None) -> dict[str, str]:
    """Reads `0 = Never | 1 = Often`, or one option on each line.

    Each option must give its code, because matching by position could give an item the wrong score.
    """
    codes = item.choices if item else {}
    options: dict[str, str] = {}
    for part in filter(str.strip, re.split(r"[|\n]", clean_text(text))):
        found = re.fullmatch(r"([^=:,]+)[=:,](.*)", part)
        code = found[1].strip().strip("\u200e\u200f") if found else part.strip()
        if not found or code not in codes or code in options:
            raise Refused(
                _(
                    "Write each option once, as “code = text”; “{text}” does not fit the codes ({codes})."
                ).format(text=part.strip()[:40], codes=", ".join(codes))
            )
        options[code] = found[2].strip()
    if not any(options.values()):
        return {}
    if missing := [code for code in codes if not options.get(code)]:
        raise Refused(_("These codes have no text: {codes}.").format(codes=", ".join(missing)))
    return {code: options[code] for code in codes}
