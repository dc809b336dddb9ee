"""Sets up, runs and looks after the hub."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from forms.files import new_file
from visitbook.commands.export import FormatOption, OutOption, write_export
from visitbook.console import exit_partly_done, print_columns, print_json, tell
from visitbook.folders import data_folder
from visitbook.login import login_of
from visitbook.options import JsonOption, ReasonOption, StudyOption

if TYPE_CHECKING:
    from sync.hub.db.database import Hub

app = typer.Typer()
hub_app = typer.Typer(no_args_is_help=True)
study_app = typer.Typer(no_args_is_help=True, help="The hub's studies and their versions.")
monitor_app = typer.Typer(no_args_is_help=True, help="The accounts for the hub's pages.")
app.add_typer(hub_app, name="hub")
hub_app.add_typer(study_app, name="study")
hub_app.add_typer(monitor_app, name="monitor")

UserArgument = Annotated[str, typer.Argument(metavar="USER", help="The monitor's user name.")]
StdinOption = Annotated[bool, typer.Option("--password-stdin", help="Read the password from standard input.")]


@hub_app.callback()
def _choose_database(
    context: typer.Context,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The hub's folder; or set VISITBOOK_HUB_DATA.")
    ] = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", help="A PostgreSQL database; or set VISITBOOK_HUB_DATABASE.")
    ] = None,
) -> None:
    """Run the EDC that comes built in."""
    if data and database:
        raise Refused("Give either --data or --database, not both.")
    folder = data or Path(os.environ.get("VISITBOOK_HUB_DATA") or f"{data_folder()} hub")
    url = None if data else database or os.environ.get("VISITBOOK_HUB_DATABASE")
    context.obj = url or folder.expanduser()


@contextmanager
def _opened(context: typer.Context) -> Iterator["Hub"]:
    from sync.hub.db.database import Hub

    with closing(Hub(context.obj)) as hub:
        yield hub


@hub_app.command()
def init(context: typer.Context, study: StudyOption = "hd-core") -> None:
    """Set up a new hub."""
    from forms.loading import load_study
    from sync.hub.db.database import Hub

    Hub.create(context.obj, load_study(study)).close()
    tell("The hub is set up. Next: `hub invite --site SITE`, `hub monitor add` and `hub serve`.")


@study_app.command("add")
def add_study(
    context: typer.Context,
    study: Annotated[str, typer.Argument(metavar="S", help="A shipped study, a folder or a study file.")],
) -> None:
    """Add a study, or a new version, which the devices get at their next sync."""
    from forms.changes import differences
    from forms.loading import load_study
    from sync.hub import studies

    new = load_study(study)
    with _opened(context) as hub:
        earlier = [spec for name, _version, spec, _added in studies.versions(hub) if name == new.id]
        validated = studies.add(hub, new)
        if new.hash in earlier:
            tell("The hub has this version already.")
        else:
            for difference in differences(hub.study(earlier[-1]), new) if earlier else ():
                print(difference)
            tell(f"Added {new.id} {new.spec.version} ({new.hash[:12]}).")
    if validated:
        tell(f"Revisions that had waited for it, and are now validated: {validated}.")


@study_app.command("list")
def list_studies(context: typer.Context) -> None:
    """List the versions, from old to new."""
    from sync.hub import studies

    with _opened(context) as hub:
        rows = [(name, version, spec[:12], added) for name, version, spec, added in studies.versions(hub)]
    print_columns([("study", "version", "hash", "added"), *rows])


@hub_app.command()
def invite(
    context: typer.Context,
    site: Annotated[str, typer.Option("--site", metavar="SITE", help="The site, as its devices spell it.")],
    name: Annotated[str, typer.Option(metavar="TEXT", help="What to call the device in lists.")] = "",
    days: Annotated[int, typer.Option(min=1, max=365, metavar="N", help="How long it can be used.")] = 14,
    file: Annotated[
        Path | None,
        typer.Option("--file", metavar="FILE", help="Also as a file, for a site with no network."),
    ] = None,
) -> None:
    """Print an invitation with which one device can enrol."""
    from forms.files import write_whole
    from store.credentials import site_code
    from sync.hub.intake import devices
    from sync.protocol.sealed_files import InvitationFile

    file = new_file(file) if file else None
    with _opened(context) as hub:
        invitation = devices.invite(hub, site, name, days)
    if file:
        content = InvitationFile(**hub.identity.model_dump(), site=site_code(site), invitation=invitation)
        write_whole(file, content.model_dump_json(indent=1).encode())
    print(invitation)


@hub_app.command()
def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="With 0, a free one.")] = 8750,
    workers: Annotated[int, typer.Option(min=1, max=64, metavar="N", help="The number of processes.")] = 1,
    certificate: Annotated[Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's private key.")] = None,
) -> None:
    """Serve the devices and the monitors' pages until stopped. Prints the address."""
    from sync.hub.web import serving

    if key and not certificate:
        raise Refused("Give --certificate together with --key.")
    tls = (str(certificate), str(key or certificate)) if certificate else None
    if not tls and host not in (serving.LOOPBACK, "::1", "localhost"):
        tell("Warning: away from loopback, devices insist on HTTPS. Put the hub behind TLS.")
    with _opened(context) as hub, suppress(KeyboardInterrupt):
        serving.serve(hub, host, port, workers, tls, lambda url: print(url, flush=True))


