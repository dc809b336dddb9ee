"""One module a topic. Each has an `app = typer.Typer()`, which `visitbook.cli` finds by itself.

The commands of an unnamed `app` stand at the top; `typer.Typer(name="hub")` makes a group. All of these
modules load for every command, so they import the other packages inside their functions. A bundle must
collect this package's submodules.
"""
