"""Shows the custom-painted controls to assistive software.

Each option or cell gets a stand-in: a widget of Qt's own that paints nothing, and brings its role, state and
actions with it. Stand-ins are made only once assistive software asks, so others do not pay for them.
"""

from functools import cache

from PySide6.QtCore import QObject, QSignalBlocker, Qt
from PySide6.QtGui import (
    QAccessible,
    QAccessibleInterface,
    QAccessibleValueChangeEvent,
    QPaintEvent,
)
from PySide6.QtWidgets import (
    QAbstractButton,
    QAccessibleWidget,
    QCheckBox,
    QPushButton,
    QRadioButton,
    QWidget,
)

from desktop.form.controls.choices import ChoiceControl
from desktop.form.controls.control import Control, Part


class _Radio(QRadioButton):
    def paintEvent(self, event: QPaintEvent) -> None: ...


class _Check(QCheckBox):
    def paintEvent(self, event: QPaintEvent) -> None: ...


class _Push(QPushButton):
    def paintEvent(self, event: QPaintEvent) -> None: ...


class _Cell(QWidget):
    role = QAccessible.Role.Cell


_STAND_INS: dict[str, type[QWidget]] = {"radio": _Radio, "check": _Check, "button": _Push, "cell": _Cell}


class _StandIns(QObject):
    def __init__(self, control: Control) -> None:
        super().__init__(control)
        self._control = control
        self._widgets: list[QWidget] = []
        self._parts: list[Part] = []
        control.parts_changed = self.follow
        self.follow()

    def follow(self) -> None:
        before, self._parts = self._parts, self._control.parts()
        if len(before) != len(self._parts):
            for widget in self._widgets:
                widget.setParent(None)
                widget.deleteLater()
            self._widgets = [self._make(index, part) for index, part in enumerate(self._parts)]
        for widget, part in zip(self._widgets, self._parts, strict=True):
            widget.setAccessibleName(part.name)
            if part.kind in ("radio", "check") and widget.geometry() != part.place:
                # Qt reports only the indicator and the text as such a button's place.
                width, height = part.place.size().toTuple()
                widget.setStyleSheet(f"*::indicator {{ width: {width}px; height: {height}px; border: none }}")
            widget.setGeometry(part.place)
            if isinstance(widget, QAbstractButton):
                widget.setEnabled(part.press is not None)
                self._check(widget, part.checked)

    def _check(self, button: QAbstractButton, checked: bool) -> None:
        if button.isChecked() != checked:
            with QSignalBlocker(button):
                # Qt will not uncheck a radio button, but knows one only by its being exclusive.
                exclusive = button.autoExclusive()
                button.setAutoExclusive(False)
                button.setChecked(checked)
                button.setAutoExclusive(exclusive)

    def _make(self, index: int, part: Part) -> QWidget:
        widget = _STAND_INS[part.kind](self._control)
        widget.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        if isinstance(widget, QAbstractButton):
            (widget.toggled if widget.isCheckable() else widget.clicked).connect(lambda: self._press(index))
        widget.show()
        return widget

    def _press(self, index: int) -> None:
        widget = self._widgets[index]
        if isinstance(widget, QRadioButton) and not widget.isChecked():
            return
        if press := self._parts[index].press:
            press()
        # The answer may have been refused.
        self.follow()


class _AccessibleControl(QAccessibleWidget):
    def __init__(self, control: Control) -> None:
        super().__init__(control, control.role)
        self._control = control

    def childCount(self) -> int:
        self._make_stand_ins()
        return super().childCount()

    def child(self, index: int) -> QAccessibleInterface:
        self._make_stand_ins()
        return super().child(index)

    def _make_stand_ins(self) -> None:
        if self._control.parts_changed is None:
            _StandIns(self._control)

    def text(self, kind: QAccessible.Text) -> str:
        control = self._control
        if kind == QAccessible.Text.Value:
            return control.spoken_value()
        if kind != QAccessible.Text.Description:
            return super().text(kind)
        remarks = control.context.form.remarks_at(control.key)
        parts = [control.accessibleDescription(), control.instruction(), *(each.text for each in remarks)]
        if isinstance(control, ChoiceControl):
            parts.append(control.legend())
        return " ".join(" ".join(parts).split())


def _interface(_class_name: str, thing: QObject) -> QAccessibleInterface | None:
    if isinstance(thing, Control):
        return _AccessibleControl(thing)
    role = getattr(thing, "role", None)
    if isinstance(thing, QWidget) and isinstance(role, QAccessible.Role):
        return QAccessibleWidget(thing, role)
    return None


@cache
def install() -> None:
    QAccessible.installFactory(_interface)


def announce(control: Control) -> None:
    if QAccessible.isActive():
        QAccessible.updateAccessibility(QAccessibleValueChangeEvent(control, control.spoken_value()))
