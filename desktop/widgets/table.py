"""A read-only table or list, for rows of any number."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QFrame, QHeaderView, QStyle, QStyledItemDelegate, QTableView

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import CENTRE, WRAP, box, elided, text_width, tooltip, write
from desktop.widgets.buttons import ENTER
from desktop.widgets.labels import badge_size, paint_badge

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_MEASURED_ROWS = 60


class Cell(NamedTuple):
    text: str
    tone: theme.Tone = "plain"
    icon: str = ""
    detail: str = ""
    """A second, smaller line."""
    strong: bool = False
    badge: bool = False


class _Rows(QAbstractTableModel):
    def __init__(self, headers: Sequence[str]) -> None:
        super().__init__()
        self.headers = headers
        self.rows: list[Sequence[Cell | str]] = []

    def cell(self, row: int, column: int) -> Cell:
        cell = self.rows[row][column]
        return Cell(cell) if isinstance(cell, str) else cell

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.headers)

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        if role not in (_Role.DisplayRole, _Role.AccessibleTextRole, _Role.ToolTipRole):
            return None
        cell = self.cell(index.row(), index.column())
        whole = f"{cell.text}\n{cell.detail}".strip()
        return (
            cell.text if role == _Role.DisplayRole else tooltip(whole) if role == _Role.ToolTipRole else whole
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        wanted = role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.headers[section] if wanted else None


class _Painter(QStyledItemDelegate):
    def __init__(self, table: "Table", rows: _Rows) -> None:
        super().__init__(table)
        self._rows = rows

    def paint(self, painter: QPainter, option: Any, index: _Index) -> None:
        c, cell, rect = theme.colours(), self._rows.cell(index.row(), index.column()), option.rect
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(rect, c.accent_wash)
            if index.column() == 0:
                painter.fillRect(rect.x(), rect.y(), 3, rect.height(), c.accent)
        painter.fillRect(rect.x(), rect.bottom(), rect.width(), 1, c.line)
        inner = rect.adjusted(theme.px(12), 0, -theme.px(6), -1)
        if cell.badge and cell.text:
            size = badge_size(cell.text, cell.icon)
            place = QRect(inner.x(), inner.center().y() - size.height() // 2 + 1, size.width(), size.height())
            painter.setClipRect(rect)
            paint_badge(painter, place, cell.text, cell.tone, cell.icon)
        else:
            self._paint_text(painter, inner, cell)
        painter.restore()

    def _paint_text(self, painter: QPainter, inner: QRect, cell: Cell) -> None:
        c = theme.colours()
        if cell.icon:
            ink = c.muted if cell.tone == "plain" else c.ink(cell.tone)
            paint_icon(painter, cell.icon, QRect(inner.x(), inner.y(), theme.px(18), inner.height()), ink)
            inner.adjust(theme.px(28), 0, 0, 0)
        role: theme.Role = "strong" if cell.strong else "body"
        if cell.detail:
            below = inner.translated(0, theme.px(10))
            write(painter, below, elided(cell.detail, "small", inner.width()), "small", c.muted)
            inner.translate(0, -theme.px(8))
        write(painter, inner, elided(cell.text, role, inner.width()), role, c.ink(cell.tone))


class Table(QTableView):
    """Each row stands for a value, which `chosen` (Enter, double click) and `selected` report.

    The column `stretch` takes the spare width. With `single_click`, one click or tap chooses.
    Empty headers make it a list.
    """

    chosen = Signal(object)
    selected = Signal(object)

    def __init__(
        self,
        name: str,
        headers: Sequence[str],
        *,
        stretch: int = -1,
        empty: str = "",
        single_click: bool = False,
    ) -> None:
        super().__init__()
        self._rows, self._empty, self._stretch = _Rows(headers), empty, stretch % len(headers)
        self._values: list[Any] = []
        self.setAccessibleName(name)
        self.setModel(self._rows)
        self.setItemDelegate(_Painter(self, self._rows))
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        header = self.horizontalHeader()
        header.setVisible(any(headers))
        header.setSectionsClickable(False)
        header.setMinimumSectionSize(1)
        (self.clicked if single_click else self.doubleClicked).connect(self._choose)
        self.selectionModel().selectionChanged.connect(self._report_selection)
        self.restyle()

    def set_rows(self, rows: Iterable[Sequence[Cell | str]], values: Iterable[Any] | None = None) -> None:
        """Without `values`, a row stands for its index. The selection stays on its value."""
        before = self.current()
        self._rows.beginResetModel()
        self._rows.rows = list(rows)
        self._values = list(range(len(self._rows.rows)) if values is None else values)
        self._rows.endResetModel()
        self.set_empty_text(self._empty)
        self.restyle()
        if before is not None and before in self._values:
            self.select(before)

    def set_empty_text(self, text: str) -> None:
        self._empty = text
        self.setAccessibleDescription("" if self._values else text)
        self.viewport().update()

    def current(self) -> Any:
        rows = self.selectionModel().selectedRows()
        return self._values[rows[0].row()] if rows else None

    def select(self, value: Any) -> None:
        self.select_where(lambda each: each == value)

    def select_where(self, wanted: Callable[[Any], bool]) -> None:
        """Selects the first row whose value is wanted, if there is one."""
        if (row := next((at for at, value in enumerate(self._values) if wanted(value)), None)) is not None:
            self.selectRow(row)

    def texts(self) -> list[list[str]]:
        return [[cell if isinstance(cell, str) else cell.text for cell in row] for row in self._rows.rows]

    def content_height(self, most_rows: int) -> int:
        """The height that shows every row, up to a number."""
        header = 0 if self.horizontalHeader().isHidden() else self.horizontalHeader().sizeHint().height()
        return header + self.verticalHeader().defaultSectionSize() * min(max(len(self._values), 1), most_rows)

    def restyle(self) -> None:
        palette = QPalette()
        palette.setColor(QPalette.ColorRole.Window, theme.colours().surface)
        self.setPalette(palette)
        tall, self._widths = False, []
        for column, header in enumerate(self._rows.headers):
            cells = [self._rows.cell(row, column) for row in range(min(len(self._values), _MEASURED_ROWS))]
            tall = tall or any(cell.detail for cell in cells)
            widest = max([text_width(header, "caption"), *map(_width, cells)])
            self._widths.append(min(widest, theme.px(340)) + theme.px(26))
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(theme.px(54 if tall else 40))
        self._share_width()

    def _share_width(self) -> None:
        widths = list(self._widths)
        spare = self.viewport().width() - sum(widths)
        widths[self._stretch] = max(widths[self._stretch] + spare, min(widths[self._stretch], theme.px(140)))
        for column, width in enumerate(widths):
            self.setColumnWidth(column, width)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._share_width()

    def sizeHint(self) -> QSize:
        return QSize(theme.px(320), self.content_height(8))

    def _choose(self, index: QModelIndex) -> None:
        self.chosen.emit(self._values[index.row()])

    def _report_selection(self) -> None:
        self.selected.emit(self.current())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ENTER and self.currentIndex().isValid():
            self._choose(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: Any) -> None:
        super().focusInEvent(event)
        by_key = event.reason() in (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason)
        if by_key and self._values and not self.selectionModel().hasSelection():
            self.selectRow(0)
        self.viewport().update()

    def focusOutEvent(self, event: Any) -> None:
        super().focusOutEvent(event)
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        c, area = theme.colours(), self.viewport().rect()
        with QPainter(self.viewport()) as painter:
            if not self._values:
                write(painter, area.adjusted(16, 0, -16, 0), self._empty, "body", c.muted, CENTRE | WRAP)
            elif self.hasFocus() and self.selectionModel().hasSelection():
                line = self.visualRect(self.currentIndex())
                box(painter, QRect(0, line.y(), area.width(), line.height()), None, c.accent, 1.5, 3)


def _width(cell: Cell) -> int:
    if cell.badge:
        return badge_size(cell.text, cell.icon).width()
    text = max(
        text_width(cell.text[:80], "strong" if cell.strong else "body"), text_width(cell.detail[:80], "small")
    )
    return text + (theme.px(28) if cell.icon else 0)
