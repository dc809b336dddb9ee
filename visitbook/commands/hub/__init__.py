"""The commands under `visitbook hub`."""

import typer

from visitbook.commands.hub import database, erasures, findings, monitors, notify, operating, studies

app = typer.Typer(name="hub", no_args_is_help=True)
app.callback()(database.choose_database)
for topic in (operating, findings, erasures, notify, studies, monitors):
    app.add_typer(topic.app)
