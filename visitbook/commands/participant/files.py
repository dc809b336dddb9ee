"""`participant pack` and `take`: a transfer by file."""

import os
from pathlib import Path
from typing import Annotated

import typer

from visitbook.commands.participant.changes import ParticipantArgument
from visitbook.console import print_line, tell
from visitbook.login import login_of, unlocked
from visitbook.naming import named_participant

app = typer.Typer()


@app.command()
def pack(
    context: typer.Context,
    participant: ParticipantArgument,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A new file.")],
) -> None:
    """Write a transferred participant's records for the new site, where no hub passes them on."""
    from store.participants import transfer_file

    with unlocked(context, changes=True) as session:
        print(transfer_file.pack(session, named_participant(session, participant), out))
        tell("Give the new site this code, apart from the file. They run `participant take`.")


@app.command()
def take(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `participant pack` wrote.")],
) -> None:
    """Take in a participant from another site. The code comes from a prompt, or from VISITBOOK_TOKEN."""
    from store.participants import transfer_file

    with unlocked(context, changes=True) as session:
        code = os.environ.get("VISITBOOK_TOKEN") or login_of(context).secret("Code")
        print_line("received", *transfer_file.take(session, file, code))
