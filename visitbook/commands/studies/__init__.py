"""Several studies on one computer."""

import typer

from visitbook.commands.studies import listing, taking

app = typer.Typer()
app.add_typer(listing.app)
app.add_typer(taking.app)
