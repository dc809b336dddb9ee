"""A table with a column for each visit. The headings of its rows and columns stay in view."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QStandardItem, QStandardItemModel
from PySide6.QtWidgets import QFrame, QHeaderView, QSizePolicy, QStyle, QStyledItemDelegate, QTableView

from desktop import phrases
from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import CENTRE, WRAP, box, elided, text_width, tooltip, write
from desktop.context import OpenRequest
from desktop.pages.participant.plot import ALERT_LOOKS
from desktop.widgets.buttons import ENTER
from desktop.widgets.table import Cell
from forms import labels
from forms.i18n import _
from store.identifiers import RecordId
from store.records.views import RecordSummary

_Role = Qt.ItemDataRole
_INSET, _ICON, _WIDEST_COLUMN, _WIDEST_HEADING = 10, 24, 190, 300


class MatrixRow(NamedTuple):
    heading: Cell
    cells: list[Cell]
    """A cell's detail is not painted. It is in the tool tip, and is read out."""
    targets: list[OpenRequest | None]


def _width(cell: Cell, *, with_detail: bool) -> int:
    text = text_width(cell.text, "strong" if cell.strong else "body") + (theme.px(_ICON) if cell.icon else 0)
    return max(text, text_width(cell.detail, "small") if with_detail else 0) + theme.px(2 * _INSET + 2)


def _paint(painter: QPainter, rect: QRect, cell: Cell) -> None:
    c, inner = theme.colours(), rect.adjusted(theme.px(_INSET), 0, -theme.px(_INSET), -1)
    painter.fillRect(rect.x(), rect.bottom(), rect.width(), 1, c.line)
    if inner.left() < 0:
        # A cell that is cut at its left would show 54 as 4.
        return
    if cell.detail:
        write(
            painter,
            inner.translated(0, theme.px(9)),
            elided(cell.detail, "small", inner.width()),
            "small",
            c.muted,
        )
        inner.translate(0, -theme.px(8))
    if cell.icon:
        paint_icon(
            painter, cell.icon, QRect(inner.x(), inner.y(), theme.px(18), inner.height()), c.ink(cell.tone)
        )
        inner.adjust(theme.px(_ICON), 0, 0, 0)
    role: theme.Role = "strong" if cell.strong else "body"
    write(painter, inner, elided(cell.text, role, inner.width()), role, c.ink(cell.tone))


