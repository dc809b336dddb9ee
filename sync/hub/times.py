"""Formats and compares times. Those that devices give may be odd, or come from a wrong clock."""

from datetime import UTC, date, datetime, timedelta

_CLOCK_TOLERANCE = timedelta(hours=1)
_FURTHEST_ZONE = timedelta(hours=14)


def utc(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="seconds")


def read_time(given: str | datetime | None) -> datetime | None:
    """Returns the time in UTC, or None if it cannot be read. A time without an offset counts as UTC."""
    try:
        moment = datetime.fromisoformat(given) if isinstance(given, str) else given
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC) if moment else None
    except (ValueError, OverflowError):
        return None


def stored_time(given: str | datetime | None) -> str | None:
    return utc(moment) if (moment := read_time(given)) else None


def is_ahead(given: str | date, hub_time: str) -> bool:
    """Whether a time or a date lies so clearly after the hub's time that the device's clock is wrong."""
    limit = datetime.fromisoformat(hub_time) + _CLOCK_TOLERANCE
    if isinstance(given, date):
        return given > (limit + _FURTHEST_ZONE).date()
    return (read_time(given) or limit) > limit


def latest_day(now: datetime) -> date:
    """The date in the time zone that is furthest ahead. The hub does not know a monitor's zone."""
    return (now.astimezone(UTC) + _FURTHEST_ZONE).date()


def has_passed(period: timedelta, since: str, now: datetime) -> bool:
    """Whether a wait is over. Setting the hub's clock back also ends it, or it could last for years."""
    return abs(now - datetime.fromisoformat(since)) >= period


def readable(stamped: str) -> str:
    moment = read_time(stamped)
    return f"{moment:%Y-%m-%d %H:%M} UTC" if moment else stamped
