"""Shows one form of a record, and takes its answers."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication

from desktop.form.controls import accessibility
from desktop.form.controls.control import FormContext, FormMode, Hint, Remark, shown_answer
from desktop.form.controls.typed import TypedControl
from desktop.form.exceptional import ExceptionalDialog
from desktop.form.guard import character
from desktop.form.lines.table import entry_name
from desktop.form.navigation import NavigableForm
from desktop.form.next_key import NextKey
from desktop.form.remarks import remarks_for
from desktop.form.words import FormWording
from desktop.widgets.buttons import ENTER, MenuEntry, show_menu
from desktop.widgets.dialogs import Dialog
from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _


class FormView(NavigableForm):
    """`record` stores an answer, updates the evaluation and returns the keys that changed.

    It raises `Refused` if the answer was not stored; the view then stays on the field and shows why.
    """

    typing = Signal(object)
    """The pending text of a field has changed. The argument is the field's key."""
    replaced = Signal(object)
    """A key that may have been meant for another field has replaced this field's answer."""
    answered_on_purpose = Signal(object)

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
        is_marked: Callable[[Key], object] = lambda _key: False,
    ) -> None:
        super().__init__(FormContext(evaluation, words or FormWording(), mode or FormMode(), self), form)
        accessibility.install()
        self._record, self._more_remarks, self._more_actions = record, remarks, actions
        self._last_reason, self._is_marked = "", is_marked
        self.setAccessibleName(self.context.words.title(self.form))
        if self.context.right_to_left:
            self.setLayoutDirection(Qt.LayoutDirection.RightToLeft)
        self._outline()

    def remarks_at(self, key: Key) -> list[Remark]:
        refusal = [Remark(self._refusals[key], "danger", "error")] if key in self._refusals else []
        return (
            refusal + remarks_for(self.context.evaluation, key, self.context.mode) + self._more_remarks(key)
        )

    def hints(self) -> list[Hint]:
        key = self.context.current
        if key is None or not self.context.mode.editable:
            return [("↑ ↓", _("Move"))]
        field = self.form.fields.get(key.variable)
        unusual = [("?", _("No answer"))] if field and field.exceptional else []
        return [*self.control(key).hints(), *unusual, ("↑", _("Back"))]

    def why_keys_do_nothing(self) -> str:
        if not self.context.mode.editable:
            return self.context.mode.why_read_only or _("This form can only be read.")
        return _("No field has the focus. Click one, or press F6 until one has it.")

    # Answers

    def give(self, key: Key, answer: Answer | None, move_on: bool = False) -> bool:
        is_new = answer != self.context.evaluation.answers.get(key)
        try:
            self._store(key, answer)
        except Refused as refusal:
            place = key if key in self._line_of else key._replace(row=0)
            self.refuse(place, str(refusal), self.guard.last_character)
            return False
        if not move_on:
            self.guard.key_acted()
        elif key.variable in self.form.repeats:
            self.enter_row(key)
        elif not (is_new and self._stays_for_error(key)):
            self.move_on(key)
        return True

    def _store(self, key: Key, answer: Answer | None) -> None:
        same = answer == self.context.evaluation.answers.get(key)
        place, marked = self.guard.place, self._is_marked(key)
        chosen = place.is_chosen(key)
        replaces = not chosen and (place.is_blind(key) or marked) and self._replaces(key, answer)
        if replaces and self.context.evaluation.alerts_at(key):
            raise Refused(_("This answer raised an alert. To change it, click it, or press ↑ and ↓ first."))
        changed = [] if same else list(self._record(key, answer))
        self.guard.answer_given(key, answer, not same)
        in_doubt = place.answered(key)
        if chosen:
            self.answered_on_purpose.emit(key)
        elif replaces:
            self.replaced.emit(key)
        elif in_doubt or marked:
            self.doubted.emit(key)
        self.guard.end_stray_text()
        self._refusals.pop(key, None)
        if self.context.mode.pending_text.pop(key, None) is not None:
            self.typing.emit(key)
        self.refresh([key, *changed])
        if key in self._line_of:
            accessibility.announce(self.control(key))
        if key.variable in self.form.fields and (answer or not same):
            self._confirm(key)

    def _replaces(self, key: Key, answer: Answer | None) -> bool:
        field = self.form.fields.get(key.variable)
        if not field or field.prefilled:
            return False
        measured = self.control(key).measured() if key in self._line_of else None
        return (measured or self.context.evaluation.answers.get(key)) not in (None, answer)

    def _confirm(self, key: Key) -> None:
        field, answer = self.form.fields[key.variable], self.context.evaluation.answer(key)
        value = shown_answer(self.context.words, field, answer) or _("no answer")
        self.say("" if self._has_error(key) else f"{self.context.words.full_label(field)}:  {value}", "good")

    def _has_error(self, key: Key) -> bool:
        return any(problem.level == "error" for problem in self.context.evaluation.problems_at(key))

    def _stays_for_error(self, key: Key) -> bool:
        """Keep the focus on a typed value that is in error, so that its correction lands there."""
        if key not in self._line_of or not self._has_error(key):
            return False
        if not isinstance(control := self.control(key), TypedControl):
            return False
        self.reveal(self._line_of[key], 0)
        control.select_for_retyping()
        self.guard.place.hold_back()
        self.guard.key_acted(NextKey(no_double=True))
        QApplication.beep()
        return True

    def refuse(self, key: Key, reason: str, typed: str = "") -> None:
        self._refusals[key] = reason
        self.say(self.guard.standing_warning(), "warning")
        self.redraw(key)
        if key == self.context.current and key in self._line_of and (typed or not self.is_pinned):
            self.reveal(self._line_of[key], 0)
            self.guard.wait_for_pause(typed)
        control = self.control(key) if key in self._line_of else None
        self.guard.lose_place(keys_lost=isinstance(control, TypedControl) and control.holds_note())
        self.guard.place.hold_back()
        QApplication.beep()

    def set_pending(self, key: Key, text: str | None) -> None:
        if text is None:
            self.context.mode.pending_text.pop(key, None)
        else:
            self.context.mode.pending_text[key] = text
        if self._refusals.pop(key, None):
            self.redraw(key)
        if self.notice.tone != "good":
            self.say(self.guard.standing_warning(), "warning")
        if key == self.context.current and key in self._line_of and self.is_pinned:
            self.reveal(self._line_of[key], 0)
        self.typing.emit(key)

    def commit_text(self) -> bool:
        """Submit the text typed in the current field as its answer. Returns False if it was refused."""
        key = self.context.current
        return key is None or key not in self._line_of or self.control(key).commit_text()

    def ask_exceptional(self, key: Key) -> None:
        def record(answer: Answer) -> None:
            self.choose(key)
            self._store(key, answer)
            self._last_reason = answer.reason
            self.move_on(key)

        field = self.form.fields.get(key.variable)
        if field and field.exceptional:
            ExceptionalDialog(self, field, self._last_reason, record).open()
        elif field:
            self.refuse(key, _("This field takes no exceptional value."))

    def confirm_removal(self, row: Key) -> None:
        def remove() -> None:
            self._store(row, None)
            self.go_to(row._replace(row=0))
            self.say(_("The entry is removed."), "good")

        text = _("Its answers will no longer count. They stay in the history.")
        title = _("Remove “{entry}”?").format(entry=entry_name(self.context, row))
        Dialog(self, title, text, confirm=_("Remove"), action=remove, danger=True).open()

    def offer_menu(self, key: Key) -> None:
        field, entries = self.form.fields.get(key.variable), list[MenuEntry]()
        self.choose(key)
        if field and self.context.mode.editable:
            if field.exceptional:
                entries.append((_("No ordinary answer…") + "\t?", lambda: self.ask_exceptional(key)))
            entries.append((_("Clear the answer") + "\t" + _("Del"), lambda: self.give(key, None)))
            if field.repeat:
                row = Key(key.form, field.repeat, key.row)
                entries.append((_("Remove this entry…"), lambda: self.confirm_removal(row)))
            entries.append(None)
        elif key.row and self.context.mode.editable:
            entries.append((_("Remove this entry…") + "\t" + _("Del"), lambda: self.confirm_removal(key)))
        if entries := entries + (self._more_actions(key) if field else []):
            self.guard.watch(show_menu(self.control(key), entries).windowHandle())

    # Keys

    def _is_timing(self) -> bool:
        return any(map(self.context.evaluation.shown, self.context.mode.running_timers()))

    def stops_stopwatch(self, event: QKeyEvent) -> bool:
        if character(event) != " " or self.guard.typing_goes_on or self.guard.standing_warning():
            return False
        for key in self.context.mode.running_timers():
            control = self.control(key) if key in self._stops else None
            if isinstance(control, TypedControl) and control.timer and control.timer.is_stopwatch:
                self.go_to(key)
                return control.handles_key(event)
        return False

    def leave(self) -> None:
        if self.commit_text():
            self._pass_end()

    def step(self, onward: bool) -> None:
        """Move to the next or previous field. Invalid text blocks moving forward, but not moving back."""
        key, answers = self.context.current, self.context.evaluation.answers
        before, typed = key and answers.get(key), key in self.context.mode.pending_text
        self.say("")
        if not self.commit_text() and onward:
            return
        if (
            onward
            and key
            and self.context.evaluation.answers.get(key) != before
            and self._stays_for_error(key)
        ):
            return
        key = self.context.current
        index = self._stops.index(key) + (1 if onward else -1) if key in self._stops else 0
        if index >= len(self._stops):
            self._pass_end()
        elif index < 0:
            self.guard.key_acted(NextKey(no_double=True))
            self.passed_start.emit()
        elif onward and key:
            self._go_onward(key, self._stops[index])
            if typed:
                self.guard.place.carry_to(self._stops[index])
        else:
            self.go_to(self._stops[index])
            self.choose(self._stops[index])
            self.guard.key_acted()

    def focusNextPrevChild(self, onward: bool) -> bool:
        if not self.isVisible():
            return False
        self.step(onward)
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, here, editable = event.key(), self.context.current, self.context.mode.editable
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier and not character(event):
            event.ignore()
        elif key in ENTER:
            self.step(True)
        elif key == Qt.Key.Key_Down:
            self.step(True)
            if (reached := self.context.current) and reached != here:
                self.choose(reached)
        elif key == Qt.Key.Key_Up:
            self.step(False)
        elif key == Qt.Key.Key_Backspace:
            self.step(False)
            if self.context.current and isinstance(self.control(self.context.current), TypedControl):
                # A second Backspace would erase the value that the first has gone back to.
                self.guard.key_acted(NextKey(no_double=True))
        elif key in (Qt.Key.Key_Home, Qt.Key.Key_End) and self._stops:
            self.go_to(reached := self._stops[0 if key == Qt.Key.Key_Home else -1])
            self.choose(reached)
        elif here and editable and character(event) == "?":
            self.ask_exceptional(here)
        elif here and editable and key == Qt.Key.Key_Delete and here.variable in self.form.fields:
            self.give(here, None)
        elif key == Qt.Key.Key_Escape and self._is_timing():
            self.say(_("A timer is running. Stop it before you close the visit."), "warning")
        elif (
            key == Qt.Key.Key_Escape and here in self.context.mode.pending_text and here not in self._refusals
        ):
            # The text is kept. Only the next Esc reaches the page, which closes the record.
            if self.commit_text() and isinstance(control := self.control(here), TypedControl):
                # A rater who meant to cancel a value types it again.
                control.select_for_retyping()
            self.guard.key_acted(NextKey(no_double=True))
        else:
            event.ignore()
