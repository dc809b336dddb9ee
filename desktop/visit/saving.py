"""Saves answers, autosaves half-typed text and the user's position, and remembers failed saves."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

from desktop.form.controls.control import FormMode
from desktop.form.view import FormView
from desktop.visit.open_record import OpenRecord
from desktop.visit.slips.doubts import Doubts
from desktop.visit.slips.set_aside import SetAside
from forms.answers import Answer, Key
from forms.errors import Refused
from forms.i18n import _
from store.corrections.undo import UndoHistory
from store.errors import SaveFailed
from store.records import autosave
from store.records.views import Changed
from store.roles import Right

_AUTOSAVE_MS = 300

_Place = tuple[Key, bool]
"""A field's key, and whether it belongs to the second pass of a double entry."""


class RecordSaver(QObject):
    state_changed = Signal()
    set_aside_changed = Signal()

    def __init__(self, record: OpenRecord, on_screen: Callable[[], tuple[FormView | None, bool]]) -> None:
        super().__init__(record)
        self._record, self._on_screen = record, on_screen
        self.set_aside = aside = SetAside(record.session, record.id, self.soon)
        self.destroyed.connect(lambda: aside.page_closed())
        self.modes = {second: FormMode(kept=aside.kept) for second in (False, True)}
        self.history = {
            second: UndoHistory(record.session, record.id, second=second) for second in (False, True)
        }
        self.doubts = Doubts(record)
        self._autosaved: dict[_Place, str] = {}
        self._last: tuple[Key, bool] | None = None
        """The bookmark as last saved: a key, and whether that field was answered."""
        self.failed: dict[_Place, Answer | None] = {}
        self.failure = ""
        self._timer = QTimer(self, interval=_AUTOSAVE_MS, singleShot=True)
        self._timer.timeout.connect(self.flush)
        self.doubts.changed.connect(self.soon)
        self.load_autosaved()

    def load_autosaved(self) -> None:
        session, self._autosaved = self._record.session, {}
        for second, mode in self.modes.items():
            autosaved = (
                autosave.kept(session, self._record.id, second=second) if session.may(Right.ENTER) else {}
            )
            mode.pending_text = autosaved
            self._autosaved |= {(key, second): text for key, text in autosaved.items()}

    def forget_typing(self) -> None:
        """The record was signed, or its amendment discarded."""
        self.load_autosaved()
        self.set_aside.kept.clear()
        for history in self.history.values():
            history.clear()

    def _typed(self) -> dict[_Place, str]:
        return {
            (key, second): text
            for second, mode in self.modes.items()
            for key, text in mode.pending_text.items()
            if text
        }

    @property
    def is_saved(self) -> bool:
        """Whether everything that was entered has been saved."""
        return not self.failed and self.doubts.is_saved and self._typed() == self._autosaved

    def answer(self, key: Key, answer: Answer | None, second: bool) -> Changed:
        # A typist looking at the paper may miss the failure, and type the next answer into this field.
        if self.failed and ((key, second), answer) not in self.failed.items():
            raise Refused(_("An earlier answer is not saved. Press F5 to try it again first."))
        try:
            changed = self.history[second].set_answer(key, answer, self._record.answer_at(key, second))
        except SaveFailed as failure:
            self.failed[key, second] = answer
            self._report(str(failure))
            raise
        except Refused:
            self.failed.pop((key, second), None)
            raise
        self._autosaved.pop((key, second), None)
        self.failed.pop((key, second), None)
        self._last = (key, True)
        self.soon()
        return changed

    def soon(self) -> None:
        """Schedule an autosave.

        More typing does not restart the timer, so a long text is saved as it is typed.
        """
        if not self._timer.isActive():
            self._timer.start()
        self.state_changed.emit()

    def flush(self) -> bool:
        """Autosave now. Returns True if everything on screen has been saved."""
        self._timer.stop()
        if not self._record.session.may(Right.ENTER) or self._record.session.ended:
            return True
        try:
            self.doubts.save()
            if self.set_aside.save():
                self.set_aside_changed.emit()
            self._autosave_text()
            self._save_position()
        except Refused as failure:
            self._report(str(failure))
            return False
        self._report(self.failure if self.failed else "")
        return not self.failed

    def _autosave_text(self) -> None:
        typed = self._typed()
        for place in [
            each for each in typed | self._autosaved if typed.get(each) != self._autosaved.get(each)
        ]:
            key, second = place
            autosave.keep(self._record.session, self._record.id, key, typed.get(place, ""), second=second)
            self._last = (key, False)
        self._autosaved = typed

    def _save_position(self) -> None:
        view, second = self._on_screen()
        if not view or not (here := view.context.current) or not self._record.editable:
            return
        if self._last is None or here != (view.after(self._last[0]) if self._last[1] else self._last[0]):
            autosave.bookmark(self._record.session, self._record.id, here, second=second)
            self._last = (here, False)

    def retry(self) -> None:
        view, shown_pass = self._on_screen()
        for (key, second), answer in list(self.failed.items()):
            if view and view.form.name == key.form and second == shown_pass:
                view.choose(key)
                if view.give(key, answer, move_on=key == view.context.current):
                    self.failed.pop((key, second), None)
                continue
            try:
                changed = self.answer(key, answer, second)
            except Refused as failure:
                self._report(str(failure))
            else:
                self.modes[second].pending_text.pop(key, None)
                self._record.take(changed)
        self.flush()

    def stop(self) -> None:
        self.set_aside.page_closed()
        self._timer.stop()

    def _report(self, failure: str) -> None:
        self.failure = failure
        self.state_changed.emit()
