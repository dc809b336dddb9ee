"""Sets up, runs and looks after the hub."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from forms.errors import Refused
from forms.files import new_file
from visitbook.commands.export import FormatOption, OutOption, write_export
from visitbook.commands.hub.database import opened
from visitbook.console import exit_partly_done, print_columns, print_json, tell
from visitbook.options import JsonOption, ReasonOption, StudyOption

app = typer.Typer()


@app.command()
def init(context: typer.Context, study: StudyOption = "hd-core") -> None:
    """Set up a new hub."""
    from forms.loading import load_study
    from sync.hub.db.database import Hub

    Hub.create(context.obj, load_study(study)).close()
    tell("The hub is set up. Next: `hub invite --site SITE`, `hub monitor add` and `hub serve`.")


@app.command()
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
    with opened(context) as hub:
        invitation = devices.invite(hub, site, name, days)
    if file:
        content = InvitationFile(**hub.identity.model_dump(), site=site_code(site), invitation=invitation)
        write_whole(file, content.model_dump_json(indent=1).encode())
    print(invitation)


@app.command()
def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="With 0, a free one.")] = 8750,
    workers: Annotated[int, typer.Option(min=1, max=64, metavar="N", help="The number of processes.")] = 1,
    certificate: Annotated[Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's private key.")] = None,
) -> None:
    """Serve the devices and the monitors' pages until stopped. Prints the address."""
    from sync.hub import studies
    from sync.hub.notify import addresses
    from sync.hub.web import serving

    if key and not certificate:
        raise Refused("Give --certificate together with --key.")
    tls = (str(certificate), str(key or certificate)) if certificate else None
    if not tls and host not in (serving.LOOPBACK, "::1", "localhost"):
        tell("Warning: away from loopback, devices insist on HTTPS. Put the hub behind TLS.")
    with opened(context) as hub, suppress(KeyboardInterrupt):
        for warning in (*addresses.warnings(hub), *studies.corrections(hub)):
            tell(warning)
        serving.serve(hub, host, port, workers, tls, lambda url: print(url, flush=True))


@app.command()
def status(context: typer.Context, as_json: JsonOption = False) -> None:
    """Count visits, revisions, conflicts, unseen findings and open queries."""
    from sync.hub import studies
    from sync.hub.notify import addresses
    from sync.hub.records import reading

    with opened(context) as hub:
        counts, warnings = reading.status(hub), [*addresses.warnings(hub), *studies.corrections(hub)]
    if as_json:
        print_json(counts)
    else:
        print_columns(counts.items())
    for warning in warnings:
        tell(warning)


@app.command("devices")
def list_devices(context: typer.Context) -> None:
    """List the devices with their last contact."""
    from sync.hub.db import models
    from sync.hub.intake import devices

    with opened(context) as hub:
        rows = [
            (models.short_key(each.key), each.site, each.name, each.last_contact or "never", each.standing)
            for each in devices.listed(hub)
        ]
    print_columns([("device", "site", "name", "last contact", "state"), *rows])


@app.command()
def revoke(
    context: typer.Context,
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="As `hub devices` lists it.")],
    reason: ReasonOption,
) -> None:
    """Shut out a lost device. What it has delivered stays."""
    from sync.hub.db import models
    from sync.hub.intake import devices

    with opened(context) as hub:
        revoked = devices.revoke(hub, device, reason)
        brought = [
            models.short_key(each.key)
            for each in devices.listed(hub)
            if each.introduced_by == revoked.key and not each.revoked
        ]
    tell(f"The device {models.short_key(revoked.key)} of {revoked.site} is revoked.")
    if brought:
        tell(f"It introduced {', '.join(brought)}. Ask the site whether it knows them, and revoke any other.")
    if revoked.paired and not revoked.put_out:
        tell("Ask the site to put it out of its pairing too.")


@app.command()
def accept(
    context: typer.Context,
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="As the refusal at the site names it.")],
    site: Annotated[str, typer.Option("--site", metavar="SITE", help="The site whose computer it was.")],
    reason: ReasonOption,
) -> None:
    """Take the records of a computer that is gone and that the hub does not know. They are flagged."""
    from sync.hub.db import models
    from sync.hub.intake import introductions

    with opened(context) as hub:
        accepted = introductions.accept(hub, site, device, reason)
    tell(f"The records of {models.short_key(accepted.key)} are taken when {accepted.site} sends them again.")


