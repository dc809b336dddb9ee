"""Shows the value of a computed field."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent

from desktop.appearance import theme
from desktop.appearance.painting import WRAP, text_size, write
from desktop.form.controls.control import FieldControl
from forms import labels

_INSET = 5


class ComputedControl(FieldControl):
    def spoken_value(self) -> str:
        value = self.context.evaluation.value(self.key)
        band = labels.band(self.field, value) if value and self.field.spec.bands else ""
        return " · ".join(part for part in (super().spoken_value(), band) if part)

    def fit(self, width: int) -> QSize:
        height = text_size(self.spoken_value(), "strong", width - 2 * _INSET)[1]
        return QSize(width, max(height, theme.px(26)))

    def paintEvent(self, event: QPaintEvent) -> None:
        c, text = theme.colours(), self.spoken_value()
        flags = self.context.start | int(Qt.AlignmentFlag.AlignVCenter) | WRAP
        with QPainter(self) as painter:
            rect = self.rect().adjusted(_INSET, 0, -_INSET, 0)
            write(painter, rect, text or "–", "strong", c.text if text else c.muted, flags)
