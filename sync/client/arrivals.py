"""Says which findings and conflicts a stick has brought, so that they do not pass as ordinary records."""

from datetime import datetime
from typing import NamedTuple

from forms import labels
from forms.i18n import _
from store.casebook import Casebook
from store.delivery import conflicts
from store.records.views import AlertView
from store.safety import alerts, status


class Waiting(NamedTuple):
    findings: dict[tuple[int, datetime], AlertView]
    """An alert that is raised anew keeps its id, so the time is part of the key."""
    conflicts: set[tuple[str, str]]


def waiting(casebook: Casebook) -> Waiting:
    findings = (*status.outstanding(casebook), *status.untold(casebook))
    return Waiting(
        {(each.id, each.raised): each for each in findings if each.holds}, conflicts.filed_under(casebook)
    )


def since(casebook: Casebook, before: Waiting) -> list[str]:
    now, lines = waiting(casebook), []
    if new := alerts.by_urgency(each for key, each in now.findings.items() if key not in before.findings):
        worst = (
            f"{labels.message(first.message, first.key.form)} ({first.participant or '?'})"
            for first, *_rest in alerts.episodes(new)
        )
        lines.append(
            _("Safety findings arrived, and are on Home: {findings}.").format(findings="; ".join(worst))
        )
    if people := sorted({participant for participant, _record in now.conflicts - before.conflicts}):
        text = _("Conflicts arrived, and must be settled: {participants}.")
        lines.append(text.format(participants=", ".join(people)))
    return lines
