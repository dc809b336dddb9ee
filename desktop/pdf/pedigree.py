"""Prints a pedigree. One that is too wide for the page is cut into strips that overlap a little."""

import math
from collections.abc import Callable, Iterator

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from desktop.appearance.pedigree import TEXT_SIZE, Chart, Legend
from desktop.appearance.theme import LIGHT
from desktop.pdf import bands
from desktop.pdf.bands import INSET, SMALL, WIDTH, Band, Cell, TextStyle
from desktop.pdf.typesetting import DOTS, font
from forms.i18n import _
from forms.pedigree.family import Family

_USUAL, _SMALLEST = 0.62, 0.42
"""Points for each of the drawing's pixels."""
_ROOM, _TALLEST, _OVERLAP = WIDTH - 2 * INSET, 620, 60


def pedigree(family: Family) -> Iterator[Band]:
    chart, text = Chart(family, _ROOM / _USUAL), font(TextStyle(TEXT_SIZE / DOTS))
    scale = min(max(min(_USUAL, _ROOM / chart.width), _SMALLEST), _TALLEST / chart.height)
    strip = _ROOM / scale
    count = max(math.ceil((chart.width - _OVERLAP - 0.01) / (strip - _OVERLAP)), 1)
    yield bands.section(_("Pedigree"))
    for fault in family.faults:
        yield Band((Cell(fault.message, tone="warning"),))
    for number in range(count):
        if count > 1:
            part = _("Strip {number} of {count}, from left to right").format(number=number + 1, count=count)
            yield Band((Cell(part, type=SMALL, tone="muted"),), with_next=True)
        left = (chart.width - strip) * (number / (count - 1) if count > 1 else 0.5)
        shown = QRectF(left, 0, strip, chart.height)
        yield _picture(lambda painter: chart.paint(painter, LIGHT, text), shown, scale, number + 1 == count)
    legend = Legend(family, _ROOM / _USUAL, text)
    shown = QRectF(0, 0, _ROOM / _USUAL, legend.height)
    yield _picture(lambda painter: legend.paint(painter, LIGHT), shown, _USUAL, False)
    yield bands.gap(5)


def _picture(paint: Callable[[QPainter], None], shown: QRectF, scale: float, with_next: bool) -> Band:
    def draw(painter: QPainter) -> None:
        painter.translate(INSET, 0)
        painter.scale(scale, scale)
        painter.translate(-shown.topLeft())
        painter.setClipRect(shown)
        paint(painter)

    return Band(above=shown.height() * scale, with_next=with_next, picture=draw)
