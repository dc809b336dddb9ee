"""Asks for an exceptional value and its reason."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from desktop.widgets.dialogs import ReasonDialog
from desktop.widgets.inputs import Options
from forms import labels, values
from forms.answers import Answer
from forms.errors import Refused
from forms.i18n import _, pgettext
from forms.study import Field


class ExceptionalDialog(ReasonDialog):
    """A digit picks the kind and moves to the reason. The last reason is offered again."""

    def __init__(
        self, parent: QWidget, field: Field, last_reason: str, give: Callable[[Answer], object]
    ) -> None:
        super().__init__(
            parent,
            _("No ordinary answer"),
            labels.full_title(field),
            confirm=pgettext("button", "Record"),
            action=self._record,
        )
        self._field, self._give = field, give
        self.kind = Options(_("Exceptional value"), {kind: kind.label for kind in field.exceptional})
        self.kind.picked.connect(self._ask_why)
        self.kind.clicked.connect(self._ask_why)
        self.add_above(self.kind)
        self.reason.setPlainText(last_reason)

    def _ask_why(self) -> None:
        self.reason.setFocus()
        self.reason.selectAll()

    def _record(self, reason: str) -> None:
        if self.kind.value() is None:
            self.kind.setFocus()
            raise Refused(_("Choose one of the exceptional values."))
        self._give(values.accepted(self._field, Answer(exceptional=self.kind.value(), reason=reason)))
