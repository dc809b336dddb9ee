"""Getting signed records to the EDC: `connect`, `sync`, `outbox`, `reconcile` and `usb …`."""

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from store.states import DeliveryState
from visitbook.commands.participant.changes import tell_unsettled
from visitbook.console import exit_partly_done, print_columns, print_json, tell
from visitbook.login import login_of, unlocked
from visitbook.options import JsonOption

if TYPE_CHECKING:
    from store.casebook import Casebook, Session
    from sync.client.report import SyncReport

app, usb = typer.Typer(), typer.Typer(no_args_is_help=True)
app.add_typer(usb, name="usb", help="Deliver to a hub, or exchange with paired computers, by USB stick.")

_OPTION_FILE_BYTES = 1_000_000


class Kind(StrEnum):
    HUB = "hub"
    REDCAP = "redcap"
    ODK = "odk"


_SECRETS = {Kind.HUB: "Invitation", Kind.REDCAP: "API token", Kind.ODK: "ODK Central password"}


@app.command()
def connect(
    context: typer.Context,
    url: Annotated[str, typer.Argument(metavar="URL", help="The EDC's address.")],
    kind: Annotated[Kind, typer.Option(case_sensitive=False, help="The kind of EDC.")] = Kind.HUB,
    email: Annotated[str, typer.Option(metavar="ADDRESS", help="ODK Central: the account.")] = "",
    mapping: Annotated[Path | None, typer.Option(metavar="FILE", help="REDCap: a mapping file.")] = None,
    proxy: Annotated[str, typer.Option(metavar="URL", help="A proxy, in place of the system's.")] = "",
    authority: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A certificate authority to trust as well.")
    ] = None,
) -> None:
    """Connect to an EDC. The invitation or token comes from a prompt, or from VISITBOOK_TOKEN.

    The site's own hub at a new address needs no invitation.
    """
    from sync.client import connection
    from sync.connectors.redcap.mapping import mapping_text
    from sync.http.transport import authority_text, checked_url

    checked_url(url)
    options = {"email": email, "proxy": proxy}
    if mapping:
        options["mapping"] = mapping_text(_small_file(mapping))
    if authority:
        options["authority"] = authority_text(_small_file(authority))
    with unlocked(context, changes=True) as session:
        secret = os.environ.get("VISITBOOK_TOKEN")
        if kind is Kind.HUB and not secret and _found_at_new_address(session, url, options):
            print(f"Connected to {url}. It is the same hub, so no invitation was needed.")
            _test(session.casebook)
            return
        secret = secret or login_of(context).secret(_SECRETS[kind])
        edc = connection.connect(session, url, secret, kind.value, options)
        print(f"Connected to {edc.url}. {edc.token_place}")
        _test(session.casebook)


def _found_at_new_address(session: "Session", url: str, options: dict[str, str]) -> bool:
    """Whether the site's hub has moved to this address, and still takes this computer."""
    from sync.client import connection
    from sync.http.transport import checked_url

    before = connection.info(session.casebook)
    if not before or before.url == checked_url(url) or not connection.can_change_address(session.casebook):
        return False
    try:
        connection.change_address(session, url, options)
    except connection.NotTheSameHub as refusal:
        tell(str(refusal))
        return False
    errors = [each.text for each in connection.check(session.casebook) if each.level == "error"]
    for error in errors:
        tell(error)
    return not errors


