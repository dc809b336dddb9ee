"""Forms and their tables: `forms`, `template`, `check` and `import`."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import partly_done, print_columns, print_json, progress_bar, tell
from visitbook.options import (
    ColumnsOption,
    DateOrder,
    DateOrderOption,
    EncodingOption,
    FixedOption,
    FormsOption,
    JsonOption,
    SheetOption,
    StudyOption,
    TableArgument,
    new_file,
)

if TYPE_CHECKING:
    from forms.tables.source import Options

app = typer.Typer()


@app.command("forms")
def list_forms(study_name: StudyOption = "hd-core", as_json: JsonOption = False) -> None:
    """List a study's forms with their variables and codes."""
    from forms.loading import load_study

    study = load_study(study_name)
    if as_json:
        print_json(
            {
                name: [
                    {
                        "variable": item.name,
                        "type": item.type,
                        "codes": list(item.choices),
                        "computed": item.computed,
                        "label": item.title,
                        "repeats": item.repeat is not None,
                    }
                    for item in form.fields.values()
                ]
                for name, form in study.forms.items()
            }
        )
        return
    for form in study.forms.values():
        print(f"{form.name}: {form.title}")
        print_columns(
            ("", item.name, "computed" if item.computed else item.type, item.title, " ".join(item.choices))
            for item in form.fields.values()
        )
        print()


@app.command()
def template(
    forms: Annotated[list[str], typer.Option("--form", metavar="F", help="Repeat it for a wide table.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv or .xlsx file.")],
    study_name: StudyOption = "hd-core",
) -> None:
    """Write a blank table for a form."""
    from forms.loading import load_study
    from forms.tables.layout import write_blank

    study = load_study(study_name)
    write_blank([study.form(name) for name in _form_names(forms)], new_file(out))
    print(out)


@app.command()
def check(
    table: TableArgument,
    study_name: StudyOption = "hd-core",
    forms: FormsOption = None,
    date_order: DateOrderOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    columns: ColumnsOption = None,
    fixed: FixedOption = None,
) -> None:
    """Validate and score a table, and print the result as CSV. Needs no store."""
    from forms.loading import load_study
    from forms.tables.scoring import score_header, score_rows
    from forms.tables.source import Source
    from forms.tables.writing import CsvWriter

    source = Source(
        table, load_study(study_name), _options(forms, date_order, encoding, sheet, columns, fixed)
    )
    survey = source.survey(date.today())
    for note in survey.notes:
        tell(note)
    output, bad = CsvWriter(sys.stdout, "\n"), 0
    output.write(score_header(source))
    with progress_bar("Checking") as progress:
        for row in score_rows(source, survey):
            output.write(row.cells())
            bad += bool(row.errors)
            progress(row.number, survey.rows)
    if bad:
        partly_done(f"Rows with errors: {bad} of {survey.rows}.")


def _form_names(given: list[str] | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name.strip().lower() for each in given or () for name in each.split(",")))


def _options(
    forms: list[str] | None,
    date_order: DateOrder | None,
    encoding: str | None,
    sheet: str | None,
    columns: list[str] | None,
    fixed: list[str] | None,
) -> "Options":
    from forms.tables.source import Options

    for pair in (*(columns or ()), *(fixed or ())):
        if "=" not in pair:
            raise Refused(
                f"“{pair}” needs an equals sign, as in --column Patient=subjid or --set visit=Baseline."
            )
    return Options(
        _form_names(forms),
        date_order.value if date_order else None,
        encoding,
        sheet,
        {header: name or None for header, name in (pair.rsplit("=", 1) for pair in columns or ())},
        dict(pair.split("=", 1) for pair in fixed or ()),
    )
