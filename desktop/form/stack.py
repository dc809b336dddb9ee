"""Stacks a form's lines in a scrolling area. A line gets its widget only when it comes into view."""

import bisect
import itertools
from collections.abc import Callable

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPalette, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame, QScroller, QWidget

from desktop.appearance import theme
from desktop.form.lines.basic import Line
from desktop.form.outline import LineSpec

_GUESSED_HEIGHT, _WIDEST, _AFTER_LAST = 72, 1040, 24
_CANVAS_HEIGHT = 16_000_000
"""The canvas has a fixed height, because Qt repaints a widget whenever it grows."""
_LEAD = 4000
"""The empty canvas above the first line."""


class _Canvas(QWidget):
    """Holds the lines. It is opaque so that Qt can scroll by copying pixels and paint only the new area."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), theme.colours().surface)


class Stack(QAbstractScrollArea):
    def __init__(self, build: Callable[[LineSpec, QWidget], Line]) -> None:
        super().__init__()
        self._build = build
        self._line_specs: list[LineSpec] = []
        self._indexes: dict[LineSpec, int] = {}
        self._lines: dict[LineSpec, Line] = {}
        self._heights: dict[LineSpec, int] = {}
        """The heights of the lines that have been laid out for the current width."""
        self._tops = [0]
        self._laying_out, self._width = False, 0
        self._pin: tuple[LineSpec, int] | None = None
        """A line that must not move, and the distance of its top from the window's."""
        self.canvas = _Canvas(self.viewport())
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self._colour_scroll_bar()

    def line_width(self) -> int:
        return max(min(self.viewport().width(), theme.px(_WIDEST)), theme.px(220))

    def built_lines(self) -> list[Line]:
        return [self._lines[line_spec] for line_spec in self._line_specs if line_spec in self._lines]

    def built(self, line_spec: LineSpec) -> Line | None:
        return self._lines.get(line_spec)

    def visible_area(self) -> QRect:
        """Return the part of the canvas that is in view."""
        return self.viewport().rect().translated(0, self._scrolled())

    def place_of(self, line_spec: LineSpec) -> QRect:
        """Return a line's place on the canvas."""
        index, width = self._indexes[line_spec], self.line_width()
        x = max(self.viewport().width() - width, 0) // 2
        return QRect(x, self._tops[index], width, self._tops[index + 1] - self._tops[index]).translated(
            0, _LEAD
        )

    def line_at(self, point: QPoint) -> LineSpec | None:
        """Return the line at a point of the viewport."""
        index = bisect.bisect_right(self._tops, point.y() + self.verticalScrollBar().value()) - 1
        inside = self.viewport().rect().contains(point) and 0 <= index < len(self._line_specs)
        return self._line_specs[index] if inside else None

    def tops_in_window(self) -> dict[LineSpec, int]:
        shift = self._top_in_window() - self.verticalScrollBar().value()
        return {each.identity: self._tops[self._indexes[each]] + shift for each in self._lines}

    def _top_in_window(self) -> int:
        return self.viewport().mapTo(self.window(), QPoint()).y()

    def _scrolled(self) -> int:
        return self.verticalScrollBar().value() + _LEAD

    @property
    def is_pinned(self) -> bool:
        return self._pin is not None

    def pin(self, line_spec: LineSpec) -> None:
        """Keep this line where it is in the window, whatever changes around it, until the next scroll."""
        offset = self._tops[self._indexes[line_spec]] - self.verticalScrollBar().value()
        self._pin = line_spec, offset + self._top_in_window()

    def covered_height(self) -> int:
        """Return how much of the view's top may be hidden."""
        return 0

    def laid_out(self) -> None:
        """Called after lines have moved or scrolled."""

    def set_line_specs(self, line_specs: list[LineSpec]) -> None:
        anchor = self._anchor()
        if anchor and self._pin and anchor[0] == self._pin[0]:
            pinned = self._pin[0].identity
            if same := next((each for each in line_specs if each.identity == pinned), None):
                anchor, self._pin = (same, anchor[1]), (same, self._pin[1])
        self._line_specs, self._indexes = (
            line_specs,
            {line_spec: index for index, line_spec in enumerate(line_specs)},
        )
        for line_spec in [line_spec for line_spec in self._lines if line_spec not in self._indexes]:
            gone = self._lines.pop(line_spec)
            self._heights.pop(line_spec, None)
            if gone.isAncestorOf(self.window().focusWidget() or self):
                self.setFocus()
            gone.hide()
            gone.deleteLater()
        self._lay_out(anchor)

    def line(self, line_spec: LineSpec) -> Line:
        if line_spec not in self._heights:
            anchor = self._anchor()
            self._measure(line_spec)
            self._lay_out(anchor)
        return self._lines[line_spec]

    def rearrange(self, line_spec: LineSpec) -> None:
        """Lay one line out again after it has changed.

        The other lines move only if its height has changed.
        """
        if (before := self._heights.get(line_spec)) is not None and self._measure(line_spec) != before:
            self._lay_out(self._anchor())

    def rearrange_all(self) -> None:
        anchor = self._anchor()
        self._heights.clear()
        self._lay_out(anchor)

    def reveal(self, line_spec: LineSpec, margin: int) -> None:
        """Scroll just enough to show the line, with up to `margin` pixels of the lines around it."""
        self.line(line_spec)
        self._pin = None
        bar, index, room = self.verticalScrollBar(), self._indexes[line_spec], self.viewport().height()
        height, offset = self._heights[line_spec], self._tops[index] - bar.value()
        margin = min(margin, max(room - height, 0) // 2)
        wanted = max(min(offset, room - height - margin), min(margin, theme.px(96)), self.covered_height())
        if not -room < offset < 2 * room:
            wanted = min(theme.px(96), max(room - height, self.covered_height()))
        if wanted != offset:
            self._lay_out((line_spec, wanted), restack=False)

    def _measure(self, line_spec: LineSpec) -> int:
        if line_spec not in self._lines:
            self._lines[line_spec] = self._build(line_spec, self.canvas)
        self._heights[line_spec] = height = self._lines[line_spec].arrange(self.line_width())
        return height

    def _anchor(self) -> tuple[LineSpec, int] | None:
        """Return a visible line and its distance from the top edge, so that it can be kept in place."""
        if self._pin and self._pin[0] in self._indexes:
            return self._pin[0], self._pin[1] - self._top_in_window()
        top = self.verticalScrollBar().value()
        if not top or not self._line_specs:
            return None
        first = max(min(bisect.bisect_right(self._tops, top), len(self._line_specs)) - 1, 0)
        near = range(first, min(first + 4, len(self._line_specs)))
        index = next((each for each in near if self._line_specs[each] in self._heights), first)
        return self._line_specs[index], self._tops[index] - top

    def _measure_view(self, index: int, offset: int) -> bool:
        """Measure the lines that are visible when line `index` is `offset` pixels from the top.

        Returns True if any had not been measured before.
        """
        known, room, y = len(self._heights), self.viewport().height(), offset
        for line_spec in itertools.islice(self._line_specs, index, None):
            if y >= room:
                break
            y += self._heights.get(line_spec) or self._measure(line_spec)
        # At the end of the form, more of the earlier lines are visible.
        y = offset + max(room - y, 0)
        while y > 0 and index > 0:
            index -= 1
            y -= self._heights.get(self._line_specs[index]) or self._measure(self._line_specs[index])
        if y > 0 and offset > 0:
            self._measure_view(0, 0)
        return len(self._heights) != known

    def _lay_out(self, anchor: tuple[LineSpec, int] | None, restack: bool = True) -> None:
        bar, area = self.verticalScrollBar(), self.viewport().size()
        if anchor and anchor[0] not in self._indexes:
            index = max(min(bisect.bisect_right(self._tops, bar.value()), len(self._line_specs)) - 1, 0)
            anchor = (self._line_specs[index], 0) if self._line_specs else None
        index, offset = (self._indexes[anchor[0]], anchor[1]) if anchor else (0, 0)
        self._laying_out = True
        if (self.isVisible() and self._measure_view(index, offset)) or restack:
            self._restack()
            self.canvas.resize(area.width(), _CANVAS_HEIGHT)
            bar.setPageStep(area.height())
            bar.setSingleStep(theme.px(32))
        wanted, end = self._tops[index] - offset, max(self._tops[-1] + _AFTER_LAST - area.height(), 0)
        # A pinned line may need empty space before the first line or after the last.
        bar.setRange(*((max(min(wanted, 0), -_LEAD), max(wanted, end)) if self._pin else (0, end)))
        bar.setValue(wanted)
        self.canvas.move(0, -self._scrolled())
        self._laying_out = False
        self.laid_out()

    def _restack(self) -> None:
        guess, width = theme.px(_GUESSED_HEIGHT), self.line_width()
        self._tops = [
            0,
            *itertools.accumulate(self._heights.get(line_spec, guess) for line_spec in self._line_specs),
        ]
        x = max(self.viewport().width() - width, 0) // 2
        for line_spec, line in self._lines.items():
            geometry = (
                x,
                self._tops[self._indexes[line_spec]] + _LEAD,
                width,
                self._heights.get(line_spec, guess),
            )
            if geometry != line.placed:
                line.placed = geometry
                line.setGeometry(*geometry)
                line.show()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        if not self._laying_out:
            self._pin = None
            self._lay_out(self._anchor(), restack=False)

    def resized(self) -> None:
        self.rearrange_all()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != self._width:
            self._width = event.size().width()
            self.resized()
        else:
            self._lay_out(self._anchor())

    def showEvent(self, event: QShowEvent) -> None:
        QScroller.grabGesture(self.viewport(), QScroller.ScrollerGestureType.TouchGesture)
        self._lay_out(self._anchor())

    def _colour_scroll_bar(self) -> None:
        palette = QPalette()
        palette.setColor(QPalette.ColorRole.Window, theme.colours().surface)
        self.verticalScrollBar().setPalette(palette)

    def restyle(self) -> None:
        self._colour_scroll_bar()
        self.resized()
