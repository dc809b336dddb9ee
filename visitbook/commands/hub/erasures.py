"""Lists the participants whose data the hub has erased."""

import typer

from visitbook.commands.hub.database import opened
from visitbook.console import print_columns, print_json, tell
from visitbook.options import JsonOption

app = typer.Typer()

_HEADER = (
    "site",
    "participant",
    "erased",
    "signed by",
    "records",
    "unseen findings",
    "devices not yet told",
    "devices with 0.1",
    "spared",
)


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
    if any(row.not_upgraded for row in rows):
        tell("A device with release 0.1 may still hold a copy, until it is upgraded and unlocked.")
    if any(row.spared for row in rows):
        tell("A spared record may be somebody else's. Its site decides whether it is erased or kept.")
    tell(
        "The hub's backups and exports from before an erasure still hold the data. Delete or replace them."
        if rows
        else "No participant has been erased."
    )
