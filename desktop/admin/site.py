"""The site's settings."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox

from desktop.context import PageContext
from desktop.pages.page import Page
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.inputs import Select, TextArea, TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import STRETCH, Card, add, labelled, row
from forms.errors import Refused
from forms.i18n import _, ngettext
from store import settings
from sync.client import connection

_IDLE_MINUTES = (2, 5, 10, 15, 30, 60)


class SitePart(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        now = settings.site_settings(self.casebook)
        self.contact, self.procedure = TextInput(now.safety_contact), TextArea(now.safety_procedure, lines=4)
        minutes = sorted({*_IDLE_MINUTES, now.idle_minutes})
        self.idle = Select(
            {n: ngettext("{n} minute", "{n} minutes", n).format(n=n) for n in minutes}, now.idle_minutes
        )
        self.double_entry = QCheckBox(_("Forms typed from paper need a blind second entry"))
        demanded = self.casebook.study().spec.double_entry
        self.double_entry.setChecked(now.double_entry or demanded)
        self.double_entry.setEnabled(not demanded)
        self.edc_alerts = QCheckBox(_("The EDC alerts someone to each finding"))
        self.edc_alerts.setChecked(now.edc_alerts)
        self._edc_alerts_saved = now.edc_alerts
        explanation = _(
            "Tick this only if the study has set up REDCap or ODK Central to tell someone of each finding. "
            "Delivery then stops the reporting clock, which otherwise runs until a phone call is recorded."
        )
        self.edc_alerts.setAccessibleDescription(explanation)
        self._explanation = Label(explanation, "small", "muted", wrap=True)
        self.outcome = Banner()
        add(
            self.body,
            Card(
                _("When an alert is raised"),
                labelled(_("Whom to phone"), self.contact),
                labelled(_("The site's safety procedure"), self.procedure),
                self.edc_alerts,
                self._explanation,
            ),
            Card(_("At work"), row(labelled(_("Lock when idle for"), self.idle), STRETCH), self.double_entry),
            row(Button(_("Save"), self._save, "primary"), self.outcome, STRETCH),
            STRETCH,
        )

    def refresh(self) -> None:
        if (saved := settings.site_settings(self.casebook).edc_alerts) != self._edc_alerts_saved:
            self._edc_alerts_saved = saved
            self.edc_alerts.setChecked(saved)
        edc = connection.info(self.casebook)
        for widget in (self.edc_alerts, self._explanation):
            widget.setVisible(edc is not None and edc.kind != "hub")

    def _save(self) -> None:
        now, ticked = settings.site_settings(self.casebook), self.edc_alerts.isChecked()
        changed = replace(
            now,
            safety_contact=self.contact.text(),
            safety_procedure=self.procedure.text(),
            edc_alerts=now.edc_alerts if ticked == self._edc_alerts_saved else ticked,
            idle_minutes=self.idle.value(),
            double_entry=self.double_entry.isChecked() if self.double_entry.isEnabled() else now.double_entry,
        )
        try:
            settings.change_settings(self.session, changed)
        except Refused as refusal:
            self.outcome.say(str(refusal), "danger")
        else:
            self._edc_alerts_saved = ticked
            self.outcome.say(_("Saved."), "good")
            self.context.settings_changed.emit()
