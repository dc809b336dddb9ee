"""Gives screen readers the role and value of each custom-painted control."""

from functools import cache

from PySide6.QtCore import QObject
from PySide6.QtGui import QAccessible, QAccessibleInterface, QAccessibleValueChangeEvent
from PySide6.QtWidgets import QAccessibleWidget

from desktop.form.controls.choices import ChoiceControl
from desktop.form.controls.control import Control


class _AccessibleControl(QAccessibleWidget):
    def __init__(self, control: Control) -> None:
        super().__init__(control, control.role)
        self._control = control

    def text(self, kind: QAccessible.Text) -> str:
        control = self._control
        if kind == QAccessible.Text.Value:
            return control.spoken_value()
        if kind != QAccessible.Text.Description:
            return super().text(kind)
        parts = [
            control.accessibleDescription(),
            *(each.text for each in control.context.form.remarks_at(control.key)),
        ]
        if isinstance(control, ChoiceControl):
            parts.append(control.legend())
        return " ".join(" ".join(parts).split())


def _interface(_class_name: str, thing: QObject) -> QAccessibleInterface | None:
    return _AccessibleControl(thing) if isinstance(thing, Control) else None


@cache
def install() -> None:
    QAccessible.installFactory(_interface)


def announce(control: Control) -> None:
    if QAccessible.isActive():
        QAccessible.updateAccessibility(QAccessibleValueChangeEvent(control, control.spoken_value()))