@hub_app.command()
def status(context: typer.Context, as_json: JsonOption = False) -> None:
    """Count visits, revisions, conflicts, unseen urgent alerts and open queries."""
    from sync.hub.records import reading

    with _opened(context) as hub:
        counts = reading.status(hub)
    if as_json:
        print_json(counts)
    else:
        print_columns(counts.items())


@hub_app.command("devices")
def list_devices(context: typer.Context) -> None:
    """List the devices with their last contact."""
    from sync.hub.db import models
    from sync.hub.intake import devices

    with _opened(context) as hub:
        rows = [
            (models.short_key(each.key), each.site, each.name, each.last_contact or "never", each.standing)
            for each in devices.listed(hub)
        ]
    print_columns([("device", "site", "name", "last contact", "state"), *rows])


@hub_app.command()
def revoke(
    context: typer.Context,
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="As `hub devices` lists it.")],
    reason: ReasonOption,
) -> None:
    """Shut out a lost device. What it has delivered stays."""
    from sync.hub.db import models
    from sync.hub.intake import devices

    with _opened(context) as hub:
        revoked = devices.revoke(hub, device, reason)
    tell(f"The device {models.short_key(revoked.key)} of {revoked.site} is revoked.")


@hub_app.command()
def conflicts(context: typer.Context) -> None:
    """List the conflicts that sites have yet to settle."""
    from sync.hub.records import reading

    with _opened(context) as hub:
        rows = [
            (number, each.site, each.participant, each.type, each.date, each.id, kind)
            for number, records in enumerate(reading.conflicts(hub), 1)
            for kind in ["the same visit twice" if records[1:] else "two amendments"]
            for each in records
        ]
    print_columns([("conflict", "site", "participant", "visit", "date", "record", "kind"), *rows])


@hub_app.command()
def load(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A device's file from a USB stick.")],
    receipts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where the answer goes; else beside the file.")
    ] = None,
) -> None:
    """Load a device's sealed file, and write the receipts to carry back. Loading it twice is harmless."""
    from forms.files import write_whole
    from sync.hub.intake.exchange import load_file
    from sync.protocol.sealed_files import read_file

    receipts = receipts or file.with_name(f"{file.stem}.receipts")
    if receipts.resolve() == file.resolve():
        raise Refused("The receipts need a file of their own. Name another with --receipts.")
    with _opened(context) as hub:
        answer, results = load_file(hub, read_file(file))
    write_whole(receipts, answer)
    print(receipts)
    refused = [result for result in results if not result.receipt]
    tell(f"Revisions with a receipt: {len(results) - len(refused)}. Refused: {len(refused)}.")
    if refused:
        exit_partly_done("\n".join(f"{(each.hash or 'unreadable')[:12]}: {each.refusal}" for each in refused))


