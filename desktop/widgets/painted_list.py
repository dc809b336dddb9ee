"""Short lists whose rows are painted, and may wrap."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from PySide6.QtCore import QRect, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QScrollArea, QSizePolicy, QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import TOP, WRAP, box, text_size, write
from desktop.widgets.buttons import ENTER

Row = TypeVar("Row")


class PaintedList(QWidget, Generic[Row]):
    """A click or Enter chooses a row. Only rows that changed are painted again."""

    chosen = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.rows: Sequence[Row] = []
        self._cursor = 0
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def row_height(self, row: Row, width: int) -> int:
        raise NotImplementedError

    def paint_row(self, painter: QPainter, rect: QRect, row: Row) -> None:
        raise NotImplementedError

    def spoken(self, row: Row) -> str:
        raise NotImplementedError

    def set_rows(self, rows: Sequence[Row]) -> None:
        if rows == self.rows:
            return
        before, places, self.rows = self.rows, self._places(), rows
        self._cursor = max(min(self._cursor, len(rows) - 1), 0)
        if places != self._places():
            self.updateGeometry()
            self.update()
        for old, new, place in zip(before, rows, places, strict=False):
            if old != new:
                self.update(place)

    def point_at(self, index: int) -> None:
        if not 0 <= index < len(self.rows):
            return
        self._cursor, place = index, self._places()[index]
        self.setAccessibleDescription(self.spoken(self.rows[index]))
        self.update()
        holder = self.parentWidget()
        while holder and not isinstance(holder, QScrollArea):
            holder = holder.parentWidget()
        if isinstance(holder, QScrollArea) and (content := holder.widget()):
            holder.ensureVisible(0, self.mapTo(content, place.center()).y(), 0, place.height() // 2)

    def _places(self) -> list[QRect]:
        places, y = [], 0
        for row in self.rows:
            places.append(QRect(0, y, self.width(), self.row_height(row, self.width())))
            y += places[-1].height()
        return places

    def heightForWidth(self, width: int) -> int:
        return sum(self.row_height(row, width) for row in self.rows)

    def sizeHint(self) -> QSize:
        return QSize(theme.px(200), self.heightForWidth(self.width()))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            for index, (row, place) in enumerate(zip(self.rows, self._places(), strict=True)):
                if event.region().intersects(place):
                    self.paint_row(painter, place, row)
                    if index == self._cursor and self.hasFocus():
                        box(painter, place, None, theme.colours().accent, 2)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.point_at(self._cursor + (1 if event.key() == Qt.Key.Key_Down else -1))
        elif event.key() in (*ENTER, Qt.Key.Key_Space) and self.rows:
            self.chosen.emit(self.rows[self._cursor])
        else:
            event.ignore()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        for row, place in zip(self.rows, self._places(), strict=True):
            if place.contains(event.position().toPoint()):
                self.chosen.emit(row)
                return


class Link(NamedTuple):
    """Something that needs attention, and what to open for it."""

    text: str
    where: str
    tone: theme.Tone
    icon: str
    target: object


class LinkList(PaintedList[Link]):
    def _heights(self, row: Link, width: int) -> tuple[int, int]:
        room = width - theme.px(36)
        return text_size(row.text, "body", room)[1], text_size(row.where, "small", room)[1]

    def row_height(self, row: Link, width: int) -> int:
        return sum(self._heights(row, width)) + theme.px(14)

    def spoken(self, row: Link) -> str:
        return f"{row.text} {row.where}"

    def paint_row(self, painter: QPainter, rect: QRect, row: Link) -> None:
        c, top = theme.colours(), rect.y() + theme.px(6)
        paint_icon(painter, row.icon, QRect(theme.px(5), top, theme.px(18), theme.px(18)), c.ink(row.tone))
        text = QRect(theme.px(31), top, rect.width() - theme.px(36), rect.height())
        write(painter, text, row.text, "body", c.text, TOP | WRAP)
        below = text.translated(0, self._heights(row, rect.width())[0] + 1)
        write(painter, below, row.where, "small", c.muted, TOP | WRAP)
