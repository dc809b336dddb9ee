"""`visitbook study …`: writing a study, which needs no site, and a site's versions of it."""

import re
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused, SpecError
from forms.files import new_file
from visitbook.console import exit_partly_done, print_columns, print_line, tell
from visitbook.login import unlocked
from visitbook.naming import SHORT, match_id_prefix, named_record, record_cells
from visitbook.options import EncodingOption, ReasonOption
from visitbook.version_changes import print_differences, print_summary
from visitbook.window import has_display

if TYPE_CHECKING:
    from forms.study import Study
    from store.casebook import Session
    from store.records.views import RecordSummary

app = typer.Typer(
    name="study", help="Write and check a study, and bring a new version to a site.", no_args_is_help=True
)

StudyArgument = Annotated[str, typer.Argument(metavar="S", help="A shipped study, a folder or a study file.")]
CORRECTED = "corrected"
VersionArgument = Annotated[
    str,
    typer.Argument(metavar="HASH", help="As `study versions` lists it, or `corrected` for the shipped one."),
]


class SchemaKind(StrEnum):
    FORM = "form"
    STUDY = "study"
    SHARED = "shared"


@app.command()
def lint(study: StudyArgument) -> None:
    """Check a study, and name the file, field and cause of each fault."""
    from forms.engine.gates import open_gates
    from forms.loading import load_study
    from sync.export.formats import check_layouts

    try:
        loaded = load_study(study)
        # Check only the study's own export layouts. An inherited one is checked when it is used for an
        # export.
        check_layouts(loaded, [path.stem for path in Path(study).glob("export/*.toml")])
    except SpecError as error:
        _print_lines(map(str, error.faults))
        exit_partly_done(f"Faults: {len(error.faults)}.")
    _print_lines(f"Warning: {warning}" for warning in open_gates(loaded))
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
        exit_partly_done(
            f"The study loads, but not all was carried over. The list is kept in {out / REPORT_FILE}."
        )


@app.command()
def schema(
    kind: Annotated[SchemaKind, typer.Argument(help="The kind of file.")] = SchemaKind.FORM,
) -> None:
    """Print the JSON Schema of a spec file, for editors."""
    from forms.spec.schema import schema_text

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
    from forms.spec.bundle import study_folder

    folder = study_folder(study)
    if not has_display():
        raise Refused(
            "There is no display for the preview. `visitbook study lint` checks a study without one."
        )
    from desktop.preview import main

    raise typer.Exit(main(folder, form))


@app.command()
def add(context: typer.Context, study: StudyArgument) -> None:
    """Keep a new version at the site, and list what it changes. It is not yet in use."""
    from forms.loading import load_study
    from store import studies

    new = load_study(study)
    with unlocked(context, changes=True) as session:
        studies.add(session, new)
        if (present := session.casebook.study()).hash == new.hash:
            tell("This version is in use already.")
            return
        print_differences(present, new)
        tell(f"Version {new.spec.version} is kept. To use it: `study switch {new.hash[:SHORT]}`.")


@app.command()
def versions(context: typer.Context) -> None:
    """List the versions that the site holds, those from the hub too."""
    from store import studies

    with unlocked(context) as session:
        print_columns(
            (each.hash[:SHORT], each.version, each.added.date(), "in use" if each.in_use else "")
            for each in studies.versions(session.casebook)
        )


@app.command()
def changes(
    context: typer.Context,
    version: VersionArgument = CORRECTED,
    details: Annotated[bool, typer.Option("--all", help="Also list each single difference.")] = False,
) -> None:
    """Say what a version changes, safety first, and what switching it on would mean for this site."""
    with unlocked(context) as session:
        old, new = session.casebook.study(), _named_version(session, version)
        if old.hash == new.hash:
            tell("This version is in use already.")
            return
        print_summary(old, new, details)
        _print_lines(["On switching", *(f"- {each}" for each in _foreseen(session, new))])


