"""`participant`: merging two identifiers, withdrawing, transferring to another site, and erasing."""

from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import print_columns, print_json, print_line, tell
from visitbook.login import login_of, signer_of, unlocked
from visitbook.naming import SHORT, named_participant, named_record, record_cells
from visitbook.options import JsonOption, ReasonOption, iso_day

if TYPE_CHECKING:
    from collections.abc import Sequence

    from store.casebook import Session
    from store.records.views import Changed

app = typer.Typer()

ParticipantArgument = Annotated[str, typer.Argument(metavar="ID", help="The participant.")]


@app.command("list")
def list_participants(context: typer.Context, as_json: JsonOption = False) -> None:
    """List the participants with their state, and say what is unsettled about their identifiers."""
    from store.records import participants

    with unlocked(context) as session:
        found = participants.everybody(session)
        if as_json:
            print_json([each._asdict() for each in found])
        else:
            print_columns(
                ((each.id, each.visits, each.last_visit or "", each.state) for each in found),
                ("Participant", "Visits", "Last visit", "State"),
            )
        tell_unsettled(session)


def tell_unsettled(session: "Session") -> int:
    """Returns how many things are unsettled."""
    from store.participants import remarks

    found = remarks.unsettled(session)
    for each in found:
        tell(f"Warning: {each.title}. {each.text}")
    return len(found)


@app.command()
def merge(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="OLD", help="The identifier that is given up.")],
    reason: ReasonOption,
    kept: Annotated[str | None, typer.Argument(metavar="KEPT", help="The identifier that stays.")] = None,
    new: Annotated[bool, typer.Option("--new", help="KEPT is not in use yet, and replaces OLD.")] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Let OLD be a participant of its own again.")] = False,
) -> None:
    """Make one participant of two. Every record of OLD moves to KEPT, and signed ones are signed again."""
    from store.participants import merging
    from store.records import participants

    if undo == bool(kept):
        raise Refused("Name the identifier that stays, or give --undo.")
    with unlocked(context, changes=True) as session:
        if not kept:
            separated = merging.separate(signer_of(context, session), old, reason)
            print_line("separated", separated.old)
            for record in separated.left:
                print_line("not moved back", *record_cells(record))
            tell("No record has moved back. Use `move` for those that belong there.")
            for each in separated.no_longer_withdrawn:
                tell(f"{each} is no longer withdrawn: that withdrawal had come with the merge.")
            return
        if not (new or (found := participants.look_up(session, kept)).known):
            raise Refused(f"There is no participant {found.id} here. If that is meant, add --new.")
        merged = merging.merge(signer_of(context, session), old, kept, reason, new=new)
        for record in merged.moved:
            print_line("moved", *record_cells(record), "signed" if record.signed else "not signed")
        tell(f"{merged.old} is merged into {merged.kept}. Records moved: {len(merged.moved)}.")
        for record in merged.unsigned:
            tell(f"The EDC learns of one move once its amendment is signed: `sign {record.id[:SHORT]}`.")
        tell_of_reopened(merged.reopened)
        if merged.conflicts:
            tell(f"Records that are now in conflict: {len(merged.conflicts)}. See `conflicts`.")


@app.command()
def withdraw(
    context: typer.Context,
    participant: ParticipantArgument,
    reason: ReasonOption,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="YYYY-MM-DD", help="When they withdrew; without it, today."),
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the withdrawal back.")] = False,
) -> None:
    """Record that a participant has left the study. No more visits fall due, and the data stay."""
    from store.participants import withdrawal
    from store.safety import alerts

    if undo and day:
        raise Refused("--undo takes no date.")
    with unlocked(context, changes=True) as session:
        participant = named_participant(session, participant)
        if undo:
            print_line(
                "no longer withdrawn", withdrawal.take_back(signer_of(context, session), participant, reason)
            )
            return
        since = iso_day(day) or session.casebook.today()
        participant = withdrawal.withdraw(signer_of(context, session), participant, reason, since)
        print_line("withdrawn", participant, since)
        if any(each.needs_attention for each in alerts.of_participant(session, participant)):
            tell("This participant's alerts stay open, and their clocks run on. See `alerts`.")


