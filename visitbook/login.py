"""Who runs a command, and on which site's data."""

import getpass
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from forms.errors import Refused
from visitbook.console import tell

if TYPE_CHECKING:
    from store.casebook import Casebook, Session
    from store.delivery.signing import Signer


@dataclass
class Login:
    """The global options."""

    folder: Path
    user: str | None
    password_stdin: bool
    _password: str | None = field(default=None, repr=False)

    def user_name(self) -> str:
        if self.user is None:
            if self.password_stdin or not sys.stdin.isatty():
                raise Refused("Say whose account to use: give --user before the command.")
            self.user = str(typer.prompt("User name", err=True))
        return self.user

    def password(self) -> str:
        """The user's password, asked for once."""
        if self._password is None:
            self._password = self.secret("Password")
        return self._password

    def secret(self, name: str, *, confirm: bool = False) -> str:
        """Reads the next line of standard input with --password-stdin, or else prompts without echo."""
        if self.password_stdin:
            try:
                line = sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
            except UnicodeDecodeError:
                raise Refused("Standard input is not UTF-8.") from None
            if not line:
                raise Refused(f"Standard input has no line for the {name.lower()}.")
            return line
        if not sys.stdin.isatty():
            raise Refused(f"There is no terminal to ask for the {name.lower()}: use --password-stdin.")
        secret = getpass.getpass(f"{name}: ")
        if confirm and getpass.getpass(f"{name}, again: ") != secret:
            raise Refused("The two entries differ. Nothing was changed.")
        return secret


def login_of(context: typer.Context) -> Login:
    login: Login = context.find_root().obj
    return login


@contextmanager
def unlocked(
    context: typer.Context, *, changes: bool = False, finish_joining: bool = True
) -> Iterator["Session"]:
    """The user's session, closed afterwards. After a command that `changes` data, a due backup is made."""
    from store import settings
    from store.access import opening
    from store.db import keyfile
    from store.installation import folders, notes
    from visitbook import joining

    login = login_of(context)
    # Read the keys first, so that a folder without a site is refused before the password is asked for.
    keyfile.read(login.folder)
    session = opening.unlock(login.folder, login.user_name(), login.password())
    try:
        if finish_joining and joining.finish_waiting(session, login.password()):
            session = opening.sign_in(session.casebook, session.person.user, login.password())
        if reached := settings.clock_warning(session.casebook):
            tell(f"Warning: this computer's clock was set back from {reached:%Y-%m-%d %H:%M}.")
        for other in folders.others(login.folder):
            if other.waiting:
                tell(f"Warning: {other.title}: {other.waiting}")
        try:
            yield session
        except typer.Exit:
            _finish(session, changes)
            raise
        _finish(session, changes)
    finally:
        notes.close(session.casebook)


def _finish(session: "Session", changes: bool) -> None:
    from store.accidents import notices, places

    if advice := places.full_disk_warning(session.casebook.folder):
        tell(f"Warning: the disk is full, or nearly so. {advice}")
    with suppress(Refused):
        for notice in notices.unread(session.casebook):
            tell(f"{notice.title}. {notice.text}")
            notices.mark_read(session, notice.accident)
    if changes:
        back_up_if_due(session.casebook)


def signer_of(context: typer.Context, session: "Session") -> "Signer":
    """A signer that uses the user name and password already given for this command."""
    from store.delivery import signing

    return signing.signer(session.casebook, session.person.user, login_of(context).password())


def back_up_if_due(casebook: "Casebook") -> None:
    from store.backups import automatic

    if problem := automatic.back_up_if_due(casebook).problem:
        tell(f"Warning: the automatic backup failed. {problem}")
