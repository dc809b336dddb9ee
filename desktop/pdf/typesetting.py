"""Breaks a band's text into lines, and draws them."""

from functools import cache

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QTextLayout, QTextOption

from desktop.appearance.theme import LIGHT
from desktop.pdf.bands import WIDTH, Band, Cell, TextStyle

DOTS = 10
"""Device units per point. Font sizes are whole device units, so the units must be small."""
MARK = 13.0
"""The room that a circle or box takes before its text."""
_LEADING = 1.38


@cache
def font(type: TextStyle) -> QFont:
    made = QFont()
    sans, mono = (
        ["Inter", "Segoe UI", "Helvetica Neue", "Noto Sans"],
        ["Consolas", "Menlo", "DejaVu Sans Mono"],
    )
    made.setFamilies(mono if type.mono else sans)
    made.setStyleHint(QFont.StyleHint.Monospace if type.mono else QFont.StyleHint.SansSerif)
    made.setPixelSize(round(type.size * DOTS))
    made.setWeight(QFont.Weight.DemiBold if type.bold else QFont.Weight.Normal)
    made.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    if not type.mono:
        # Inter would turn "->" into an arrow, and swap in signs that cannot be searched for or copied.
        made.setFeature(QFont.Tag("calt"), 0)
        # A hash or a word that is set with the ligature "ff" or "fi" would not be found either.
        made.setFeature(QFont.Tag("liga"), 0)
    return made


def text_width(text: str, type: TextStyle) -> float:
    return QFontMetricsF(font(type)).horizontalAdvance(text) / DOTS


def shortened(text: str, type: TextStyle, width: float) -> str:
    """Return the text as one line of at most this width, ending in an ellipsis if it was cut."""
    return QFontMetricsF(font(type)).elidedText(
        " ".join(text.split()), Qt.TextElideMode.ElideRight, width * DOTS
    )


class TypesetBand:
    """A band whose text is broken into lines.

    All cells use the same line spacing, so a page can end after any line.
    """

    def __init__(self, band: Band) -> None:
        self.band = band
        self._size = max((cell.type.size for cell in band.cells), default=0)
        self.pitch = self._size * _LEADING
        self._lines = [self._broken(cell) for cell in band.cells]
        self.lines = max(map(len, self._lines), default=0)

    def height(self, lines: int | None = None) -> float:
        return self.band.above + (self.lines if lines is None else lines) * self.pitch + self.band.below

    def _broken(self, cell: Cell) -> list[tuple[QTextLayout, int]]:
        if not cell.text and not cell.mark:
            return []
        lines: list[tuple[QTextLayout, int]] = []
        option = QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        option.setUseDesignMetrics(True)
        side = (
            Qt.AlignmentFlag.AlignRight if cell.at_end != self.band.mirrored else Qt.AlignmentFlag.AlignLeft
        )
        option.setAlignment(side | Qt.AlignmentFlag.AlignAbsolute)
        # Each paragraph takes its direction from its own first letter.
        for paragraph in cell.text.replace("\t", "    ").split("\n"):
            layout = QTextLayout(paragraph, font(cell.type))
            layout.setTextOption(option)
            if cell.bold_start and not lines:
                code = QTextLayout.FormatRange()
                code.start, code.length = 0, cell.bold_start
                code.format.setFontWeight(QFont.Weight.DemiBold)
                layout.setFormats([code])
            layout.setCacheEnabled(True)
            layout.beginLayout()
            while (line := layout.createLine()).isValid():
                line.setLineWidth((cell.width - _indent(cell)) * DOTS)
                lines.append((layout, line.lineNumber()))
            layout.endLayout()
        return lines

    def draw(self, painter: QPainter, top: float, lines: range) -> None:
        band, bottom = self.band, top + self.height(len(lines))
        if band.wash:
            painter.fillRect(
                QRectF(0, top * DOTS, WIDTH * DOTS, (bottom - top) * DOTS + 1), LIGHT.wash(band.wash)
            )
        if band.picture:
            painter.save()
            painter.translate(0, top * DOTS)
            painter.scale(DOTS, DOTS)
            band.picture(painter)
            painter.restore()
        for cell, broken in zip(band.cells, self._lines, strict=True):
            left = WIDTH - cell.left - cell.width if band.mirrored else cell.left
            baseline = top + band.above + self._size * 1.04
            if cell.mark and lines.start == 0:
                self._draw_mark(painter, cell, left, baseline)
            painter.setPen(LIGHT.ink(cell.tone))
            for index, (layout, number) in enumerate(broken[lines.start : lines.stop]):
                line, start = layout.lineAt(number), left + (0 if band.mirrored else _indent(cell))
                line.draw(
                    painter, QPointF(start * DOTS, (baseline + index * self.pitch) * DOTS - line.ascent())
                )
        if band.rule:
            strong = band.rule == "strong"
            _draw_line(
                painter, 0, WIDTH, bottom, LIGHT.accent if strong else LIGHT.line, 0.9 if strong else 0.5
            )

    def _draw_mark(self, painter: QPainter, cell: Cell, left: float, baseline: float) -> None:
        if cell.mark == "line":
            _draw_line(painter, left, cell.width, baseline + 2.5, LIGHT.muted, 0.5)
            return
        side = 8.5
        start = left + cell.width - side if self.band.mirrored else left
        place = QRectF(start * DOTS, (baseline - 7.5) * DOTS, side * DOTS, side * DOTS)
        painter.setPen(QPen(LIGHT.muted, 0.7 * DOTS))
        if cell.mark == "circle":
            painter.drawEllipse(place)
        else:
            painter.drawRect(place)


def _indent(cell: Cell) -> float:
    return MARK if cell.mark in ("circle", "box") else 0


def _draw_line(
    painter: QPainter, left: float, width: float, at: float, colour: QColor, weight: float
) -> None:
    painter.setPen(QPen(colour, weight * DOTS, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap))
    painter.drawLine(QLineF(left * DOTS, at * DOTS, (left + width) * DOTS, at * DOTS))
