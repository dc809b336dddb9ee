"""The clock that is passed to the store, and the format of stored timestamps."""

from collections.abc import Callable
from datetime import datetime

Clock = Callable[[], datetime]
"""Gives local time with its offset."""


def system_clock() -> datetime:
    return datetime.now().astimezone()


def stamp(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")


def moment_of(stamped: str | None) -> datetime | None:
    return datetime.fromisoformat(stamped) if stamped else None


def moment_text(moment: datetime | None) -> str:
    """Formats a time for people, in this computer's time zone."""
    return f"{moment.astimezone():%Y-%m-%d %H:%M}" if moment else ""
