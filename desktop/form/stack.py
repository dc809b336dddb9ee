"""Stacks a form's lines in a scrolling area. A line gets its widget only when it comes into view."""

import bisect
import itertools
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPalette, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame, QScroller, QWidget

from desktop import theme
from desktop.form.lines import Line
from desktop.form.outline import Entry

_GUESSED_HEIGHT, _WIDEST, _AFTER_LAST = 72, 1040, 24
_PAPER_HEIGHT = 16_000_000
"""Fixed, since a widget that grows is painted anew."""


class _Paper(QWidget):
    """Opaque, so that scrolling moves pixels and paints only what is new."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), theme.colours().surface)


class Stack(QAbstractScrollArea):
    def __init__(self, build: Callable[[Entry, QWidget], Line]) -> None:
        super().__init__()
        self._build = build
        self._entries: list[Entry] = []
        self._places: dict[Entry, int] = {}
        self._lines: dict[Entry, Line] = {}
        self._heights: dict[Entry, int] = {}
        """Of the lines that are laid out for the present width."""
        self._tops = [0]
        self._laying, self._width = False, 0
        self._paper = _Paper(self.viewport())
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self._colour_scroll_bar()

    def line_width(self) -> int:
        return max(min(self.viewport().width(), theme.px(_WIDEST)), theme.px(220))

    def built_lines(self) -> list[Line]:
        return [self._lines[entry] for entry in self._entries if entry in self._lines]

    def built(self, entry: Entry) -> Line | None:
        return self._lines.get(entry)

    def set_entries(self, entries: list[Entry]) -> None:
        anchor = self._anchor()
        self._entries, self._places = entries, {entry: index for index, entry in enumerate(entries)}
        for entry in [entry for entry in self._lines if entry not in self._places]:
            gone = self._lines.pop(entry)
            self._heights.pop(entry, None)
            if gone.isAncestorOf(self.window().focusWidget() or self):
                self.setFocus()
            gone.hide()
            gone.deleteLater()
        self._lay_out(anchor)

    def line(self, entry: Entry) -> Line:
        if entry not in self._heights:
            anchor = self._anchor()
            self._measure(entry)
            self._lay_out(anchor)
        return self._lines[entry]

    def rearrange(self, entry: Entry) -> None:
        """Something on that line has changed. The others move only if its height did."""
        if (before := self._heights.get(entry)) is not None and self._measure(entry) != before:
            self._lay_out(self._anchor())

    def rearrange_all(self) -> None:
        anchor = self._anchor()
        self._heights.clear()
        self._lay_out(anchor)

    def reveal(self, entry: Entry, context: int) -> None:
        """Scroll as little as shows the line, with some of what lies before and after it."""
        self.line(entry)
        bar, index, room = self.verticalScrollBar(), self._places[entry], self.viewport().height()
        height, offset = self._heights[entry], self._tops[index] - bar.value()
        context = min(context, max(room - height, 0) // 2)
        wanted = max(min(offset, room - height - context), min(context, theme.px(96)))
        if not -room < offset < 2 * room:
            wanted = min(theme.px(96), max(room - height, 0))
        if wanted != offset:
            self._lay_out((entry, wanted), restack=False)

    def _measure(self, entry: Entry) -> int:
        if entry not in self._lines:
            self._lines[entry] = self._build(entry, self._paper)
        self._heights[entry] = height = self._lines[entry].arrange(self.line_width())
        return height

    def _anchor(self) -> tuple[Entry, int] | None:
        """A line in view and its distance from the top edge, which a new layout keeps."""
        top = self.verticalScrollBar().value()
        if not top or not self._entries:
            return None
        first = min(bisect.bisect_right(self._tops, top) - 1, len(self._entries) - 1)
        near = range(first, min(first + 4, len(self._entries)))
        index = next((each for each in near if self._entries[each] in self._heights), first)
        return self._entries[index], self._tops[index] - top

    def _measure_view(self, index: int, offset: int) -> bool:
        """Measure all that is in view when that line is so far from the top. True if any was new."""
        known, room, y = len(self._heights), self.viewport().height(), offset
        for entry in itertools.islice(self._entries, index, None):
            if y >= room:
                break
            y += self._heights.get(entry) or self._measure(entry)
        # At the form's end the view reaches further back.
        y = offset + max(room - y, 0)
        while y > 0 and index > 0:
            index -= 1
            y -= self._heights.get(self._entries[index]) or self._measure(self._entries[index])
        if y > 0 and offset > 0:
            self._measure_view(0, 0)
        return len(self._heights) != known

    def _lay_out(self, anchor: tuple[Entry, int] | None, restack: bool = True) -> None:
        bar, area = self.verticalScrollBar(), self.viewport().size()
        if anchor and anchor[0] not in self._places:
            index = max(min(bisect.bisect_right(self._tops, bar.value()), len(self._entries)) - 1, 0)
            anchor = (self._entries[index], 0) if self._entries else None
        index, offset = (self._places[anchor[0]], anchor[1]) if anchor else (0, 0)
        self._laying = True
        if (self.isVisible() and self._measure_view(index, offset)) or restack:
            self._restack()
            self._paper.resize(area.width(), _PAPER_HEIGHT)
            bar.setRange(0, max(self._tops[-1] + _AFTER_LAST - area.height(), 0))
            bar.setPageStep(area.height())
            bar.setSingleStep(theme.px(32))
        bar.setValue(self._tops[index] - offset)
        self._paper.move(0, -bar.value())
        self._laying = False

    def _restack(self) -> None:
        guess, width = theme.px(_GUESSED_HEIGHT), self.line_width()
        self._tops = [0, *itertools.accumulate(self._heights.get(entry, guess) for entry in self._entries)]
        x = max(self.viewport().width() - width, 0) // 2
        for entry, line in self._lines.items():
            geometry = (x, self._tops[self._places[entry]], width, self._heights.get(entry, guess))
            if geometry != line.placed:
                line.placed = geometry
                line.setGeometry(*geometry)
                line.show()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        if not self._laying:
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
