"""The studies of an installation, as far as they can be known without a password.

Each data folder lists the others, and keeps a note of its study and of how much waits in it. Neither file is
encrypted, so they hold names of studies and counts, and nothing about a participant. The window reads them
before it loads the rest of the store.
"""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from forms.errors import Refused
from forms.files import write_whole
from forms.i18n import _, ngettext
from store.file_names import DATABASE_FILE, KEY_FILE, WINDOW_LOCK

LIST_FILE, NOTE_FILE = "other-studies.json", "waiting.json"


@dataclass(frozen=True)
class Note:
    study: str = ""
    title: str = ""
    site: str = ""
    findings: int = 0
    alerts: int = 0
    """The open alerts that are not findings."""
    unsent: int = 0
    closed: str = ""
    """The casebook's fingerprint when it was closed. Any later change makes the counts doubtful."""


@dataclass(frozen=True)
class InstalledStudy:
    folder: Path
    note: Note
    found: bool = True
    current: bool = True
    """Whether the counts are known to be up to date."""

    @property
    def title(self) -> str:
        return self.note.title or self.folder.name

    @property
    def has_alerts(self) -> bool:
        return bool(self.note.findings or self.note.alerts)

    @property
    def in_a_window(self) -> bool:
        """A window that crashed also leaves its lock behind."""
        return _is_file(self.folder / WINDOW_LOCK)

    @property
    def waiting(self) -> str:
        """Says in sentences what must not be forgotten there. It is empty if nothing waits."""
        if not self.found:
            text = _("Its data folder is no longer at {folder}, so nobody can tell what waits in it.")
            return text.format(folder=self.folder)
        findings, alerts, unsent = self.note.findings, self.note.alerts, self.note.unsent
        counted = (
            (
                findings,
                ngettext("{n} safety finding is waiting.", "{n} safety findings are waiting.", findings),
            ),
            (alerts, ngettext("{n} alert is not acknowledged.", "{n} alerts are not acknowledged.", alerts)),
            (unsent, ngettext("{n} signed record is not sent.", "{n} signed records are not sent.", unsent)),
        )
        said = [text.format(n=count) for count, text in counted if count]
        if not self.current:
            said.append(_("It is open elsewhere or was not closed properly, so look there for new alerts."))
        return " ".join(said)


def place(folder: Path) -> Path:
    """The one spelling of a folder by which studies are compared."""
    return Path(os.path.realpath(folder.expanduser()))


def holds_site(folder: Path) -> bool:
    return _is_file(folder / KEY_FILE)


def _is_file(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file()
    return False


def installed(folder: Path) -> list[InstalledStudy]:
    """The folder's own study, and then the others."""
    return [described(place(folder)), *others(folder)]


def others(folder: Path) -> list[InstalledStudy]:
    return [described(other, listed) for other, listed in _listed(folder).items()]


def has_others(folder: Path) -> bool:
    return bool(_listed(folder))


def described(folder: Path, listed: Note | None = None) -> InstalledStudy:
    """`listed` names the study if its own note cannot be read."""
    note = _note(_read(folder / NOTE_FILE))
    if not (found := holds_site(folder)) or not note.study:
        return InstalledStudy(folder, listed or Note(), found, current=False)
    return InstalledStudy(folder, note, current=bool(note.closed) and note.closed == fingerprint(folder))


def named(folder: Path, name: str) -> InstalledStudy:
    """The study with this id, title or folder."""
    studies, wanted = installed(folder), name.strip().casefold()
    found = [each for each in studies if wanted and wanted in (each.note.study, each.note.title.casefold())]
    found = found or [each for each in studies if each.folder == place(Path(name))]
    if len(found) > 1:
        text = _("More than one folder holds “{name}”. Name one of them: {folders}.")
        raise Refused(text.format(name=name[:64], folders=", ".join(str(each.folder) for each in found)))
    if not found:
        raise Refused(_("This installation has no study “{name}”.").format(name=name[:64]))
    return found[0]


def free_folder(folder: Path) -> Path:
    """Suggests a place for a further study, beside this one."""
    own, number = place(folder), 2
    while _is_file(free := own.parent / f"{own.name}-{number}") or any(free.glob("*")):
        number += 1
    return free


def check_addable(folder: Path, new: Path) -> None:
    """Refuses a folder that cannot be a further study of this installation."""
    new = place(new)
    for each in installed(folder):
        if new == each.folder and each.found:
            raise Refused(_("That folder is already one of this installation's studies."))
        if each.folder in new.parents or new in each.folder.parents:
            raise Refused(
                _("One study's data folder cannot lie inside another's. Choose a folder beside it.")
            )
    if _is_file(new):
        raise Refused(_("{path} is a file. Choose a folder.").format(path=new))


def join(one: Path, other: Path, notes: dict[Path, Note]) -> None:
    """Makes the two folders, and all that either lists, list each other. `notes` describes the two.

    A study that was moved replaces the entry of its old place.
    """
    known = _listed(one) | _listed(other) | {place(folder): note for folder, note in notes.items()}
    present = {folder: note for folder, note in known.items() if holds_site(folder)}
    there = {(note.study, note.site) for note in present.values()}
    known = {folder: note for folder, note in known.items() if (note.study, note.site) not in there} | present
    for folder in present:
        _write_list(folder, {each: note for each, note in known.items() if each != folder})


def leave(folder: Path, leaving: Path) -> None:
    """Takes a study off the lists. Its data stay as they are."""
    members = [each.folder for each in installed(folder) if each.found]
    for member in members:
        dropped = members if member == leaving else [leaving]
        _write_list(member, {each: note for each, note in _listed(member).items() if each not in dropped})


def write_note(folder: Path, note: Note) -> None:
    # If this fails, the old note's fingerprint no longer fits, and readers are told to doubt it.
    with suppress(OSError, Refused):
        if note != _note(_read(folder / NOTE_FILE)):
            write_whole(folder / NOTE_FILE, json.dumps(asdict(note)).encode())


def fingerprint(folder: Path) -> str:
    """It is empty while the casebook is open, and after a crash."""
    with suppress(OSError):
        log, status = folder / f"{DATABASE_FILE}-wal", (folder / DATABASE_FILE).stat()
        if not (log.exists() and log.stat().st_size):
            return f"{status.st_size} {status.st_mtime_ns}"
    return ""


def _listed(folder: Path) -> dict[Path, Note]:
    own = place(folder)
    listed = {Path(name): _note(each) for name, each in _read(folder / LIST_FILE).items() if "\0" not in name}
    return {other: note for other, note in listed.items() if other != own}


def _write_list(folder: Path, listed: dict[Path, Note]) -> None:
    if listed:
        names = {str(other): _names(note) for other, note in listed.items()}
        write_whole(folder / LIST_FILE, json.dumps(names, indent=1).encode())
    else:
        for name in (LIST_FILE, NOTE_FILE):
            (folder / name).unlink(missing_ok=True)


def _names(note: Note) -> dict[str, str]:
    return {"study": note.study, "title": note.title, "site": note.site}


def _read(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(stored := json.loads(path.read_bytes()), dict):
            return stored
    return {}


def _note(stored: object) -> Note:
    given = stored if isinstance(stored, dict) else {}
    fitting = (each.name for each in fields(Note) if type(given.get(each.name)) is type(each.default))
    return replace(Note(), **{name: given[name] for name in fitting})
