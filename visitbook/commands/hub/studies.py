"""The hub's studies and their versions."""

from typing import Annotated

import typer

from visitbook.commands.hub.database import opened
from visitbook.console import print_columns, tell
from visitbook.version_changes import print_differences, print_summary

app = typer.Typer(name="study", no_args_is_help=True, help="The hub's studies and their versions.")


@app.command("add")
def add_study(
    context: typer.Context,
    study: Annotated[str, typer.Argument(metavar="S", help="A shipped study, a folder or a study file.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say what it changes, safety first.")
    ] = False,
) -> None:
    """Add a study, or a new version, which the devices get at their next sync."""
    from forms.loading import load_study
    from sync.hub import studies

    new = load_study(study)
    with opened(context) as hub:
        earlier = [spec for name, _version, spec, _added in studies.versions(hub) if name == new.id]
        validated = 0 if dry_run else studies.add(hub, new)
        if new.hash in earlier:
            tell("The hub has this version already.")
        elif dry_run:
            if earlier:
                print_summary(hub.study(earlier[-1]), new, details=False)
            tell(f"{new.id} {new.spec.version} was not added.")
        else:
            if earlier:
                print_differences(hub.study(earlier[-1]), new)
            tell(f"Added {new.id} {new.spec.version} ({new.hash[:12]}).")
    if validated:
        tell(f"Revisions that had waited for it, and are now validated: {validated}.")


@app.command("list")
def list_studies(context: typer.Context) -> None:
    """List the versions, from old to new."""
    from sync.hub import studies

    with opened(context) as hub:
        rows = [(name, version, spec[:12], added) for name, version, spec, added in studies.versions(hub)]
    print_columns([("study", "version", "hash", "added"), *rows])
