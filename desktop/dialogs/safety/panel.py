"""The panel in which all alerts of one visit, log or table row are acknowledged and reported."""

from contextlib import suppress
from datetime import datetime

from PySide6.QtCore import QElapsedTimer, QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent, QTextCursor
from PySide6.QtWidgets import QDialog, QWidget

from desktop.appearance import theme
from desktop.context import PageContext
from desktop.dialogs.safety import summaries
from desktop.dialogs.safety.layout import PanelLayout
from desktop.dialogs.safety.recency import RecencyDialog
from desktop.dialogs.safety.reporting import NoticeDialog, PhoneReportDialog, WithdrawalDialog
from desktop.form.guard import InputGuard, character
from desktop.form.stray_text import WORD_MS
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import SafeChoiceDialog
from desktop.widgets.painted_list import Link
from forms.errors import Refused
from forms.i18n import _, ngettext
from store import settings
from store.casebook import Session
from store.records import visits
from store.records.views import AlertView, RecordView
from store.roles import Right
from store.safety import alerts, status
from store.signed.cells import REDACTED

_POLL_MS = 2000


def _raising(alert: AlertView) -> tuple[int, datetime]:
    """An alert that is raised anew keeps its id, but needs its own acknowledgement."""
    return alert.id, alert.raised


