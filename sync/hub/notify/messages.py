"""Works out which messages an address is owed, and writes them.

The queue is the difference between the hub's state and what each address has accepted (`Told`). So a finding
is queued by the very transaction that stores it, and an address that is added later misses nothing.

Mail and SMS are not confidential. A message holds nothing about a participant, a rule or an answer.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import func
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.alert_levels import LEVELS, highest
from sync.hub.db.models import ALL_SITES, Address, Device, Finding, Told
from sync.hub.findings import listing
from sync.hub.notify import settings
from sync.hub.records.reading import UNSEEN
from sync.hub.times import has_passed, readable

Topic = Literal["findings", "silence", "failure", "test"]

DEFAULT_LINK = "http://127.0.0.1:8750"
_REMINDER = timedelta(days=1)
"""How often a silent site or a failing address is mentioned again."""
_SITES_IN_TITLE = 3


@dataclass(frozen=True)
class Message:
    topic: Topic
    title: str
    body: str
    marks: dict[str, str] = field(default_factory=dict)
    """What to note in `Told` for each subject, once the address has accepted the message."""

    @property
    def summary(self) -> str:
        return f"{self.topic} ({', '.join(self.marks)})" if self.marks else self.topic


def trial_message(link: str) -> Message:
    body = f"This is a test. The hub can reach this address, and will tell it of findings.\n\n{link}/alerts"
    return Message("test", "Visitbook: test message", body)


class Queue:
    """The messages that are owed at one moment, read from one snapshot."""

    def __init__(self, db: Database, now: datetime, default_link: str) -> None:
        self.now, self.settings = now, settings.read(db)
        self.link = self.settings.link or default_link
        self.addresses = {row.id: row for row in db.exec(select(Address).order_by(col(Address.id)))}
        self._told = {(row.address, row.topic, row.subject): row for row in db.exec(select(Told))}
        self._unseen: dict[str, list[Finding]] = defaultdict(list)
        for row in listing.in_order(db.exec(select(Finding).where(UNSEEN, ~col(Finding.quiet))).all()):
            self._unseen[row.site].append(row)
        contacts = select(Device.site, func.max(Device.last_contact)).where(col(Device.revoked).is_(None))
        self._contacts = {site: at for site, at in db.exec(contacts.group_by(col(Device.site))) if at}

    def owed(self, address: Address) -> list[Message]:
        """Returns the address's messages, the most pressing first."""
        found = [*self._findings(address), *self._failures(address), *self._silences(address)]
        if address.test_wanted:
            found.append(trial_message(self.link))
        elif address.failing_since and not found:
            # Otherwise the hub would never learn that the address works again.
            body = f"An earlier message to this address failed. Nothing is waiting now.\n\n{self.link}/alerts"
            found.append(Message("test", "Visitbook: this address works again", body))
        return found

    def _findings(self, address: Address) -> Iterator[Message]:
        repeat, due, any_news = timedelta(minutes=self.settings.repeat_minutes), {}, False
        for site, rows in self._unseen.items():
            if address.covers(site):
                told = self._told.get((address.id, "findings", site))
                news = not told or _has_news(rows, int(told.mark))
                if news or (told and has_passed(repeat, told.at, self.now)):
                    due[site], any_news = rows, any_news or news
        if not due:
            return
        urgent = highest(row.level for rows in due.values() for row in rows) == "urgent"
        what = "urgent findings" if urgent else "findings"
        title = f"Visitbook{'' if any_news else ' reminder'}: {what} at {_sites(list(due))}"
        lines = [line for site, rows in due.items() for line in self._finding_lines(site, rows)]
        ending = f"This is repeated until somebody marks them as seen:\n{self.link}/alerts"
        body = "\n".join(["Nobody at the study centre has seen these findings yet.", "", *lines, "", ending])
        marks = {site: str(max(row.alarm for row in rows)) for site, rows in due.items()}
        yield Message("findings", title, body, marks)

    def _finding_lines(self, site: str, rows: Sequence[Finding]) -> Iterator[str]:
        """One line for all the findings that are alike, so that even a large import fits a short message."""
        alike: dict[tuple[str, ...], list[Finding]] = defaultdict(list)
        for row in rows:
            state = {
                "unconfirmed": not row.delivered,
                "overdue": listing.is_overdue(row, self.now),
                "reported late": listing.hours_late(row) > 0,
                "replaced since" if row.has_successor else "corrected since": not row.stands,
            }
            alike[row.level, *(word for word, applies in state.items() if applies)].append(row)
        for (level, *words), group in alike.items():
            count = f"{len(group)} {level} {'finding' if len(group) == 1 else 'findings'}"
            deadlines = {row.report_by for row in group if row.report_by}
            name = "first deadline" if len(deadlines) > 1 else "deadline"
            deadline = f"{name} {readable(min(deadlines))}" if deadlines else "no deadline"
            yield f"Site {site}: {', '.join([count, deadline, *words])}."

    def _silences(self, address: Address) -> Iterator[Message]:
        silent = {
            site: last
            for site, last in sorted(self._contacts.items())
            if address.covers(site)
            and (days := self.settings.silent_days_of(site))
            and self.now - datetime.fromisoformat(last) >= timedelta(days=days)
            and self._is_untold(address, "silence", site, last)
        }
        if silent:
            lines = [
                f"Site {site} has not been in contact since {readable(at)}." for site, at in silent.items()
            ]
            body = "\n".join(
                [*lines, "Findings may be waiting there. Please ask the site.", "", f"{self.link}/"]
            )
            yield Message("silence", f"Visitbook: no contact with {_sites(list(silent))}", body, silent)

    def _failures(self, address: Address) -> Iterator[Message]:
        failing = {
            str(other.id): other.failing_since
            for other in self.addresses.values()
            if other is not address
            and other.failing_since
            and (other.site == ALL_SITES or address.covers(other.site))
            and self._is_untold(address, "failure", str(other.id), other.failing_since)
        }
        if failing:
            lines = [
                f"Messages to address {each} have failed since {readable(at)}."
                for each, at in failing.items()
            ]
            advice = "The people behind it are not being told of findings. The hub keeps trying."
            body = "\n".join([*lines, advice, "", f"{self.link}/notifications"])
            yield Message("failure", "Visitbook: the hub's messages are failing", body, failing)

    def _is_untold(self, address: Address, topic: Topic, subject: str, mark: str) -> bool:
        told = self._told.get((address.id, topic, subject))
        return not told or told.mark != mark or has_passed(_REMINDER, told.at, self.now)


def _has_news(unseen: Sequence[Finding], told_up_to: int) -> bool:
    """A finding is no news while the address knows of an unseen one in its episode that is as pressing."""
    known = [row for row in unseen if row.alarm <= told_up_to and row.stands]
    return any(not any(_outweighs(each, row) for each in known) for row in unseen if row.alarm > told_up_to)


def _outweighs(known: Finding, new: Finding) -> bool:
    return (
        known.episode == new.episode
        and LEVELS.index(known.level) <= LEVELS.index(new.level)
        and (not new.report_by or (known.report_by is not None and known.report_by <= new.report_by))
    )


def _sites(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= _SITES_IN_TITLE else f"{len(names)} sites"
