"""Lists the hub's findings, and marks them as seen."""

from typing import Annotated

import typer

from visitbook.commands.hub.database import opened
from visitbook.console import exit_partly_done, print_columns, print_json, tell
from visitbook.options import JsonOption

app = typer.Typer()

_HEADER = ("finding", "site", "participant", "level", "deadline", "seen by", "state", "message")


@app.command()
def alerts(context: typer.Context, as_json: JsonOption = False) -> None:
    """List every finding, the unseen and most pressing first."""
    from sync.hub.findings import listing
    from sync.hub.notify import addresses

    with opened(context) as hub:
        findings, now, warnings = listing.listed(hub), hub.clock(), addresses.warnings(hub)
    if as_json:
        print_json([listing.summary(each, now) for each in findings])
    elif findings:
        rows = [
            (
                *(each.id[:12], each.site, each.participant, each.level),
                *(each.report_by or "none", each.seen_by or "nobody"),
                ", ".join(filter(None, [listing.lateness(each, now), *listing.remarks(each)])),
                each.message,
            )
            for each in findings
        ]
        print_columns(rows, _HEADER)
    else:
        tell("No finding has arrived.")
    for warning in warnings:
        tell(warning)


@app.command("seen")
def mark_seen(
    context: typer.Context,
    findings: Annotated[list[str], typer.Argument(metavar="FINDING...", help="As `hub alerts` lists them.")],
    by: Annotated[str, typer.Option("--by", metavar="NAME", help="Who has seen them. The site is told.")],
) -> None:
    """Mark findings as seen by a named person. That ends the messages about them."""
    from sync.hub.findings import listing, seen

    with opened(context) as hub:
        rows = [listing.named(hub, name) for name in findings]
        changed = seen.mark_seen(hub, map(seen.Shown.of, rows), by)
    for row in rows:
        if row.seen_by:
            tell(f"{row.id[:12]} had already been seen by {row.seen_by}.")
    if changed:
        exit_partly_done(f"Findings that have just changed, and were not marked: {changed}.")
