"""The contract between a form and the controls in it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.form.guard import InputGuard
from desktop.form.kept_texts import KeptTexts
from desktop.form.stopwatch import Stopwatch
from desktop.form.words import FormWording
from forms import labels
from forms.answers import Answer, Exceptional, Key
from forms.dates import DateOrder
from forms.engine.evaluation import Evaluation
from forms.study import Field

TARGET = 40
"""The minimum height of a touch target, in pixels."""

Hint = tuple[str, str]
"""Keys, and what they do."""


class Remark(NamedTuple):
    """A message shown under a field."""

    text: str
    tone: theme.Tone
    icon: str


class Part(NamedTuple):
    """An option, button or cell that a control paints, as assistive software sees it."""

    kind: Literal["radio", "check", "button", "cell"]
    name: str
    place: QRect
    checked: bool = False
    press: Callable[[], object] | None = None


@dataclass
class FormMode:
    """How a form is being filled in. One instance may serve all the forms of a visit."""

    editable: bool = True
    why_read_only: str = ""
    from_paper: bool = False
    """If true, the marks that the paper form uses for exceptional values can be typed as keys."""
    date_order: DateOrder | None = None
    """The order of day and month. If it is None, the user is asked at the first ambiguous date."""
    pointed_out: set[Key] = field(default_factory=set)
    """The fields that are marked if their answer is missing. Other empty fields have not been reached yet."""
    pending_text: dict[Key, str] = field(default_factory=dict)
    """Text that was typed but is not an answer yet."""
    timers: dict[Key, Stopwatch] = field(default_factory=dict)
    """The clocks of timed tests. They are kept here so that they run on while their form is not shown."""
    left_at: dict[str, Key] = field(default_factory=dict)
    """The field of each form that last had the focus."""
    kept: KeptTexts = field(default_factory=KeptTexts)

    def running_timers(self) -> list[Key]:
        return [key for key, watch in self.timers.items() if watch.is_running]


class FormActions(Protocol):
    """What lines and controls may ask of their form."""

    def give(self, key: Key, answer: Answer | None, move_on: bool = False) -> bool:
        """Submit an answer, and with `move_on` go to the next field. Returns False if it was refused."""

    def show_ignored(self, message: str) -> None:
        """Say what became of typing that has no place."""

    def refuse(self, key: Key, reason: str, typed: str = "") -> None:
        """Show why a key or a text was not taken, and ignore further keys until the typing pauses."""

    def set_pending(self, key: Key, text: str | None) -> None: ...

    def choose(self, *keys: Key) -> None: ...

    def entered(self, key: Key) -> None: ...

    def redraw(self, key: Key) -> None: ...

    def remarks_at(self, key: Key) -> list[Remark]: ...

    def offer_menu(self, key: Key) -> None: ...

    def confirm_removal(self, row: Key) -> None: ...

    def toggle_row(self, row: Key) -> None: ...

    def enter_row(self, row: Key) -> None: ...

    def after(self, answered: Key) -> Key | None: ...

    def step(self, onward: bool) -> None: ...

    def stops_stopwatch(self, event: QKeyEvent) -> bool:
        """Let a space stop the stopwatch that runs at another field. Returns whether it went there."""

    def leave(self) -> None: ...

    def pointing_at(self, key: Key) -> AbstractContextManager[None]:
        """Within this, changes come from a click on that field, and nothing scrolls."""

    @property
    def guard(self) -> InputGuard: ...


@dataclass
class FormContext:
    """The state that a form shares with its lines and controls."""

    evaluation: Evaluation
    words: FormWording
    mode: FormMode
    form: FormActions
    current: Key | None = None
    open_row: Key | None = None
    """The one row of a repeating group whose fields are shown."""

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
    uses_enter = False
    """Whether Enter does something else here than go to the next field."""

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(parent)
        self.context, self.key = context, key
        self.parts_changed: Callable[[], None] | None = None

    @property
    def answer(self) -> Answer | None:
        return self.context.evaluation.answer(self.key)

    @property
    def takes_text(self) -> bool:
        """Tells the input guard that the control itself answers or refuses each character."""
        return self.context.mode.editable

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

    def measured(self) -> Answer | None:
        """Return the answer that a stopped stopwatch offers."""
        return None

    def hints(self) -> list[Hint]:
        return []

    def parts(self) -> list[Part]:
        return []

    def instruction(self) -> str:
        """Return a sentence on how to answer, where the usual keys do not apply."""
        return ""

    def quick_keys(self, before: "Control") -> str:
        """Return the characters, besides digits, that may follow at once on the answer to `before`."""
        return "?"

    def keys_after_prose(self) -> str | None:
        """Return the characters that may follow at once on a field of free text, or None if all may."""
        return ""

    def spoken_value(self) -> str:
        return ""

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.context.form.entered(self.key)
        super().focusInEvent(event)


class FieldControl(Control):
    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        self.field: Field = context.evaluation.study.field(key)
        self.setAccessibleName(context.words.full_label(self.field))

    def spoken_value(self) -> str:
        return labels.describe(self.field, self.answer)

    def paper_mark(self, typed: str) -> Answer | None:
        """Return the exceptional value that this mark on paper stands for, with the mark as its reason."""
        marks = {mark.upper(): kind for mark, kind in self.field.spec.paper_marks.items()}
        kind = ({"U": Exceptional.MISSING} | marks).get(mark := typed.strip().upper())
        allowed = (
            self.context.mode.from_paper and self.field.type != "text" and kind in self.field.exceptional
        )
        return Answer(exceptional=kind, reason=mark) if allowed else None


def shown_answer(words: FormWording, field: Field, answer: Answer | None) -> str:
    """Return an answer in the words of the form: its options' labels, or its value and unit."""
    if answer and answer.exceptional:
        return answer.exceptional.label
    if not answer or not answer.value or not field.choices:
        return labels.describe(field, answer)
    options = words.options(field)
    return "; ".join(
        options.get(code) or labels.describe(field, Answer(code)) for code in answer.value.split(";")
    )
