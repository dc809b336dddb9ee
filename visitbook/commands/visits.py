"""Listing and signing records: `visits`, `due`, `sign`, `countersign` and `double-entry`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import exit_partly_done, print_columns, print_json, print_line, progress_bar, tell
from visitbook.login import signer_of, unlocked
from visitbook.naming import RecordArgument, named_participant, named_record, record_cells, what_is_lacking
from visitbook.options import JsonOption, ParticipantOption

if TYPE_CHECKING:
    from store.delivery.signing import Signer
    from store.records.views import RecordSummary

app = typer.Typer()


@app.command("visits")
def list_visits(
    context: typer.Context,
    participant: ParticipantOption = None,
    states: Annotated[
        list[str] | None, typer.Option("--state", metavar="STATE", help="Only these; may be repeated.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the visits, logs and safety notices."""
    from store.records import participants, visits
    from store.records.views import STATES

    if unknown := set(states or ()) - STATES.keys():
        raise Refused(f"There is no state “{min(unknown)}”. The states are: {', '.join(STATES)}.")
    with unlocked(context) as session:
        listed: Iterable[RecordSummary] = visits.listed(session)
        if participant:
            listed = participants.view(session, named_participant(session, participant)).records
        found = (each for each in listed if not states or each.state in states)
        if as_json:
            names: tuple[str, ...] = (
                "id",
                "kind",
                "participant",
                "visit_type",
                "date",
                "state",
                "delivery",
                "revision",
            )
            names += ("parts", "outstanding", "unfit")
            print_json([{name: getattr(each, name) for name in names} for each in found])
        else:
            print_columns(
                ((*record_cells(each), each.state, each.delivery, what_is_lacking(each)) for each in found),
                ("Record", "Participant", "Visit", "Date", "State", "Delivery", ""),
            )


@app.command()
def due(
    context: typer.Context,
    days: Annotated[int, typer.Option(metavar="N", min=0, max=3650, help="How far to look ahead.")] = 30,
    as_json: JsonOption = False,
) -> None:
    """List the visits that are overdue, due, or due soon."""
    from store.records import worklist

    with unlocked(context) as session:
        found = worklist.due(session, days, None)
    if as_json:
        print_json(
            [
                {"participant": each.participant, **vars(each.window), "overdue": each.overdue}
                for each in found
            ]
        )
        return
    print_columns(
        (
            (participant, window.visit_type, window.opens, window.closes, "overdue" if overdue else "")
            for participant, window, overdue in found
        ),
        ("Participant", "Visit", "From", "Until", ""),
    )


@app.command()
def sign(
    context: typer.Context,
    named: Annotated[list[str] | None, typer.Argument(metavar="[RECORD]...", help="Only these.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every unsigned visit and log.")] = False,
    deactivate_empty: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Deactivate empty forms, but never one that an alert asks for."),
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Sign the complete forms; leave the empty ones to a colleague.")
    ] = False,
) -> None:
    """Sign every record that is ready to sign, and list the others with what they lack."""
    from store.records import visits, worklist
    from store.records.views import UNSIGNED
    from store.signed.envelope import MEANINGS

    if everything == bool(named):
        raise Refused("Name the records to sign, or give --all.")
    if deactivate_empty is not None and not deactivate_empty.strip():
        raise Refused("--deactivate-empty needs a reason.")
    with unlocked(context, changes=True) as session:
        signer = signer_of(context, session)
        chosen = [named_record(session, each) for each in named or ()]
        total = len(chosen) or sum(
            worklist.state_counts(session, kind)[state] for kind in ("visit", "log") for state in UNSIGNED
        )
        tell(f"Signing as {session.person.name}: “{MEANINGS['author']}”")
        signed = left = 0
        with progress_bar("Signing") as progress:
            # Signing a part may start a draft for a colleague, which must not be signed in the same run.
            unsigned = visits.listed(session, UNSIGNED)
            for done, record in enumerate(chosen or (list(unsigned) if partial else unsigned), 1):
                signed += _sign(signer, record, deactivate_empty or "", partial, named=bool(chosen))
                left = done - signed
                progress(done, total)
        tell(f"Signed: {signed}.")
        if left:
            exit_partly_done(f"Not signed: {left}.")


def _sign(
    signer: "Signer", record: "RecordSummary", deactivate_empty: str, partial: bool, *, named: bool
) -> bool:
    from store.delivery import signing
    from store.parts import outstanding_forms
    from store.records import readiness, visits
    from store.records.parts.splitting import rated_by_others

    session, signed = signer.session, record.id
    view = visits.view(session, record.id)
    others = rated_by_others(view, session.person.name)
    own_forms = partial and bool(others) and (not named or sum(map(len, others.values())) < len(view.values))
    if own_forms and sum(map(len, others.values())) == len(view.values):
        print_line("not signed", *record_cells(record), f"Its forms are rated by {', '.join(others)}.")
        return False
    warnings = readiness.review(session, record.id).warnings
    try:
        if view.signed and view.outstanding and deactivate_empty:
            signed, revision = outstanding_forms.deactivate_outstanding(
                signer, record.id, deactivate_empty, partial
            )
        else:
            revision = signing.sign(
                signer, record.id, deactivate_empty=deactivate_empty, partial=partial, own_forms=own_forms
            )
    except readiness.NotReady as refusal:
        print_line("not signed", *record_cells(record), refusal)
        return False
    view = visits.view(session, signed)
    print_line("signed", *record_cells(view), revision)
    told = [each.message for each in warnings if not each.form or view.form(each.form)]
    for rater, forms in others.items():
        fate = "That is now a draft for them to sign" if own_forms else "You have signed as the author"
        told.append(f"{rater} rated {', '.join(forms)}. {fate}.")
    if lacking := what_is_lacking(view):
        told.append(f"The visit is not complete, {lacking}.")
    for message in told:
        tell(f"Warning: {' '.join(record_cells(record)[1:])}: {message}")
    return True


@app.command()
def countersign(context: typer.Context, record: RecordArgument) -> None:
    """Add an investigator's approval to a signed record."""
    from store.delivery import signing
    from store.records import visits
    from store.signed.envelope import MEANINGS

    with unlocked(context, changes=True) as session:
        found = named_record(session, record)
        revision = signing.countersign(signer_of(context, session), found.id)
        tell(f"Signed as {session.person.name}: “{MEANINGS['approval']}”")
        envelope = next(each for each in visits.signed_revisions(session, found.id) if each.hash == revision)
        if envelope.is_by_author(envelope.signatures[-1]):
            tell("Warning: you are also the author of this record. The countersignature is marked as such.")
        print_line("countersigned", *record_cells(found), revision)


@app.command("double-entry")
def double_entry_report(context: typer.Context, as_json: JsonOption = False) -> None:
    """Report how often the two entries from paper differed, by form and item."""
    from store.records import double_entry

    with unlocked(context) as session:
        lines = double_entry.disagreements(session)
    if as_json:
        print_json([{**line._asdict(), "rate": line.rate} for line in lines])
        return
    print_columns(
        ((line.form, line.variable or "(all)", *line[2:], f"{line.rate:.1%}") for line in lines),
        ("Form", "Item", "Compared", "Differed", "Rate"),
    )
