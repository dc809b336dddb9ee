"""The commands under `visitbook participant`."""

import typer

from visitbook.commands.participant import changes, files

app = typer.Typer(
    name="participant", help="Merge, withdraw, transfer or erase a participant.", no_args_is_help=True
)
for topic in (changes, files):
    app.add_typer(topic.app)
