"""The button that shows the clock of a timed test."""

import math

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.painting import text_width
from desktop.form.stopwatch import Stopwatch
from desktop.widgets.buttons import Button
from forms.i18n import _


class TimerButton(Button):
    """A click starts or stops it. It counts down from the limit, or as a stopwatch up to it."""

    def __init__(self, watch: Stopwatch, is_stopwatch: bool, parent: QWidget) -> None:
        super().__init__("", watch.toggle)
        self.watch, self.is_stopwatch = watch, is_stopwatch
        self.reset_button = Button(_("Reset the timer"), watch.reset, "quiet", "history", icon_only=True)
        for button in (self, self.reset_button):
            button.setParent(parent)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        watch.ticked.connect(self._show_reading)
        watch.switched.connect(self._show)
        self._show()

    def _show_reading(self) -> None:
        self.setText(self._reading())

    def _reading(self) -> str:
        if self.is_stopwatch:
            return f"{self.watch.elapsed():.1f} s"
        left = math.ceil(self.watch.limit - self.watch.elapsed())
        return f"{left // 60}:{left % 60:02}"

    def _start_text(self) -> str:
        return _("Start") if self.is_stopwatch else _("Start {seconds} s").format(seconds=self.watch.limit)

    def _show(self) -> None:
        if self.watch.is_running:
            self.setText(self._reading())
            self.set_look("primary", "clock")
        elif self.watch.elapsed() >= self.watch.limit:
            self.setText(_("Time is up"))
            self.set_look("danger", "clock")
        else:
            self.setText(self._reading() if self.watch.elapsed() else self._start_text())
            self.set_look("normal", "play")
        self.reset_button.setVisible(bool(self.watch.elapsed()) and not self.watch.is_running)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Ignore the second tap of a double tap, which would stop what the first has started."""

    def sizeHint(self) -> QSize:
        texts = (_("Time is up"), self._start_text())
        return QSize(max(text_width(text, "strong") for text in texts) + theme.px(56), theme.px(40))
