"""Which hub the commands work on."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.folders import data_folder

if TYPE_CHECKING:
    from sync.hub.db.database import Hub


def choose_database(
    context: typer.Context,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The hub's folder; or set VISITBOOK_HUB_DATA.")
    ] = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", help="A PostgreSQL database; or set VISITBOOK_HUB_DATABASE.")
    ] = None,
) -> None:
    """Run the EDC that comes built in."""
    if data and database:
        raise Refused("Give either --data or --database, not both.")
    folder = data or Path(os.environ.get("VISITBOOK_HUB_DATA") or f"{data_folder()} hub")
    url = None if data else database or os.environ.get("VISITBOOK_HUB_DATABASE")
    context.obj = url or folder.expanduser()


@contextmanager
def opened(context: typer.Context) -> Iterator["Hub"]:
    from sync.hub.db.database import Hub

    with closing(Hub(context.obj)) as hub:
        yield hub
