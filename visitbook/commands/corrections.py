"""Correcting records: `move`, `void`, `reinstate`, `redact`, `conflicts` and `settle`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from forms.errors import Refused
from store.identifiers import RecordId, RevisionHash
from store.states import DeliveryState
from visitbook.commands.delivery import Side
from visitbook.commands.participant.changes import tell_of_reopened, tell_unsettled
from visitbook.console import print_columns, print_line, tell
from visitbook.login import unlocked
from visitbook.naming import (
    SHORT,
    RecordArgument,
    match_id_prefix,
    named_participant,
    named_record,
    record_cells,
)
from visitbook.options import ParticipantOption, ReasonOption, iso_day

if TYPE_CHECKING:
    from store.casebook import Session
    from store.delivery.conflicts import Rival
    from store.records.views import Changed, RecordSummary

app = typer.Typer()
AllPartsOption = Annotated[bool, typer.Option("--all-parts", help="Of a visit in parts, every record.")]


@app.command()
def move(
    context: typer.Context,
    record: RecordArgument,
    reason: ReasonOption,
    participant: ParticipantOption = None,
    visit: Annotated[str | None, typer.Option(metavar="TYPE", help="The visit type.")] = None,
    day: Annotated[str | None, typer.Option("--date", metavar="YYYY-MM-DD", help="The visit date.")] = None,
    all_parts: AllPartsOption = False,
) -> None:
    """File a record under another participant, visit type or date."""
    from store.participants import remarks
    from store.parts import refiling
    from store.records import visits

    if not (participant or visit or day):
        raise Refused("Say where to: --participant, --visit or --date.")
    with unlocked(context, changes=True) as session:
        found = named_record(session, record)
        participant = named_participant(session, participant) if participant else None
        if participant and (similar := remarks.similar(session, participant)):
            tell(f"Warning: {remarks.similar_text(participant, similar)}")
        where: dict[str, Any] = {"participant": participant, "visit_type": visit, "day": iso_day(day)}
        if not all_parts:
            own = refiling.of_the_same_person(session, found.id)
            _report(visits.move(session, found.id, reason, **where))
            if not participant or {found.id, *own}.issuperset(found.parts):
                _tell_of_other_parts(found)
            elif named := ", ".join(each[:SHORT] for each in own):
                tell(f"Warning: this person's other parts stay as they are: {named}. Move each by itself.")
            return
        for changed in refiling.move_visit(session, found.id, reason, **where):
            _report(changed)


def _tell_of_other_parts(record: "RecordSummary") -> None:
    if others := [each[:SHORT] for each in record.parts if each != record.id]:
        tell(f"Warning: the visit's other parts stay as they are: {', '.join(others)}. See --all-parts.")


@app.command()
def void(
    context: typer.Context,
    record: RecordArgument,
    reason: ReasonOption,
    all_parts: AllPartsOption = False,
) -> None:
    """Void a record. It stays in the casebook, but counts nowhere."""
    from store.parts import refiling
    from store.records import visits

    with unlocked(context, changes=True) as session:
        found = named_record(session, record)
        voided = (
            refiling.void_visit(session, found.id, reason)
            if all_parts
            else [visits.void(session, found.id, reason)]
        )
        for changed in voided:
            _report(changed)
        if not all_parts:
            _tell_of_other_parts(found)
    if any(each.is_finding and each.needs_attention for changed in voided for each in changed.view.alerts):
        tell("Its safety findings stay in `alerts`. If an event did happen, report it before acknowledging.")


@app.command()
def reinstate(context: typer.Context, record: RecordArgument, reason: ReasonOption) -> None:
    """Make a void record count again."""
    from store.records import visits

    with unlocked(context, changes=True) as session:
        _report(visits.reinstate(session, named_record(session, record).id, reason))


def _report(changed: "Changed") -> None:
    view = changed.view
    print_line(*record_cells(view), "void" if view.void else view.state)
    for alert in changed.raised:
        tell(f"Alert {alert.id} ({alert.level}): {alert.message}")
    for each in view.taken_back:
        tell(f"Warning: {each.message}")
    if view.revision and not view.signed:
        tell(f"The EDC learns of this once it is signed: `sign {view.id[:SHORT]}`.")
    tell_of_reopened(changed.reopened)


@app.command()
def redact(
    context: typer.Context,
    record: RecordArgument,
    texts: Annotated[
        list[str] | None, typer.Argument(metavar="[TEXT_ID]...", help="Without any, the texts are listed.")
    ] = None,
    reason: Annotated[
        str, typer.Option("--reason", metavar="TEXT", help="Why. It stays for good: do not repeat the text.")
    ] = "",
) -> None:
    """Remove free text for good, such as a name typed by mistake. Signatures still verify."""
    from store.delivery import redaction

    with unlocked(context, changes=bool(texts)) as session:
        held = redaction.texts_of(session, named_record(session, record).id)
        if not texts:
            print_columns((digest[:SHORT], text) for digest, text in held.items())
            if reason:
                raise Refused("Nothing was redacted: name the texts by the ids above.")
            return
        chosen = {match_id_prefix(list(held), typed, "text", f"redact {record}") for typed in texts}
        redaction.redact(session, chosen, reason)
        tell(f"Texts redacted: {len(chosen)}. Earlier backups and exports still hold them.")


@app.command("conflicts")
def list_conflicts(context: typer.Context) -> None:
    """Show each conflict with another device, and where the two sides differ."""
    from store import logs
    from store.delivery import conflicts, outbox
    from visitbook.log_disputes import print_disputes

    with unlocked(context) as session:
        records = conflicts.in_conflict(session, 10**6)
        for record in records:
            if disputes := logs.disputes(session, record.id):
                print_disputes(record, disputes)
            for rival in () if disputes else conflicts.rivals(session, record.id):
                _print_rival(session, record, rival)
        unsettled = tell_unsettled(session)
        if any(item.state == DeliveryState.CONFLICT for item in outbox.undelivered(session.casebook)):
            tell("Some records conflict with edits made in the EDC: see `outbox` and `decide`.")
        elif not (records or unsettled):
            tell("There is no conflict.")


def _print_rival(session: "Session", record: "RecordSummary", rival: "Rival") -> None:
    from forms.values import describe

    signer = f", signed by {rival.signature.name} at {rival.signature.at}" if rival.signature else ""
    if rival.merged_into:
        cause = f"It was amended while it was merged into {rival.merged_into}. Use `participant merge` again."
    elif rival.record == record.id:
        cause = f"Revision {(rival.revision or '')[:SHORT]} also amends it{signer}. Use `settle`."
    elif rival.given_up:
        cause = (
            f"This record and record {rival.record[:SHORT]} have each given up {', '.join(rival.contested)} "
            "in favour of the other. `settle --form` puts one back."
        )
    elif record.kind == "log":
        cause = f"Record {rival.record[:SHORT]} is the same log{signer}, and cannot be joined yet. Keep both."
    elif rival.contested:
        cause = (
            f"Record {rival.record[:SHORT]} is the same visit{signer}, and also answers "
            f"{', '.join(rival.contested)}. Use `settle --form`, or `void` or `move` one of them."
        )
    else:
        cause = f"Record {rival.record[:SHORT]} is the same visit{signer}. `void` or `move` one of them."
    print_line(*record_cells(record), cause)
    theirs, ours = rival.evaluation, session.casebook.study(record.spec)
    lines: list[tuple[object, object, object]] = [
        ("participant", record.participant, theirs.context.participant),
        ("visit", record.visit_type, theirs.context.visit_type),
        ("date", record.date, theirs.context.visit_date),
        ("void", record.void, rival.void),
    ]
    lines = [line for line in lines if line[1] != line[2]]
    for key, one, other in rival.differences:
        item = (ours if one else theirs.study).field(key)
        lines.append((key, describe(item, one), describe(item, other)))
    print_columns(("", place, f"ours: {one}", f"theirs: {other}") for place, one, other in lines)


@app.command()
def settle(
    context: typer.Context,
    record: RecordArgument,
    keep: Annotated[Side, typer.Option(case_sensitive=False, help="The side that is right.")],
    reason: ReasonOption,
    revision: Annotated[
        str | None, typer.Option(metavar="HASH", help="Which of theirs, if there are several.")
    ] = None,
    forms: Annotated[
        list[str] | None,
        typer.Option("--form", metavar="FORM", help="A form that two parts answer; may be repeated."),
    ] = None,
) -> None:
    """Decide between two amendments of one record, or two parts that answer a form. Both stay on record."""
    from store import logs
    from store.delivery import conflicts
    from store.records import visits
    from store.records.shared_logs import settling
    from visitbook.log_disputes import choices_for

    with unlocked(context, changes=True) as session:
        found = named_record(session, record).id
        if disputes := logs.disputes(session, found):
            choices = choices_for(disputes, ours=keep == Side.OURS, revision=revision)
            _report(settling.settle(session, found, choices, reason))
            return
        rivals = [each.revision or "" for each in conflicts.rivals(session, found) if each.record == found]
        view = visits.view(session, found)
        contested = [*view.contested, *view.cancelled]
        if forms or (not rivals and len(contested) == 1):
            _settle_forms(session, found, forms or contested, keep, reason)
            return
        if not rivals and contested:
            raise Refused(f"Name the form to settle with --form: {', '.join(contested)}.")
        if not rivals:
            raise Refused("No other device has amended this record. `conflicts` says what to do.")
        take = RevisionHash(_theirs(rivals, revision)) if keep == Side.THEIRS else None
        _report(conflicts.settle(session, found, reason, take))


def _settle_forms(session: "Session", ours: RecordId, forms: list[str], keep: Side, reason: str) -> None:
    from store.delivery import conflicts
    from store.parts import contested_forms
    from store.safety import alerts

    rivals, kept = conflicts.rivals(session, ours), {}
    for form in forms:
        slot = contested_forms.contested_slot(session, ours, form)
        theirs = [each.record for each in rivals if slot in each.contested]
        if keep == Side.THEIRS and len(theirs) > 1:
            raise Refused("Several other parts answer this form. Name the right one, with --keep ours.")
        kept[slot] = theirs[0] if keep == Side.THEIRS else ours
    settled = (
        each
        for slot, part in kept.items()
        for each in contested_forms.settle_form(session, part, slot, reason)
    )
    for changed in {each.view.id: each for each in settled}.values():
        _report(changed)
        if lost := [each for each in alerts.of_participant(session, changed.view.participant) if each.open]:
            tell(f"Alerts to acknowledge: {len(lost)}. See `alerts`.")


def _theirs(rivals: list[str], named: str | None) -> str:
    if named is None and len(rivals) > 1:
        raise Refused("There are several other revisions. Name one with --revision.")
    return match_id_prefix(rivals, named or rivals[0], "revision", "conflicts")


@app.command("changes")
def list_changes(context: typer.Context, record: RecordArgument) -> None:
    """List what an amendment changes: the one under way, or else the last one that was signed."""
    from store.corrections import amendments

    with unlocked(context) as session:
        found = amendments.changes(session, named_record(session, record).id)
    if found:
        rows = ((each.subject, each.before or "-", each.after or "-") for each in found)
        print_columns([("what", "before", "after"), *rows])
    else:
        tell("No amendment has changed anything in this record.")


@app.command()
def discard(context: typer.Context, record: RecordArgument, reason: ReasonOption) -> None:
    """Discard an amendment that is not signed, so that the record is as it was last signed."""
    from store.corrections import amendments
    from store.safety import alerts

    with unlocked(context, changes=True) as session:
        view = amendments.discard(session, named_record(session, record).id, reason)
        print_line(*record_cells(view), view.state)
        if any(each.open for each in alerts.of_participant(session, view.participant)):
            tell("A finding of this participant must still be acknowledged. See `alerts`.")
