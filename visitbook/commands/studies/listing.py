"""`visitbook studies …`: the list of the installation's studies."""

from pathlib import Path
from typing import Annotated

import typer

from store.installation import folders
from visitbook.console import print_columns, print_json, tell
from visitbook.login import login_of, unlocked
from visitbook.options import JsonOption, OtherUserOption

app = typer.Typer(
    name="studies", help="List, add and remove this installation's studies.", no_args_is_help=True
)


@app.command("list")
def list_(context: typer.Context, as_json: JsonOption = False) -> None:
    """List the studies, and what waits in each. It needs no password."""
    folder = login_of(context).folder
    listed = folders.installed(folder) if folders.has_others(folder) else []
    if as_json:
        names = ("study", "title", "site", "findings", "alerts", "unsent")
        print_json(
            [
                {name: getattr(each.note, name) for name in names}
                | {"folder": str(each.folder), "found": each.found, "up_to_date": each.current}
                for each in listed
            ]
        )
    elif listed:
        rows = ((each.note.study, each.note.site, each.folder, each.waiting or "-") for each in listed)
        print_columns(rows, ("Study", "Site", "Folder", "Waiting"))
    if not listed:
        tell(f"No study has been added beside the one in {folder}. `studies add` adds one.")


@app.command()
def add(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The other study's data folder.")],
    other_user: OtherUserOption = None,
) -> None:
    """Add the study in another data folder. It asks for your password there too."""
    from store.db import keyfile
    from store.installation import members

    login, folder = login_of(context), folders.place(folder)
    keyfile.read(folder)
    with unlocked(context, changes=True) as session:
        members.permit_adding(session, folder)
        user, password = other_user or session.person.user, login.secret("Password in the other study")
        with members.signed_in(folder, user, password, session.casebook.clock) as other:
            members.add(session.casebook, other.casebook)
            added = other.casebook.study().spec
    tell(f"{added.title} is added. `--open {added.id}` picks it.")


@app.command()
def remove(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Its id, title or folder.")],
) -> None:
    """Take another study off the list. Its data stay in their folder."""
    from store.installation import members

    with unlocked(context, changes=True) as session:
        leaving = folders.named(session.casebook.folder, name)
        members.remove(session, leaving.folder)
    tell(f"{leaving.title} is off the list. Its data stay in {leaving.folder}. {leaving.waiting}".strip())
