"""Undoes and redoes answers: on the user's key, and when an answer turns out to be the start of a note."""

from collections.abc import Callable

from PySide6.QtCore import QObject

from desktop.form.guard import InputGuard
from desktop.form.stray_text import StrayText
from desktop.visit.open_record import OpenRecord
from desktop.visit.pane import FormPane
from forms.answers import Key
from forms.errors import Refused
from forms.i18n import _
from store.corrections.undo import Reversal, UndoHistory
from store.records.autosave import Doubt


class Undoing(QObject):
    def __init__(self, record: OpenRecord, pane: FormPane, go_to: Callable[[Key], None]) -> None:
        super().__init__(pane)
        self._record, self._pane, self._saving, self._go_to = record, pane, pane.saving, go_to
        self._taken_back: list[Key] = []
        """The fields whose answers were taken back unasked, if nothing has been answered since."""
        pane.answered_by_prose.connect(self._doubt)
        record.answered.connect(self._forget_taken_back)

    def _forget_taken_back(self) -> None:
        self._taken_back.clear()

    def undo(self) -> None:
        if self._taken_back and (view := self._pane.view) and not view.context.mode.pending_text:
            # The user is undoing the slip, and does not mean the answer before it.
            for key in [] if self._pane.second else self._taken_back:
                self._saving.doubts.set(key, None)
            self._taken_back.clear()
            view.guard.end_stray_text()
            view.say(_("That was already taken back. Ctrl+Z again takes back the answer before it."))
        else:
            self._reverse(UndoHistory.undo)

    def redo(self) -> None:
        self._reverse(UndoHistory.redo)

    def _reverse(self, step: Callable[[UndoHistory], Reversal]) -> None:
        """Undo or redo one answer, go to its field, and say there what was done."""
        pane = self._pane
        if not self._record.editable or self._saving.failed or (pane.view and not pane.view.commit_text()):
            return
        before = dict(self._record.view.evaluation.answers)
        try:
            done = step(self._saving.history[pane.second])
        except Refused as refusal:
            if pane.view:
                pane.view.say(str(refusal))
            return
        self._taken_back.clear()
        self._record.take(done.changed)
        for key in [] if pane.second else {done.key, *done.changed.keys}:
            self._saving.doubts.end(key)
        self._show_field(done.key)
        pane.show_reversal(done)
        view = self._record.view
        field, old = view.study.forms[done.key.form].fields.get(done.key.variable), before.get(done.key)
        if field and field.type == "text" and old and old.value and done.key not in view.evaluation.answers:
            InputGuard.of(pane).kept.keep_words(old.value)

    def _is_row(self, key: Key) -> bool:
        return key.variable in self._record.view.study.forms[key.form].repeats

    def _show_field(self, key: Key) -> None:
        self._go_to(key._replace(row=0) if self._is_row(key) else key)

    def _doubt(self, note: StrayText) -> None:
        """Take back the answers that a note's first keys gave, mark their fields, and go back to the first.

        Answers that raised an alert are only marked, because they may be true. The focus then stays ahead.
        """
        strokes, doubts, second = note.doubtful, self._saving.doubts, self._pane.second
        keys = [each.stored[0] for each in strokes if each.stored]
        taken_back = self._take_back(keys)
        for each in strokes:
            each.doubted, each.taken_back = True, taken_back
        self._taken_back[:] = keys if taken_back else []
        # A slip in a second entry shows when the entries are compared.
        if not second:
            for key in keys:
                doubts.mark(key, Doubt.TAKEN_BACK if taken_back else Doubt.KEPT)
        if (first := strokes[0].field) and (taken_back or not keys):
            self._show_field(first)
        self._saving.flush()

    def _take_back(self, keys: list[Key]) -> bool:
        history = self._saving.history[self._pane.second]
        if not history.join(keys) or history.last_raised_alert or self._saving.failed:
            return False
        try:
            self._record.take(history.undo().changed)
        except Refused:
            return False
        return True