def _small_file(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(_OPTION_FILE_BYTES + 1)
    if len(data) > _OPTION_FILE_BYTES:
        raise Refused(f"{path} is larger than {_OPTION_FILE_BYTES:,} bytes.")
    return data


@app.command("test-connection")
def try_connection(context: typer.Context) -> None:
    """Say whether the EDC can be reached and is set up for the study. Nothing is delivered."""
    from sync.client import connection

    with unlocked(context) as session:
        if not connection.info(session.casebook):
            raise Refused("No EDC is connected yet. See `visitbook connect --help`.")
        _test(session.casebook)


def _test(casebook: "Casebook") -> None:
    from sync.client import connection

    results = connection.check(casebook)
    print_columns(results)
    if any(result.level == "error" for result in results):
        exit_partly_done()


@app.command()
def disconnect(context: typer.Context) -> None:
    """Forget the EDC's address and token. Signed records then wait here."""
    from sync.client import connection

    with unlocked(context, changes=True) as session:
        connection.disconnect(session)
    print("No EDC is connected now.")


@app.command("sync")
def sync_once(context: typer.Context) -> None:
    """Try the whole outbox now, and fetch what the EDC has for the site."""
    from sync.client.rounds import sync_now

    with unlocked(context, changes=True) as session:
        report = sync_now(session)
        _tell_what_needs_a_person(session)
        _print_report(report)


def _tell_what_needs_a_person(session: "Session") -> None:
    """What has just come may have disabled the user's own account. The report is printed all the same."""
    from store.errors import Denied
    from store.pairing import notices

    for text in notices.about_last_administrator(session.casebook):
        tell(f"Warning: {text} See `computer notices`.")
    try:
        tell_unsettled(session)
    except Denied as refusal:
        tell(str(refusal))


def _print_report(report: "SyncReport") -> None:
    summary, *messages = report.lines()
    print(summary, flush=True)
    for message in messages:
        tell(message)
    if not report.complete:
        exit_partly_done()


@app.command("outbox")
def show_outbox(context: typer.Context, as_json: JsonOption = False) -> None:
    """List what waits to be delivered, and why."""
    from store.delivery import outbox
    from sync.client import connection, decisions, rounds
    from sync.client.report import differences, headline

    with unlocked(context) as session:
        casebook = session.casebook
        items, contact = outbox.undelivered(casebook), rounds.contact(casebook)
        unlevel = differences(casebook)
        tell(headline(outbox.backlog(casebook), casebook.clock(), bool(unlevel)) + ".")
        for difference in unlevel:
            tell(difference)
        if not connection.info(casebook):
            tell("No EDC is connected yet.")
        elif contact.trouble:
            tell(contact.trouble)
    shown = ("revision", "record", "participant", "visit_type", "date", "state", "queued", "message")
    if as_json:
        print_json(
            [
                {name: getattr(item, name) for name in shown}
                | {"urgent": item.priority > outbox.ORDINARY}
                | {"differences": [each._asdict() for each in decisions.differences(item)]}
                for item in items
            ]
        )
        return
    rows: list[tuple[object, ...]] = []
    for item in items:
        state = item.state + (", urgent" if item.priority else "")
        rows.append((item.revision[:8], item.participant, item.visit_type, item.date, state, item.message))
        rows += [
            ("", "", "", "", "", f"{each.place}: “{each.ours}” here, “{each.theirs}” there")
            for each in (decisions.differences(item) if item.state == DeliveryState.CONFLICT else ())
        ]
    print_columns(rows)


class Side(StrEnum):
    OURS = "ours"
    THEIRS = "theirs"


@app.command()
def decide(
    context: typer.Context,
    revision: Annotated[str, typer.Argument(metavar="ID", help="As `outbox` lists it.")],
    keep: Annotated[Side, typer.Option(case_sensitive=False, help="Whose values the EDC is to hold.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; it goes into the audit trail.")],
) -> None:
    """Settle a conflict with an edit that was made in REDCap or ODK Central."""
    from store.delivery import outbox
    from sync.client import decisions

    with unlocked(context, changes=True) as session:
        found = [each for each in outbox.undelivered(session.casebook) if each.revision.startswith(revision)]
        if len(found) != 1 or len(revision) < 8:
            raise Refused("The outbox has no entry with that ID.")
        decisions.decide(session, found[0], keep is Side.OURS, reason)
    print("Decided. The next sync acts on it.")


@app.command("reconcile")
def compare(
    context: typer.Context,
    mend: Annotated[
        bool, typer.Option("--mend", help="Fetch what the site lacks, and queue what the EDC lacks.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Compare the site's signed records with what the EDC holds."""
    from sync.client import reconciliation

    with unlocked(context, changes=mend) as session:
        found = reconciliation.reconcile(session)
        if as_json:
            rows = [row._asdict() | {"gap": row.gap.name.lower()} for row in found.rows]
            print_json({"matching": found.matching, "differences": rows})
        else:
            print(found.summary)
            print_columns(
                (row.participant or row.record, row.visit, row.date or "", row.difference)
                for row in found.rows
            )
        if mend and not found.agrees:
            queued = reconciliation.send_missing(session, found)
            found = reconciliation.reconcile(session)
            if found.agrees:
                tell(f"Mended. {found.summary}")
            elif any(row.gap is reconciliation.Gap.UNDELIVERED for row in found.rows):
                tell(f"{queued} queued again. Run `visitbook sync`.")
            else:
                tell(
                    f"{found.summary} This computer cannot fetch the rest; see the manual's page on delivery."
                )
        if not found.agrees:
            exit_partly_done()


@usb.command("enrol")
def usb_enrol(
    context: typer.Context,
    invitation: Annotated[Path, typer.Argument(metavar="FILE", help="From `hub invite --file`.")],
) -> None:
    """Join a hub from a computer that never has a network."""
    from sync.client.usb import enrol_by_file

    with unlocked(context, changes=True) as session:
        enrol_by_file(session, invitation)
    print("The invitation will travel to the hub with the first stick.")


@usb.command("write")
def usb_write(
    context: typer.Context, folder: Annotated[Path, typer.Argument(metavar="DIR", help="The stick.")]
) -> None:
    """Write all that waits into a file that only the hub can open."""
    from sync.client.usb import findings_for_stick, write_stick

    with unlocked(context, changes=True) as session:
        written = write_stick(session, folder)
        findings = len(findings_for_stick(session.casebook))
    print(written.path)
    tell(f"Records in the file: {written.records}. They wait here until their receipts have come back.")
    if findings:
        tell(f"Safety findings in the file: {findings}. Take it to the hub soon.")


@usb.command("exchange")
def usb_exchange(
    context: typer.Context, folder: Annotated[Path, typer.Argument(metavar="DIR", help="The stick.")]
) -> None:
    """Read what the site's other paired computers wrote, and write for them."""
    from sync.client.exchange import exchange

    with unlocked(context, changes=True) as session:
        report = exchange(session, folder)
        _tell_what_needs_a_person(session)
    print("\n".join(report.results()), flush=True)
    for message in (*report.arrived, *report.notes, *report.problems):
        tell(message)
    if not report.complete:
        exit_partly_done()


@usb.command("read")
def usb_read(
    context: typer.Context,
    place: Annotated[Path, typer.Argument(metavar="PATH", help="The hub's receipts, or the stick.")],
) -> None:
    """Read the receipts and updates that the hub wrote."""
    from sync.client.usb import read_stick

    with unlocked(context, changes=True) as session:
        report = read_stick(session, place)
        _tell_what_needs_a_person(session)
        _print_report(report)