class _Headings(QHeaderView):
    def __init__(self, orientation: Qt.Orientation) -> None:
        super().__init__(orientation)
        self.cells: list[Cell] = []
        self.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)

    def sizeHint(self) -> QSize:
        widest = max((_width(cell, with_detail=True) for cell in self.cells), default=0)
        return QSize(min(widest, theme.px(_WIDEST_HEADING)), theme.px(46) if self.cells else 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        """The style would draw an empty heading over the spare room."""
        across = self.orientation() == Qt.Orientation.Horizontal
        with QPainter(self.viewport()) as painter:
            for index, cell in enumerate(self.cells):
                start, size = self.sectionViewportPosition(index), self.sectionSize(index)
                _paint(
                    painter,
                    QRect(start, 0, size, self.height()) if across else QRect(0, start, self.width(), size),
                    cell,
                )


class _Cells(QStyledItemDelegate):
    def __init__(self, matrix: "VisitMatrix") -> None:
        super().__init__(matrix)
        self._matrix = matrix

    def paint(self, painter: QPainter, option: Any, index: QModelIndex | QPersistentModelIndex) -> None:
        painter.save()
        _paint(painter, option.rect, self._matrix.rows[index.row()].cells[index.column()]._replace(detail=""))
        if option.state & QStyle.StateFlag.State_HasFocus:
            box(painter, option.rect, None, theme.colours().accent, 2, 3)
        painter.restore()


class VisitMatrix(QTableView):
    """Time runs from left to right. Enter or a click on a cell reports what to open for it."""

    chosen = Signal(object)

    def __init__(self, name: str, empty: str) -> None:
        super().__init__()
        self.rows: list[MatrixRow] = []
        self.empty, self._model = empty, QStandardItemModel(self)
        self._across, self._down = _Headings(Qt.Orientation.Horizontal), _Headings(Qt.Orientation.Vertical)
        self.setHorizontalHeader(self._across)
        self.setVerticalHeader(self._down)
        self.setModel(self._model)
        self.setItemDelegate(_Cells(self))
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setEditTriggers(QTableView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(theme.px(100))
        self.clicked.connect(self._choose)
        # The latest visit comes into view whenever the width changes.
        self.horizontalScrollBar().rangeChanged.connect(
            lambda _low, high: self.horizontalScrollBar().setValue(high)
        )

    def set_rows(
        self,
        visits: Sequence[RecordSummary],
        rows: list[MatrixRow],
        alerts: Mapping[RecordId, str] | None = None,
    ) -> None:
        """A table that has not changed keeps its place and its current cell.

        `alerts` has the level of alert with which to mark a visit's heading.
        """
        looks = [ALERT_LOOKS.get((alerts or {}).get(each.id, "")) for each in visits]
        across = [
            cell._replace(tone=look[1], icon=look[2]) if look else cell
            for cell, look in zip(map(_visit_heading, visits), looks, strict=True)
        ]
        if (across, rows) == (self._across.cells, self.rows):
            return
        self._model.clear()
        self.rows, self._across.cells, self._down.cells = rows, across, [row.heading for row in rows]
        for row in rows:
            self._model.appendRow([_item(cell) for cell in row.cells])
        for place, (cell, look) in enumerate(zip(across, looks, strict=True)):
            self._model.setHorizontalHeaderItem(place, _item(cell, _(look[0]) if look else ""))
        for place, row in enumerate(rows):
            self._model.setVerticalHeaderItem(place, _item(row.heading))
        self.restyle()
        if rows:
            self.setCurrentIndex(self._model.index(0, len(visits) - 1))

    def restyle(self) -> None:
        palette = self.palette()
        palette.setColor(palette.ColorRole.Window, theme.colours().surface)
        self.setPalette(palette)
        for place, heading in enumerate(self._across.cells):
            widths = [_width(row.cells[place], with_detail=False) for row in self.rows]
            self.setColumnWidth(
                place, min(max(*widths, _width(heading, with_detail=True), 0), theme.px(_WIDEST_COLUMN))
            )
        self._down.setDefaultSectionSize(
            theme.px(44 if any(cell.detail for cell in self._down.cells) else 34)
        )
        self.updateGeometries()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        """Qt would move the painted pixels, and so keep the rest of a cell that is now cut."""
        super().scrollContentsBy(dx, dy)
        self.viewport().update()
        self._across.viewport().update()

    def _choose(self, index: QModelIndex) -> None:
        if target := self.rows[index.row()].targets[index.column()]:
            self.chosen.emit(target)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ENTER and self.currentIndex().isValid():
            self._choose(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.rows:
            with QPainter(self.viewport()) as painter:
                write(
                    painter, self.viewport().rect(), self.empty, "body", theme.colours().muted, CENTRE | WRAP
                )


def _visit_heading(visit: RecordSummary) -> Cell:
    day, name = phrases.day(visit.date), labels.visit_type(visit.visit_type)
    if visit.conflict:
        return Cell(day, "danger", detail=f"{_('Conflict')} · {name}", strong=True)
    if visit.outstanding:
        return Cell(day, detail=f"{_('Incomplete')} · {name}", strong=True)
    return Cell(day, detail=name if visit.signed else f"{_('Unsigned')} · {name}", strong=True)


def _item(cell: Cell, remark: str = "") -> QStandardItem:
    item, whole = QStandardItem(cell.text), ", ".join(filter(None, [cell.text, cell.detail, remark]))
    item.setData(whole, _Role.AccessibleTextRole)
    item.setData(tooltip(whole) if whole else None, _Role.ToolTipRole)
    return item
