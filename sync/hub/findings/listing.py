"""Reads the list of findings, for devices, pages and commands."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.alert_levels import LEVELS
from store.signed.findings import FindingFacts, FindingStatus
from sync.hub.db.database import Hub
from sync.hub.db.models import Device, Finding
from sync.hub.errors import NotFound

_SHORTEST_NAME = 8


def listed(hub: Hub, *conditions: Any) -> list[Finding]:
    """Lists the findings, the unseen and most pressing first."""
    with hub.read() as db:
        return in_order(db.exec(select(Finding).where(*conditions)).all())


def in_order(rows: Sequence[Finding]) -> list[Finding]:
    newest_first = sorted(rows, key=lambda row: (row.arrived, row.site, row.id), reverse=True)
    return sorted(newest_first, key=_pressure)


def _pressure(row: Finding) -> tuple[bool, bool, int, bool, str]:
    if row.seen_by:
        # Of those that were seen, only the ones that the site has yet to report stay in front.
        return True, not row.report_due, 0, False, row.report_due or ""
    return False, not row.stands, LEVELS.index(row.level), not row.report_by, row.report_by or row.arrived


def named(hub: Hub, name: str) -> Finding:
    """Returns a finding, given its id or at least the first eight characters."""
    matches = listed(hub, col(Finding.id).startswith(name.lower(), autoescape=True))
    if len(name) < _SHORTEST_NAME or len(matches) != 1:
        raise NotFound(f"“{name[:64]}” does not name one finding. `hub alerts` lists them.")
    return matches[0]


def changed_after(db: Database, device: Device, change: int) -> list[FindingStatus]:
    query = select(Finding).where(
        Finding.site == device.site, Finding.study == device.study, Finding.change > change
    )
    return [status_of(row) for row in db.exec(query.order_by(col(Finding.change)))]


def status_of(row: Finding) -> FindingStatus:
    facts = row.model_dump(include=set(FindingFacts.model_fields))
    status = row.model_dump(include=set(FindingStatus.model_fields))
    return FindingStatus.model_validate(status | {"facts": facts})


def is_overdue(row: Finding, now: datetime) -> bool:
    return row.report_due is not None and datetime.fromisoformat(row.report_due) < now


def hours_late(row: Finding) -> int:
    """By how many hours, rounded up, the first report missed the deadline."""
    if not row.report_by or not row.first_report:
        return 0
    missed_by = datetime.fromisoformat(row.first_report) - datetime.fromisoformat(row.report_by)
    return max(0, math.ceil(missed_by / timedelta(hours=1)))


def lateness(row: Finding, now: datetime) -> str:
    if hours := hours_late(row):
        return f"reported {hours:,} {'hour' if hours == 1 else 'hours'} late"
    return "overdue" if is_overdue(row, now) else ""


def remarks(row: Finding, *, voided: bool = False) -> list[str]:
    """What a reader must know besides the level and the deadline."""
    corrected = not row.holds and not row.has_successor
    how = "the answer was corrected" if row.record else "withdrawn or corrected at the site"
    applies = {
        "unconfirmed": not row.delivered,
        "replaced by a later finding": row.has_successor,
        "the record was voided" if voided or row.voided else how: corrected,
        "not recent": row.recent is False,
        "the site's clock was wrong": row.wrong_clock,
    }
    return [remark for remark, given in applies.items() if given]


def summary(row: Finding, now: datetime) -> dict[str, object]:
    """The finding as `hub alerts --json` prints it."""
    status = status_of(row)
    return {
        "site": row.site,
        "study": row.study,
        **status.facts.model_dump(mode="json"),
        **status.model_dump(mode="json", exclude={"facts"}),
        "unconfirmed": not row.delivered,
        "overdue": is_overdue(row, now),
        "hours_late": hours_late(row),
        "wrong_clock": row.wrong_clock,
    }