@app.command()
def conflicts(context: typer.Context) -> None:
    """List the conflicts that sites have yet to settle."""
    from sync.hub.records import reading

    with opened(context) as hub:
        rows = [
            (number, each.site, each.participant, each.type, each.date, each.id, conflict.kind, forms)
            for number, conflict in enumerate(reading.described_conflicts(hub), 1)
            for forms in [", ".join(conflict.forms)]
            for each in conflict.records
        ]
    print_columns([("conflict", "site", "participant", "visit", "date", "record", "kind", "forms"), *rows])


@app.command()
def load(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A device's file from a USB stick.")],
    receipts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where the answer goes; else beside the file.")
    ] = None,
) -> None:
    """Load a device's sealed file, and write the receipts to carry back. Loading it twice is harmless."""
    from forms.files import write_whole
    from sync.hub.findings import listing
    from sync.hub.intake.exchange import load_file
    from sync.hub.notify.notifier import Notifier
    from sync.protocol.sealed_files import read_file

    receipts = receipts or file.with_name(f"{file.stem}.receipts")
    if receipts.resolve() == file.resolve():
        raise Refused("The receipts need a file of their own. Name another with --receipts.")
    with opened(context) as hub:
        before = {row.change for row in listing.listed(hub)}
        answer, results = load_file(hub, read_file(file))
        findings = sum(row.change not in before for row in listing.listed(hub))
        write_whole(receipts, answer)
        print(receipts, flush=True)
        # A hub that works only by stick may have no server running to tell people.
        Notifier(hub).run_once()
    refused = [result for result in results if not result.receipt]
    tell(f"Revisions with a receipt: {len(results) - len(refused)}. Refused: {len(refused)}.")
    if findings:
        tell(f"Findings that are new or have changed: {findings}. `hub alerts` lists them.")
    if refused:
        exit_partly_done("\n".join(f"{(each.hash or 'unreadable')[:12]}: {each.refusal}" for each in refused))


@app.command()
def verify(context: typer.Context) -> None:
    """Check the database, the audit log and every signature."""
    from sync.hub import verification
    from sync.hub.records import reading

    with opened(context) as hub:
        damaged = False
        for fault in verification.faults(hub):
            print_columns([[fault]])
            damaged = True
        if damaged:
            exit_partly_done("The hub's data are damaged.")
        print(f"All is sound. Revisions checked: {reading.status(hub)['revisions']}.")


@app.command()
def export(
    context: typer.Context,
    format: FormatOption,
    out: OutOption,
    site: Annotated[str | None, typer.Option("--site", metavar="SITE", help="Only this site.")] = None,
    study: Annotated[str | None, typer.Option(metavar="ID", help="Which, if the hub has several.")] = None,
) -> None:
    """Write the records as tables, CDISC ODM, SDTM, a periodic dataset or PDF."""
    from sync.hub.records import reading
    from sync.hub.reports.tables import write_reports

    if out.exists() and not out.is_dir():
        raise Refused(f"{out} is not a folder.")
    with opened(context) as hub:
        source, left_out = reading.source(hub, study, site)
        if left_out:
            tell(f"Flagged records left out, since no version of the study here fits them: {left_out}.")
        for path in write_reports(hub, out, study, site) if format == "csv" else ():
            print(path)
        write_export(source, format, out)
    if left_out:
        exit_partly_done()


@app.command()
def audit(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx file.")]
) -> None:
    """Write the hub's own audit log as a table."""
    from forms.spreadsheets.writing import write_table
    from sync.hub.records import reading

    with opened(context) as hub:
        write_table(new_file(file), reading.audit_rows(hub))


@app.command("backup")
def back_up(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")]
) -> None:
    """Copy the whole hub into one file, also while it serves."""
    from sync.hub import backup

    with opened(context) as hub:
        backup.back_up(hub, new_file(file))
    tell("The backup holds the hub's key and all its data, and is not encrypted. Keep it safe.")


@app.command()
def restore(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="From `hub backup`.")]
) -> None:
    """Make a hub from a backup, in an empty folder or database."""
    from sync.hub import backup

    backup.restore(file, context.obj)
    tell("The hub is restored. Revoke again any device, and disable any monitor, shut out since the backup.")
