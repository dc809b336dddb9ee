"""Forms and their tables: `forms`, `template`, `check` and `import`."""

import sys
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from forms.files import new_file
from visitbook.commands.safety import tell_safety_procedure
from visitbook.console import exit_partly_done, interruption, print_columns, print_json, progress_bar, tell
from visitbook.login import unlocked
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
)
from visitbook.version_changes import tell_of_correction

if TYPE_CHECKING:
    from forms.spreadsheets.entries import RowProblem
    from forms.spreadsheets.source import Options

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
    from forms.spreadsheets.layout import write_blank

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
    wording: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="A wording pack whose options the cells may hold.")
    ] = None,
    beside: Annotated[
        list[Path] | None,
        typer.Option(metavar="TABLE", help="Another table with these participants' visits, birth or death."),
    ] = None,
) -> None:
    """Validate and score a table, and print the result as CSV. Needs no store."""
    from forms.loading import load_study
    from forms.spreadsheets.scoring import score_header, score_rows
    from forms.spreadsheets.source import MatchedTable
    from forms.spreadsheets.writing import CsvWriter
    from forms.wording import read_pack

    study, options = load_study(study_name), _options(forms, date_order, encoding, sheet, columns, fixed)
    pack = read_pack(wording, study) if wording else None
    source = MatchedTable(table, study, replace(options, wording=pack))
    survey = source.survey(date.today())
    for note in survey.notes:
        tell(note)
    plain = _options(None, date_order, encoding, None, None, None)
    others = [MatchedTable(path, study, replace(plain, wording=pack)) for path in beside or ()]
    surveyed = [(other, other.survey(date.today())) for other in others]
    output, bad = CsvWriter(sys.stdout, "\n"), 0
    output.write(score_header(source))
    with progress_bar("Checking") as progress:
        for row in score_rows(source, survey, surveyed):
            output.write(row.cells())
            bad += bool(row.errors)
            progress(row.number, survey.rows)
    if bad:
        exit_partly_done(f"Rows with errors: {bad} of {survey.rows}.")


@app.command("import")
def import_(
    context: typer.Context,
    table: TableArgument,
    forms: FormsOption = None,
    rater: Annotated[str, typer.Option(metavar="NAME", help="Who rated; you are noted as the typist.")] = "",
    overwrite: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Replace answers that differ, and amend signed visits."),
    ] = None,
    date_order: DateOrderOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    columns: ColumnsOption = None,
    fixed: FixedOption = None,
) -> None:
    """Enter a table's rows as visits. A row with a bad cell is left out whole, and named."""
    from forms.spreadsheets.source import MatchedTable
    from store import wording
    from store.importing.running import import_table
    from store.safety import alerts

    if overwrite is not None and not overwrite.strip():
        raise Refused("--overwrite needs a reason.")
    options = _options(forms, date_order, encoding, sheet, columns, fixed)
    with unlocked(context, changes=True) as session:
        tell_of_correction(session)
        options = replace(options, wording=wording.pack(session.casebook))
        source = MatchedTable(table, session.casebook.study(), options)
        survey = source.survey(session.casebook.today())
        with interruption() as interrupted, progress_bar("Importing") as progress:
            outcome = import_table(
                session,
                source,
                survey,
                rater=rater,
                overwrite=overwrite or "",
                progress=progress,
                cancelled=interrupted,
                each_problem=_tell_problem,
            )
        for note in outcome.notes:
            tell(note)
        print(outcome.summary(), flush=True)
        # Print alerts last, with the urgent ones at the very end, so that a long list of problems cannot push
        # them off the screen.
        for alert in sorted(outcome.alerts, key=lambda alert: (alert.level == "urgent", not alert.imported)):
            tell(str(alert))
        if outcome.alerts:
            tell_safety_procedure(session.casebook)
        # Count all open alerts, because an earlier import may have stopped before it printed its own.
        if count := sum(alert.open for alert in alerts.waiting(session)):
            tell(f"Alerts that wait for a rater or investigator: {count}. See `alerts`.")
        if not outcome.complete:
            exit_partly_done(outcome.stopped)


def _tell_problem(problem: "RowProblem") -> None:
    line = "" if problem.line == problem.row + 1 else f" (line {problem.line})"
    column = "" if problem.column == "row" else f", column {problem.column}"
    tell(
        f"{problem.level.capitalize()}: row {problem.row}{line}{column}: {' '.join(problem.message.split())}"
    )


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
    from forms.spreadsheets.source import Options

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