@hub_app.command()
def verify(context: typer.Context) -> None:
    """Check the database, the audit log and every signature."""
    from sync.hub import verification
    from sync.hub.records import reading

    with _opened(context) as hub:
        damaged = False
        for fault in verification.faults(hub):
            print_columns([[fault]])
            damaged = True
        if damaged:
            exit_partly_done("The hub's data are damaged.")
        print(f"All is sound. Revisions checked: {reading.status(hub)['revisions']}.")


@hub_app.command()
def export(
    context: typer.Context,
    format: FormatOption,
    out: OutOption,
    site: Annotated[str | None, typer.Option("--site", metavar="SITE", help="Only this site.")] = None,
    study: Annotated[str | None, typer.Option(metavar="ID", help="Which, if the hub has several.")] = None,
) -> None:
    """Write the records as tables, CDISC ODM, SDTM, a periodic dataset or PDF."""
    from sync.hub.records import reading

    if out.exists() and not out.is_dir():
        raise Refused(f"{out} is not a folder.")
    with _opened(context) as hub:
        source, left_out = reading.source(hub, study, site)
        if left_out:
            tell(f"Flagged records left out, since no version of the study here fits them: {left_out}.")
        write_export(source, format, out)
    if left_out:
        exit_partly_done()


@hub_app.command()
def audit(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx file.")]
) -> None:
    """Write the hub's own audit log as a table."""
    from forms.spreadsheets.writing import write_table
    from sync.hub.records import reading

    with _opened(context) as hub:
        write_table(new_file(file), reading.audit_rows(hub))


@hub_app.command("backup")
def back_up(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")]
) -> None:
    """Copy the whole hub into one file, also while it serves."""
    from sync.hub import backup

    with _opened(context) as hub:
        backup.back_up(hub, new_file(file))
    tell("The backup holds the hub's key and all its data, and is not encrypted. Keep it safe.")


@hub_app.command()
def restore(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="From `hub backup`.")]
) -> None:
    """Make a hub from a backup, in an empty folder or database."""
    from sync.hub import backup

    backup.restore(file, context.obj)
    tell("The hub is restored. Revoke again any device, and disable any monitor, shut out since the backup.")


def _new_password(context: typer.Context, from_stdin: bool) -> str:
    login = login_of(context)
    login.password_stdin |= from_stdin
    return login.secret("Password", confirm=True)


@monitor_app.command("add")
def add_monitor(
    context: typer.Context,
    user: UserArgument,
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The full name, which sites see.")],
    sites: Annotated[
        list[str] | None, typer.Option("--site", metavar="SITE", help="Only this site; repeat it for more.")
    ] = None,
    password_stdin: StdinOption = False,
) -> None:
    """Make an account for a monitor."""
    from sync.hub.review import monitors

    with _opened(context) as hub:
        monitors.add(hub, user, name, _new_password(context, password_stdin), sites or ())


@monitor_app.command("list")
def list_monitors(context: typer.Context) -> None:
    """List the monitors and their sites."""
    from sync.hub.review import monitors

    with _opened(context) as hub:
        rows = [
            (each.user, each.name, ", ".join(each.sites) or "all", "active" if each.enabled else "disabled")
            for each in monitors.listed(hub)
        ]
    print_columns([("user", "name", "sites", "state"), *rows])


@monitor_app.command("password")
def set_password(context: typer.Context, user: UserArgument, password_stdin: StdinOption = False) -> None:
    """Set a new password. That also brings back a disabled account."""
    from sync.hub.review import monitors

    with _opened(context) as hub:
        monitors.set_password(hub, user, _new_password(context, password_stdin))


@monitor_app.command("disable")
def disable_monitor(context: typer.Context, user: UserArgument) -> None:
    """Shut a monitor out, at once."""
    from sync.hub.review import monitors

    with _opened(context) as hub:
        monitors.disable(hub, user)
