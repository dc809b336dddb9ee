"""A site as a whole: `init`, `status`, `settings`, `backup` and `restore`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from visitbook.console import print_columns, print_json, tell
from visitbook.login import back_up_if_due, login_of, unlocked
from visitbook.naming import record_cells, what_is_lacking
from visitbook.options import JsonOption, StudyOption

app = typer.Typer()


@app.command()
def init(
    context: typer.Context,
    site: Annotated[str, typer.Option("--site", metavar="SITE", help="The site's name at the EDC.")],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="Your full name, for signatures.")],
    rater_code: Annotated[str, typer.Option(metavar="N", help="Your rater code.")] = "",
    study_name: StudyOption = "hd-core",
) -> None:
    """Set up a site with its first account, which has all roles. Prints the recovery key."""
    from forms.loading import load_study
    from store import credentials
    from store.access import accounts, opening
    from store.accidents import places

    login, study, recovery_key = login_of(context), load_study(study_name), credentials.new_recovery_key()
    first = accounts.NewAccount(login.user_name(), name, rater_code, login.secret("Password", confirm=True))
    opening.create_site(login.folder, study, site, first, recovery_key).casebook.close()
    print(recovery_key)
    tell(
        "The site is set up. Keep this recovery key in a safe place, away from the computer: "
        "it is shown only now, and nothing else opens the data if the passwords are lost."
    )
    if danger := places.warning(login.folder):
        tell(f"Warning: {danger}")


@app.command()
def status(context: typer.Context, as_json: JsonOption = False) -> None:
    """Count the visits by state, and show what is waiting."""
    from store.access import accounts
    from store.backups import automatic
    from store.delivery import conflicts, outbox
    from store.parts import whole_visit
    from store.records import worklist
    from store.safety.status import on_worklist
    from store.versions import switching
    from visitbook.joining import tell_of_notices
    from visitbook.version_changes import tell_of_versions

    with unlocked(context) as session:
        casebook = session.casebook
        tell_of_notices(session)
        tell_of_versions(session)
        correction = switching.correction(casebook)
        study, backlog, backups = casebook.study(), outbox.backlog(casebook), automatic.backup_state(casebook)
        facts: dict[str, Any] = {
            "site": casebook.site,
            "device": casebook.device,
            "study": study.id,
            "version": study.spec.version,
            "visits": whole_visit.state_counts(session),
            "logs": worklist.state_counts(session, "log"),
            "incomplete": len(incomplete := whole_visit.incomplete(session)),
            "undelivered": backlog.records,
            "undelivered_since": backlog.oldest,
            "stuck": backlog.stuck,
            "alerts": len(on_worklist(session)),
            "conflicts": len(conflicts.in_conflict(session, 10**6)),
            "keys_to_approve": len(accounts.pending_keys(casebook)),
            "last_backup": backups.last,
        }
    if as_json:
        names = ("id", "participant", "visit_type", "date", "outstanding", "asked", "unfit")
        listed = [{name: getattr(visit, name) for name in names} for visit in incomplete]
        shipped = correction and {"version": correction.study.spec.version, "safety": correction.safety}
        print_json(facts | {"incomplete_visits": listed, "corrected_study": shipped})
    else:
        print_columns((name.replace("_", " ").capitalize(), _fact_text(fact)) for name, fact in facts.items())
        print_columns(("Incomplete visit", *record_cells(each), what_is_lacking(each)) for each in incomplete)
    if backups.problem:
        tell(f"Warning: the automatic backup failed. {backups.problem}")


def _fact_text(fact: object) -> str:
    if isinstance(fact, dict):
        return ", ".join(f"{count} {state}" for state, count in fact.items() if count) or "0"
    return "-" if fact is None else str(fact)


@app.command("settings")
def site_settings(
    context: typer.Context,
    safety_procedure: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What to do about an alert.")
    ] = None,
    safety_contact: Annotated[str | None, typer.Option(metavar="TEXT", help="Whom to phone.")] = None,
    idle_minutes: Annotated[int | None, typer.Option(metavar="N", help="When the window locks.")] = None,
    backup_folder: Annotated[
        str | None, typer.Option(metavar="DIR", help='A second place for automatic backups; "" for none.')
    ] = None,
    double_entry: Annotated[
        bool | None, typer.Option("--double-entry/--single-entry", help="Whether paper is typed twice.")
    ] = None,
    edc_alerts: Annotated[
        bool | None,
        typer.Option(
            "--edc-alerts/--no-edc-alerts",
            help="Whether the study has set up REDCap or ODK Central to tell someone of findings.",
        ),
    ] = None,
    clock_is_right: Annotated[
        bool, typer.Option("--clock-is-right", help="Dismiss the warning that the clock was set back.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Show the site's settings, after changing those given."""
    from store import settings

    given: dict[str, Any] = {
        "safety_procedure": safety_procedure,
        "safety_contact": safety_contact,
        "idle_minutes": idle_minutes,
        "backup_folder": backup_folder,
        "double_entry": double_entry,
        "edc_alerts": edc_alerts,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    with unlocked(context, changes=bool(changes)) as session:
        if changes:
            settings.change_settings(session, replace(settings.site_settings(session.casebook), **changes))
        if clock_is_right:
            settings.dismiss_clock_warning(session)
        present = asdict(settings.site_settings(session.casebook))
    if as_json:
        print_json(present)
    else:
        print_columns((name.replace("_", "-"), value) for name, value in present.items())


@app.command("backup")
def back_up(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")]
) -> None:
    """Write an encrypted backup, and read it back."""
    from store.backups import backup_files

    with unlocked(context) as session:
        backup_files.back_up(session, file)
    print(file)


@app.command()
def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup.")],
    by_recovery_key: Annotated[
        bool, typer.Option("--recovery-key", help="Ask for the recovery key, and then for a new password.")
    ] = False,
) -> None:
    """Restore a backup into a data folder that holds no site."""
    from store.access import opening
    from store.backups import backup_files

    backup_files.read_backup(file)
    login = login_of(context)
    user = login.user_name()
    recovery_key = login.secret("Recovery key") if by_recovery_key else ""
    password = login.secret("New password", confirm=True) if by_recovery_key else login.password()
    casebook = opening.restore(file, login.folder, user, password, recovery_key).casebook
    try:
        back_up_if_due(casebook)
    finally:
        casebook.close()
    tell("The site is restored as a new device. Use `connect` again; a hub needs a new invitation.")
    if by_recovery_key:
        tell("You can sign again once a second person has approved your new key.")
