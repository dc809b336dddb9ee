"""Creates the control for a field's type."""

from PySide6.QtWidgets import QWidget

from desktop.form.controls.choices import ChoiceControl, MultiControl
from desktop.form.controls.computed import ComputedControl
from desktop.form.controls.control import FieldControl, FormContext
from desktop.form.controls.long_list import LongListControl
from desktop.form.controls.typed import TypedControl
from forms.answers import Key
from forms.study import Field

_MOST_BUTTONS = {"choice": 12, "yesno": 2, "multi": 26}


def is_long_list(field: Field) -> bool:
    return len(field.choices) > _MOST_BUTTONS.get(field.type, 0)


def control_for(context: FormContext, key: Key, parent: QWidget, *, in_matrix: bool = False) -> FieldControl:
    field = context.evaluation.study.field(key)
    if field.computed:
        return ComputedControl(context, key, parent)
    if not field.choices:
        return TypedControl(context, key, parent)
    if is_long_list(field):
        return LongListControl(context, key, parent)
    if field.type == "multi":
        return MultiControl(context, key, parent)
    return ChoiceControl(context, key, parent, compact=in_matrix)
