"""A stack of lines that holds still under the pointer, and shows messages at the field with the focus."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.form.controls.control import Control
from desktop.form.guard import InputGuard
from desktop.form.lines.basic import Line
from desktop.form.notice import Notice
from desktop.form.outline import LineSpec
from desktop.form.stack import Stack
from desktop.form.stray_text import StrayText
from forms.answers import Key
from forms.i18n import _


class GuardedStack(Stack):
    answered_by_prose = Signal(object)
    """The last answers were given by the first keys of a note. The argument is its `StrayText`."""
    doubted = Signal(object)
    """The answer to the field with this key may have been meant for another."""

    def __init__(self, build: Callable[[LineSpec, QWidget], Line]) -> None:
        super().__init__(build)
        self.notice = Notice(self.canvas)
        self._guard: InputGuard | None = None
        self._at_last_click: dict[LineSpec, int] = {}
        """Where the lines were, in the window, when the pointer was last pressed."""
        self._last_clicked: LineSpec | None = None

    @property
    def guard(self) -> InputGuard:
        return self._guard or InputGuard.of(self)

    def current_line(self) -> LineSpec | None:
        raise NotImplementedError

    def why_keys_do_nothing(self) -> str:
        raise NotImplementedError

    def doubt_answers(self, text: StrayText) -> None:
        self.answered_by_prose.emit(text)

    def mark(self, keys: list[Key]) -> None:
        for key in keys:
            self.doubted.emit(key)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        guard = self._guard = InputGuard.of(self)
        guard.form = self
        if carried := guard.last_confirmation:
            guard.last_confirmation = ""
            self.say(carried, "good")

    def hideEvent(self, event: QHideEvent) -> None:
        if self._guard and self._guard.form is self:
            self._guard.form_hidden()
        self._guard = None

    def choose(self, *keys: Key) -> None:
        """The user has gone to these fields on purpose."""
        self.guard.place.choose(keys)
        self.guard.expect_password(False)

    # Messages

    def say(self, text: str, tone: theme.Tone = "accent") -> None:
        """Show a short message at the field with the focus, until the user next moves or answers."""
        if text or self.notice.text:
            self.notice.say(text, tone)
            self.laid_out()

    def laid_out(self) -> None:
        if self.notice.text and self.isVisible():
            line_spec, visible = self.current_line(), self.visible_area()
            line = self.place_of(line_spec) if line_spec else visible
            self.notice.place(line, visible, self.isRightToLeft())

    def show_ignored(self, message: str) -> None:
        self.say(message, "warning")

    # The pointer

    def takes_double_click(self, point: QPoint) -> bool:
        """On an option or a row it would only bring back the focus that the first click has moved on."""
        return not isinstance(self.window().childAt(point), Control)

    def allows_click(self, point: QPoint | None, hasty: bool) -> bool:
        """Refuse a hasty click on a line that was not there at the click before, and pin any other.

        The button that adds an entry may keep its place, but a hasty second click must not add another.
        """
        before, window = self._at_last_click, self.window()
        clicked, self._last_clicked = self._last_clicked, None
        self._at_last_click = {} if point is None else self.tops_in_window()
        if point is None or not (line_spec := self.line_at(self.viewport().mapFrom(window, point))):
            return True
        self._last_clicked = line_spec
        moved = before.get(line_spec.identity) != self._at_last_click.get(line_spec.identity)
        if hasty and (moved or (line_spec.kind == "add" and line_spec == clicked)):
            self.say(_("The form had just changed, so that click was ignored."), "warning")
            return False
        self.pin(line_spec)
        self.choose(*line_spec.keys)
        return True
