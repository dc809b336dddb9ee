"""Short lists whose rows are painted, and may wrap. They are Qt views, which assistive software can read."""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from PySide6.QtCore import (
    QAbstractListModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QRect,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import QKeyEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QFrame, QListView, QScrollArea, QSizePolicy, QStyle, QStyledItemDelegate

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import TOP, WRAP, box, text_size, write
from desktop.widgets.buttons import ENTER

Row = TypeVar("Row")
_Index = QModelIndex | QPersistentModelIndex
_Command = QItemSelectionModel.SelectionFlag
_ROOT = QModelIndex()
_TEXT_ROLES = (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.AccessibleTextRole)


class _Texts(QAbstractListModel):
    """What assistive software says for each row."""

    def __init__(self, view: QListView) -> None:
        super().__init__(view)
        self.texts: list[str] = []

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.texts)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return self.texts[index.row()] if role in _TEXT_ROLES and index.isValid() else None


class _Painter(QStyledItemDelegate):
    def _view(self) -> "PaintedList[Any]":
        view = self.parent()
        assert isinstance(view, PaintedList)
        return view

    def sizeHint(self, option: Any, index: _Index) -> QSize:
        view = self._view()
        return QSize(view.width(), view.row_height(view.rows[index.row()], view.width()))

    def paint(self, painter: QPainter, option: Any, index: _Index) -> None:
        view = self._view()
        painter.save()
        view.paint_row(painter, option.rect, view.rows[index.row()])
        if option.state & QStyle.StateFlag.State_HasFocus:
            box(painter, option.rect, None, theme.colours().accent, 2)
        painter.restore()


class PaintedList(QListView, Generic[Row]):
    """A click or Enter chooses a row. Only rows that changed are painted again.

    The list is as tall as its rows, and leaves scrolling to the area that holds it.
    """

    chosen = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.rows: Sequence[Row] = []
        self._texts, self._marking = _Texts(self), False
        self.setModel(self._texts)
        self.setItemDelegate(_Painter(self))
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setAutoScroll(False)
        self.viewport().setAutoFillBackground(False)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.clicked.connect(self._choose)
        self.selectionModel().selectionChanged.connect(self._choose_selected)

    def row_height(self, row: Row, width: int) -> int:
        raise NotImplementedError

    def paint_row(self, painter: QPainter, rect: QRect, row: Row) -> None:
        raise NotImplementedError

    def spoken(self, row: Row) -> str:
        raise NotImplementedError

    def is_open(self, row: Row) -> bool:
        """Whether the row stands for what is on screen. Assistive software calls that row selected."""
        return False

    def set_rows(self, rows: Sequence[Row]) -> None:
        if rows == self.rows:
            return
        if len(rows) == len(self.rows):
            self._change_rows(rows)
        else:
            cursor = self.currentIndex().row()
            self._texts.beginResetModel()
            self.rows, self._texts.texts = rows, [self.spoken(row) for row in rows]
            self._texts.endResetModel()
            self.setCurrentIndex(self._texts.index(max(min(cursor, len(rows) - 1), 0)))
            self.updateGeometry()
        self._mark_open_row()

    def _change_rows(self, rows: Sequence[Row]) -> None:
        before, self.rows, width = self.rows, rows, self.width()
        for place, (old, new) in enumerate(zip(before, rows, strict=True)):
            if old != new:
                self._texts.texts[place], index = self.spoken(new), self._texts.index(place)
                self._texts.dataChanged.emit(index, index)
                if self.row_height(old, width) != self.row_height(new, width):
                    self.scheduleDelayedItemsLayout()
                    self.updateGeometry()

    def point_at(self, index: int) -> None:
        if not 0 <= index < len(self.rows):
            return
        self.setCurrentIndex(self._texts.index(index))
        place, holder = self.visualRect(self.currentIndex()), self.parentWidget()
        while holder and not isinstance(holder, QScrollArea):
            holder = holder.parentWidget()
        if isinstance(holder, QScrollArea) and (content := holder.widget()):
            holder.ensureVisible(0, self.mapTo(content, place.center()).y(), 0, place.height() // 2)

    def _choose(self, index: QModelIndex) -> None:
        if index.isValid():
            self.chosen.emit(self.rows[index.row()])

    def _mark_open_row(self) -> None:
        place = next((place for place, row in enumerate(self.rows) if self.is_open(row)), -1)
        self._marking = True
        self.selectionModel().select(self._texts.index(place), _Command.ClearAndSelect)
        self._marking = False

    def selectionCommand(self, index: _Index, event: Any = None) -> QItemSelectionModel.SelectionFlag:
        return _Command.NoUpdate

    def _choose_selected(self, selected: QItemSelection) -> None:
        # Keys and clicks never select. Assistive software does: it is the one action that Qt gives a row.
        if not self._marking and (indexes := selected.indexes()):
            self._choose(indexes[0])
            self._mark_open_row()

    def heightForWidth(self, width: int) -> int:
        return sum(self.row_height(row, width) for row in self.rows)

    def sizeHint(self) -> QSize:
        return QSize(theme.px(200), self.heightForWidth(self.width()))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 0)

    def restyle(self) -> None:
        self.scheduleDelayedItemsLayout()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.scheduleDelayedItemsLayout()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        cursor, key = self.currentIndex().row(), Qt.Key
        moves: dict[int, int] = {
            key.Key_Up: cursor - 1,
            key.Key_Down: cursor + 1,
            key.Key_Home: 0,
            key.Key_End: len(self.rows) - 1,
        }
        if event.key() in moves:
            self.point_at(moves[event.key()])
        elif event.key() not in (*ENTER, key.Key_Space) or not self.rows:
            event.ignore()
        elif not event.isAutoRepeat():
            self._choose(self.currentIndex())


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
        return f"{row.text} {row.where}".strip()

    def paint_row(self, painter: QPainter, rect: QRect, row: Link) -> None:
        c, top = theme.colours(), rect.y() + theme.px(6)
        paint_icon(painter, row.icon, QRect(theme.px(5), top, theme.px(18), theme.px(18)), c.ink(row.tone))
        text = QRect(theme.px(31), top, rect.width() - theme.px(36), rect.height())
        write(painter, text, row.text, "body", c.text, TOP | WRAP)
        below = text.translated(0, self._heights(row, rect.width())[0] + 1)
        write(painter, below, row.where, "small", c.muted, TOP | WRAP)
