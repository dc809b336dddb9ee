"""Writes a site's records as files."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from visitbook.console import partly_done, tell
from visitbook.login import unlocked

if TYPE_CHECKING:
    from sync.export.source import Source

app = typer.Typer()


class Format(StrEnum):
    CSV = "csv"
    ODM = "odm"
    SDTM = "sdtm"
    PDS = "pds"
    PDF = "pdf"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="What to write.")]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write into.")]


@app.command()
def export(
    context: typer.Context,
    format: FormatOption,
    out: OutOption,
    participant: Annotated[str | None, typer.Option(metavar="ID", help="Only this participant.")] = None,
    signed_only: Annotated[
        bool, typer.Option("--signed-only", help="No drafts: each record as it was last signed.")
    ] = False,
) -> None:
    """Write the records as tables, CDISC ODM, SDTM, a periodic dataset or PDF, not encrypted."""
    from store.history import log_export
    from sync.export.formats import check_folder
    from sync.export.site import site_source

    with unlocked(context) as session:
        check_folder(out, session.casebook.folder)
        participant = session.casebook.study().participant_id(participant) if participant else None
        source = site_source(session, participant, drafts=not signed_only)
        log_export(session, " ".join(filter(None, [format.value, participant])))
        write_export(source, format, out)


def write_export(source: "Source", format: Format, out: Path) -> None:
    """Prints the files' names, and ends with status 1 if data had to be left out."""
    from sync.export.formats import write

    report = write(source, format.value, out)
    for path in report.files:
        print(path)
    tell(f"Exported {report.records} record{'' if report.records == 1 else 's'}.")
    for message in (*report.notes, *report.faults):
        tell(message)
    if report.faults:
        partly_done()
