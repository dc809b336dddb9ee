"""The fields of the open record whose answer may have been typed by mistake."""

from PySide6.QtCore import QObject, Signal

from desktop.form.controls.control import Remark
from desktop.visit.open_record import OpenRecord
from forms.answers import Key
from forms.i18n import _
from store.records import autosave
from store.records.autosave import Doubt


class Doubts(QObject):
    """A mark that could not be saved is kept here, and saved with the next autosave."""

    changed = Signal(object)
    """The argument is the field's key."""

    def __init__(self, record: OpenRecord) -> None:
        super().__init__(record)
        self._record = record
        self._saved = autosave.doubts(record.session, record.id)
        self._unsaved: dict[Key, Doubt | None] = {}
        record.reloaded.connect(self._read_again)

    @property
    def is_saved(self) -> bool:
        return not self._unsaved

    def _read_again(self) -> None:
        if self._saved:
            self._saved = autosave.doubts(self._record.session, self._record.id)

    def at(self, key: Key) -> Doubt | None:
        return self._unsaved.get(key, self._saved.get(key)) if self._record.editable else None

    def standing(self) -> dict[Key, Doubt]:
        """Return the marks on fields that are shown."""
        view, found = self._record.view, {}
        for key in self._saved | self._unsaved:
            form, doubt = view.form(key.form), self.at(key)
            if doubt and form and form.deactivated is None and autosave.is_asked(view.evaluation, key):
                found[key] = doubt
        return found

    def remarks_at(self, key: Key) -> list[Remark]:
        if not (doubt := self.at(key)):
            return []
        advice = _(
            "Reach it with a click or the arrow keys and answer again, "
            "or press F10 there and choose “Right as it is”."
        )
        return [Remark(f"{doubt.message} {advice}", "warning", "alert")]

    def set(self, key: Key, doubt: Doubt | None) -> None:
        self._unsaved[key] = doubt
        self.changed.emit(key)

    def mark(self, key: Key, doubt: Doubt = Doubt.KEPT) -> None:
        """Only fields are marked. That an answer was replaced stays known."""
        form = self._record.view.study.forms.get(key.form)
        if form and key.variable in form.fields and self.at(key) not in (doubt, Doubt.REPLACED):
            self.set(key, doubt)

    def end(self, key: Key) -> None:
        if self.at(key):
            self.set(key, None)

    def save(self) -> None:
        for key, doubt in list(self._unsaved.items()):
            autosave.set_doubt(self._record.session, self._record.id, key, doubt)
            del self._unsaved[key]
            if doubt:
                self._saved[key] = doubt
            else:
                self._saved.pop(key, None)
