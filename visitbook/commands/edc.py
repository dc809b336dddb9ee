"""What an EDC needs before it can take a study: `redcap …` and `odk …`."""

from pathlib import Path
from typing import Annotated

import typer

from forms.files import new_file
from visitbook.console import tell
from visitbook.options import StudyOption

app, redcap, odk = typer.Typer(), typer.Typer(no_args_is_help=True), typer.Typer(no_args_is_help=True)
app.add_typer(redcap, name="redcap", help="Prepare a REDCap project for a study.")
app.add_typer(odk, name="odk", help="Prepare an ODK Central project for a study.")

OutOption = Annotated[Path, typer.Option("--out", metavar="FILE", help="A new file.")]


@redcap.command()
def dictionary(
    out: OutOption,
    study_name: StudyOption = "hd-core",
    additions: Annotated[
        bool,
        typer.Option("--additions", help="Only the visit and signature forms, for an existing project."),
    ] = False,
) -> None:
    """Write the study's data dictionary, and print the events and settings to create."""
    from forms.loading import load_study
    from sync.connectors.redcap.dictionary import (
        ADDITIONS_INSTRUCTIONS,
        ProjectDesign,
        dictionary_csv,
        own_forms,
    )

    if additions:
        rows, instructions = [row for form in own_forms() for row in form], ADDITIONS_INSTRUCTIONS
    else:
        blueprint = ProjectDesign(load_study(study_name))
        rows, instructions = blueprint.rows, blueprint.instructions()
    new_file(out).write_bytes(dictionary_csv(rows))
    print(instructions, end="")
    tell(f"Wrote {len(rows)} fields to {out}.")


@redcap.command()
def mapping(out: OutOption, study_name: StudyOption = "hd-core") -> None:
    """Write a mapping file to edit, for a project that exists already."""
    from forms.loading import load_study
    from sync.connectors.redcap.mapping import template
    from sync.connectors.redcap.names import Names

    study = load_study(study_name)
    new_file(out).write_text(template(study, Names(study).events), encoding="utf-8")
    print(out)


@odk.command("xform")
def write_xform(out: OutOption, study_name: StudyOption = "hd-core") -> None:
    """Write the study's XForm, for a project manager to publish."""
    from forms.loading import load_study
    from sync.connectors.odk.xform import xform

    new_file(out).write_bytes(xform(load_study(study_name)))
    print(out)
