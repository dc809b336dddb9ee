"""Dialogs for acknowledging a record's alerts and reporting its findings."""

from datetime import datetime

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QWidget

from desktop import phrases
from desktop.appearance import theme
from desktop.appearance.icons import Icon
from desktop.dialogs.credentials import Credentials
from desktop.phrases import place_name
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog, ReasonDialog
from desktop.widgets.inputs import Select, TextArea
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import Card, column, labelled, row
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.errors import Refused
from forms.i18n import _, pgettext
from store import settings
from store.casebook import Session
from store.identifiers import RecordId
from store.records import visits
from store.records.views import AlertView
from store.roles import Right
from store.safety import alerts, notices

_BRIEF = 170


def headline(alert: AlertView) -> str:
    text = _("Urgent safety alert: {finding}") if alert.level == "urgent" else _("Safety alert: {finding}")
    return text.format(finding=alert.message)


def clock_text(alert: AlertView, now: datetime) -> str:
    if not alert.report_by:
        return ""
    hours, minutes = divmod(int((alert.report_by - now).total_seconds()) // 60, 60)
    late = _("The report was due by {time}. Phone now.")
    text = late if hours < 0 else _("Report within {hours} h {minutes} min, by {time}.")
    waits = " " + _("The safety notice is signed, but not yet delivered.") if alert.notice else ""
    return text.format(hours=hours, minutes=minutes, time=phrases.moment(alert.report_by)) + waits


def guidance(site: settings.SiteSettings, *, brief: bool = False) -> str:
    procedure = site.safety_procedure or _("Follow your site's safety procedure.")
    contact = _("Phone: {contact}").format(contact=site.safety_contact) if site.safety_contact else ""
    if not brief:
        return f"{procedure}\n{contact}".strip()
    procedure = " ".join(procedure.split())
    return f"{procedure[:_BRIEF]}{'…' * (len(procedure) > _BRIEF)} {' '.join(contact.split())}".strip()


class _AlertCard(Card):
    def __init__(self, alert: AlertView, where: str, now: datetime, may_act: bool) -> None:
        super().__init__(margin=12)
        self.alert = alert
        tone: theme.Tone = "danger" if alert.level == "urgent" else "warning"
        self.covered = QCheckBox()
        self.covered.setAccessibleName(_("Acknowledge: {finding}").format(finding=alert.message))
        self.covered.setChecked(True)
        self.recent = Select({None: _("Is it recent?"), True: _("Yes, recent"), False: _("No, long ago")})
        self.recent.setAccessibleName(_("Is the finding recent?"))
        lines = column(
            Label(headline(alert), "strong", tone, wrap=True),
            Label(where, "small", "muted", wrap=True),
            gap=2,
        )
        done = _("Acknowledged by {name}, {time}: {action}")
        for text, applies in (
            (_("The answer has been changed since."), not alert.holds),
            (clock_text(alert, now), alert.report_by),
            (_("The safety notice was delivered."), alert.reported == "delivered"),
            (_("It was reported another way."), alert.reported == "otherwise"),
            (
                done.format(
                    name=alert.acknowledged_by, time=phrases.moment(alert.acknowledged), action=alert.action
                ),
                alert.action,
            ),
        ):
            if applies:
                lines.addWidget(Label(text, wrap=True))
        acting = alert.open and may_act
        line = row(self.covered if acting else Icon("bell", tone), gap=10)
        line.addLayout(lines, 1)
        if acting and alert.lifetime:
            line.addWidget(self.recent)
        self.body.addLayout(line)


class AlertDialog(Dialog):
    """Shows all alerts of one record. One action taken can acknowledge several.

    Pass `unasked` when an answer opens the dialog automatically. Keys that the user meant for the next fields
    then have no effect.
    """

    changed = Signal()

    def __init__(
        self, parent: QWidget | None, session: Session, record_id: RecordId, *, unasked: bool = False
    ) -> None:
        view, may_act = visits.view(session, record_id), session.may(Right.ASSESS)
        acting = may_act and any(each.open for each in view.alerts)
        title = _("Safety alerts of {participant}").format(participant=view.participant)
        super().__init__(parent, title, confirm=_("Acknowledge") if acting else "", width=700)
        self._session, self._unasked, self._acting = session, unasked, acting
        first = alerts.needing_attention(view.alerts)
        self._alerts = first + [each for each in view.alerts if each not in first]
        now, site = session.casebook.clock(), settings.site_settings(session.casebook)
        self.cards = [
            _AlertCard(each, place_name(view.study, each.key), now, may_act) for each in self._alerts
        ]
        self.procedure = Banner(guidance(site), "accent", _("What to do at this site"))
        self.action = TextArea(lines=2)
        self.add(self.procedure, *self.cards)
        asked = {each.asks_for for each in first if each.holds}
        for form in view.forms:
            if asked & {form.name, form.slot} and not form.progress.complete:
                self.add(paragraph(_("{form} is needed at this visit.").format(form=form.title), "plain"))
        if acting:
            self.add(labelled(_("Action taken"), self.action))
            self.cancel_button.setText(_("Later"))
        elif not may_act and first:
            self.add(
                paragraph(_("Tell a rater or investigator now. Only they can act on an alert."), "danger")
            )
        self._urgent = [each for each in self._alerts if each.is_finding]
        self.notice_button = Button(_("Send a safety notice…"), self._ask_for_notice, icon="send")
        self.reported_button = Button(_("Reported by phone…"), self._ask_how_reported)
        if may_act and any(each.report_by for each in self._alerts):
            self.buttons.insertWidget(0, self.reported_button)
        if may_act and self._urgent:
            self.buttons.insertWidget(0, self.notice_button)
        if unasked:
            self.cancel_button.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Ignore Space on the cancel button.

        If the user is still typing a sentence, a space would close the dialog and the remaining letters would
        become answers.
        """
        typed_space = isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Space
        return (watched is self.cancel_button and typed_space) or super().eventFilter(watched, event)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        (self.cancel_button if self._unasked or not self._acting else self._next_input()).setFocus()

    def _ticked(self) -> list[_AlertCard]:
        return [card for card in self.cards if card.alert.open and card.covered.isChecked()]

    def _next_input(self) -> QWidget:
        unanswered = (
            card.recent for card in self._ticked() if card.alert.lifetime and card.recent.value() is None
        )
        return next(unanswered, self.action)

    def perform(self) -> None:
        if not (cards := self._ticked()):
            raise Refused(_("Tick the alerts that the action covers."))
        (gap := self._next_input()).setFocus()
        if gap is not self.action:
            raise Refused(_("Say whether the finding is recent."))
        said = [card.recent.value() for card in cards if card.alert.lifetime]
        ids = [card.alert.id for card in cards]
        alerts.acknowledge_all(self._session, ids, self.action.text(), any(said) if said else None)
        self.changed.emit()

    def _ask_for_notice(self) -> None:
        dialog = NoticeDialog(self, self._session, self._urgent, self.action.text())
        dialog.accepted.connect(lambda: self._tell(_("The safety notice is signed. It will be sent first.")))
        dialog.open()

    def _ask_how_reported(self) -> None:
        def record(how: str) -> None:
            alerts.report_all(self._session, [each.id for each in self._alerts if each.report_by], how)
            self.reported_button.hide()
            self._tell(_("The report is on record, and the clock has stopped."))

        text, label = _("This stops the reporting clock."), _("How, when and to whom")
        ReasonDialog(
            self,
            _("Reported another way"),
            text,
            confirm=pgettext("button", "Record"),
            action=record,
            label=label,
        ).open()

    def _tell(self, text: str) -> None:
        self.error.say(text, "good")
        self.fit()
        self.changed.emit()


class NoticeDialog(TaskDialog):
    """Signs a safety notice, which is sent without waiting for the rest of the visit."""

    def __init__(
        self, parent: QWidget | None, session: Session, covered: list[AlertView], message: str = ""
    ) -> None:
        text = _("It is sent first, as soon as there is a network. If there is none, phone as well.")
        super().__init__(parent, _("Safety notice"), text, confirm=_("Sign and send"), width=560)
        self._covered = [each.id for each in covered]
        self.message, self.credentials = TextArea(message), Credentials(session)
        findings = "\n".join(dict.fromkeys(each.message for each in covered))
        self.add(
            Banner(findings, "danger", covered[0].participant, "bell"),
            labelled(_("What happened, and what was done"), self.message, _("Write no names.")),
            self.credentials,
        )

    def prepare(self) -> Work:
        if not (message := self.message.text().strip()):
            self.message.setFocus()
            raise Refused(_("Say what happened and what was done."))
        signer, covered = self.credentials.signer(), self._covered
        return lambda: notices.send_notice(signer(), covered, message)
