"""The accounts for the hub's pages."""

from typing import Annotated

import typer

from visitbook.commands.hub.database import opened
from visitbook.console import print_columns
from visitbook.login import login_of

app = typer.Typer(name="monitor", no_args_is_help=True, help="The accounts for the hub's pages.")

UserArgument = Annotated[str, typer.Argument(metavar="USER", help="The monitor's user name.")]
StdinOption = Annotated[bool, typer.Option("--password-stdin", help="Read the password from standard input.")]


def _new_password(context: typer.Context, from_stdin: bool) -> str:
    login = login_of(context)
    login.password_stdin |= from_stdin
    return login.secret("Password", confirm=True)


@app.command("add")
def add_monitor(
    context: typer.Context,
    user: UserArgument,
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The full name, which sites see.")],
    sites: Annotated[
        list[str] | None, typer.Option("--site", metavar="SITE", help="Only this site; repeat it for more.")
    ] = None,
    password_stdin: StdinOption = False,
) -> None:
    """Make an account for a monitor."""
    from sync.hub.review import monitors

    with opened(context) as hub:
        monitors.add(hub, user, name, _new_password(context, password_stdin), sites or ())


@app.command("list")
def list_monitors(context: typer.Context) -> None:
    """List the monitors and their sites."""
    from sync.hub.review import monitors

    with opened(context) as hub:
        rows = [
            (each.user, each.name, ", ".join(each.sites) or "all", "active" if each.enabled else "disabled")
            for each in monitors.listed(hub)
        ]
    print_columns([("user", "name", "sites", "state"), *rows])


@app.command("password")
def set_password(context: typer.Context, user: UserArgument, password_stdin: StdinOption = False) -> None:
    """Set a new password. That also brings back a disabled account."""
    from sync.hub.review import monitors

    with opened(context) as hub:
        monitors.set_password(hub, user, _new_password(context, password_stdin))


@app.command("disable")
def disable_monitor(context: typer.Context, user: UserArgument) -> None:
    """Shut a monitor out, at once."""
    from sync.hub.review import monitors

    with opened(context) as hub:
        monitors.disable(hub, user)
