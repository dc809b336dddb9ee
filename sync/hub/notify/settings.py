"""Where a message's link leads, how often it is repeated, and when a site counts as silent."""

import re
from dataclasses import dataclass, field

from sqlmodel import Session as Database
from sqlmodel import select

from forms.errors import Refused
from sync.hub.db.database import OPERATOR, Hub
from sync.hub.db.models import ALL_SITES, HUB_LEDGER, Ledger, Setting
from sync.hub.errors import NotFound

LONGEST_REPEAT_MINUTES = 1440
LONGEST_SILENCE_DAYS = 365
_LINK = r"https?://(\[[0-9a-fA-F:]+\]|[\w.-]{1,253})(:[0-9]{1,5})?"


@dataclass(frozen=True)
class Settings:
    link: str = ""
    """The hub's address as its monitors reach it. Without one, messages give the one that it listens on."""
    repeat_minutes: int = 60
    silent_days: int = 3
    """With 0, no silence is reported."""
    silent_days_by_site: dict[str, int] = field(default_factory=dict)

    def silent_days_of(self, site: str) -> int:
        return self.silent_days_by_site.get(site, self.silent_days)


def read(db: Database) -> Settings:
    rows, default = db.exec(select(Setting)).all(), Settings()
    general = {row.name: row.value for row in rows if row.site == ALL_SITES}
    return Settings(
        general.get("link", default.link),
        int(general.get("repeat_minutes", default.repeat_minutes)),
        int(general.get("silent_days", default.silent_days)),
        {row.site: int(row.value) for row in rows if row.site != ALL_SITES},
    )


def current(hub: Hub) -> Settings:
    with hub.read() as db:
        return read(db)


def change(
    hub: Hub,
    *,
    link: str | None = None,
    repeat_minutes: int | None = None,
    silent_days: int | None = None,
    site: str = ALL_SITES,
    actor: str = OPERATOR,
) -> None:
    """Changes the settings that are given. Only the days of silence can be set for one site."""
    link = link.strip().rstrip("/") if link else link
    if link and not re.fullmatch(_LINK, link):
        raise Refused("The hub's address looks like https://hub.example.org, with no path and no password.")
    if repeat_minutes is not None and not 1 <= repeat_minutes <= LONGEST_REPEAT_MINUTES:
        raise Refused(f"Messages can be repeated every 1 to {LONGEST_REPEAT_MINUTES} minutes.")
    if silent_days is not None and not 0 <= silent_days <= LONGEST_SILENCE_DAYS:
        raise Refused(f"The days of silence are 1 to {LONGEST_SILENCE_DAYS}, or 0 for no message.")
    if site and (link is not None or repeat_minutes is not None or silent_days is None):
        raise Refused("For one site, give the days of silence and nothing else.")
    given = {"link": link, "repeat_minutes": repeat_minutes, "silent_days": silent_days}
    with hub.change(HUB_LEDGER, actor) as transaction:
        require_site(transaction.db, site)
        for name, value in given.items():
            if value is not None:
                transaction.db.merge(Setting(name=name, site=site, value=str(value)))
                transaction.log("setting changed", name, f"{value} for {site or 'all sites'}")


def require_site(db: Database, site: str) -> None:
    if site != ALL_SITES and not db.get(Ledger, site):
        raise NotFound(f"The hub has no site “{site[:64]}”. Its first invitation creates it.")
