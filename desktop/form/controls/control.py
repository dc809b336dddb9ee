"""The contract between a form and the controls in it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.form.words import FormWording
from forms.answers import Answer, Exceptional, Key
from forms.dates import DateOrder
from forms.engine.evaluation import Evaluation
from forms.study import Field
from forms.values import describe

TARGET = 40
"""The minimum height of a touch target, in pixels."""

Hint = tuple[str, str]
"""Keys, and what they do."""

_COMMAND = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.MetaModifier


class Remark(NamedTuple):
    """A message shown under a field."""

    text: str
    tone: theme.Tone
    icon: str


@dataclass
class FormMode:
    """How a form is being filled in. One instance may serve all the forms of a visit."""

    editable: bool = True
    from_paper: bool = False
    """If true, the marks that the paper form uses for exceptional values can be typed as keys."""
    date_order: DateOrder | None = None
    """The order of day and month. If it is None, the user is asked at the first ambiguous date."""
    pointed_out: set[Key] = field(default_factory=set)
    """The fields that are marked if their answer is missing. Other empty fields have not been reached yet."""
    pending_text: dict[Key, str] = field(default_factory=dict)
    """Text that was typed but is not an answer yet."""


@dataclass
class FormContext:
    """The state and callbacks that a form shares with its lines and controls."""

    evaluation: Evaluation
    words: FormWording
    mode: FormMode
    give: Callable[[Key, Answer | None, bool], bool]
    """Submits an answer, and moves to the next field if the flag is set. Returns False if it was refused."""
    refuse: Callable[[Key, str], None]
    typed: Callable[[Key, str], None]
    entered: Callable[[Key], None]
    remarks: Callable[[Key], list[Remark]]
    offer_menu: Callable[[Key], None]
    remove_row: Callable[[Key], None]
    current: Key | None = None
    by_pointer: bool = False
    """True while an answer that was clicked or tapped is being submitted."""

    def __post_init__(self) -> None:
        self.right_to_left = self.words.right_to_left
        side = Qt.AlignmentFlag.AlignRight if self.right_to_left else Qt.AlignmentFlag.AlignLeft
        self.start = int(side | Qt.AlignmentFlag.AlignAbsolute)
        """Alignment flags for the side on which the form's lines begin, whatever the text's script."""

    def facing(self, rect: QRect, width: int) -> QRect:
        """Mirror a left-to-right rectangle if the form runs from right to left."""
        return rect.translated(width - 2 * rect.x() - rect.width(), 0) if self.right_to_left else rect


class Control(QWidget):
    """Shows one answer and reports the user's changes. Keys that it ignores are passed to the form."""

    role = QAccessible.Role.StaticText

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(parent)
        self.context, self.key = context, key

    @property
    def answer(self) -> Answer | None:
        return self.context.evaluation.answer(self.key)

    def fits_beside_label(self, width: int) -> bool:
        return True

    def fit(self, width: int) -> QSize:
        """Lay the control out within that width, and return its size."""
        raise NotImplementedError

    def show_answer(self) -> None:
        self.update()

    def commit_text(self) -> bool:
        """Submit the typed text as the answer before the focus moves. Returns False if it was refused."""
        return True

    def hints(self) -> list[Hint]:
        return []

    def spoken_value(self) -> str:
        return ""

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.context.entered(self.key)
        super().focusInEvent(event)


class FieldControl(Control):
    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        self.field: Field = context.evaluation.study.field(key)
        self.setAccessibleName(context.words.full_label(self.field))

    def spoken_value(self) -> str:
        return describe(self.field, self.answer)

    def paper_mark(self, typed: str) -> Answer | None:
        """Return the exceptional value that this mark on paper stands for, with the mark as its reason."""
        marks = {mark.upper(): kind for mark, kind in self.field.spec.paper_marks.items()}
        kind = ({"U": Exceptional.MISSING} | marks).get(mark := typed.strip().upper())
        allowed = (
            self.context.mode.from_paper and self.field.type != "text" and kind in self.field.exceptional
        )
        return Answer(exceptional=kind, reason=mark) if allowed else None


def character(event: QKeyEvent) -> str:
    """Return the character that a key types, if any.

    Windows reports AltGr as Ctrl+Alt, so that counts as typing.
    """
    modifiers, text = event.modifiers(), event.text()
    if bool(modifiers & _COMMAND) != bool(modifiers & Qt.KeyboardModifier.AltModifier):
        return ""
    return text if text.isprintable() else ""
