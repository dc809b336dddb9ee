"""`visitbook audit …`: reading the audit trail."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from forms.files import new_file
from visitbook.console import print_columns, print_json, tell
from visitbook.login import unlocked
from visitbook.naming import RecordArgument, named_record
from visitbook.options import JsonOption, iso_day

if TYPE_CHECKING:
    from store.audit.audit_log import Event

app = typer.Typer(name="audit", help="Read the audit trail.", no_args_is_help=True)


@app.command()
def search(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[WORD]...", help="Each names a participant, user, action, variable or code."),
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The first day.")] = None,
    until: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The last day.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=100_000, help="How many at most.")] = 200,
    as_json: JsonOption = False,
) -> None:
    """List the newest entries that match."""
    from store.audit import audit_log

    first, last = iso_day(since), iso_day(until)
    with unlocked(context) as session:
        events = audit_log.search(session, " ".join(words or ()), since=first, until=last, limit=limit)
    _print_events(events, as_json)
    if len(events) == limit:
        tell(f"Only the newest {limit} are shown. Raise --limit, or use `audit export`.")


@app.command("record")
def of_record(context: typer.Context, record: RecordArgument, as_json: JsonOption = False) -> None:
    """List one record's whole history, from old to new."""
    from store.audit import audit_log

    with unlocked(context) as session:
        _print_events(audit_log.of_record(session, named_record(session, record).id), as_json)


def _print_events(events: list["Event"], as_json: bool) -> None:
    if as_json:
        print_json([vars(event) | {"key": event.key and str(event.key)} for event in events])
        return
    names = ("name", "participant", "visit", "action", "subject", "old", "new", "reason")
    print_columns(
        ((event.at.isoformat(), *(getattr(event, name) for name in names)) for event in events),
        ("Time", *map(str.capitalize, names)),
    )


@app.command()
def export(
    context: typer.Context,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A new .csv or .xlsx file.")],
) -> None:
    """Write the whole audit trail as a table. It is not encrypted."""
    from store.audit import audit_log

    with unlocked(context) as session:
        if out.resolve().is_relative_to(session.casebook.folder.resolve()):
            raise Refused("The data folder holds nothing unencrypted. Choose a file elsewhere.")
        audit_log.export(session, new_file(out))
    print(out)
