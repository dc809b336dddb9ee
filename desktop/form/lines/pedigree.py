"""The pedigree under the rows that it is drawn from."""

from PySide6.QtCore import QPointF, QRect, Qt
from PySide6.QtGui import QAccessible, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QScrollBar, QWidget

from desktop.appearance import theme
from desktop.appearance.pedigree import Chart, Legend
from desktop.form.controls.control import FormContext, Remark
from desktop.form.lines.basic import Line, text_left, text_right
from desktop.form.outline import LineSpec
from forms.i18n import _
from forms.pedigree.description import describe
from forms.pedigree.family import Person

_SMALLEST = 0.8
"""A family that would have to be drawn smaller than this scrolls sideways."""


class PedigreeLine(Line):
    """A click on a symbol opens that person's row."""

    role = QAccessible.Role.Graphic

    def __init__(self, context: FormContext, line_spec: LineSpec, parent: QWidget) -> None:
        super().__init__(context, line_spec, parent)
        self.scroll_bar = QScrollBar(Qt.Orientation.Horizontal, self)
        self.scroll_bar.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.scroll_bar.setAccessibleName(_("Pedigree"))
        self.scroll_bar.valueChanged.connect(lambda _value: self.update())
        self._area, self._scale, self._legend_top = QRect(), 1.0, 0
        self._followed: int | None = None
        self._font = theme.font("small")

    @property
    def _open_row(self) -> int:
        opened = self.context.open_row
        return opened.row if opened and opened.variable == self.line_spec.node.name else 0

    def arrange(self, width: int) -> int:
        height = super().arrange(width)
        self.setAccessibleName(_("Pedigree"))
        said = [*(remark.text for remark in self.remarks), describe(self.chart.family, self.chart.places)]
        self.setAccessibleDescription("\n".join(said))
        return height

    def place(self, width: int) -> int:
        family = self.context.evaluation.family(self.line_spec.node.form)
        assert family
        left, room, enlarged = text_left(), text_right(width) - text_left(), theme.text_scale()
        self._font = theme.font("small")
        self._font.setPixelSize(round(self._font.pixelSize() / enlarged))
        self.chart, self._legend = Chart(family, room / enlarged), Legend(family, room / enlarged, self._font)
        self._scale = max(min(enlarged, room / self.chart.width), _SMALLEST * enlarged)
        y = self.put(left, theme.px(20), room, _("Pedigree"), "heading") + theme.px(4)
        y = self.put_remarks(y, [Remark(fault.message, "warning", "alert") for fault in family.faults])
        self._area = self.facing(QRect(left, y, room, round(self.chart.height * self._scale)))
        self._legend_top = self._place_scroll_bar() + theme.px(4)
        return self._legend_top + round(self._legend.height * enlarged) + theme.px(8)

    def _place_scroll_bar(self) -> int:
        """Brings the person whose row is open into view, or at first the participant. Returns the bottom."""
        bar, area, family = self.scroll_bar, self._area, self.chart.family
        bar.setRange(0, max(round(self.chart.width * self._scale) - area.width(), 0))
        bar.setPageStep(area.width())
        bar.setSingleStep(theme.px(32))
        bar.setVisible(bar.maximum() > 0)
        bar.setGeometry(area.x(), area.bottom() + 1, area.width(), bar.sizeHint().height())
        opened = (each for each in family.people if each.row and each.row == self._open_row)
        person = next(opened, family.participant if self._followed is None else None)
        if person and person.row != self._followed:
            self._followed = person.row
            bar.setValue(round(self.chart.centre(person).x() * self._scale - area.width() / 2))
        return (bar.geometry() if bar.maximum() else area).bottom() + 1

    def _origin(self) -> QPointF:
        spare = max(self._area.width() - self.chart.width * self._scale, 0)
        return QPointF(self._area.x() + round(spare / 2) - self.scroll_bar.value(), self._area.y())

    def point_of(self, person: Person) -> QPointF:
        return self._origin() + self.chart.centre(person) * self._scale

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.save()
            painter.setClipRect(self._area)
            painter.translate(self._origin())
            painter.scale(self._scale, self._scale)
            self.chart.paint(painter, theme.colours(), self._font, self._open_row)
            painter.restore()
            painter.translate(self._area.x(), self._legend_top)
            painter.scale(theme.text_scale(), theme.text_scale())
            self._legend.paint(painter, theme.colours())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        person = self.chart.person_at((event.position() - self._origin()) / self._scale)
        if person and person.row and self._area.contains(event.position().toPoint()):
            self.context.form.toggle_row(self.line_spec.node.key(person.row))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """The second click would close the row again."""