@app.command()
def switch(
    context: typer.Context,
    version: VersionArgument,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list the changes.")] = False,
) -> None:
    """Use a version for new records, and list what it changes. Other records keep theirs."""
    from store.versions import switching

    with unlocked(context, changes=not dry_run) as session:
        old, new = session.casebook.study(), _named_version(session, version)
        foreseen = _foreseen(session, new) if old.hash != new.hash else []
        if not dry_run:
            switching.switch_to(session, new)
            tell(f"Version {new.spec.version} is in use. Drafts keep theirs until `study move-drafts`.")
        if version == CORRECTED:
            print_summary(old, new, details=False)
        else:
            print_differences(old, new)
        for sentence in foreseen:
            tell(sentence)


def _named_version(session: "Session", name: str) -> "Study":
    from store import studies
    from store.versions import switching

    casebook = session.casebook
    if name != CORRECTED:
        known = [each.hash for each in studies.versions(casebook)]
        return casebook.study(match_id_prefix(known, name, "version", "study versions"))
    if not (found := switching.correction(casebook)):
        raise Refused(
            "No corrected version is shipped for the one in use, which is either current or the site's or "
            "centre's own. `study versions` lists those that the site holds."
        )
    return found.study


def _foreseen(session: "Session", new: "Study") -> list[str]:
    from store.versions import switching

    doubts = (f"Warning: {doubt}" for doubt in switching.doubts(session.casebook, new))
    return [*doubts, *switching.consequences(session, new)]


@app.command("move-drafts")
def move_drafts(
    context: typer.Context,
    reason: ReasonOption,
    named: Annotated[list[str] | None, typer.Argument(metavar="[RECORD]...", help="Only these.")] = None,
    drop_answers: Annotated[
        bool, typer.Option("--drop-answers", help="Move a draft even if answers cannot be carried.")
    ] = False,
    logs: Annotated[
        bool, typer.Option("--logs", help="Also move signed logs, which must then be signed again.")
    ] = False,
) -> None:
    """Move drafts to the version in use. A draft that would lose answers is only listed, with them."""
    from forms.values import required_text
    from store.versions import moving

    reason = required_text(reason)
    with unlocked(context, changes=True) as session:
        drafts = [named_record(session, each) for each in named or ()] or [
            each for each in moving.waiting(session) if logs or not each.revision
        ]
        moved = [_move_draft(session, draft, reason, drop_answers) for draft in drafts]
        tell(f"Drafts moved: {sum(moved)}.")
        if not all(moved):
            exit_partly_done(f"Drafts left: {moved.count(False)}.")


def _move_draft(session: "Session", draft: "RecordSummary", reason: str, drop_answers: bool) -> bool:
    from forms.values import describe
    from store import errors, studies
    from store.versions import moving

    try:
        losses, effects = studies.losses(session, draft.id), moving.effects(session, draft.id)
        if moved := drop_answers or not losses or bool(draft.revision):
            studies.move_draft(session, draft.id, reason)
    except (errors.Denied, errors.SaveFailed, errors.Damaged):
        raise
    except Refused as refusal:
        print_line("left", *record_cells(draft), refusal)
        return False
    print_line("moved" if moved else "left", *record_cells(draft), "" if moved else "needs --drop-answers")
    again = ["It must be signed again."] if draft.revision else []
    for remark in (*effects, *again) if moved else ():
        tell(f"Warning: {' '.join(record_cells(draft)[1:])}: {remark}")
    old = session.casebook.study(draft.spec)
    print_columns(
        (
            "",
            key,
            describe(item, answer) if (item := old.forms[key.form].fields.get(key.variable)) else "",
            cause,
        )
        for key, answer, cause in losses
    )
    return moved


def _print_lines(lines: Iterable[str]) -> None:
    """Prints lines without control characters, so that text from a file cannot control the terminal."""
    for line in lines:
        print(re.sub("[\x00-\x1f\x7f-\x9f]", " ", line))
