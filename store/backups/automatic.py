"""Automatic backups: when one is due, and which ones are kept."""

import shutil
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from forms.errors import Refused
from forms.files import replacing
from store import settings
from store.backups.backup_files import SUFFIX, TIME_FORMAT, read_backup, require_folder, write
from store.casebook import Casebook
from store.clock import moment_of, stamp
from store.db import database
from store.errors import Damaged

INTERVAL = timedelta(hours=4)
KEEP_LATEST = 4
KEEP_DAYS = 7
KEEP_MONTHS = 6
OUTDATED = "backups hold erased data"
"""While this is set, a backup is due, and it replaces all earlier ones."""


@dataclass(frozen=True)
class BackupState:
    last: datetime | None
    """The time of the last automatic backup that was written to every backup folder."""
    problem: str


def back_up_if_due(casebook: Casebook, *, anyway: bool = False) -> BackupState:
    """Writes the automatic backup to the data folder and to the site's backup folder, if one is set.

    Call it from a background thread.
    """
    now, state = casebook.clock(), backup_state(casebook)
    outdated = bool(settings.load_value(casebook, OUTDATED))
    if (
        state.last
        and timedelta() <= now - state.last < INTERVAL
        and not (state.problem or anyway or outdated)
    ):
        return state
    prefix = f"visitbook-{casebook.device[:8]}-"
    first = casebook.folder / "backups" / f"{prefix}{now.astimezone(UTC):{TIME_FORMAT}}{SUFFIX}"
    try:
        with database.translating_errors():
            first.parent.mkdir(exist_ok=True)
            write(casebook.folder, casebook.key, first)
            _rotate(first, prefix)
            if second := settings.site_settings(casebook).backup_folder:
                _copy(first, Path(second) / first.name)
                _rotate(Path(second) / first.name, prefix)
            if outdated:
                _remove_earlier(casebook, first, second)
        state = BackupState(now, "")
    except (Refused, OSError) as failure:
        state = replace(state, problem=str(failure))
        if isinstance(failure, Damaged):
            casebook.stop_writing()
    try:
        settings.save_value(casebook, "backup", [stamp(state.last) if state.last else None, state.problem])
    except Refused as failure:
        return replace(state, problem=state.problem or str(failure))
    return state


def backup_state(casebook: Casebook) -> BackupState:
    last, problem = settings.load_value(casebook, "backup") or (None, "")
    return BackupState(moment_of(last), problem)


def _copy(source: Path, target: Path) -> None:
    require_folder(target.parent)
    with replacing(target) as part:
        shutil.copyfile(source, part)
        read_backup(part)


def _rotate(made: Path, prefix: str) -> None:
    """Keeps the latest few, the last of each recent day and month, and always the one just made."""
    paths = sorted(made.parent.glob(f"{prefix}*{SUFFIX}"))
    keep = {made, *paths[-KEEP_LATEST:]}
    for digits, count in ((8, KEEP_DAYS), (6, KEEP_MONTHS)):
        last_of_period = {path.name.removeprefix(prefix)[:digits]: path for path in paths}
        keep.update(list(last_of_period.values())[-count:])
    for path in set(paths) - keep:
        path.unlink()


def _remove_earlier(casebook: Casebook, made: Path, second: str) -> None:
    """Removes every other automatic backup. The second folder may hold other computers' too, which stay."""
    devices = [casebook.device, *(key for key, _handover in casebook.predecessors())]
    paths = [*made.parent.glob(f"visitbook-*{SUFFIX}"), *made.parent.glob(f"before-upgrade-*{SUFFIX}")]
    for device in devices if second else ():
        paths += Path(second).glob(f"visitbook-{device[:8]}-*{SUFFIX}")
    for path in paths:
        if path.name != made.name:
            path.unlink(missing_ok=True)
    settings.save_value(casebook, OUTDATED, False)
