"""Finds a text table's encoding and separator."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from itertools import islice
from pathlib import Path

from forms.errors import Refused
from forms.i18n import _

SEPARATORS = ",;\t|"
_CHUNK = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_SIGNS = set("€£¥§°±µ×÷·©®™–—‘’‚“”„«»…•¿¡´²³½¼¾ºª\xa0\xad")
_FOREIGN = re.compile(
    r"[À-ÿ]{4}|^[À-ÿ]{3}$|[^ -~\xa0]{5}|[^\W\d_][³¹¿¡£¥][a-z]|[a-ln-z][³¹¿¡£¥]|[a-z][À-ÖØ-Þ]|[ðþÐÞýÝšŠžŽƒ]"
)


class UnknownEncoding(Refused):
    """The file does not show its code page; the person must name it."""


def find_encoding(path: Path, given: str | None) -> tuple[str, bool]:
    """The encoding in which the whole file decodes, and whether it was inferred and needs a note."""
    with path.open("rb") as file:
        head = file.read(4096)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if not marked and not given and head.count(0) > len(head) // 5:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not marked and not given and 0 in head:
        raise Refused(_("This file is not a table. Save it as CSV or xlsx."))
    encoding = marked or _known(given or "utf-8")
    line = _first_undecodable_line(path, encoding)
    if line is None:
        return encoding, False
    if marked or given:
        raise UnknownEncoding(
            _("Line {line} is not valid {encoding}. Save the file again as CSV UTF-8.").format(
                line=line, encoding=encoding.removesuffix("-sig").upper()
            )
        )
    return _code_page(path, line), True


def _known(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        raise Refused(_("“{name}” is not a known encoding.").format(name=name[:40])) from None
    return name


def _first_undecodable_line(path: Path, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with path.open("rb") as file:
        try:
            while chunk := file.read(_CHUNK):
                line += decoder.decode(chunk).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
            return line + before.count(b"\n")
    return None


def _code_page(path: Path, line: int) -> str:
    """Returns Windows-1252 if the text looks Western European. The user must name any other code page."""
    words: dict[bytes, None] = {}
    with path.open("rb") as file:
        while (chunk := file.read(_CHUNK) + file.readline(_CHUNK)) and len(words) < 2000:
            words.update(
                dict.fromkeys(w for w in re.findall(rb"[A-Za-z\x80-\xff]+", chunk) if not w.isascii())
            )
    if any(map(_is_utf8, words)) and sum(map(_is_utf8, words)) * 4 >= len(words):
        raise UnknownEncoding(
            _("Line {line} is not UTF-8, although other lines are. Save the file again as CSV UTF-8.").format(
                line=line
            )
        )
    if all(map(_is_western, words)) and _first_undecodable_line(path, "cp1252") is None:
        return "cp1252"
    # A few words are not enough to tell code pages apart. Suggest none, since the user would follow a wrong
    # suggestion.
    raise UnknownEncoding(
        _(
            "Line {line} is in a code page that the file does not name. Save it as CSV UTF-8, or give "
            "--encoding: cp1250 for Central European, cp1251 for Cyrillic, cp932 for Japanese, and so on."
        ).format(line=line)
    )


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode("utf-8", "replace")


def _is_western(word: bytes) -> bool:
    """Other scripts, read as Windows-1252, give runs of accents, or signs and capitals inside words."""
    text = word.decode("cp1252", "replace")
    if _FOREIGN.search(text):
        return False
    return all(c in _WESTERN_SIGNS or unicodedata.category(c) in ("Ll", "Lu") for c in text)


def find_separator(sample: str) -> str:
    """The separator that splits the first lines into the most cells, with the same number on each line."""
    if declared := re.match(r'"?sep=(.)"?\s*$', sample[:12].splitlines()[0] if sample else "", re.I):
        return declared[1]

    def fit(separator: str) -> int:
        widths: Counter[int] = Counter()
        try:
            for cells in islice(csv.reader(io.StringIO(sample, newline=""), delimiter=separator), 200):
                widths[len(cells)] += 1
        except csv.Error:
            pass
        # One line of many cells may be a header, so width counts even where the rows are ragged.
        steady = max(((width - 1) * count for width, count in widths.items()), default=0)
        return steady + max(widths, default=1) - 1

    return max(SEPARATORS, key=fit)
