"""Puts alerts into the few words that fit a list or a banner. The sentences come from the store."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from desktop.appearance import theme
from desktop.phrases import place_name
from desktop.widgets.painted_list import Link
from forms import labels
from forms.i18n import _, ngettext
from forms.study import Study
from store.casebook import Casebook
from store.clock import moment_text
from store.records.views import AlertView
from store.safety import status
from store.settings import SiteSettings


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def lead(episode: Sequence[AlertView]) -> AlertView:
    """Return the alert that stands for its episode. Pass the episode with the most urgent first."""
    return min(episode, key=lambda each: (not each.needs_attention, not each.holds))


def tone_of(alert: AlertView) -> theme.Tone:
    if not alert.holds:
        return "warning" if alert.needs_attention else "muted"
    return "danger" if alert.level == "urgent" else "warning"


def message_of(alert: AlertView) -> str:
    message = labels.message(alert.message, alert.key.form)
    return (
        message if alert.holds else status.lapsed(message, superseded=alert.superseded, voided=alert.voided)
    )


def with_level(alert: AlertView) -> str:
    if not alert.holds:
        return message_of(alert)
    text = _("Urgent: {message}") if alert.level == "urgent" else _("Review: {message}")
    return text.format(message=message_of(alert))


def and_more(count: int) -> str:
    return ngettext("(and {n} more)", "(and {n} more)", count).format(n=count) if count else ""


def episode_title(episode: Sequence[AlertView]) -> str:
    return sentences(message_of(lead(episode)), and_more(len(episode) - 1))


def participant_of(alert: AlertView) -> str:
    return alert.participant or _("No participant named")


def occasion(alert: AlertView) -> str:
    return ", ".join(filter(None, [labels.visit_type(alert.visit_type), str(alert.visit_date)]))


def links_to(shown: Iterable[AlertView], study: Study) -> list[Link]:
    """Alerts of one form that say the same and stand alike share a line, which names each of their fields."""
    alike: dict[tuple[str, str, str], list[AlertView]] = {}
    for alert in sorted(shown, key=lambda each: (not each.needs_attention, not each.holds)):
        state = sentences(status.state_text(alert), "" if alert.open else _("Acknowledged."))
        alike.setdefault((with_level(alert), state, alert.key.form), []).append(alert)
    return [
        Link(
            text,
            sentences(state, _places(group, study)),
            tone_of(group[0]),
            "bell" if group[0].holds else "edit",
            group[0],
        )
        for (text, state, _form), group in alike.items()
    ]


def _places(group: Sequence[AlertView], study: Study) -> str:
    # Another computer may have a version of the study that this one lacks.
    if not (form := study.forms.get(group[0].key.form)):
        return ""
    first, *others = (place_name(study, each.key) for each in group)
    return "; ".join([first, *(each.removeprefix(f"{labels.title(form)} · ") for each in others)])


def actions_taken(episode: Iterable[AlertView]) -> list[str]:
    """Return each acknowledgement once, however many alerts it covered."""
    text, found = _("Acknowledged by {name}, {time}: {action}"), []
    for each in episode:
        if each.acknowledged and not each.open:
            said = text.format(
                name=each.acknowledged_by, time=moment_text(each.acknowledged), action=each.action
            )
            # Another computer's action stays on that computer.
            found.append(said if each.action else said.rstrip(": "))
    return list(dict.fromkeys(found))


def deadline(episode: Iterable[AlertView], now: datetime) -> str:
    """Describe the earliest deadline. Empty if no reporting clock runs."""
    running = (each for each in episode if each.report_by)
    first = min(running, key=lambda each: (each.old_by_dates, each.report_by or now), default=None)
    return status.deadline_text(first, now) if first else ""


def standing(casebook: Casebook, episode: Sequence[AlertView]) -> str:
    """Say by when the episode must be reported, and who has been told."""
    told = status.told(casebook, episode)
    return sentences(deadline(episode, casebook.clock()), told.text if told else "")


def is_unreported(casebook: Casebook, episode: Sequence[AlertView]) -> bool:
    """Whether a reporting clock runs, or nobody has been told of a finding."""
    if any(each.report_by for each in episode):
        return True
    told = status.told(casebook, episode)
    return told is not None and told.level == "nobody"


def procedure(site: SiteSettings) -> str:
    return site.safety_procedure or _("Follow your site's safety procedure.")


def phone(site: SiteSettings) -> str:
    contact = " ".join(site.safety_contact.split())
    return _("Phone: {contact}").format(contact=contact) if contact else ""


def fetch_a_rater() -> str:
    return _("Fetch a rater or investigator now. Only they can act on an alert, and it is on their worklist.")
