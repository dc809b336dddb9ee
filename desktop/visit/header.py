"""The header of the visit page: the participant, the record's state, and important messages."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from desktop import phrases
from desktop.appearance import theme
from desktop.dialogs.participant_banner import ParticipantBanner
from desktop.dialogs.safety import summaries
from desktop.studies import tone_of
from desktop.visit.open_record import OpenRecord
from desktop.visit.saving import RecordSaver
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.labels import Badge, Label
from desktop.widgets.layout import STRETCH, clear, column, row
from forms.i18n import _, ngettext
from forms.versions.notes import cautions
from store import settings, studies
from store.clock import moment_text
from store.records import visits
from store.records.views import AlertView
from store.roles import Right
from store.safety.alerts import by_urgency, needing_attention
from store.states import DeliveryState, QueryState, RecordState

Action = Callable[[], object]
_ROOM_FOR_BADGES = 900
_BRIEF_PROCEDURE = 170


class Header(QWidget):
    def __init__(
        self,
        record: OpenRecord,
        saving: RecordSaver,
        *,
        leave: Action,
        more: Action,
        main: Action,
        alerts: Action,
    ) -> None:
        super().__init__()
        self._record, self._saving = record, saving
        self._site = settings.site_settings(record.session.casebook)
        self.back = Button(_("Close the visit"), leave, "quiet", "back", icon_only=True)
        self.more = Button(_("More actions"), more, "normal", "more", icon_only=True)
        self.main = Button("", main, "primary")
        self._who, self._what = Label("", "title"), Label("", "small", "muted")
        self.participant = ParticipantBanner(record.session, record.view.participant, with_identifier=False)
        self._what.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.state, self._delivery, self.saved = Badge(), Badge(), Badge()
        self.failure, self.alert, self.status = Banner(), Banner(), Banner()
        self.failure.add_action(_("Try again (F5)"), saving.retry, "danger")
        self.discard = self.status.add_action(_("Discard the amendment…"), lambda: None)
        self.queries, self.lacking = Banner(), Banner()
        self._other_studies = column()
        self.go_on = self.lacking.add_action(_("Do the outstanding forms"), lambda: None)
        self.earlier_rules, self.taken_back = Banner(), Banner()
        self.go_there = self.taken_back.add_action(_("Go there"), lambda: None)
        self.move_on = self.earlier_rules.add_action(_("Move it…"), lambda: None)
        self.reply = self.queries.add_action(_("Reply (F4)"), lambda: None)
        self._act = self.alert.add_action("", alerts)
        heading = column(row(self._who, self.participant, STRETCH, gap=10), self._what, gap=0)
        top = row(
            self.back,
            heading,
            self.saved,
            self.state,
            self._delivery,
            6,
            self.more,
            self.main,
            gap=6,
        )
        top.setStretchFactor(heading, 1)
        column(
            top,
            self.failure,
            self.alert,
            self.taken_back,
            self.earlier_rules,
            self.status,
            self.lacking,
            self.queries,
            self._other_studies,
            on=self,
        )
        self._shown: object = None
        self._alerts_shown: list[AlertView] | None = None
        saving.state_changed.connect(self.show_save_state)
        if record.studies:
            record.studies.changed.connect(self._show_other_studies)
            self._show_other_studies()

    def _show_other_studies(self) -> None:
        """Unlocking leads straight back into a visit, so Home's notices about them would be missed."""
        if not (installed := self._record.studies):
            return
        clear(self._other_studies)
        for other in (each for each in installed.others if each.waiting):
            banner = Banner(other.waiting, tone_of(other), installed.heading_of(other))
            if other.found:
                switch = partial(installed.switch_wanted.emit, other.folder)
                banner.add_action(_("Switch to {study}").format(study=other.title), switch)
            self._other_studies.addWidget(banner)

    def restyle(self) -> None:
        for badge in (self.state, self._delivery):
            badge.setVisible(self.width() >= theme.px(_ROOM_FOR_BADGES))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.restyle()

    def show_save_state(self) -> None:
        saving = self._saving
        if saving.failure:
            self.saved.set(_("Not saved"), "danger", "error")
        elif not self._record.editable:
            self.saved.set("")
        else:
            self.saved.set(
                *((_("Saved"), "muted", "check") if saving.is_saved else (_("Typing"), "muted", "edit"))
            )
        if saving.failure or not self.failure.isHidden():
            self.failure.say(saving.failure, "danger")

    def show_record(self) -> None:
        view = self._record.view
        self.show_save_state()
        if view.alerts != self._alerts_shown or view.signed:
            self.show_alerts()
        self._show_queries()
        self._show_lacking()
        self._show_taken_back()
        self._show_earlier_rules()
        filed = (view.participant, view.date, view.visit_type, view.spec)
        shown = (*filed, view.state, view.delivery, view.conflict, view.locked, view.signed, view.amendment)
        # Always redraw a signed record, because a countersignature changes none of these values.
        if shown == self._shown and not view.signed:
            return
        self._shown = shown
        self._who.setText(view.participant)
        self.participant.refresh(view.participant)
        several = self._record.studies and self._record.studies.others
        self._what.setText(f"{view.study.spec.title} · " * bool(several) + phrases.record_name(view))
        self.state.set(*phrases.state_cell(view)[:3])
        self._delivery.set(
            *phrases.delivery_cell(
                view.delivery if view.signed and not view.conflict else DeliveryState.UNSIGNED
            )[:3]
        )
        may_enter = self._record.session.may(Right.ENTER) and view.kind != "notice" and not view.site
        self.main.setVisible(may_enter and not (view.void and view.state == RecordState.VOID))
        if view.locked:
            self.main.setText(_("Add or amend") if view.kind == "log" else _("Amend"))
            self.main.set_look("normal", "edit")
        elif view.signed:
            self.main.setText(_("Cancel the amendment"))
            self.main.set_look("normal", "close")
        else:
            self.main.setText(_("Review and sign"))
            self.main.set_look("primary", "sign")
        # The button is there from the start of an amendment, so that the first change moves nothing.
        self.discard.setVisible(may_enter and bool(view.revision) and not view.locked)
        self.status.say(*self._status_message())

    def _show_lacking(self) -> None:
        """A draft lists the outstanding forms as its own, so only a signed part needs to name them."""
        view = self._record.view
        text = phrases.what_is_lacking(view.study, view) if view.revision and not view.void else ""
        if text != self.lacking.text():
            self.go_on.setVisible(bool(view.outstanding) and self._record.session.may(Right.ENTER))
            self.lacking.say(text, "danger" if view.asked_and_outstanding else "warning")

    def _show_taken_back(self) -> None:
        text = "\n".join(each.message for each in self._record.taken_back)
        if text != self.taken_back.text():
            self.taken_back.say(text, "warning")

    def _show_queries(self) -> None:
        count = sum(each.state == QueryState.OPEN for each in self._record.queries)
        text = ngettext(
            "A monitor has {n} question on this record.", "A monitor has {n} questions on this record.", count
        )
        if (text := text.format(n=count) if count else "") != self.queries.text():
            self.reply.setVisible(self._record.session.may(Right.ENTER))
            self.queries.say(text, "accent", icon="query")

    def _show_earlier_rules(self) -> None:
        """Say where the record's version has safety rules that were corrected since."""
        session, view = self._record.session, self._record.view
        held = {form.name for form in view.forms if form.deactivated is None}
        text = "" if view.void else " ".join(cautions(view.study, held))
        if text or not self.earlier_rules.isHidden():
            self.move_on.setVisible(session.may(Right.ENTER) and studies.can_move(session.casebook, view))
            title = _("The safety rules of this version have been corrected since") if text else ""
            self.earlier_rules.say(text, "warning", title)

    def _status_message(self) -> tuple[str, theme.Tone]:
        session, view = self._record.session, self._record.view
        if view.void:
            unsigned = _("This record is void. Sign it once more, so that the EDC learns of that.")
            return _(
                "This record is void. It counts nowhere."
            ) if view.state == RecordState.VOID else unsigned, "warning"
        if view.site:
            text = _("Site {site} made this record, so only that site can change it.")
            return text.format(site=view.site), "accent"
        if view.amendment:
            return _("Amendment: {reason}").format(reason=" ".join(view.amendment.split())[:200]), "warning"
        if view.signed:
            revisions = visits.signed_revisions(session, view.id)
            present = next(each for each in revisions if each.hash == view.revision)
            author, approval = _("Signed by {name}, {time}."), _("Countersigned by {name}, {time}.")
            own = _("Countersigned by the author, {name}, {time}.")
            return " ".join(
                (
                    own if present.is_by_author(each) else approval if each.meaning == "approval" else author
                ).format(name=each.name, time=moment_text(datetime.fromisoformat(each.at)))
                for each in present.signatures
            ), "good"
        if not session.may(Right.ENTER):
            return _("This account may read the visit, but not change it."), "muted"
        if studies.can_move(session.casebook, view) and not view.revision and self.earlier_rules.isHidden():
            return _("This draft uses an earlier version of the study. “More actions” can move it."), "muted"
        return "", "muted"

    def show_alerts(self) -> None:
        """Show what still needs attention, or else the findings of which nobody has been told."""
        record, casebook = self._record, self._record.session.casebook
        self.participant.refresh(record.view.participant)
        self._alerts_shown = every = record.view.alerts
        shown = needing_attention(every)
        if not shown and summaries.is_unreported(casebook, every):
            shown = by_urgency(each for each in every if each.is_finding and each.holds)
        if not shown:
            if not self.alert.isHidden():
                self.alert.clear()
            return
        first = summaries.lead(shown)
        title = summaries.sentences(self._headline(first), summaries.and_more(len(shown) - 1))
        procedure = " ".join(summaries.procedure(self._site).split())
        brief = procedure[:_BRIEF_PROCEDURE] + "…" * (len(procedure) > _BRIEF_PROCEDURE)
        text = summaries.sentences(summaries.standing(casebook, every) or brief, summaries.phone(self._site))
        acting = record.session.may(Right.ASSESS) and any(each.open for each in shown)
        self._act.setText(_("Acknowledge (F8)") if acting else _("Open (F8)"))
        if f"{title}\n{text}" != self.alert.text():
            self.alert.say(text, summaries.tone_of(first), title, "bell")

    def _headline(self, alert: AlertView) -> str:
        form = self._record.view.form(alert.key.form)
        if form and self._record.is_blind(form) and not alert.is_finding:
            return _("Safety alert")
        if not alert.holds:
            return summaries.message_of(alert)
        text = (
            _("Urgent safety alert: {finding}") if alert.level == "urgent" else _("Safety alert: {finding}")
        )
        return text.format(finding=summaries.message_of(alert))
