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
from store.errors import Damaged, SaveFailed

INTERVAL = timedelta(hours=4)
KEEP_LATEST = 4
KEEP_DAYS = 7
KEEP_MONTHS = 6
OUTDATED = "backups hold erased data"
"""While this is set, a backup is due, and it replaces all earlier ones."""
_IN_SECOND_FOLDER = "only in the second folder"
_MADE = "last backup in the data folder"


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
    outdated = settings.load_value(casebook, OUTDATED)
    if _is_recent(state.last, now) and not (state.problem or anyway or outdated):
        return state
    prefix, second = f"visitbook-{casebook.device[:8]}-", settings.site_settings(casebook).backup_folder
    # If only the copy failed, the last backup is copied. New ones would push the older ones out.
    made = moment_of(settings.load_value(casebook, _MADE))
    if (
        anyway
        or outdated is True
        or not (made and _is_recent(made, now) and _path(casebook, prefix, made).is_file())
    ):
        made = now
    first = _path(casebook, prefix, made)
    try:
        with database.translating_errors():
            if made is now:
                _write_first(casebook, first, prefix, second)
                settings.save_value(casebook, _MADE, stamp(now))
            if outdated is True:
                _remove_earlier(first, ["visitbook-", "before-upgrade-"])
                settings.save_value(casebook, OUTDATED, _IN_SECOND_FOLDER)
            if second:
                _copy(first, copy := Path(second) / first.name)
                _rotate(copy, prefix)
                if outdated:
                    # The second folder may hold other computers' backups too, which stay.
                    devices = [casebook.device, *(key for key, _handover in casebook.predecessors())]
                    _remove_earlier(copy, [f"visitbook-{device[:8]}-" for device in devices])
            if outdated:
                settings.update_value(casebook, OUTDATED, lambda still: still is True)
        state = BackupState(made, "")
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


def _is_recent(moment: datetime | None, now: datetime) -> bool:
    return moment is not None and timedelta() <= now - moment < INTERVAL


def _path(casebook: Casebook, prefix: str, made: datetime) -> Path:
    return casebook.folder / "backups" / f"{prefix}{made.astimezone(UTC):{TIME_FORMAT}}{SUFFIX}"


def _write_first(casebook: Casebook, first: Path, prefix: str, second: str) -> None:
    """If the data folder's disk is full, the second folder still gets a backup when one is due."""
    try:
        with database.translating_errors():
            first.parent.mkdir(exist_ok=True)
            write(casebook.folder, casebook.key, first)
    except SaveFailed:
        due = _path(casebook, prefix, casebook.clock() - INTERVAL).name
        if second and not any(path.name > due for path in Path(second).glob(f"{prefix}*{SUFFIX}")):
            write(casebook.folder, casebook.key, Path(second) / first.name)
            _rotate(Path(second) / first.name, prefix)
        raise
    _rotate(first, prefix)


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


def _remove_earlier(made: Path, prefixes: list[str]) -> None:
    for path in [path for prefix in prefixes for path in made.parent.glob(f"{prefix}*{SUFFIX}")]:
        if path != made:
            path.unlink(missing_ok=True)
