"""A site's settings, which are audited, and the program's internal state, which is not."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy import PoolProxiedConnection
from sqlmodel import Session as Database

from forms.errors import Refused
from forms.i18n import _
from forms.values import clean_text
from store.casebook import Casebook, Session
from store.clock import moment_of
from store.db.models import Setting
from store.db.transaction import CLOCK_WARNING
from store.roles import Right

HUB_TELLS_NOBODY = "hub tells nobody"
"""Whether the hub last said that it has no working address for this site's findings."""
_VALUE = "SELECT value FROM setting WHERE name = ?"


@dataclass(frozen=True)
class SiteSettings:
    safety_procedure: str = ""
    """Shown with every alert."""
    safety_contact: str = ""
    """Whom to phone."""
    idle_minutes: int = 10
    backup_folder: str = ""
    """A second folder for automatic backups, preferably on another drive."""
    double_entry: bool = False
    """Paper forms are typed twice here, even if the study does not ask for it."""
    edc_alerts: bool = False
    """The study has set up REDCap or ODK Central to tell someone of findings, so delivery stops a clock."""


def site_settings(casebook: Casebook) -> SiteSettings:
    stored = load_value(casebook, "site") or {}
    return SiteSettings(
        **{each.name: stored[each.name] for each in fields(SiteSettings) if each.name in stored}
    )


def change_settings(session: Session, settings: SiteSettings) -> None:
    if not 1 <= settings.idle_minutes <= 240:
        raise Refused(_("The idle time lies between 1 and 240 minutes."))
    new = {
        name: clean_text(value) if isinstance(value, str) else value
        for name, value in asdict(settings).items()
    }
    with session.change(Right.ADMINISTER) as transaction:
        old = asdict(site_settings(session.casebook))
        if (folder := new["backup_folder"]) and folder != old["backup_folder"]:
            if not Path(folder).is_dir():
                raise Refused(_("There is no folder {folder}.").format(folder=folder))
            new["backup_folder"] = str(Path(folder).resolve())
        for name in new:
            if new[name] != old[name]:
                transaction.log("setting changed", "setting", name, old=str(old[name]), new=str(new[name]))
        save_value(session.casebook, "site", new)


def load_value(casebook: Casebook, name: str) -> Any:
    """Returns the JSON value that `save_value` stored, or None."""
    with casebook.driver() as connection:
        return _value(connection, name)


def stored_value(db: Database, name: str) -> Any:
    db.flush()
    return _value(db.connection().connection, name)


def _value(connection: PoolProxiedConnection, name: str) -> Any:
    """A sync reads hundreds of values, so this goes past SQLAlchemy. SQLite returns a number as it is."""
    rows = connection.cursor().execute(_VALUE, (name,)).fetchall()
    stored = rows[0][0] if rows else None
    return json.loads(stored) if isinstance(stored, str) else stored


def save_value(casebook: Casebook, name: str, value: Any) -> None:
    with casebook.change() as transaction:
        transaction.db.merge(Setting(name=name, value=value))


def update_value(casebook: Casebook, name: str, change: Callable[[Any], Any]) -> Any:
    """Replaces a value by `change(value)` in one transaction, and returns the new value."""
    with casebook.change():
        save_value(casebook, name, value := change(load_value(casebook, name)))
    return value


def clock_warning(casebook: Casebook) -> datetime | None:
    """Returns the time the clock showed before it was set back, or None if there is no warning to show."""
    return moment_of(load_value(casebook, CLOCK_WARNING))


def dismiss_clock_warning(session: Session) -> None:
    with session.change(Right.READ) as transaction:
        transaction.log("clock warning dismissed", "device")
        save_value(session.casebook, CLOCK_WARNING, None)
