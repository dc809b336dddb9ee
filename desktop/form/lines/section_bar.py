"""Keeps a section's title and column headings at the top of the form once they have scrolled out of view."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.painting import elided, write
from desktop.form.controls.control import FormContext
from desktop.form.lines.basic import Heading, text_left, text_right
from desktop.form.lines.matrix import matrix_headings
from desktop.form.lines.table import table_headings
from desktop.form.outline import LineSpec
from forms.i18n import _
from forms.study import Group

HEIGHT = 30


class SectionBar(QWidget):
    def __init__(self, context: FormContext, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._context = context
        self.title = ""
        self.headings: list[Heading] = []
        self.hide()

    def show_over(self, line_spec: LineSpec, sections: list[LineSpec], place: QRect) -> None:
        """Name what the line belongs to. `sections` are the lines that head it, the outermost first."""
        words, node, title, headings = self._context.words, line_spec.node, "", []
        if line_spec.kind == "row" and isinstance(node, Group):
            headings = table_headings(node, place.width(), words)
        else:
            title = "  ·  ".join(filter(None, map(self._name, sections)))
            matrix = next((each.node for each in sections[::-1] if each.kind == "columns"), None)
            if isinstance(matrix, Group):
                headings = matrix_headings(matrix, place.width())
        if (title, headings) != (self.title, self.headings):
            self.title, self.headings = title, headings
            self.update()
        self.setGeometry(place)
        self.setVisible(bool(title or headings))
        self.raise_()

    def _name(self, section: LineSpec) -> str:
        assert isinstance(section.node, Group)
        if section.kind == "row":
            return _("Entry {number}").format(number=section.place)
        return self._context.words.label(section.node)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Take the click, which must not reach the line that is hidden under the bar."""

    def paintEvent(self, event: QPaintEvent) -> None:
        c, width, height = theme.colours(), self.width(), self.height()
        flags = self._context.start | int(Qt.AlignmentFlag.AlignVCenter)
        end = self.headings[0][0] - theme.px(8) if self.headings else text_right(width)
        role: theme.Role = "strong" if self.title else "caption"
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), c.sunken)
            painter.fillRect(0, height - 1, width, 1, c.border)
            for x, room, text in [(text_left(), end - text_left(), self.title), *self.headings]:
                place = self._context.facing(QRect(x, 0, room, height), width)
                write(
                    painter, place, elided(text, role, room), role, c.text if self.title else c.muted, flags
                )
