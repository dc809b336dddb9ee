"""Says whom the hub tells of findings."""

import sys
from typing import Annotated

import typer

from forms.errors import Refused
from visitbook.commands.hub.database import opened
from visitbook.console import exit_partly_done, print_columns, tell

app = typer.Typer(name="notify", no_args_is_help=True, help="Who is told of findings, and how.")

SiteOption = Annotated[str, typer.Option("--site", metavar="SITE", help="Only for this site.")]
_NO_ADDRESS = "There is no address, so nobody is told of findings. Add one with `hub notify add`."


@app.command()
def add(
    context: typer.Context,
    url: Annotated[
        str, typer.Argument(metavar="URL", help="An Apprise URL. With -, it is read from standard input.")
    ],
    site: SiteOption = "",
) -> None:
    """Add a mail address, an SMS gateway or a webhook."""
    from sync.hub.notify import addresses, settings

    with opened(context) as hub:
        address = addresses.add(hub, sys.stdin.readline() if url == "-" else url, site)
        tell(f"Added as address {address.id}: {address.shown}. Try it with `hub notify test`.")
        if not settings.current(hub).link:
            tell("Say where its links should lead with `hub notify settings --link URL`.")


@app.command("list")
def list_addresses(context: typer.Context) -> None:
    """List the addresses without their secrets, and how the last messages went."""
    from sync.hub.notify import addresses

    with opened(context) as hub:
        rows = [
            (
                *(each.id, each.shown, each.site or "all", each.last_success or "never"),
                "failing" if each.failing_since else "working" if each.last_success else "not tried",
                f"{each.last_failure or ''} {each.last_error}",
            )
            for each in addresses.listed(hub)
        ]
    print_columns(rows, ("number", "address", "sites", "last success", "state", "last error"))
    if not rows:
        tell(_NO_ADDRESS)


@app.command()
def remove(
    context: typer.Context,
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="Its number in the list, or its URL.")],
) -> None:
    """Remove an address."""
    from sync.hub.notify import addresses

    with opened(context) as hub:
        addresses.remove(hub, address)
        for warning in addresses.warnings(hub):
            tell(warning)


@app.command("test")
def try_addresses(context: typer.Context) -> None:
    """Send a test message to every address, and say what happened."""
    from sync.hub.notify.notifier import Notifier

    with opened(context) as hub:
        outcomes = Notifier(hub).try_all()
    if not outcomes:
        raise Refused(_NO_ADDRESS)
    print_columns((each.id, each.shown, f"Failed. {error}" if error else "Sent.") for each, error in outcomes)
    if any(error for _address, error in outcomes):
        exit_partly_done()


@app.command("settings")
def change_settings(
    context: typer.Context,
    link: Annotated[
        str | None, typer.Option(metavar="URL", help="The hub's address, as its monitors reach it.")
    ] = None,
    repeat_minutes: Annotated[
        int | None, typer.Option(metavar="N", help="How often to repeat a message about unseen findings.")
    ] = None,
    silent_days: Annotated[
        int | None, typer.Option(metavar="N", help="When a site counts as silent. With 0, never.")
    ] = None,
    site: SiteOption = "",
) -> None:
    """Show or change the link, the time between repeats, and when a site counts as silent."""
    from sync.hub.notify import settings

    with opened(context) as hub:
        settings.change(hub, link=link, repeat_minutes=repeat_minutes, silent_days=silent_days, site=site)
        now = settings.current(hub)
    print_columns(
        [
            ("link", now.link or "the address that `hub serve` listens on"),
            ("repeat-minutes", now.repeat_minutes),
            ("silent-days", now.silent_days),
            *((f"silent-days of {name}", days) for name, days in sorted(now.silent_days_by_site.items())),
        ]
    )
