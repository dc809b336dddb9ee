"""Shows the value of a computed field."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent

from desktop.appearance import theme
from desktop.appearance.painting import WRAP, text_size, write
from desktop.form.controls.control import FieldControl
from desktop.form.verdicts import Verdict, verdicts_of
from forms import labels

_INSET = 5


class ComputedControl(FieldControl):
    def _verdict(self) -> Verdict | None:
        verdicts = verdicts_of(self.context.evaluation, self.key.form)
        return next((each for each in verdicts if each.field is self.field), None)

    def spoken_value(self) -> str:
        if verdict := self._verdict():
            return verdict.answer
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
            ink = c.ink(verdict.tone) if (verdict := self._verdict()) else c.text if text else c.muted
            write(painter, rect, text or "–", "strong", ink, flags)