@app.command()
def transfer(
    context: typer.Context,
    participant: ParticipantArgument,
    site: Annotated[
        str,
        typer.Argument(metavar="SITE", help="The new site's code. This site's own takes a transfer back."),
    ],
    reason: ReasonOption,
) -> None:
    """Hand a participant over to another site. The hub passes their signed records on."""
    from store.delivery import other_sites
    from store.participants import transfer as transferring

    with unlocked(context, changes=True) as session:
        participant = named_participant(session, participant)
        participant, site = transferring.transfer(signer_of(context, session), participant, site, reason)
        print_line("transferred", participant, site)
        sites = other_sites.at_hub(session.casebook)
        if site == session.casebook.site:
            tell("The transfer is taken back. What the other site has received stays there.")
        elif sites is None:
            tell(
                "Nothing is due here any more. No hub that passes records on has answered this computer yet, "
                f"so give {site} the history with `participant pack`."
            )
        elif site not in sites:
            tell(
                f"Warning: at the last sync the hub had no site {site}. Its sites were: {', '.join(sites)}. "
                "If the code is wrong, transfer again."
            )
        else:
            tell(f"Nothing is due here any more. {site} receives the records once both sites have synced.")


@app.command()
def erase(
    context: typer.Context,
    participant: ParticipantArgument,
    reason: Annotated[
        str, typer.Option("--reason", metavar="TEXT", help="Why. It is kept, so name nobody.")
    ] = "",
    second: Annotated[
        str, typer.Option("--second", metavar="USER", help="The second person, whose password is asked for.")
    ] = "",
    also: Annotated[
        list[str] | None, typer.Option("--also", metavar="RECORD", help="A record in doubt that is erased.")
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option("--keep", metavar="RECORD", help="A record in doubt that is kept.")
    ] = None,
) -> None:
    """Erase a participant's answers for good. For one who is erased, say which copies are left."""
    from store.participants import erasure, erasure_report
    from store.records import participants

    with unlocked(context, changes=True) as session:
        casebook, login = session.casebook, login_of(context)
        participant = participants.look_up(session, participant).spelled
        if also or keep or not erasure.statement_of(session, participant):
            extent = erasure.extent(session, participant)
            tell("Visits: {visits}. Logs: {logs}. Safety notices: {notices}.".format(**extent._asdict()))
            if extent.untold:
                tell("\n  ".join([erasure.untold_heading(), *extent.untold]))
            if extent.arrivals:
                tell("\n  ".join(["Check that these records are this person's:", *extent.arrivals]))
            if extent.doubts:
                heading = "Records in doubt. Move each first, or name it with --also or --keep:"
                tell("\n  ".join([heading, *(each.text for each in extent.doubts)]))
            gone, kept = ([named_record(session, each).id for each in typed or ()] for typed in (also, keep))
            erasure.check_decisions(extent.doubts, gone, kept)
            if not (reason and second):
                raise Refused("Erasure takes two people and a reason: give --second USER and --reason TEXT.")
            password = login.secret("Second person's password")
            first = erasure.signer(casebook, session.person.user, login.password())
            erasure.erase(
                first, erasure.signer(casebook, second, password), participant, reason, also=gone, keep=kept
            )
        report = erasure_report.report(session, participant)
        assert report
        print_line(report.summary)
        for heading, copies in report.lists():
            print("\n  ".join([heading, *copies]))
        if report.spared:
            tell("To decide, erase again with --also RECORD or --keep RECORD for each spared record.")


def tell_of_reopened(reopened: "Sequence[Changed]") -> None:
    for each in reopened:
        view = each.view
        tell(f"Warning: {view.participant}'s {view.visit_type} ({view.id[:SHORT]}) must be signed again.")
        for alert in each.raised:
            tell(f"Alert {alert.id} ({alert.level}): {alert.message}")
