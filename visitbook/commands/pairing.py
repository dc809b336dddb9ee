"""A site's computers: `pair`, `join` and `computer …`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import print_columns, print_json, print_line, tell
from visitbook.login import login_of, unlocked
from visitbook.options import JsonOption, ReasonOption

if TYPE_CHECKING:
    from store.pairing.computers import Computer

app, computer = typer.Typer(), typer.Typer(no_args_is_help=True)
app.add_typer(computer, name="computer", help="Manage the site's paired computers.")

NameOption = Annotated[str, typer.Option("--name", metavar="NAME", help="What to call the new computer.")]


@app.command()
def pair(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")],
    name: NameOption = "",
) -> None:
    """Write the file that brings in another computer, accounts and all. Prints its one-time code."""
    from store.pairing.pairing_file import VALID_DAYS
    from sync.client import joining

    with unlocked(context, changes=True) as session:
        print(joining.write_file(session, file, name, login_of(context).password()))
        tell(
            f"Run `join` on the other computer within {VALID_DAYS} days. Carry the code apart from the file: "
            "together they open the site's data."
        )


@app.command()
def join(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `pair` wrote.")],
    name: NameOption = "",
) -> None:
    """Join a site's other computers. The code comes from a prompt, or from VISITBOOK_TOKEN."""
    from store.clock import system_clock
    from store.db import keyfile
    from store.pairing import pairing_file, waiting
    from sync.client import joining
    from visitbook.joining import finish

    login, data = login_of(context), pairing_file.read(file)
    has_site = keyfile.exists(login.folder)
    if has_site and login.user:
        login.password()
    code = os.environ.get("VISITBOOK_TOKEN") or login.secret("Pairing code")
    contents = pairing_file.opened(data, code)
    contents.require_fresh(system_clock())
    if not has_site:
        joining.join_new(login.folder, contents, name)
        tell(f"This computer has joined the site {contents.site}. Everyone's password works here.")
    elif login.user:
        with unlocked(context, changes=True, finish_joining=False) as session:
            finish(session, contents, name)
    else:
        contents.name = name or contents.name
        waiting.keep(login.folder, pairing_file.to_bytes(contents, code), contents, code)
        tell(
            "The code is right. This folder's data is encrypted, so joining finishes when one of its "
            "administrators next unlocks it. They need the code again, unless they wrote the file and have "
            "the same password on both computers."
        )
    if file.resolve() != (login.folder / waiting.FILE_NAME).resolve():
        pairing_file.mark_used(file)


@computer.command("list")
def list_computers(context: typer.Context, as_json: JsonOption = False) -> None:
    """List the paired computers, and when each was last heard from."""
    from store.clock import moment_text
    from store.pairing import computers

    with unlocked(context) as session:
        listed = computers.listed(session.casebook)
    if as_json:
        print_json([asdict(each) for each in listed])
    elif not listed:
        tell("This computer is not paired with any other.")
    else:
        print_columns(
            ((each.device[:8], each.name, moment_text(each.last_heard), _state(each)) for each in listed),
            ("Key", "Name", "Last heard from", ""),
        )


def _state(each: "Computer") -> str:
    if each.put_out:
        return f"put out {each.put_out_at:%Y-%m-%d} by {each.put_out_by}" if each.put_out_at else "put out"
    facts = {
        "this computer": each.is_this,
        "not heard from yet": each.awaited,
        f"copied, put back or restored from {each.copy_of[:8]}": each.copy_of,
    }
    return ", ".join(fact for fact, holds in facts.items() if holds)


@computer.command("put-out")
def put_out(
    context: typer.Context,
    which: Annotated[str, typer.Argument(metavar="COMPUTER", help="Its key as listed, or its name.")],
    reason: ReasonOption,
    with_copies: Annotated[
        bool | None,
        typer.Option(
            "--with-copies/--keep-copies", help="Also those whose data folder came from it, or not."
        ),
    ] = None,
) -> None:
    """Put a lost computer out of the pairing. It can read nothing new, and nothing more is taken from it."""
    from store.delivery import other_sites
    from store.pairing import computers

    with unlocked(context, changes=True) as session:
        everyone = computers.listed(session.casebook)
        lost = computers.named(everyone, which)
        if (copies := computers.copies_of(lost, everyone)) and with_copies is None and not lost.is_this:
            keys = ", ".join(each.device[:8] for each in copies)
            raise Refused(
                f"The data folder of {lost.device[:8]} was copied, put back or restored, and goes on as "
                f"{keys}. If that is lost too, give --with-copies. If you have it, give --keep-copies."
            )
        computers.put_out(session, which, reason, with_copies=bool(with_copies))
        tell(f"{lost.name or lost.device[:8]} is put out. {other_sites.after_putting_out(session.casebook)}")


@computer.command("notices")
def show_notices(
    context: typer.Context,
    dismiss: Annotated[bool, typer.Option("--dismiss", help="Do not show these again.")] = False,
) -> None:
    """Show what was decided where the computers' accounts and settings differed."""
    from store.pairing import notices

    with unlocked(context) as session:
        for notice in (unread := notices.unread(session)):
            print_line(notice.text)
        if dismiss and unread:
            notices.dismiss(session, unread)


@computer.command("cancel-join")
def cancel_join(context: typer.Context) -> None:
    """Discard a pairing file that waits in this folder."""
    from store.pairing import waiting

    folder = login_of(context).folder
    tell("The pairing file is discarded." if waiting.path(folder) else "No pairing file waits here.")
    waiting.discard(folder)
