"""Lists the participants whose data the hub has erased."""

import typer

from visitbook.commands.hub.database import opened
from visitbook.console import print_columns, print_json, tell
from visitbook.options import JsonOption

app = typer.Typer()

_HEADER = ("site", "participant", "erased", "signed by", "records", "unseen findings", "devices not yet told")


@app.command()
def erasures(context: typer.Context, as_json: JsonOption = False) -> None:
    """List the erasures, and the copies that they have not reached."""
    from sync.hub.review import erasures

    with opened(context) as hub:
        rows = erasures.listed(hub)
    if as_json:
        print_json([each._asdict() for each in rows])
    elif rows:
        cells = [[", ".join(cell) if isinstance(cell, list) else str(cell) for cell in row] for row in rows]
        print_columns(cells, _HEADER)
    tell(
        "The hub's backups and exports from before an erasure still hold the data. Delete or replace them."
        if rows
        else "No participant has been erased."
    )
