"""What can be done to the open record, as the user's rights and the record's state allow."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QWidget

from desktop.dialogs.save_file import SaveDialog
from desktop.form.guard import InputGuard
from desktop.visit.dialogs.amendment import DiscardDialog
from desktop.visit.dialogs.annotations import NoteDialog, QueryDialog
from desktop.visit.dialogs.corrections import MoveDialog, NewVersionDialog, PaperDialog, VoidDialog
from desktop.visit.dialogs.history import HistoryDialog, RedactionDialog
from desktop.visit.dialogs.settlement import SettlementDialog
from desktop.visit.open_record import OpenRecord
from desktop.widgets.buttons import MenuEntry
from desktop.widgets.dialogs import ChoiceDialog, ReasonDialog, show_message
from forms import labels
from forms.answers import Key
from forms.errors import Refused
from forms.i18n import _
from store import studies
from store.records import double_entry, record_forms, visits
from store.records.views import Changed, FormView
from store.roles import Right
from store.states import QueryState


class _PdfDialog(SaveDialog):
    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        view = record.view
        text = _("The answers, scores and signatures. The file is not encrypted.")
        super().__init__(parent, _("Save as PDF"), text, f"{view.participant} {view.date}.pdf")
        self._record, self.history = record, QCheckBox(_("With the history"))
        self.add(self.history)

    def writer(self) -> Callable[[Path], object]:
        from desktop.pdf.site import save_visit

        return partial(save_visit, self._record.session, self._record.id, history=self.history.isChecked())


class Actions:
    """`show_form` is called to switch the page to a form, for example one that an action has added."""

    def __init__(self, page: QWidget, record: OpenRecord, show_form: Callable[[str], None]) -> None:
        self._page, self._record, self._show_form = page, record, show_form
        self._session = record.session

    def attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except Refused as refusal:
            show_message(self._page, _("That could not be done"), str(refusal))

    def _with_reason(
        self, title: str, text: str, confirm: str, operation: Callable[[str], Changed], danger: bool = False
    ) -> None:
        def act(reason: str) -> None:
            self._record.take(operation(reason))

        ReasonDialog(self._page, title, text, confirm=confirm, action=act, danger=danger).open()

    # A field

    def on_field(self, key: Key) -> list[MenuEntry]:
        form = self._record.view.form(key.form)
        if form is None or self._record.is_blind(form):
            return []
        offered = [
            (_("Note…") + "\tF2", partial(self.note, key), self._record.editable),
            (_("History of this field") + "\tF3", partial(self.history, key), True),
            (_("Query…") + "\tF4", partial(self.query, key), bool(self._record.queries_at(key))),
        ]
        return [(text, action) for text, action, applies in offered if applies]

    def note(self, key: Key | None) -> None:
        form = key and self._record.view.form(key.form)
        if key and form and self._record.editable and not self._record.is_blind(form):
            NoteDialog(self._page, self._record, key).open()

    def history(self, key: Key | None = None) -> None:
        HistoryDialog(self._page, self._record, key).open()

    def query(self, key: Key | None) -> None:
        """Open the field's query, or else the record's first open query."""
        waiting = [each for each in self._record.queries if each.state == QueryState.OPEN]
        if found := self._record.queries_at(key) or waiting:
            QueryDialog(self._page, self._record, found[0]).open()

    # A form

    def deactivate_or_restore(self, form: FormView) -> None:
        record, session = self._record, self._session
        if not record.editable:
            return
        if form.deactivated is not None:
            self.attempt(lambda: record.take(record_forms.restore(session, record.id, form.name)))
            return
        text = _(
            "For a form that was not done. Any answers stay in the history, and come back if it is restored."
        )
        if form.asked_for:
            text += "\n\n" + _(
                "A safety alert asks for this form. Leaving it out may be a protocol violation."
            )
        if finding := self._holds_finding(form):
            text += "\n\n" + _(
                "This form holds a safety finding, which would count as corrected. If it is true, "
                "keep the form, and mark the questions that were not asked as missing."
            )
        title = _("Deactivate {form}").format(form=form.title)
        deactivate = partial(record_forms.deactivate, session, record.id, form.name)
        self._with_reason(title, text, _("Deactivate"), deactivate, form.asked_for or finding)

    def _holds_finding(self, form: FormView) -> bool:
        alerts = self._record.view.alerts
        return any(each.is_finding and each.holds and each.key.form == form.name for each in alerts)

    def other_variant(self, form: FormView) -> tuple[str, Callable[[], None]] | None:
        record, series = self._record, self._record.view.study.series.get(form.slot)
        if not series or not record.editable:
            return None
        other = series.later if form.name == series.first else series.first
        text = (
            _("The first {series} was done elsewhere")
            if other == series.later
            else _("This is the first {series}")
        )
        text = text.format(series=labels.slot_title(record.view.study, form.slot))
        instead = _("{other} takes the place of {form} in this visit.")
        instead = instead.format(other=labels.title(record.view.study.forms[other]), form=form.title)
        exchange = partial(record_forms.include, self._session, record.id, other)
        warning = _(
            "This form holds a safety finding, which would count as corrected. If it is true, "
            "enter it again on the other form."
        )

        def ask() -> None:
            finding = self._holds_finding(form)
            said = f"{instead}\n\n{warning}" if finding else instead
            self._with_reason(text, said, _("Exchange"), exchange, finding)

        return text + "…", ask

    def add_form(self) -> None:
        record, study = self._record, self._record.view.study

        def add(slot: str) -> None:
            record.take(record_forms.include(self._session, record.id, slot))
            self._show_form(next((form.name for form in record.view.forms if form.slot == slot), ""))

        titles = {slot: labels.slot_title(study, slot) for slot in record.view.addable}
        ChoiceDialog(self._page, _("Add a form"), "", titles, add).open()

    def begin_second_entry(self, form: FormView) -> None:
        self._record.take(double_entry.begin(self._session, self._record.id, form.name))
        self._show_form(form.name)

    def uncover(self, form: FormView) -> None:
        double_entry.log_first_pass_shown(self._session, self._record.id, form.name)
        self._record.uncovered.add(form.name)
        self._show_form(form.name)

    def settle(self) -> None:
        SettlementDialog(self._page, self._record).open()

    def _choose_language(self, languages: list[str]) -> None:
        def choose(language: str) -> None:
            self._record.language = language
            self._record.reload()

        ChoiceDialog(
            self._page, _("Language of the wording"), "", {each: each for each in languages}, choose
        ).open()

    def on_form(self, form: FormView) -> list[MenuEntry]:
        record, active = self._record, form.deactivated is None
        languages = record.pack.languages_of(form.name) if record.pack and record.editable else []
        second = record.editable and form.started and active and form.second_entry in ("", "due")
        offered = [
            (
                (_("Deactivate this form…") if active else _("Restore this form")) + "\tF7",
                partial(self.deactivate_or_restore, form),
                record.editable,
            ),
            (
                _("Type this form a second time"),
                partial(self.begin_second_entry, form),
                second and not record.view.revision,
            ),
            (_("Language of the wording…"), partial(self._choose_language, languages), len(languages) > 1),
        ]
        variant = self.other_variant(form)
        return [*self._entries(offered), *([variant] if variant else [])]

    # The record

    def amend(self) -> None:
        def unlock(reason: str) -> None:
            visits.amend(self._session, self._record.id, reason)
            self._record.reload()
            # Typing that runs on is the rest of the reason.
            InputGuard.of(self._page).expect_password(False)
            # The button that was clicked now cancels the amendment, so the keys must go to the form.
            self._page.setFocus()

        text = _(
            "The signed version stays on record. Each change carries this reason, and needs a new signature."
        )
        ReasonDialog(self._page, _("Amend the signed record"), text, confirm=_("Amend"), action=unlock).open()

    def cancel_amendment(self) -> None:
        visits.cancel_amendment(self._session, self._record.id)
        self._record.reload()

    def discard_amendment(self) -> None:
        record = self._record
        if record.view.signed:
            self.cancel_amendment()
        else:
            DiscardDialog(self._page, record).open()

    def _reinstate(self) -> None:
        reinstate = partial(visits.reinstate, self._session, self._record.id)
        self._with_reason(
            _("Reinstate this record"), _("The record will count again."), _("Reinstate"), reinstate
        )

    def ask_for_paper_rater(self) -> None:
        PaperDialog(self._page, self._record).open()

    def move_to_new_version(self) -> None:
        NewVersionDialog(self._page, self._record).open()

    def _enter_directly(self) -> None:
        self._record.paper = None
        self._record.reload()

    def on_record(self) -> list[MenuEntry]:
        page, record, view, may = self._page, self._record, self._record.view, self._session.may
        editable, correct = record.editable, may(Right.CORRECT) and view.kind != "notice"
        movable = may(Right.ENTER) and studies.can_move(self._session.casebook, view)
        differ = editable and any(form.differences for form in view.forms)
        blind = any(map(record.is_blind, view.forms))
        return self._entries(
            [
                (_("Add a form…"), self.add_form, editable and bool(view.addable)),
                (_("Type from paper…"), self.ask_for_paper_rater, editable),
                (
                    _("Stop typing from paper"),
                    self._enter_directly,
                    editable and bool(record.paper) and may(Right.RATE),
                ),
                (_("Compare the two entries…"), self.settle, differ),
                (
                    _("Discard the amendment…"),
                    self.discard_amendment,
                    may(Right.ENTER) and bool(view.amendment),
                ),
                (_("History of the visit") + "\t" + _("Shift+F3"), self.history, True),
                (_("Save as PDF…"), lambda: _PdfDialog(page, record).open(), not blind),
                (
                    _("Move to the new study version…"),
                    self.move_to_new_version,
                    movable,
                ),
                (
                    _("Move to another participant or date…"),
                    lambda: MoveDialog(page, record).open(),
                    correct and not view.void,
                ),
                (_("Redact text…"), lambda: RedactionDialog(page, record).open(), may(Right.REDACT)),
                (_("Void this record…"), lambda: VoidDialog(page, record).open(), correct and not view.void),
                (_("Reinstate this record…"), self._reinstate, correct and view.void),
            ]
        )

    def _entries(self, offered: Sequence[tuple[str, Callable[[], object], bool]]) -> list[MenuEntry]:
        return [(text, partial(self.attempt, action)) for text, action, applies in offered if applies]
