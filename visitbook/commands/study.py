"""`visitbook study …`: the commands for whoever writes a study. None needs a store."""

import re
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from forms.errors import Refused, SpecError
from visitbook.console import partly_done, tell
from visitbook.options import EncodingOption, new_file
from visitbook.window import has_display

app = typer.Typer(name="study", help="Write, check and hand on a study.", no_args_is_help=True)

StudyArgument = Annotated[str, typer.Argument(metavar="S", help="A shipped study, a folder or a study file.")]


class SchemaKind(StrEnum):
    FORM = "form"
    STUDY = "study"
    SHARED = "shared"


@app.command()
def lint(study: StudyArgument) -> None:
    """Check a study, and name the file, field and cause of each fault."""
    from forms.loading import load_study

    try:
        loaded = load_study(study)
    except SpecError as error:
        _print_lines(map(str, error.faults))
        partly_done(f"Faults: {len(error.faults)}.")
    fields = sum(len(form.fields) for form in loaded.forms.values())
    _print_lines(
        [f"{loaded.id} {loaded.spec.version}: no faults. Forms: {len(loaded.forms)}. Fields: {fields}."]
    )


@app.command("import")
def import_(
    dictionary: Annotated[Path, typer.Argument(metavar="DICTIONARY", help="A CSV or xlsx file.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new or empty folder.")],
    study_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="The study's id; without it, the folder's name.")
    ] = None,
    events: Annotated[
        list[str] | None,
        typer.Option(
            "--event", metavar="NAME", help="An event's unique name; repeat it for each visit type."
        ),
    ] = None,
    encoding: EncodingOption = None,
) -> None:
    """Turn a REDCap data dictionary into a study, and list what cannot be carried over."""
    from forms.redcap.importing import REPORT_FILE, import_dictionary, report_lines

    report = import_dictionary(dictionary, out, study_id=study_id, events=events or (), encoding=encoding)
    _print_lines(report_lines(report))
    if report.losses:
        partly_done(
            f"The study loads, but not all was carried over. The list is kept in {out / REPORT_FILE}."
        )


@app.command()
def schema(
    kind: Annotated[SchemaKind, typer.Argument(help="The kind of file.")] = SchemaKind.FORM,
) -> None:
    """Print the JSON Schema of a spec file, for editors."""
    from forms.schema import schema_text

    print(schema_text(kind), end="")


@app.command()
def pack(
    study: StudyArgument,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The study file to write.")],
) -> None:
    """Write a study as one file, to hand to sites and hubs. Prints its hash."""
    from forms.loading import load_study

    loaded = load_study(study)
    new_file(out).write_bytes(loaded.bundle)
    print(loaded.hash)


@app.command()
def diff(
    old: Annotated[str, typer.Argument(metavar="OLD")], new: Annotated[str, typer.Argument(metavar="NEW")]
) -> None:
    """List what changed between two versions of a study."""
    from forms.changes import differences
    from forms.loading import load_study

    found = differences(load_study(old), load_study(new))
    _print_lines(map(str, found))
    if not found:
        tell("The two are the same.")


@app.command()
def preview(
    study: Annotated[str, typer.Argument(metavar="DIR", help="A study's folder, or a shipped study.")],
    form: Annotated[str | None, typer.Option("--form", metavar="F", help="The form to open.")] = None,
) -> None:
    """Open a form, and reload it whenever a file of the study is saved. Nothing is stored."""
    from forms.bundle import study_folder

    folder = study_folder(study)
    if not has_display():
        raise Refused(
            "There is no display for the preview. `visitbook study lint` checks a study without one."
        )
    from desktop.preview import main

    raise typer.Exit(main(folder, form))


def _print_lines(lines: Iterable[str]) -> None:
    """Text quoted from a file cannot steer the terminal."""
    for line in lines:
        print(re.sub("[\x00-\x1f\x7f-\x9f]", " ", line))
