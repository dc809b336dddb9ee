"""Dialogs. They are shown with `open()` and never block, so the window keeps processing events."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QWidget

from desktop.appearance import theme
from desktop.appearance.painting import box
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import ENTER, Button
from desktop.widgets.focus import order_tabs, usable
from desktop.widgets.inputs import Options, TextArea
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Part, add, column, labelled, row, scrolling
from forms.errors import Refused
from forms.i18n import _


class Dialog(QDialog):
    """A title, a body that scrolls when the screen is small, and a row of buttons.

    Enter or the main button runs `action` (or an overridden `perform`). If that raises `Refused`, the
    dialog stays open with all that was typed and shows the reason. Without `confirm` it only closes.
    """

    def __init__(
        self,
        parent: QWidget | None,
        title: str,
        text: str = "",
        *,
        confirm: str = "",
        action: Callable[[], object] | None = None,
        danger: bool = False,
        width: int = 480,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        # The heading shows the title, also where there is no window manager. A title bar would repeat it.
        self.setWindowFlag(Qt.WindowType.FramelessWindowHint)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowModality(Qt.WindowModality.WindowModal)
        self._action, self._width = action, width
        self.error = Banner()
        self.body = column(gap=12)
        if text:
            self.body.addWidget(paragraph(text))
        self.cancel_button = Button(_("Cancel") if confirm else _("Close"), self.reject)
        self.confirm_button = Button(confirm, self.submit, "danger" if danger else "primary")
        self.buttons = row(STRETCH, self.cancel_button, self.confirm_button, gap=4)
        self.arrange(title)
        self.confirm_button.setVisible(bool(confirm))

    def arrange(self, title: str) -> None:
        """Lay out the dialog. Whoever overrides this must override `fit` too."""
        self._scroll = scrolling(self.body)
        self._layout = column(Label(title, "title", wrap=True), gap=14, margin=theme.MARGIN, on=self)
        self._layout.addWidget(self._scroll, 1)
        add(self._layout, self.error, self.buttons)

    def add(self, *parts: Part) -> None:
        add(self.body, *parts)

    def perform(self) -> None:
        if self._action:
            self._action()

    def submit(self) -> None:
        if self.attempt(self.perform):
            self.accept()

    def attempt(self, action: Callable[[], object]) -> bool:
        """Run something that may be refused, and show why if it is."""
        try:
            action()
        except Refused as refusal:
            self.error.say(str(refusal), "danger")
            self.fit()
            return False
        self.error.clear()
        return True

    def fit(self) -> None:
        """Resize to the height that the content needs, as far as the screen allows."""
        room, content = self.screen().availableGeometry(), self._scroll.widget()
        assert content
        width = min(theme.px(self._width), room.width() - 32)
        inner = width - 2 * theme.MARGIN
        self.body.invalidate()
        needed = content.heightForWidth(inner) if content.hasHeightForWidth() else content.sizeHint().height()
        self._scroll.setFixedHeight(1)
        self._layout.invalidate()
        around = self._layout.totalHeightForWidth(width)
        self._scroll.setMaximumHeight(16_777_215)
        self.resize(width, min(around + needed + 2, room.height() - 16))

    def setVisible(self, visible: bool) -> None:
        if visible and not self.isVisible():
            self.fit()
            if parent := self.parentWidget():
                # Left to itself, a window manager may report a frameless window at the screen's corner.
                self.move(parent.window().geometry().center() - self.rect().center())
        super().setVisible(visible)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._stay_on_screen()
        order_tabs(self)
        if self.focusWidget() in (None, self.cancel_button):
            min(usable(self), key=lambda each: each is self.cancel_button, default=self).setFocus()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.isVisible():
            self._stay_on_screen()

    def _stay_on_screen(self) -> None:
        room = self.screen().availableGeometry().adjusted(8, 8, -8, -8)
        x = max(min(self.x(), room.right() + 1 - self.width()), room.left())
        y = max(min(self.y(), room.bottom() + 1 - self.height()), room.top())
        if (x, y) != (self.x(), self.y()):
            self.move(x, y)

    def reject(self) -> None:
        """Ask first if that would throw away a text that the user has written."""
        areas = self.findChildren(TextArea)
        if not any(
            area.isVisible()
            and area.window() is self
            and area.document().isModified()
            and area.text().strip()
            for area in areas
        ):
            super().reject()
            return
        SafeChoiceDialog(
            self,
            _("Discard what you wrote?"),
            _("What you wrote here is not saved yet."),
            safe=(_("Keep writing"), self.activateWindow),
            risky=(_("Discard it"), lambda: self.done(QDialog.DialogCode.Rejected)),
        ).open()

    def done(self, result: int) -> None:
        # On a kiosk without a window manager, the focus would not return to the parent otherwise.
        if self.isActiveWindow() and (parent := self.parentWidget()):
            parent.activateWindow()
        super().done(result)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Dragging the heading moves the dialog, as a title bar would."""
        on_heading = event.position().y() < theme.MARGIN + theme.control_height()
        if on_heading and event.button() == Qt.MouseButton.LeftButton:
            self.windowHandle().startSystemMove()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            box(painter, self.rect(), None, theme.colours().border, 2, radius=0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in ENTER:
            super().keyPressEvent(event)
        elif self.confirm_button.isVisibleTo(self) and not event.isAutoRepeat():
            self.confirm_button.click()


class ReasonDialog(Dialog):
    """Asks for a reason, and passes it to `action`."""

    def __init__(
        self,
        parent: QWidget | None,
        title: str,
        text: str,
        *,
        confirm: str,
        action: Callable[[str], object],
        label: str = "",
        danger: bool = False,
    ) -> None:
        super().__init__(parent, title, text, confirm=confirm, danger=danger)
        self._with_reason = action
        self.reason = TextArea()
        self.add(labelled(label or _("Reason"), self.reason))

    def add_above(self, widget: QWidget) -> None:
        """Put a further input before the reason."""
        self.body.insertWidget(self.body.count() - 1, widget)

    def perform(self) -> None:
        if not (reason := self.reason.text().strip()):
            self.reason.setFocus()
            raise Refused(_("Please fill in “{label}”.").format(label=self.reason.accessibleName()))
        self._with_reason(reason)


class SafeChoiceDialog(Dialog):
    """Asks before a step that may do harm. Enter takes the safe way, and Esc does nothing but close it.

    Each way is a button's text and its action, which runs once this dialog has closed.
    """

    def __init__(
        self,
        parent: QWidget | None,
        title: str,
        text: str,
        *,
        safe: tuple[str, Callable[[], object]],
        risky: tuple[str, Callable[[], object]],
        width: int = 480,
    ) -> None:
        super().__init__(parent, title, text, confirm=safe[0], width=width)
        self._safe, self._risky = safe[1], risky[1]
        self.risky_button = Button(risky[0], self._take_risk)
        self.buttons.insertWidget(0, self.risky_button)
        self.cancel_button.hide()

    def submit(self) -> None:
        self.accept()
        self._safe()

    def _take_risk(self) -> None:
        self.reject()
        self._risky()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.confirm_button.setFocus()


class ChoiceDialog(Dialog):
    """Asks for one of a few values. Pressing an option's digit chooses it and confirms."""

    def __init__(
        self,
        parent: QWidget | None,
        title: str,
        text: str,
        options: Mapping[Any, str],
        action: Callable[[Any], object],
    ) -> None:
        super().__init__(parent, title, text, confirm=_("Choose"))
        self._with_value = action
        self.options = Options(title, options)
        self.options.picked.connect(self.submit)
        self.add(self.options)

    def perform(self) -> None:
        if self.options.value() is None:
            raise Refused(_("Choose one of the options."))
        self._with_value(self.options.value())


def show_message(parent: QWidget | None, title: str, text: str) -> Dialog:
    dialog = Dialog(parent, title, text)
    dialog.open()
    return dialog
