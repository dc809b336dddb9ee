"""The page on which a record is filled in, reviewed and signed."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from desktop.form.guard import InputGuard
from desktop.form.remarks import keys_to_mark
from desktop.studies import Studies
from desktop.visit.actions import Actions
from desktop.visit.advancing import Advancing, resume
from desktop.visit.alerting import Alerting
from desktop.visit.dialogs import other_study
from desktop.visit.dialogs.annotations import QueryDialog
from desktop.visit.dialogs.logs import LogsDialog
from desktop.visit.dialogs.other_parts import OtherParts, go_on_with_visit
from desktop.visit.dialogs.review import ReviewDialog
from desktop.visit.form_list import FormList
from desktop.visit.frame import Frame
from desktop.visit.handover import Handover
from desktop.visit.header import Header
from desktop.visit.open_record import OpenRecord
from desktop.visit.pane import FormPane, Offer
from desktop.visit.side import SidePanel
from desktop.visit.slips.held_shortcuts import HeldShortcuts
from desktop.visit.slips.undoing import Undoing
from desktop.widgets.buttons import Button, MenuEntry, show_menu
from desktop.widgets.dialogs import Dialog
from desktop.widgets.hints import KeyHints
from desktop.widgets.layout import column
from desktop.widgets.painted_list import Link
from forms.answers import Key
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.delivery.queries import QueryView
from store.identifiers import RecordId
from store.records import autosave, visits
from store.records.readiness import ReviewItem
from store.records.views import AlertView, FormView, Provenance
from store.roles import Right

_POLL_MS = 4000


class VisitPage(QWidget):
    """`provenance` names the rater if the answers are typed from paper."""

    left = Signal()
    signed = Signal(str)
    log_wanted = Signal(str, str)
    """Asks to open a log's record at a form, and to come back to this visit afterwards."""
    changed = Signal()
    """The outbox or the alerts may have changed."""

    def __init__(
        self,
        session: Session,
        record_id: RecordId,
        provenance: Provenance | None = None,
        first_form: str = "",
        studies: Studies | None = None,
    ) -> None:
        super().__init__()
        self.record = record = OpenRecord(self, session, record_id, provenance)
        record.studies = studies
        self.offered = Actions(self, record, self.show_form)
        self.pane = FormPane(record, self.offered.on_field, self._offers)
        self.saving = self.pane.saving
        self.handover = Handover(self, record, self.saving)
        self.alerting = Alerting(self, record)
        self.header = Header(
            record,
            self.saving,
            leave=self.leave,
            more=self.offer_menu,
            main=self.finish,
            alerts=self.alerting.open_panel,
        )
        self.forms, self.side, self.hints = (
            FormList(_("Forms")),
            SidePanel(record, self.saving.doubts, self.saving.set_aside.kept),
            KeyHints(),
        )
        self._add = Button(_("Add a form"), self.offered.add_form, "quiet", "add")
        self._logs = Button(_("Logs (F12)"), self.show_logs, "quiet", "book")
        below_forms = QWidget()
        column(self._add, self._logs, gap=0, on=below_forms)
        self.header.reply.clicked.connect(lambda: self.offered.query(self._field()))
        self.header.go_on.clicked.connect(lambda: self.offered.attempt(partial(go_on_with_visit, record)))
        self.header.move_on.clicked.connect(lambda: self.offered.attempt(self.offered.move_to_new_version))
        self.header.go_there.clicked.connect(lambda: self.go_to(record.taken_back[0].key))
        self.header.discard.clicked.connect(self.offered.discard_amendment)
        self._body = Frame(self.header, self.forms, below_forms, self.pane, self.side, self.hints)
        column(self._body, on=self)
        self.advancing = Advancing(record, self.pane, self.header, self.offered, self.show_form, self.finish)
        self.undoing = Undoing(record, self.pane, self.go_to)
        self.other_parts = OtherParts(self, record, lambda: self.pane.name, self.show_form)
        self._connect()
        resume(record, self.pane, self.show_form, first_form)
        unnamed = record.from_paper and not (record.paper and record.paper.rater)
        if unnamed and record.editable and (form := self.pane.form) and not form.started:
            QTimer.singleShot(0, self, self.offered.ask_for_paper_rater)

    def _connect(self) -> None:
        record, pane, offered = self.record, self.pane, self.offered
        record.answered.connect(self._refresh_panels)
        record.reloaded.connect(self._redraw)
        self.saving.doubts.changed.connect(self._refresh_panels)
        self.saving.set_aside_changed.connect(self._refresh_panels)
        record.discarded.connect(self.saving.forget_typing)
        self.alerting.findings_changed.connect(self.changed)
        self.handover.answered.connect(self.alerting.notice_changes)
        self.handover.began.connect(self._body.hide)
        self.handover.ended.connect(self._take_back)
        pane.moved.connect(self._show_hints)
        self.forms.chosen.connect(lambda chosen: self.other_parts.choose(chosen.name))
        self.side.problems.chosen.connect(self._follow)
        keys: dict[str, Callable[[], object]] = {
            "PgDown": partial(self.advancing.turn, 1),
            "PgUp": partial(self.advancing.turn, -1),
            "F2": lambda: offered.note(self._field()),
            "F3": lambda: offered.history(self._field()),
            "Shift+F3": offered.history,
            "F4": lambda: offered.query(self._field()),
            "F5": self.saving.retry,
            "F6": self._body.focus_next_part,
            "F7": self._switch_form,
            "F8": self.alerting.open_panel,
            "F9": self.offer_menu,
            "F10": self._offer_field_menu,
            "F12": self.show_logs,
            "Ctrl+Z": self.undoing.undo,
            "Ctrl+Y": self.undoing.redo,
            "Ctrl+Shift+Z": self.undoing.redo,
            "Ctrl+Return": self.finish,
            "Ctrl+Enter": self.finish,
        }
        for sequence, action in keys.items():
            shortcut = QShortcut(QKeySequence(sequence), self._body)
            # A held Ctrl+Z would empty the form.
            shortcut.setAutoRepeat(not sequence.startswith("Ctrl"))
            shortcut.activated.connect(action)
        HeldShortcuts(self)
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self.look_for_changes)
        self._poll.start()

    # Showing

    def show_form(self, name: str, *, from_end: bool = False) -> None:
        if self.pane.view and name != self.pane.name:
            self.pane.view.commit_text()
        self.pane.show_form(name)
        self.pane.enter(from_end)
        self._refresh_panels()
        self.forms.point_at_current()

    def go_to(self, key: Key) -> None:
        """A key without a variable stands for its form, and opens the comparison if the entries differ."""
        if form := self.record.view.form(key.form):
            self.show_form(key.form)
            if key.variable and self.pane.view:
                self.pane.view.go_to(key)
                self.pane.view.choose(key)
            elif form.differences and self.record.editable:
                self.offered.settle()

    def _redraw(self) -> None:
        view, before, name = self.record.view, self.pane.view, self.pane.name
        if not view.form(name):
            slot = view.study.slot(view.visit_type, name) if view.visit_type in view.study.visits else None
            alike = [form for form in view.forms if form.slot == slot]
            name = next((form.name for form in (*alike, *view.forms)), "")
        self.pane.show_form(name)
        if self.pane.view is not before or before is None:
            self.pane.enter()
        self._refresh_panels()
        self._show_hints()
        self.changed.emit()

    def _refresh_panels(self) -> None:
        self.header.show_record()
        self.forms.show_record(self.record, self.pane.name)
        self.side.show_form(self.pane.form)
        self._add.setVisible(self.record.editable and bool(self.record.view.addable))
        self._logs.setVisible(self._has_logs)

    def _show_hints(self) -> None:
        editable, view = self.record.editable, self.pane.view
        general = [
            (_("PgDn"), _("Next form"), True),
            (_("Ctrl+Z"), _("Undo"), editable),
            ("F2", _("Note"), editable and bool(self._field()) and not self.pane.second),
            ("F3", _("History"), True),
            (_("Ctrl+Enter"), _("Review and sign"), editable),
            ("F9", _("More"), True),
            ("F1", _("All keys"), True),
        ]
        self.hints.set([*(view.hints() if view else []), *((keys, text) for keys, text, on in general if on)])

    def look_for_changes(self) -> None:
        if self._body.isVisible() and not self.record.session.ended:
            # A store error is ignored here, because the user's next action will report it.
            with suppress(Refused):
                self.record.reload_if_changed()
                self.header.show_alerts()

    # Moving about

    def _field(self) -> Key | None:
        view = self.pane.view
        return key if view and (key := view.context.current) and key.variable in view.form.fields else None

    def _follow(self, pointer: Link) -> None:
        if isinstance(query := pointer.target, QueryView):
            if query.key:
                self.go_to(query.key)
            QueryDialog(self, self.record, query).open()
        elif isinstance(pointer.target, AlertView):
            self.go_to(pointer.target.key)
            self.alerting.open_panel()
        elif isinstance(pointer.target, Key):
            self.go_to(pointer.target)
        elif isinstance(pointer.target, str):
            self.saving.set_aside.offer_dismissal(self, pointer.target)

    def _switch_form(self) -> None:
        if form := self.pane.form:
            self.offered.deactivate_or_restore(form)

    def _offer_field_menu(self) -> None:
        if self.pane.view and (key := self._field()):
            self.pane.view.offer_menu(key)

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.pane.take_focus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and not event.isAutoRepeat():
            self.leave()
        elif event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Backspace) and not self.pane.isAncestorOf(
            self.focusWidget() or self
        ):
            self.pane.take_focus()
        else:
            event.ignore()

    # Actions

    def _offers(self, form: FormView) -> list[Offer]:
        """Return the buttons shown beside a form's title, or in place of a hidden form."""
        record, offered = self.record, self.offered
        if form.deactivated is not None:
            return (
                [(_("Restore this form"), partial(offered.deactivate_or_restore, form))]
                if record.editable
                else []
            )
        if record.is_covered(form):
            begin = partial(offered.attempt, partial(offered.begin_second_entry, form))
            return [
                (_("Begin the second entry"), begin),
                (_("Show the first entry"), partial(offered.uncover, form)),
            ]
        if form.differences and record.editable:
            return [(_("Compare the two entries…"), offered.settle)]
        if text := other_study.button_text(record, form):
            return [(text, partial(other_study.begin, self, record, self.pane))]
        if self.handover.is_possible(form):
            return [(self.handover.label(form), partial(offered.attempt, partial(self.handover.begin, form)))]
        variant = offered.other_variant(form)
        series = record.view.study.series.get(form.slot)
        return [variant] if variant and series and form.name == series.first and not form.started else []

    def _take_back(self) -> None:
        self._body.show()
        self.record.reload()
        self.pane.enter()
        self.alerting.show_self_reported()

    @property
    def _has_logs(self) -> bool:
        return self.record.view.kind == "visit" and bool(self.record.logs)

    def show_logs(self) -> None:
        if self._has_logs and (not self.pane.view or self.pane.view.commit_text()) and self.saving.flush():
            dialog = LogsDialog(self, self.record)
            dialog.log_wanted.connect(self._leave_for_log)
            dialog.open()

    def _leave_for_log(self, log: RecordId, form: str) -> None:
        self.stop()
        self.log_wanted.emit(log, form)

    def offer_menu(self) -> None:
        view, form, entries = self.record.view, self.pane.form, list[MenuEntry]()
        if not self.forms.isVisible():
            entries += [*((each.title, partial(self.show_form, each.name)) for each in view.forms)]
            entries += [*self.other_parts.entries(), None]
        if form and (on_form := self.offered.on_form(form)):
            entries += [*on_form, None]
        if not self.side.isVisible():
            entries.append((_("To look at…"), partial(self.side.open_as_dialog, self, form)))
        if self._has_logs:
            entries.append((_("Logs…") + "\tF12", self.show_logs))
        entries += self.record.studies.switches() if self.record.studies else []
        if view.alerts:
            entries.append((_("Safety alerts…") + "\tF8", self.alerting.open_panel))
        if view.locked and view.kind != "notice" and self.record.session.may(Right.COUNTERSIGN):
            entries.append((_("Countersign…"), partial(self.review, countersign=True)))
        show_menu(self.header.more, entries + self.offered.on_record())

    def finish(self) -> None:
        """Run the main button's action: amend, cancel the amendment, or review and sign."""
        view = self.record.view
        InputGuard.of(self).expect_password()
        if self.header.main.isHidden():
            return
        if view.locked:
            self.offered.amend()
        elif view.signed:
            self.offered.cancel_amendment()
        else:
            self.review()

    def review(self, *, countersign: bool = False, part: bool = False) -> None:
        if self.pane.view:
            self.pane.view.commit_text()
        if not self.saving.flush():
            return
        evaluation = self.record.view.evaluation
        self.saving.modes[False].pointed_out = {
            key for form in evaluation.forms for key in keys_to_mark(evaluation, form)
        }
        self.record.reload()
        dialog = ReviewDialog(self, self.record, countersign=countersign, part=part)
        dialog.part_wanted.connect(partial(self.review, part=True))
        dialog.sought.connect(self._seek)
        dialog.accepted.connect(self._signed)
        dialog.finished.connect(lambda: InputGuard.of(self).expect_password())
        dialog.open()

    def _seek(self, point: ReviewItem) -> None:
        if point.form or point.key:
            self.go_to(point.key or Key(point.form or "", ""))
        if point.set_aside:
            self.saving.set_aside.offer_dismissal(self, point.set_aside)
        if point.alert:
            self.alerting.open_panel()

    def _signed(self) -> None:
        self.saving.forget_typing()
        self.record.reload()
        self.header.back.setFocus()
        self.signed.emit(self.record.id)

    def flush(self) -> None:
        """Save before locking or closing. Half-typed text is autosaved and does not become an answer."""
        if self.saving.failed:
            self.saving.retry()
        self.saving.flush()

    def leave(self) -> None:
        if self.pane.view:
            self.pane.view.commit_text()
        if self.saving.flush() or self.saving.is_saved:
            self._close_page()
        else:
            text = _("What was entered last is not saved, and will be lost.")
            Dialog(
                self,
                _("Close without saving?"),
                text,
                confirm=_("Close anyway"),
                action=self._close_page,
                danger=True,
            ).open()

    def stop(self) -> None:
        """Stop the autosave and polling timers, so that the page no longer accesses the store by itself."""
        self.saving.stop()
        self._poll.stop()

    def _close_page(self) -> None:
        self.stop()
        # Failure is harmless: a leftover bookmark only reopens this record at the next unlock.
        with suppress(Refused):
            visits.cancel_amendment(self.record.session, self.record.id)
            autosave.clear_bookmark(self.record.session)
        self.left.emit()
