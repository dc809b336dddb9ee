"""Goes from one form of a visit to the next, by key or when a form ends."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject

from desktop.form.guard import InputGuard
from desktop.form.next_key import NextKey
from desktop.visit.actions import Actions
from desktop.visit.header import Header
from desktop.visit.open_record import OpenRecord
from desktop.visit.pane import FormPane
from desktop.widgets.dialogs import Dialog
from forms.i18n import _
from store.records import autosave, double_entry
from store.records.views import FormView


def resume(record: OpenRecord, pane: FormPane, show_form: Callable[[str], None], wanted: str) -> None:
    """Go to the wanted form, or to the field where this user stopped, or to where work is left."""
    view, at = record.view, autosave.position(record.session)
    if at and at.record == view.id and view.form(at.key.form) and wanted in ("", at.key.form):
        show_form(at.key.form)
        if shown := pane.view:
            shown.go_to((at.answered and shown.after(at.key)) or at.key)
    elif not wanted and record.editable and (left := pane.left_at) and view.form(left.form):
        show_form(left.form)
        if pane.view:
            pane.view.go_to(left)
    else:
        show_form(wanted if view.form(wanted) else record.form_with_work_left())


class Advancing(QObject):
    def __init__(
        self,
        record: OpenRecord,
        pane: FormPane,
        header: Header,
        offered: Actions,
        show_form: Callable[..., None],
        finish: Callable[[], None],
    ) -> None:
        super().__init__(pane)
        self._record, self._pane, self._header, self._offered = record, pane, header, offered
        self._show_form, self._finish = show_form, finish
        pane.passed_end.connect(self._form_ended)
        pane.passed_start.connect(partial(self.turn, -1, from_end=True))
        pane.last_answered.connect(self._show_end)
        pane.end.onward.connect(self._go_on)

    def _neighbours(self, step: int) -> list[FormView]:
        forms = self._record.view.forms[::step]
        names = [form.name for form in forms]
        return forms[names.index(self._pane.name) + 1 :] if self._pane.name in names else []

    def turn(self, step: int, *, from_end: bool = False) -> None:
        if forms := self._neighbours(step):
            self._show_form(forms[0].name, from_end=from_end)

    def _form_ended(self) -> None:
        if self._pane.second and (form := self._pane.form):
            if self._record.evaluation_of(form).progress(form.name).complete:
                self._offered.attempt(self._end_second_entry)
            else:
                text = _("Some answers are missing or invalid. They will be compared as they stand.")
                Dialog(
                    self._pane,
                    _("End the second entry of this form?"),
                    text,
                    confirm=_("End it"),
                    action=self._end_second_entry,
                ).open()
        elif self._show_end():
            self._pane.end.setFocus()
        elif following := self._following_form():
            self._show_form(following.name)
        else:
            self._focus_main_button()

    def _following_form(self) -> FormView | None:
        return next((form for form in self._neighbours(1) if form.deactivated is None), None)

    def _show_end(self) -> bool:
        """Someone who types from paper looks at the paper, so for them the next form follows at once."""
        pane, form = self._pane, self._pane.form
        if (
            not (form and pane.view and form.started and self._record.editable)
            or pane.view.context.mode.from_paper
        ):
            return False
        following = self._following_form()
        pane.show_end(
            _("Next: {form}").format(form=following.title) if following else self._header.main.text()
        )
        return True

    def _go_on(self) -> None:
        self._pane.take_focus()
        if following := self._following_form():
            self._show_form(following.name)
            InputGuard.of(self._pane).key_acted(NextKey(no_double=True))
        else:
            self._finish()

    def _focus_main_button(self) -> None:
        (self._header.main if self._header.main.isVisible() else self._header.back).setFocus()

    def _end_second_entry(self) -> None:
        record = self._record
        changed = double_entry.finish(record.session, record.id, self._pane.name)
        record.view = changed.view
        # A form whose first entry is unfinished must not be pushed into its second.
        waiting = [
            form
            for form in changed.view.forms
            if form.second_entry == "begun" or (form.second_entry == "due" and form.progress.complete)
        ]
        if waiting:
            self._offered.begin_second_entry(waiting[0])
            record.raised.emit(changed)
            return
        record.take(changed)
        self._focus_main_button()
        if double_entry.differences(record.session, record.id):
            self._offered.settle()