class AlertPanel(PanelLayout):
    """Shows the episode that an alert belongs to.

    Pass `unasked` when an answer opens the panel. The user may then still be typing for the form, so only Esc
    and F8 do anything until F8 or a click says that the panel has been noticed.
    """

    changed = Signal()
    typing_pause_ms = WORD_MS
    """An Esc that follows a key for the form sooner than this was meant for the form too."""

    def __init__(
        self, parent: QWidget | None, session: Session, alert_id: int, *, unasked: bool = False
    ) -> None:
        episode = alerts.episode_of(session, alert_id)
        title = _("Safety alerts of {participant}") if episode[0].participant else _("Safety alerts")
        super().__init__(
            parent, title.format(participant=episode[0].participant), confirm=_("Acknowledge"), width=1040
        )
        self._session, self._alert_id, self._unasked = session, alert_id, unasked
        self._may_act, self._unread = session.may(Right.ASSESS), False
        self.episode = episode
        self._standing, self._last_dropped = "", QElapsedTimer()
        self.notice_button = Button(_("Send a safety notice…"), self._ask_for_notice, icon="send")
        self.reported_button = Button(_("Reported by phone…"), self._ask_how_reported)
        self.withdraw_button = Button(_("Withdraw…"), self._ask_why_withdrawn)
        self.buttons.insertWidget(0, self.withdraw_button)
        self.buttons.insertWidget(0, self.reported_button)
        self.buttons.insertWidget(0, self.notice_button)
        self.reuse_button.clicked.connect(self._reuse_action)
        self.correct_button.clicked.connect(self._ask_for_recency)
        self.heading.installEventFilter(self)
        self.action.textChanged.connect(self._notice)
        self._show_site()
        self._draw()
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self.refresh)
        self._poll.start()

    # Showing

    @property
    def _open(self) -> list[AlertView]:
        return [each for each in self.episode if each.open]

    @property
    def _acting(self) -> bool:
        return self._may_act and bool(self._open)

    def refresh(self) -> None:
        """Show what a sync or the passing time has changed. Typed text and the focus stay."""
        # A store error is ignored here, because the user's next action will report it.
        with suppress(Refused):
            episode = alerts.episode_of(self._session, self._alert_id)
            standing = summaries.standing(self._session.casebook, episode)
            if episode == self.episode and standing == self._standing:
                return
            shown, self.episode = set(map(_raising, self._open)), episode
            if self._acting and not shown.issuperset(map(_raising, self._open)):
                self._unread = True
                self.error.say(_("The list has a new alert. Read it before you acknowledge."), "warning")
            self._draw()

    def _show_site(self) -> None:
        site = settings.site_settings(self._session.casebook)
        self.procedure.set(summaries.procedure(site))
        self.phone.set(summaries.phone(site) or _("This site has not set whom to phone."))

    def _draw(self) -> None:
        focused = self.focusWidget()
        record = self.episode[0].record
        view = visits.view(self._session, record) if record else None
        self._show_list(view)
        self._show_told()
        self._show_advice(amended=bool(view and view.revision and not view.signed))
        self._show_recency()
        # If a colleague has acknowledged meanwhile, what was typed stays in view.
        self.action_part.setVisible(self._acting or bool(self.action.text().strip()))
        self.reuse_button.setVisible(self._acting and bool(self._earlier_action()))
        self.confirm_button.setVisible(self._acting)
        self.cancel_button.setText(
            _("Go on (Esc)") if self._unasked else _("Later") if self._acting else _("Close")
        )
        self.notice_button.setVisible(self._may_act and bool(self._for_notice()))
        self.reported_button.setVisible(self._may_act and any(each.may_be_reported for each in self.episode))
        self.withdraw_button.setVisible(self._may_act and any(each.may_be_withdrawn for each in self.episode))
        if focused and not focused.isVisibleTo(self):
            self.heading.setFocus()
        self.fit()

    def _show_list(self, view: RecordView | None) -> None:
        first, count = self.episode[0], len(self.episode)
        study = view.study if view else self._session.casebook.study()
        counted = ngettext("{n} alert", "{n} alerts", count).format(n=count)
        named = "" if first.participant else summaries.participant_of(first)
        self.occasion.set(" · ".join(filter(None, [named, summaries.occasion(first), counted])))
        rows = summaries.links_to(self.episode, study)
        done = [Link(text, "", "muted", "check", None) for text in summaries.actions_taken(self.episode)]
        self.findings.set_rows(rows + done if self._open else done + rows)
        asked = {each.asks_for for each in self.episode if each.holds}
        self.needed.set(
            " ".join(
                _("{form} is needed at this visit.").format(form=form.title)
                for form in (view.forms if view else [])
                if asked & {form.name, form.slot} and not form.progress.complete
            )
        )

    def _show_told(self) -> None:
        casebook = self._session.casebook
        told, due = status.told(casebook, self.episode), summaries.deadline(self.episode, casebook.clock())
        self._standing = summaries.standing(casebook, self.episode)
        nobody = told is not None and told.level == "nobody"
        tone: theme.Tone = (
            "danger" if nobody or due else "good" if told and told.level == "seen" else "accent"
        )
        # Once somebody has seen a finding, `told` no longer says how it was reported, or that this was late.
        seen = [each for each in self.episode if each.seen_by]
        reports = [status.report_text(each) for each in seen]
        if told and told.level != "seen" and (some := status.told(casebook, seen)):
            reports.append(_("Some of the findings: {seen}").format(seen=some.text))
        if told and nobody:
            self.told.say(due, tone, told.text)
        else:
            self.told.say(
                summaries.sentences(*dict.fromkeys([told.text if told else "", *reports])), tone, due
            )

    def _show_advice(self, amended: bool) -> None:
        unreported = summaries.is_unreported(self._session.casebook, self.episode)
        if not self._may_act:
            waits = any(each.needs_attention for each in self.episode)
            self.advice.say(summaries.fetch_a_rater() if waits else "", "danger")
        elif any(each.report_by and not each.holds for each in self._open):
            text = _(
                "Acknowledging ends the reporting clock. If the event did happen, report it first, "
                "or bring the answer or the record back."
            )
            self.advice.say(text, "warning", _("Did it happen?"))
        elif any(each.voided for each in self._open):
            text = _("If the event did happen, enter it in the record that counts, or bring this one back.")
            self.advice.say(text, "warning", _("Did it happen?"))
        elif self._unasked and self._open:
            text = _(
                "You can go on with the assessment (Esc) and acknowledge everything once at the end, "
                "or act now (F8). Other keys do nothing here."
            )
            self.advice.say(text, "accent")
        else:
            to_report = _("It is acknowledged, but the study centre still needs a report.")
            to_sign = _("The record has changed, and must be signed again.")
            text = summaries.sentences(
                to_report if unreported and not self._open else "", to_sign if amended else ""
            )
            self.advice.say(text, "warning", _("This is not finished") if text else "")

    def _show_recency(self) -> None:
        question = status.recency_question(self._open) if self._may_act else None
        if question:
            self.recency.ask(question)
        self.recency.setVisible(question is not None)
        answered = self._answered_question()
        self.correct_button.setVisible(self._may_act and answered is not None and not question)
        dated = any(each.holds and each.recent_by_dates is not None for each in self.episode)
        said = {each.recent for each in answered.alerts} if answered and not question else set()
        notes = []
        if answered and len(said) == 1:
            given = {True: _("Yes"), False: _("No"), None: _("Not answered")}[said.pop()]
            notes.append(f"{answered.text} {given}.")
        if dated:
            notes.append(_("Where the list gives a date, that date settles whether the event is recent."))
        self.recency_note.set("\n".join(notes))

    def _answered_question(self) -> status.RecencyQuestion | None:
        return status.recency_question([each for each in self.episode if not each.open])

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        # Not a button: a space or an Enter that was meant for something else would press it.
        (self.action if self._acting and not self._unasked else self.heading).setFocus()

    # Keys

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """While the focus rests on the heading of a panel that nobody asked for, drop the form's keys."""
        if not (self._unasked and isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress):
            return super().eventFilter(watched, event)
        if event.key() == Qt.Key.Key_Escape:
            typing = self._last_dropped.isValid() and self._last_dropped.elapsed() < self.typing_pause_ms
            self._last_dropped.invalidate()
            return typing
        self._last_dropped.start()
        if (typed := character(event)) and (page := self.parentWidget()):
            # The form keeps the text, so that it can be put into its field afterwards.
            InputGuard.of(page).wait_for_pause(typed)
        return event.key() != Qt.Key.Key_F8

    def _notice(self) -> None:
        if self._unasked:
            self._unasked = False
            self._draw()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_F8:
            self._notice()
            (self.action if self._acting else self.findings).setFocus()
        elif not (event.key() == Qt.Key.Key_Escape and event.isAutoRepeat()):
            super().keyPressEvent(event)

    def reject(self) -> None:
        if not self.action.text().strip():
            super().reject()
            return
        SafeChoiceDialog(
            self,
            _("Discard what you wrote?"),
            _("The action that you wrote is not on record until you choose “Acknowledge”."),
            safe=(_("Keep writing"), self.action.setFocus),
            risky=(_("Discard it"), lambda: self.done(QDialog.DialogCode.Rejected)),
        ).open()

    # Acting

    def _earlier_action(self) -> str:
        given = [each for each in self.episode if each.acknowledged and each.action not in ("", REDACTED)]
        return max(given, key=lambda each: each.acknowledged or each.raised).action if given else ""

    def _reuse_action(self) -> None:
        typed, earlier = self.action.text().strip(), self._earlier_action()
        if earlier not in typed:
            self.action.setPlainText(summaries.sentences(earlier, typed))
        self.action.moveCursor(QTextCursor.MoveOperation.End)
        self.action.setFocus()

    def submit(self) -> None:
        if not self.attempt(self._acknowledge):
            return
        self.action.clear()
        self._take_change()
        # The list may have gained an alert, which the user has not yet typed an action for.
        self._unread = False
        if self._open or summaries.is_unreported(self._session.casebook, self.episode):
            (self.action if self._open else self.heading).setFocus()
        else:
            self.accept()

    def _acknowledge(self) -> None:
        self.action.setFocus()
        if not self.action.text().strip():
            raise Refused(_("Say what was done about the alert."))
        if self._unread:
            self._unread = False
            raise Refused(_("The list has a new alert. Read it before you acknowledge."))
        question, recent = status.recency_question(self._open), None
        if question:
            recent = self.recency.required_value() if question.required else self.recency.value()
        shown, present = set(map(_raising, self._open)), alerts.episode_of(self._session, self._alert_id)
        covered = [each.id for each in present if each.open and _raising(each) in shown]
        if not covered:
            self.refresh()
            raise Refused(_("These alerts have changed meanwhile, so your action was not recorded."))
        alerts.acknowledge_all(self._session, covered, self.action.text(), recent)

    def _take_change(self) -> None:
        self._unasked = False
        self.error.clear()
        self.refresh()
        self._draw()
        self.changed.emit()

    def _for_notice(self) -> list[AlertView]:
        return [
            each
            for each in self.episode
            if each.is_finding and each.holds and each.participant and each.reported != "delivered"
        ]

    def _ask_for_notice(self) -> None:
        message = self.action.text() or self._earlier_action()
        self._ask(NoticeDialog(self, self._session, self._for_notice(), message))

    def _ask_how_reported(self) -> None:
        covered = [each for each in self.episode if each.may_be_reported]
        self._ask(PhoneReportDialog(self, self._session, covered))

    def _ask_why_withdrawn(self) -> None:
        self._ask(
            WithdrawalDialog(self, self._session, [each for each in self.episode if each.may_be_withdrawn])
        )

    def _ask_for_recency(self) -> None:
        if question := self._answered_question():
            self._ask(RecencyDialog(self, self._session, question))

    def _ask(self, dialog: QDialog) -> None:
        dialog.accepted.connect(self._take_change)
        dialog.open()


def open_panel(parent: QWidget, context: PageContext, alert_id: int) -> None:
    """Open the panel from one of the pages."""
    panel = AlertPanel(parent, context.session, alert_id)
    panel.changed.connect(context.report_change)
    panel.open()
