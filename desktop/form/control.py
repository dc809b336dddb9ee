"""The contract between a form and the controls in it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QWidget

from desktop import theme
from desktop.form.words import Words
from forms.answers import Answer, Exceptional, Key
from forms.dates import DateOrder
from forms.evaluation import Evaluation
from forms.study import Field
from forms.values import describe

TARGET = 40
"""The least height of anything that is tapped."""

Hint = tuple[str, str]
"""Keys, and what they do."""

_COMMAND = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.MetaModifier


class Remark(NamedTuple):
    """Something said under a field."""

    text: str
    tone: theme.Tone
    icon: str


@dataclass
class Manner:
    """How a form is being filled in. One instance may serve all the forms of a visit."""

    editable: bool = True
    from_paper: bool = False
    """The marks that a sheet has for exceptional values work as keys."""
    date_order: DateOrder | None = None
    """Without one, the first date that can be read in two ways is asked about."""
    pointed_out: set[Key] = field(default_factory=set)
    """Where a missing answer is marked. Elsewhere it is simply yet to come."""
    unaccepted: dict[Key, str] = field(default_factory=dict)
    """Text that was typed but is not an answer yet."""


@dataclass
class Sheet:
    """All that controls and lines know of the form around them."""

    evaluation: Evaluation
    words: Words
    manner: Manner
    give: Callable[[Key, Answer | None, bool], bool]
    """Hand in an answer, and move on if asked to. False if it was refused."""
    refuse: Callable[[Key, str], None]
    typed: Callable[[Key, str], None]
    entered: Callable[[Key], None]
    remarks: Callable[[Key], list[Remark]]
    offer_menu: Callable[[Key], None]
    remove_row: Callable[[Key], None]
    current: Key | None = None
    by_pointer: bool = False
    """The answer being handed in was clicked or tapped."""

    def __post_init__(self) -> None:
        self.right_to_left = self.words.right_to_left
        side = Qt.AlignmentFlag.AlignRight if self.right_to_left else Qt.AlignmentFlag.AlignLeft
        self.start = int(side | Qt.AlignmentFlag.AlignAbsolute)
        """Aligns text to where this form's lines begin, whatever the text's own script."""

    def facing(self, rect: QRect, width: int) -> QRect:
        """A place that was worked out from left to right, in the form's own direction."""
        return rect.translated(width - 2 * rect.x() - rect.width(), 0) if self.right_to_left else rect


class Control(QWidget):
    """Shows one answer and reports the wish to change it. Keys that it ignores go to the form."""

    role = QAccessible.Role.StaticText

    def __init__(self, sheet: Sheet, key: Key, parent: QWidget) -> None:
        super().__init__(parent)
        self.sheet, self.key = sheet, key

    @property
    def answer(self) -> Answer | None:
        return self.sheet.evaluation.answer(self.key)

    def fits_beside_label(self, width: int) -> bool:
        return True

    def fit(self, width: int) -> QSize:
        """Lay itself out in at most that width."""
        raise NotImplementedError

    def take_up_answer(self) -> None:
        self.update()

    def settle(self) -> bool:
        """Hand in what was typed, before the keyboard goes elsewhere. False if it was refused."""
        return True

    def hints(self) -> list[Hint]:
        return []

    def spoken_value(self) -> str:
        return ""

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.sheet.entered(self.key)
        super().focusInEvent(event)


class FieldControl(Control):
    def __init__(self, sheet: Sheet, key: Key, parent: QWidget) -> None:
        super().__init__(sheet, key, parent)
        self.field: Field = sheet.evaluation.study.field(key)
        self.setAccessibleName(sheet.words.full_label(self.field))

    def spoken_value(self) -> str:
        return describe(self.field, self.answer)

    def paper_mark(self, typed: str) -> Answer | None:
        """The exceptional value that this mark on a sheet stands for. The mark is its reason."""
        marks = {mark.upper(): kind for mark, kind in self.field.spec.paper_marks.items()}
        kind = ({"U": Exceptional.MISSING} | marks).get(mark := typed.strip().upper())
        allowed = (
            self.sheet.manner.from_paper and self.field.type != "text" and kind in self.field.exceptional
        )
        return Answer(exceptional=kind, reason=mark) if allowed else None


def character(event: QKeyEvent) -> str:
    """What a key types. AltGr arrives on Windows as Ctrl with Alt, and does type."""
    modifiers, text = event.modifiers(), event.text()
    if bool(modifiers & _COMMAND) != bool(modifiers & Qt.KeyboardModifier.AltModifier):
        return ""
    return text if text.isprintable() else ""
