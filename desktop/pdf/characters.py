"""Fixes the character map that PDF viewers use to search and copy text.

Qt maps each glyph to the lowest code point that uses it. Without this fix, 日 would be copied as the radical
⽇, a space as a tab, and Arabic letters as their joined forms.
"""

import re
import unicodedata
from collections.abc import Collection

from PySide6.QtGui import QTextLayout

from desktop.pdf.bands import BODY
from desktop.pdf.typesetting import font

_RADICALS, _IDEOGRAPHS, _SHAPES = range(0x2E80, 0x2FE0), range(0x3400, 0xA000), range(0xFB50, 0xFF00)


def fix_character_map(pdf: bytes, written: Collection[str]) -> bytes:
    """Each code is replaced by one of the same length, so the file's byte offsets stay valid."""
    ideographs = {_glyph(each): each for each in written if ord(each) in _IDEOGRAPHS}

    def code(found: re.Match[bytes]) -> bytes:
        number = int(found[1], 16)
        true = character = chr(number)
        if character in "\t\n\r":
            true = " "
        elif number in _RADICALS and character not in written:
            true = ideographs.get(_glyph(character), character)
        elif number in _SHAPES and character not in written:
            true = unicodedata.normalize("NFKC", character)
        return b"<%04X>" % ord(true) if len(true) == 1 else found[0]

    def characters(found: re.Match[bytes]) -> bytes:
        return re.sub(rb"<([0-9A-F]{4})>", code, found[0])

    def table(found: re.Match[bytes]) -> bytes:
        return re.sub(rb"\[[^\]]*\]", characters, found[0])

    return re.sub(rb"beginbfrange[\s<>\[\]0-9A-F]*endbfrange", table, pdf)


def _glyph(character: str) -> tuple[object, ...]:
    layout = QTextLayout(character, font(BODY))
    layout.beginLayout()
    layout.createLine()
    layout.endLayout()
    return tuple((run.rawFont().familyName(), *run.glyphIndexes()) for run in layout.glyphRuns())
