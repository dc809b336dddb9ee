"""The commands, with one module for each topic. Each module's `app = typer.Typer()` is found automatically.

The commands of an unnamed `app` are top-level; `typer.Typer(name="hub")` makes a group. All of these
modules load for every command, so they import the other packages inside their functions. A bundle must
collect this package's submodules.
"""
