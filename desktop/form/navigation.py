"""Tracks which lines of a form are shown and which field has the focus, and moves the focus."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from PySide6.QtCore import QPoint, QRect, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.form.controls.control import Control, FormContext
from desktop.form.controls.typed import TypedControl
from desktop.form.guarded_stack import GuardedStack
from desktop.form.lines import section_bar
from desktop.form.lines.basic import EndLine, FieldLine, HeadingLine, Line, NoteLine
from desktop.form.lines.matrix import CellsLine, ColumnsLine, has_room
from desktop.form.lines.pedigree import PedigreeLine
from desktop.form.lines.table import AddLine, RowEndLine, RowLine, TableHeadLine
from desktop.form.next_key import NextKey
from desktop.form.outline import LineSpec, outline
from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.study import Group

_LINES: dict[str, type[Line]] = {
    "heading": HeadingLine,
    "note": NoteLine,
    "field": FieldLine,
    "columns": ColumnsLine,
    "cells": CellsLine,
    "table": TableHeadLine,
    "row": RowLine,
    "row end": RowEndLine,
    "add": AddLine,
    "pedigree": PedigreeLine,
    "end": EndLine,
}
_LOOK_AHEAD = 150


class NavigableForm(GuardedStack):
    """The part of `FormView` that changes no answer."""

    moved = Signal(object)
    passed_end = Signal()
    passed_start = Signal()

    def __init__(self, context: FormContext, form: str) -> None:
        super().__init__(self._build_line)
        self.context, self.form = context, context.evaluation.study.forms[form]
        self._refusals: dict[Key, str] = {}
        self._line_of: dict[Key, LineSpec] = {}
        self._stops: list[Key] = []
        self._by_pointer = False
        self._onward_to: Key | None = None
        """The field to which an answer is moving the focus. The answer's confirmation goes along."""
        self._headings: dict[tuple[Group, int], LineSpec] = {}
        self.section_bar = section_bar.SectionBar(context, self.canvas)
        self._has_matrix = any(group.spec.layout == "matrix" for group in self.form.groups.values())

    # What is shown

    def _build_line(self, line_spec: LineSpec, parent: QWidget) -> Line:
        return _LINES[line_spec.kind](self.context, line_spec, parent)

    def _outline(self) -> None:
        fits = partial(has_room, width=self.line_width(), words=self.context.words)
        line_specs = outline(self.context.evaluation, self.form.name, fits, self.context.open_row)
        self._line_of = {key: line_spec for line_spec in line_specs for key in line_spec.keys}
        self._headings = {
            (each.node, each.row): each
            for each in line_specs
            if each.kind in ("heading", "columns", "row") and isinstance(each.node, Group)
        }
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

    def covered_height(self) -> int:
        return theme.px(section_bar.HEIGHT)

    def laid_out(self) -> None:
        area, height = self.visible_area(), self.covered_height()
        line_spec = self.line_at(QPoint(0, height)) if self.verticalScrollBar().value() > 0 else None
        if line_spec:
            place = self.place_of(line_spec)
            place = QRect(place.x(), area.y(), place.width(), height)
            self.section_bar.show_over(line_spec, self._sections_of(line_spec), place)
        else:
            self.section_bar.hide()
        super().laid_out()

    def _sections_of(self, line_spec: LineSpec) -> list[LineSpec]:
        """Return the lines that head this one, the outermost first."""
        found: list[LineSpec | None] = []
        node = line_spec.node
        group = node if isinstance(node, Group) and line_spec.kind in ("add", "row end") else node.parent
        while group:
            found += [self._headings.get((group, row)) for row in dict.fromkeys((line_spec.row, 0))]
            group = group.parent
        return [each for each in reversed(found) if each]

    def resized(self) -> None:
        self.rearrange_all()
        if self._has_matrix:
            self._outline()
        self._keep_current_in_view()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.guard.belongs_to(self.context.mode.kept)
        self._keep_current_in_view()

    def _keep_current_in_view(self) -> None:
        if self.context.current and self.isVisible() and not self.is_pinned:
            self.reveal(self._line_of[self.context.current], theme.px(_LOOK_AHEAD))

    def refresh(self, changed: Iterable[Key]) -> None:
        """Update the lines of the changed keys, and leave the others alone."""
        here = [key for key in changed if key.form == self.form.name]
        shown, fields = self.context.evaluation.shown, self.form.fields
        if any(key.variable not in fields or shown(key) != (key in self._line_of) for key in here):
            self._outline()
        here += filter(None, map(self._row_of, list(here)))
        for line_spec in {self._line_of[key] for key in here if key in self._line_of}:
            if line := self.built(line_spec):
                for control in line.controls.values():
                    control.show_answer()
                self.rearrange(line_spec)
        if here:
            self._redraw_pedigree()

    def _redraw_pedigree(self) -> None:
        for line in self.built_lines() if self.form.spec.pedigree else ():
            if isinstance(line, PedigreeLine):
                self.rearrange(line.line_spec)

    def refresh_all(self, evaluation: Evaluation | None = None) -> None:
        self.context.evaluation = evaluation or self.context.evaluation
        self._refusals = {k: why for k, why in self._refusals.items() if k in self.context.mode.pending_text}
        if self.notice.tone != "warning" or not self.guard.standing_warning():
            self.say("")
        self._outline()
        self.refresh(self._line_of)

    def control(self, key: Key) -> Control:
        return self.line(self._line_of[key]).controls[key]

    def current_line(self) -> LineSpec | None:
        return self._line_of.get(self.context.current) if self.context.current else None

    def redraw(self, key: Key) -> None:
        if key in self._line_of:
            self.rearrange(self._line_of[key])

    @contextmanager
    def pointing_at(self, key: Key) -> Iterator[None]:
        self.pin(self._line_of[key])
        self._by_pointer = True
        self.choose(key)
        try:
            yield
        finally:
            self._by_pointer = False

    # Moving

    def stops(self) -> list[Key]:
        """Return the keys that can take the focus, in order."""
        return self._stops

    def _starting_key(self) -> Key:
        """Return the field to start on.

        In a started form, this is the first required field without an answer. While a timer runs, the
        rater is in the middle of a test, so it is the field that they left.
        """
        if timed := [key for key in self.context.mode.running_timers() if key in self._stops]:
            left = self.context.mode.left_at.get(self.form.name)
            return left if left and left in self._stops else timed[0]
        evaluation, fields, stops = self.context.evaluation, self.form.fields, self._stops
        keys = [each for key in stops for each in ([key] if key.variable in fields else self._inside(key))]
        started = any(evaluation.answer(key) and not fields[key.variable].prefilled for key in keys)
        lacking = (key for key in keys if started and evaluation.required(key) and not evaluation.answer(key))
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
        if (row := self._row_of(key)) and row in self._line_of and self.context.evaluation.shown(key):
            self._set_open_row(row)
        if key not in self._line_of:
            return
        if self.isVisible() and not self._by_pointer:
            self.reveal(self._line_of[key], theme.px(_LOOK_AHEAD))
        if key in self._stops:
            self.entered(key)
            (control := self.control(key)).setFocus(Qt.FocusReason.OtherFocusReason)
            if isinstance(control, TypedControl) and not control.editor.hasFocus():
                # Behind a dialog, Qt tells the editor only that the window has become active again.
                control.took_focus(Qt.FocusReason.OtherFocusReason)

    def entered(self, key: Key) -> None:
        before, self.context.current = self.context.current, key
        self.context.mode.left_at[key.form] = key
        if before == key:
            return
        if self.isVisible():
            self.guard.end_stray_text()
            self.guard.place.entered(key)
        if before and key != self._onward_to:
            self.say("")
        if before and before not in self.context.mode.pending_text:
            self._refusals.pop(before, None)
        for line_spec in {self._line_of[each] for each in (before, key) if each and each in self._line_of}:
            self.rearrange(line_spec)
        self.laid_out()
        self.moved.emit(key)

    def after(self, answered: Key) -> Key | None:
        stops = self._stops
        if answered not in stops and (row := self._row_of(answered)) and row in stops:
            stops = [*self._inside(row), *stops[stops.index(row) + 1 :]]
        later = stops[stops.index(answered) + 1 :] if answered in stops else []
        return next((key for key in later if not self._is_prefilled(key)), None)

    def move_on(self, answered: Key) -> None:
        if key := self.after(answered):
            self._go_onward(answered, key)
            self.guard.place.carry_to(key)
        elif not self._by_pointer:
            self._pass_end()

    def _go_onward(self, left: Key, reached: Key) -> None:
        # Beside another entry of a log, the confirmation would seem to be about that one.
        self._onward_to = reached if reached.row in (0, left.row) else None
        self.go_to(reached)
        self._onward_to = None
        self._guard_next_key(left, reached)

    def _guard_next_key(self, left: Key, reached: Key) -> None:
        if left not in self._line_of:
            self.guard.key_acted(NextKey(no_word=True))
            return
        before, now = self.control(left), self.control(reached)
        if not isinstance(before, TypedControl):
            describes = (
                isinstance(now, TypedControl) and now.is_multiline and not self.context.mode.from_paper
            )
            rule = NextKey(no_word=True, expected=now.quick_keys(before), describes=describes)
        elif before.is_prose:
            expected = None if self.context.mode.from_paper else now.keys_after_prose()
            rule = NextKey(
                no_sentence=not isinstance(now, TypedControl),
                no_prose=expected is not None,
                expected=expected or "",
            )
        else:
            rule = NextKey()
        evaluation = self.context.evaluation
        lacking = reached.variable in self.form.fields and evaluation.required(reached) and not now.answer
        no_skip = lacking and self.context.mode.editable
        self.guard.key_acted(rule._replace(no_second_enter=now.uses_enter, no_skip=no_skip))

    def _pass_end(self) -> None:
        guard = self.guard
        guard.key_acted(NextKey(no_word=True, no_double=True))
        guard.last_confirmation = self.notice.text if self.notice.tone == "good" else ""
        self.passed_end.emit()
        # If no other form has taken the confirmation over, it must not turn up in a later one.
        guard.last_confirmation = ""

    # Rows

    def _row_of(self, key: Key) -> Key | None:
        """Return the row that a field is in, if it is in one."""
        field = self.form.fields.get(key.variable)
        return Key(key.form, field.repeat, key.row) if field and field.repeat else None

    def _inside(self, row: Key) -> list[Key]:
        """Return the fields of a row that can be answered, whether or not it is open."""
        keys = (field.key(row.row) for field in self.form.repeats[row.variable].fields if not field.computed)
        return list(filter(self.context.evaluation.shown, keys)) if row.row else []

    def _set_open_row(self, row: Key | None) -> None:
        if (before := self.context.open_row) == row:
            return
        if self.context.current and before and self._row_of(self.context.current) == before:
            # Text is submitted when its editor loses the focus, which must happen while the editor is there.
            self.setFocus()
        self.context.open_row = row
        self._outline()
        for each in filter(None, (before, row)):
            self.redraw(each)
        self._redraw_pedigree()

    def toggle_row(self, row: Key) -> None:
        self._set_open_row(None if row == self.context.open_row else row)
        self.go_to(row)

    def enter_row(self, row: Key) -> None:
        self._set_open_row(row)
        inside = self._inside(row)
        self.go_to(next((key for key in inside if not self._is_prefilled(key)), row))
        self.guard.key_acted(NextKey(no_word=True, no_double=True))
