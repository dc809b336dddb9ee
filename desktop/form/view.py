"""Shows one form of a record, and tracks which lines are visible and which field has the focus."""

from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QWidget

from desktop.appearance import theme
from desktop.form.controls import accessibility
from desktop.form.controls.control import Control, FormContext, FormMode, Hint, Remark, character
from desktop.form.exceptional import ExceptionalDialog
from desktop.form.lines import AddLine, FieldLine, HeadingLine, Line, NoteLine, RowLine
from desktop.form.matrix import CellsLine, ColumnsLine, has_room
from desktop.form.outline import LineSpec, outline
from desktop.form.remarks import remarks_for
from desktop.form.stack import Stack
from desktop.form.words import FormWording
from desktop.widgets.buttons import ENTER, MenuEntry, show_menu
from desktop.widgets.dialogs import Dialog
from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _

_LINES: dict[str, type[Line]] = {
    "heading": HeadingLine,
    "note": NoteLine,
    "field": FieldLine,
    "columns": ColumnsLine,
    "cells": CellsLine,
    "row": RowLine,
    "add": AddLine,
}
_LOOK_AHEAD = 150


class FormView(Stack):
    """`record` stores an answer, updates the evaluation and returns the keys that changed.

    It raises `Refused` if the answer was not stored; the view then stays on the field and shows why.
    """

    moved = Signal(object)
    typing = Signal(object)
    """The pending text of a field has changed. The argument is the field's key."""
    passed_end = Signal()
    passed_start = Signal()

    def __init__(
        self,
        evaluation: Evaluation,
        form: str,
        record: Callable[[Key, Answer | None], Iterable[Key]],
        *,
        mode: FormMode | None = None,
        words: FormWording | None = None,
        remarks: Callable[[Key], list[Remark]] = lambda _key: [],
        actions: Callable[[Key], list[MenuEntry]] = lambda _key: [],
    ) -> None:
        super().__init__(self._build_line)
        accessibility.install()
        self.form, self._record = evaluation.study.forms[form], record
        self._more_remarks, self._more_actions = remarks, actions
        self.context = FormContext(
            evaluation, words or FormWording(), mode or FormMode(),
            self.give, self._refuse, self._typed, self._entered,
            self.remarks_at, self.offer_menu, self._confirm_removal,
        )  # fmt: skip
        self._refusals: dict[Key, str] = {}
        self._line_of: dict[Key, LineSpec] = {}
        self._stops: list[Key] = []
        self._last_reason = ""
        self._has_matrix = any(group.spec.layout == "matrix" for group in self.form.groups.values())
        self.setAccessibleName(self.context.words.title(self.form))
        if self.context.right_to_left:
            self.setLayoutDirection(Qt.LayoutDirection.RightToLeft)
        self._outline()

    # What is shown

    def _build_line(self, line_spec: LineSpec, parent: QWidget) -> Line:
        return _LINES[line_spec.kind](self.context, line_spec, parent)

    def _outline(self) -> None:
        fits = partial(has_room, width=self.line_width(), words=self.context.words)
        line_specs = outline(self.context.evaluation, self.form.name, fits)
        self._line_of = {key: line_spec for line_spec in line_specs for key in line_spec.keys}
        fields, order = self.form.fields, {node.name: place for place, node in enumerate(self.form.nodes)}
        self._stops = [key for key in self._line_of if not (f := fields.get(key.variable)) or not f.computed]
        if any(line_spec.kind == "cells" for line_spec in line_specs) and not self.form.repeats:
            # A follow-up to one cell is asked before the next cell, as on the paper form.
            self._stops.sort(key=lambda key: order[key.variable])
        had_focus = self.isAncestorOf(self.window().focusWidget() or self.window())
        self.set_line_specs(line_specs)
        if self.context.current not in self._line_of:
            self.context.current = None
        elif had_focus and self.context.current and self.window().focusWidget() is self:
            self.control(self.context.current).setFocus()

    def resized(self) -> None:
        self.rearrange_all()
        if self._has_matrix:
            self._outline()
        self._keep_current_in_view()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._keep_current_in_view()

    def _keep_current_in_view(self) -> None:
        if self.context.current and self.isVisible():
            self.reveal(self._line_of[self.context.current], theme.px(_LOOK_AHEAD))

    def refresh(self, changed: Iterable[Key]) -> None:
        """Update the lines of the changed keys, and leave the others alone."""
        here = [key for key in changed if key.form == self.form.name]
        shown, fields = self.context.evaluation.shown, self.form.fields
        if any(key.variable not in fields or shown(key) != (key in self._line_of) for key in here):
            self._outline()
        for line_spec in {self._line_of[key] for key in here if key in self._line_of}:
            if line := self.built(line_spec):
                for control in line.controls.values():
                    control.show_answer()
                self.rearrange(line_spec)

    def refresh_all(self, evaluation: Evaluation | None = None) -> None:
        self.context.evaluation = evaluation or self.context.evaluation
        self._refusals = {k: why for k, why in self._refusals.items() if k in self.context.mode.pending_text}
        self._outline()
        self.refresh(self._line_of)

    def remarks_at(self, key: Key) -> list[Remark]:
        refusal = [Remark(self._refusals[key], "danger", "error")] if key in self._refusals else []
        return (
            refusal + remarks_for(self.context.evaluation, key, self.context.mode) + self._more_remarks(key)
        )

    def control(self, key: Key) -> Control:
        return self.line(self._line_of[key]).controls[key]

    def hints(self) -> list[Hint]:
        key = self.context.current
        if key is None or not self.context.mode.editable:
            return [("↑ ↓", _("Move"))]
        field = self.form.fields.get(key.variable)
        unusual = [("?", _("No answer"))] if field and field.exceptional else []
        return [*self.control(key).hints(), *unusual, ("↑", _("Back"))]

    # Answers

    def give(self, key: Key, answer: Answer | None, move_on: bool = False) -> bool:
        try:
            self._store(key, answer)
        except Refused as refusal:
            self._refuse(key if key in self._line_of else key._replace(row=0), str(refusal))
            return False
        if move_on and key.variable in self.form.repeats:
            self._enter_row(key)
        elif move_on:
            self.move_on(key)
        return True

    def _store(self, key: Key, answer: Answer | None) -> None:
        same = answer == self.context.evaluation.answers.get(key)
        changed = [] if same else list(self._record(key, answer))
        self._refusals.pop(key, None)
        if self.context.mode.pending_text.pop(key, None) is not None:
            self.typing.emit(key)
        self.refresh([key, *changed])
        if key in self._line_of:
            accessibility.announce(self.control(key))

    def _refuse(self, key: Key, reason: str) -> None:
        self._refusals[key] = reason
        if key in self._line_of:
            self.rearrange(self._line_of[key])
            if key == self.context.current:
                self.reveal(self._line_of[key], 0)
        QApplication.beep()

    def _typed(self, key: Key, text: str) -> None:
        self.context.mode.pending_text[key] = text
        if self._refusals.pop(key, None):
            self.rearrange(self._line_of[key])
        self.typing.emit(key)

    def commit_text(self) -> bool:
        """Submit the text typed in the current field as its answer. Returns False if it was refused."""
        key = self.context.current
        return key is None or key not in self._line_of or self.control(key).commit_text()

    def ask_exceptional(self, key: Key) -> None:
        def record(answer: Answer) -> None:
            self._store(key, answer)
            self._last_reason = answer.reason
            self.move_on(key)

        field = self.form.fields.get(key.variable)
        if field and field.exceptional:
            ExceptionalDialog(self, field, self._last_reason, record).open()
        elif field:
            self._refuse(key, _("This field takes no exceptional value."))

    def _confirm_removal(self, row: Key) -> None:
        def remove() -> None:
            self._store(row, None)
            self.go_to(row._replace(row=0))

        text = _("Its answers will no longer count. They stay in the history.")
        Dialog(self, _("Remove this entry?"), text, confirm=_("Remove"), action=remove, danger=True).open()

    def offer_menu(self, key: Key) -> None:
        field, entries = self.form.fields.get(key.variable), list[MenuEntry]()
        if field and self.context.mode.editable:
            if field.exceptional:
                entries.append((_("No ordinary answer…") + "\t?", lambda: self.ask_exceptional(key)))
            entries.append((_("Clear the answer") + "\t" + _("Del"), lambda: self.give(key, None)))
            if field.repeat:
                row = Key(key.form, field.repeat, key.row)
                entries.append((_("Remove this entry…"), lambda: self._confirm_removal(row)))
            entries.append(None)
        if entries := entries + (self._more_actions(key) if field else []):
            show_menu(self.control(key), entries)

    # Moving

    def stops(self) -> list[Key]:
        """Return the keys that can take the focus, in order."""
        return self._stops

    def _starting_key(self) -> Key:
        """Return the field to start on.

        In a started form, this is the first required field without an answer.
        """
        evaluation, fields, stops = self.context.evaluation, self.form.fields, self._stops
        started = any(evaluation.answer(key) and not fields[key.variable].prefilled for key in stops)
        lacking = (
            key for key in stops if started and evaluation.required(key) and not evaluation.answer(key)
        )
        return next(lacking, None) or next((key for key in stops if not self._is_prefilled(key)), stops[0])

    def _is_prefilled(self, key: Key) -> bool:
        """Whether the field was prefilled and can be skipped.

        It is never skipped when typing from paper, because the paper may say something else.
        """
        field, evaluation = self.form.fields.get(key.variable), self.context.evaluation
        if field is None or not field.prefilled or self.context.mode.from_paper:
            return False
        return evaluation.answer(key) is not None and not evaluation.problems_at(key)

    def enter(self, from_end: bool = False) -> None:
        if self._stops:
            self.go_to(self._stops[-1] if from_end else self._starting_key())
        else:
            self.setFocus()

    def go_to(self, key: Key) -> None:
        if key not in self._line_of:
            return
        if self.isVisible():
            # After a click or tap, scroll as little as possible.
            self.reveal(self._line_of[key], 0 if self.context.by_pointer else theme.px(_LOOK_AHEAD))
        if key in self._stops:
            self._entered(key)
            self.control(key).setFocus(Qt.FocusReason.OtherFocusReason)

    def _entered(self, key: Key) -> None:
        before, self.context.current = self.context.current, key
        if before == key:
            return
        if before and before not in self.context.mode.pending_text:
            self._refusals.pop(before, None)
        for line_spec in {self._line_of[each] for each in (before, key) if each and each in self._line_of}:
            self.rearrange(line_spec)
        self.moved.emit(key)

    def after(self, answered: Key) -> Key | None:
        later = self._stops[self._stops.index(answered) + 1 :] if answered in self._stops else []
        return next((key for key in later if not self._is_prefilled(key)), None)

    def move_on(self, answered: Key) -> None:
        if key := self.after(answered):
            self.go_to(key)
        else:
            self.passed_end.emit()

    def _enter_row(self, row: Key) -> None:
        inside = {field.key(row.row) for field in self.form.repeats[row.variable].fields}
        if key := next((key for key in self._stops if key in inside and not self._is_prefilled(key)), None):
            self.go_to(key)

    def step(self, onward: bool) -> None:
        """Move to the next or previous field. Invalid text blocks moving forward, but not moving back."""
        if not self.commit_text() and onward:
            return
        key = self.context.current
        index = self._stops.index(key) + (1 if onward else -1) if key in self._stops else 0
        if 0 <= index < len(self._stops):
            self.go_to(self._stops[index])
        else:
            (self.passed_end if onward else self.passed_start).emit()

    def focusNextPrevChild(self, onward: bool) -> bool:
        if not self.isVisible():
            return False
        self.step(onward)
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, here, editable = event.key(), self.context.current, self.context.mode.editable
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier and not character(event):
            event.ignore()
        elif key in ENTER or key == Qt.Key.Key_Down:
            self.step(True)
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Backspace):
            self.step(False)
        elif key in (Qt.Key.Key_Home, Qt.Key.Key_End) and self._stops:
            self.go_to(self._stops[0 if key == Qt.Key.Key_Home else -1])
        elif here and here.variable in self.form.repeats and character(event).lower() == "n":
            self.step(True)
        elif here and editable and character(event) == "?":
            self.ask_exceptional(here)
        elif here and editable and key == Qt.Key.Key_Delete and here.variable in self.form.fields:
            self.give(here, None)
        elif here and key == Qt.Key.Key_Escape and here in self.context.mode.pending_text:
            self.give(here, self.context.evaluation.answers.get(here))
        else:
            event.ignore()
