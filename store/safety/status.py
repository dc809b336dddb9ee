"""Says in plain sentences where a finding stands. The window and the commands both use these."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, Literal, NamedTuple

from sqlmodel import col, select

from forms.i18n import _
from store import settings
from store.casebook import Casebook, Session
from store.clock import moment_text
from store.db.models import Alert, Record
from store.delivery import edc
from store.records import deadlines
from store.records.views import AlertView, alert_view
from store.safety.alerts import by_urgency, waiting
from store.states import WITHDRAWABLE, AlertOrigin

_OF_THIS_SITE = col(Alert.record).not_in(select(Record.id).where(Record.site != ""))
"""The site that raised a finding answers for it, also after a transfer."""


class Told(NamedTuple):
    """Whether anybody outside the site knows of a finding."""

    level: Literal["nobody", "sent", "seen"]
    """With "sent", the study centre has it where it is shown to people, or has had a report."""
    text: str


class RecencyQuestion(NamedTuple):
    """The one question for all of an episode's events on lifetime forms whose dates do not settle it."""

    alerts: list[AlertView]
    text: str
    if_yes: str
    if_no: str
    required: bool
    """It must be answered if it is about a finding."""


def outstanding(casebook: Casebook) -> list[AlertView]:
    """Returns the findings that need attention, and those of which the study centre has yet to hear at all.

    It takes no session, because a locked window must know of them too.
    """
    deadlines.correct_for_clock(casebook)
    has_edc = edc.saved_connection(casebook) or edc.is_on_paired_computer(casebook)
    unheard = col(Alert.holds) & col(Alert.arrived).is_(None) & col(Alert.reported).is_(None)
    unheard &= col(Alert.recent).is_not(False)
    with casebook.read() as db:
        # At a site without an EDC, a signed one waits for no delivery. Only `on_home` still lists it.
        wanted = deadlines.NEEDS_ATTENTION | (unheard & (_OF_THIS_SITE if has_edc else ~col(Alert.signed)))
        found = {
            row.id: alert_view(db, row) for row in db.exec(select(Alert).where(wanted)) if row.is_finding
        }
        if settings.stored_value(db, settings.HUB_TELLS_NOBODY):
            unseen = select(Alert).where(
                col(Alert.holds), col(Alert.arrived).is_not(None), col(Alert.seen_by).is_(None)
            )
            found |= {row.id: view for row in db.exec(unseen) if (view := alert_view(db, row)).must_phone}
        return by_urgency(found.values())


def on_worklist(session: Session) -> list[AlertView]:
    """Returns the alerts that need attention, and then the findings of which nobody has been told."""
    listed = (*waiting(session), *outstanding(session.casebook))
    return by_urgency({each.id: each for each in listed}.values())


def on_home(session: Session) -> list[AlertView]:
    """Returns the worklist, and then the signed findings that no delivery will make known to anybody.

    The commands leave those out, because scripts take an empty list to mean that all is done.
    """
    listed = on_worklist(session)
    known = {each.id for each in listed}
    return [*listed, *(each for each in untold(session.casebook) if each.id not in known)]


def untold(casebook: Casebook) -> list[AlertView]:
    """Returns the signed findings of which nobody has been told."""
    query = select(Alert).where(
        col(Alert.holds),
        col(Alert.signed),
        col(Alert.reported).is_(None),
        col(Alert.seen_by).is_(None),
        _OF_THIS_SITE,
    )
    with casebook.read() as db:
        found = [alert_view(db, row) for row in db.exec(query) if row.is_finding]
    return by_urgency(each for each in found if (heard := told(casebook, [each])) and heard.level == "nobody")


def told(casebook: Casebook, alerts: Sequence[AlertView]) -> Told | None:
    """Says who has been told of the least known of these findings. None if none needs to be known."""
    levels = ("nobody", "sent", "seen")
    due = (each for each in alerts if each.arrived or (each.holds and each.recent is not False))
    found = [_told(casebook, each) for each in due if each.is_finding]
    return min(found, key=lambda each: levels.index(each.level), default=None)


def _told(casebook: Casebook, alert: AlertView) -> Told:
    if alert.seen_by:
        text = _("Seen at the study centre by {name}, {time}.")
        return Told("seen", text.format(name=alert.seen_by, time=moment_text(alert.seen_at)))
    if alert.reported == "otherwise":
        return Told("sent", report_text(alert))
    saved = edc.saved_connection(casebook) or {}
    hub = saved.get("kind") == "hub"
    if alert.must_phone:
        warning = _(
            "It is on the hub's list, but the hub cannot send anybody a message. Phone the study centre."
        )
        return Told("nobody", warning)
    if alert.reported:
        unseen = (
            " " + _("Nobody there has marked it as seen yet.") if hub and _lists_findings(casebook) else ""
        )
        return Told("sent", report_text(alert) + unseen)
    if not saved and edc.is_on_paired_computer(casebook):
        return Told("nobody", _why_nobody(casebook, alert, {"kind": "", "url": ""}))
    if not saved:
        return Told("nobody", _("Nobody has been told: this computer is not connected to a study centre."))
    if hub and alert.arrived and _lists_findings(casebook):
        text = _("The study centre got it as unconfirmed on {time}. Nobody there has marked it as seen yet.")
        return Told("sent", text.format(time=moment_text(alert.arrived)))
    return Told("nobody", _why_nobody(casebook, alert, saved))


def _lists_findings(casebook: Casebook) -> bool:
    return edc.recall(casebook, edc.LISTS_FINDINGS) is not False


