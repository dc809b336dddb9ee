"""Writes a site's records as files."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import exit_partly_done, tell
from visitbook.login import unlocked
from visitbook.naming import named_participant

if TYPE_CHECKING:
    from sync.export.source import ExportSource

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
    history: Annotated[bool, typer.Option("--history", help="With pdf: add each record's history.")] = False,
) -> None:
    """Write the records as tables, CDISC ODM, SDTM, a periodic dataset or PDF, not encrypted."""
    from store.audit.audit_log import log_export
    from sync.export.formats import check_folder
    from sync.export.site import site_source

    with unlocked(context) as session:
        check_folder(out, session.casebook.folder)
        participant = named_participant(session, participant) if participant else None
        source = site_source(session, participant, drafts=not signed_only)
        log_export(session, " ".join(filter(None, [format.value, participant])))
        write_export(source, format, out, history)


@app.command()
def summary(
    context: typer.Context,
    participant: Annotated[str, typer.Argument(metavar="ID", help="The participant.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The PDF to write.")],
) -> None:
    """Write one page for a participant's doctor: history of risk, medication and scores, not encrypted."""
    with _needing_qt():
        from desktop.pdf.site import save_summary

    with unlocked(context) as session:
        save_summary(session, named_participant(session, participant), file)
    print(file)


@app.command("blank-forms")
def blank_forms(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The PDF to write.")],
    visit: Annotated[
        str | None, typer.Option(metavar="TYPE", help="Only the forms of this visit type.")
    ] = None,
    forms: Annotated[list[str] | None, typer.Option("--form", metavar="F", help="Only this form.")] = None,
    language: Annotated[str | None, typer.Option(metavar="L", help="A language of the wording pack.")] = None,
) -> None:
    """Write forms to fill in by hand, with the site's wording pack if one is loaded."""
    with _needing_qt():
        from desktop.pdf.site import save_blank_forms

    with unlocked(context) as session:
        save_blank_forms(session, file, visit, forms, language)
    print(file)


@contextmanager
def _needing_qt() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise Refused(f"A PDF cannot be made, because a library is missing: {error}.") from None


def write_export(source: "ExportSource", format: Format, out: Path, history: bool = False) -> None:
    """Prints the files' names, and ends with status 1 if data had to be left out."""
    from sync.export.formats import write

    if format is Format.PDF:
        with _needing_qt():
            from desktop.pdf.casebook import write_casebooks

        report = write_casebooks(source, out, history)
    else:
        report = write(source, format.value, out)
    for path in report.files:
        print(path)
    tell(f"Exported {report.records} record{'' if report.records == 1 else 's'}.")
    for message in (*report.notes, *report.faults):
        tell(message)
    if report.faults:
        exit_partly_done()
