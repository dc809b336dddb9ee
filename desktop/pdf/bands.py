"""A page consists of bands, which are horizontal rows of text cells. Lengths are in points."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from PySide6.QtGui import QPainter

from desktop.appearance.theme import Tone

WIDTH = 493.0
"""The width of the text area on an A4 page."""
INSET = 6.0
LABEL, ANSWER, VARIABLE = 28.0, 236.0, 424.0
"""Where the columns of a form's line start, after the item's number."""


class TextStyle(NamedTuple):
    size: float
    bold: bool = False
    mono: bool = False


TITLE, HEADING, SECTION = TextStyle(20, True), TextStyle(12, True), TextStyle(9, True)
BODY, STRONG, SMALL, CODE = TextStyle(9), TextStyle(9, True), TextStyle(7.5), TextStyle(7, mono=True)


@dataclass(frozen=True)
class Cell:
    text: str
    left: float = INSET
    width: float = WIDTH - 2 * INSET
    type: TextStyle = BODY
    tone: Tone = "plain"
    at_end: bool = False
    """Aligns the text to the end of the cell, which is the right edge unless the band is mirrored."""
    mark: Literal["", "circle", "box", "line"] = ""
    """Something to tick before the text, or a line to write on."""
    bold_start: int = 0
    """The number of leading characters set in bold, so that a code is not misread as part of its label."""


@dataclass(frozen=True)
class Band:
    cells: tuple[Cell, ...] = ()
    above: float = 2.5
    below: float = 2.5
    wash: Tone | None = None
    rule: Literal["", "light", "strong"] = ""
    """The horizontal line drawn below the band."""
    with_next: bool = False
    """Keeps the band on the same page as the next one."""
    mirrored: bool = False
    """Mirrors the band for a right-to-left script."""
    topic: str = ""
    """The topic that the running head shows on the following pages."""
    picture: Callable[[QPainter], None] | None = None
    """Draws into the room that `above` leaves. The painter's origin is the band's top left corner."""


def gap(height: float, *, with_next: bool = False) -> Band:
    return Band(above=height, below=0, with_next=with_next)


def title(text: str, subtitle: str) -> list[Band]:
    return [
        Band((Cell(text, 0, WIDTH, TITLE),), 0, 0, with_next=True, topic=text),
        Band((Cell(subtitle, 0, WIDTH, TextStyle(10), "muted"),), 0, 8, with_next=True),
    ]


def heading(text: str, aside: str = "") -> Band:
    cells = (
        Cell(text, 0, WIDTH * (0.58 if aside else 1), HEADING, "accent"),
        Cell(aside, WIDTH * 0.6, WIDTH * 0.4, SMALL, "muted", at_end=True),
    )
    return Band(cells, 16, 2, rule="strong", with_next=True, topic=text)


def section(text: str, *, mirrored: bool = False) -> Band:
    return Band((Cell(text, type=SECTION),), 3, 3, wash="plain", with_next=True, mirrored=mirrored)


def fact(label: str, value: str, type: TextStyle = BODY) -> Band:
    return Band((Cell(label, INSET, 104, tone="muted"), Cell(value, 116, WIDTH - 116, type)), rule="light")


def banner(headline: str, text: str, tone: Tone) -> list[Band]:
    first = Band((Cell(headline, type=STRONG, tone=tone),), 5, 0 if text else 5, tone, with_next=bool(text))
    return [gap(6, with_next=True), first, *([Band((Cell(text),), 0, 5, tone)] if text else [])]