def _why_nobody(casebook: Casebook, alert: AlertView, saved: dict[str, Any]) -> str:
    hub = saved["kind"] == "hub"
    if alert.arrived or not (hub or settings.site_settings(casebook).edc_alerts):
        return _("Nobody has been told: this study's EDC alerts nobody to it. Phone the study centre.")
    if not saved["url"]:
        return _("Nobody has been told: this computer delivers only by USB stick. Phone the study centre.")
    if alert.notice:
        return _("Nobody has been told yet: the safety notice is still here. Without a network, phone.")
    if not (hub and _lists_findings(casebook) and casebook.study().spec.unconfirmed_findings):
        return _("Nobody has been told: it is sent only in a signed visit or a safety notice.")
    return _("Nobody has been told yet: it has not left this computer. Without a network, phone.")


def deadline_text(alert: AlertView, now: datetime) -> str:
    """Empty unless the reporting clock runs."""
    if not alert.report_by:
        return ""
    if alert.old_by_dates:
        return _("Check the event's date, then acknowledge it.")
    if alert.report_by < now:
        return _("Overdue: the report was due by {time}. Phone now.").format(
            time=moment_text(alert.report_by)
        )
    hours, minutes = divmod(int((alert.report_by - now).total_seconds()) // 60, 60)
    text = _("Report within {hours} h {minutes} min, by {time}.")
    return text.format(hours=hours, minutes=minutes, time=moment_text(alert.report_by))


def report_text(alert: AlertView) -> str:
    """Says how and when the finding was reported, and whether that was late. Empty until then."""
    if not alert.reported:
        return ""
    time = moment_text(alert.reported_at)
    if alert.reported == "otherwise":
        text = (
            _("Reported another way on {time}, as {name} recorded.")
            if time
            else _("It was reported another way.")
        )
    else:
        text = _("Delivered to the study centre on {time}.") if time else _("Delivered to the study centre.")
    sentences = [text.format(time=time, name=alert.reported_by)]
    if alert.reported_how:
        sentences.append(f"“{' '.join(alert.reported_how.split())}”")
    due = alert.deadline if alert.holds and alert.recent is not False else None
    if due and alert.reported_at and alert.reported_at > due:
        sentences.append(_("That was after the deadline of {time}.").format(time=moment_text(due)))
    return " ".join(sentences)


def lapsed(message: str, *, superseded: bool, voided: bool = False) -> str:
    """Says why an alert no longer holds."""
    if voided:
        return _("Voided: {message}").format(message=message)
    return (_("Replaced: {message}") if superseded else _("Corrected: {message}")).format(message=message)


def state_text(alert: AlertView) -> str:
    """Says where the alert comes from, whether it was corrected, and what is known of its recency."""
    sentences = []
    if alert.origin == AlertOrigin.REFUSED_ROW:
        sentences.append(_("From a table row that was not imported ({source}).").format(source=alert.source))
    elif alert.origin == AlertOrigin.DISCARDED_AMENDMENT:
        sentences.append(_("From an amendment that was discarded."))
    elif alert.origin == AlertOrigin.DROPPED_VERSION:
        sentences.append(_("From a version that was dropped in a conflict. If it is true, enter it again."))
    elif alert.origin == AlertOrigin.ERASED_RECORD:
        sentences.append(_("The participant's answers were erased on request. This alert was still open."))
    elif alert.origin == AlertOrigin.OTHER_COMPUTER:
        sentences.append(_("Recorded on another of this site's computers."))
    if alert.open and alert.elsewhere:
        name, at, action = alert.elsewhere
        text = _("{name} acknowledged it on another computer, {time}.")
        sentences.append(text.format(name=name, time=moment_text(datetime.fromisoformat(at))))
        sentences += [f"“{' '.join(action.split())}”"] if action else []
    if not alert.holds and not alert.superseded and alert.origin in WITHDRAWABLE:
        return " ".join([*sentences, _("It was withdrawn or corrected.")])
    if not alert.holds:
        corrected = (
            _("Its record was voided.")
            if alert.voided
            else _("Corrected: the answers no longer raise this alert.")
        )
        sentences.append(_("Another finding has taken its place.") if alert.superseded else corrected)
        return " ".join(sentences)
    if alert.happened:
        sentences.append(_("Dated {date}.").format(date=alert.happened))
    if (recent := alert.recent_by_dates if alert.recent is None else alert.recent) is not None:
        sentences.append(_("It is recent.") if recent else _("It is not recent."))
        if not recent and alert.open and alert.report_by:
            sentences.append(_("No report is due once it is acknowledged."))
        elif recent and alert.recent_by_dates is False:
            sentences.append(_("That is what the rater said. The date is older, so check both."))
    return " ".join(sentences)


def recency_question(alerts: Sequence[AlertView]) -> RecencyQuestion | None:
    """Pass the alerts that are about to be acknowledged, or those whose recency is to be corrected."""
    asked = [each for each in alerts if each.recent_since and each.holds and each.recent_by_dates is None]
    if not asked:
        return None
    since: date = min(each.recent_since for each in asked if each.recent_since)
    text = _("Did any of this happen on or after {date}, in the {days} days before the visit?")
    if deadline := min((each.deadline for each in asked if each.deadline), default=None):
        if_yes = _("Yes. It must be reported by {time}.").format(time=moment_text(deadline))
        if_no = _("No, all of it was earlier. No report is due.")
    else:
        if_yes, if_no = _("Yes. It is recorded as recent."), _("No, all of it was earlier.")
    days, required = (asked[0].visit_date - since).days, any(each.is_finding for each in asked)
    return RecencyQuestion(asked, text.format(date=since, days=days), if_yes, if_no, required)
