"""Keeps what is typed and where the user is, and remembers what the disk would not take."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

from desktop.form.control import Manner
from desktop.form.view import FormView
from desktop.visit.open_record import OpenRecord
from forms.answers import Answer, Key
from forms.errors import Refused
from forms.i18n import _
from store import answers, drafts
from store.errors import SaveFailed
from store.roles import Right
from store.views import Changed

_AUTOSAVE_MS = 300

_Place = tuple[Key, bool]
"""A key, and whether it is that of the second entry."""


class Saving(QObject):
    state_changed = Signal()

    def __init__(self, record: OpenRecord, on_screen: Callable[[], tuple[FormView | None, bool]]) -> None:
        super().__init__(record)
        self._record, self._on_screen = record, on_screen
        self.manners = {second: Manner() for second in (False, True)}
        self._kept: dict[_Place, str] = {}
        self._last: tuple[Key, bool] | None = None
        """What the store's bookmark says: a key, and whether it was answered."""
        self.failed: dict[_Place, Answer | None] = {}
        self.failure = ""
        self._timer = QTimer(self, interval=_AUTOSAVE_MS, singleShot=True)
        self._timer.timeout.connect(self.flush)
        self.load_drafts()

    def load_drafts(self) -> None:
        session, self._kept = self._record.session, {}
        for second, manner in self.manners.items():
            kept = drafts.kept(session, self._record.id, second=second) if session.may(Right.ENTER) else {}
            manner.unaccepted = kept
            self._kept |= {(key, second): text for key, text in kept.items()}

    def _typed(self) -> dict[_Place, str]:
        return {
            (key, second): text
            for second, manner in self.manners.items()
            for key, text in manner.unaccepted.items()
            if text
        }

    @property
    def is_kept(self) -> bool:
        """All that was entered is on disk."""
        return not self.failed and self._typed() == self._kept

    def answer(self, key: Key, answer: Answer | None, second: bool) -> Changed:
        # Someone who looks at the paper types on, and the next item's key would land on this one.
        if self.failed and ((key, second), answer) not in self.failed.items():
            raise Refused(_("An earlier answer is not saved. Press F5 to try it again first."))
        try:
            changed = answers.set_answer(self._record.session, self._record.id, key, answer, second=second)
        except SaveFailed as failure:
            self.failed[key, second] = answer
            self._report(str(failure))
            raise
        except Refused:
            self.failed.pop((key, second), None)
            raise
        self._kept.pop((key, second), None)
        self.failed.pop((key, second), None)
        self._last = (key, True)
        self.soon()
        return changed

    def soon(self) -> None:
        """The wait is not renewed by more typing, so a long text is saved while it grows."""
        if not self._timer.isActive():
            self._timer.start()
        self.state_changed.emit()

    def flush(self) -> bool:
        """True if all that is on screen is on disk."""
        self._timer.stop()
        if not self._record.session.may(Right.ENTER) or self._record.session.ended:
            return True
        try:
            self._keep_drafts()
            self._keep_place()
        except Refused as failure:
            self._report(str(failure))
            return False
        self._report(self.failure if self.failed else "")
        return not self.failed

    def _keep_drafts(self) -> None:
        typed = self._typed()
        for place in [each for each in typed | self._kept if typed.get(each) != self._kept.get(each)]:
            key, second = place
            drafts.keep(self._record.session, self._record.id, key, typed.get(place, ""), second=second)
            self._last = (key, False)
        self._kept = typed

    def _keep_place(self) -> None:
        view, second = self._on_screen()
        if not view or not (here := view.sheet.current) or not self._record.editable:
            return
        if self._last is None or here != (view.after(self._last[0]) if self._last[1] else self._last[0]):
            drafts.bookmark(self._record.session, self._record.id, here, second=second)
            self._last = (here, False)

    def retry(self) -> None:
        view, shown_pass = self._on_screen()
        for (key, second), answer in list(self.failed.items()):
            if view and view.form.name == key.form and second == shown_pass:
                if view.give(key, answer, move_on=key == view.sheet.current):
                    self.failed.pop((key, second), None)
                continue
            try:
                changed = self.answer(key, answer, second)
            except Refused as failure:
                self._report(str(failure))
            else:
                self.manners[second].unaccepted.pop(key, None)
                self._record.take(changed)
        self.flush()

    def stop(self) -> None:
        self._timer.stop()

    def _report(self, failure: str) -> None:
        self.failure = failure
        self.state_changed.emit()
