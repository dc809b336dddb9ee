"""`visitbook take`: fills a form from another study of the installation."""

from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import exit_partly_done, print_columns, print_json, tell
from visitbook.login import login_of, unlocked
from visitbook.naming import RecordArgument, named_record
from visitbook.options import JsonOption, OtherUserOption

if TYPE_CHECKING:
    from store.installation.offers import Offer

app = typer.Typer()


@app.command()
def take(
    context: typer.Context,
    record: RecordArgument,
    form: Annotated[str | None, typer.Option(metavar="F", help="The form, if several have a source.")] = None,
    accept: Annotated[
        list[str] | None, typer.Option(metavar="FIELD", help="Take this value, even in place of an answer.")
    ] = None,
    accept_empty: Annotated[
        bool, typer.Option("--accept-empty", help="Take the values of all fields that have no answer.")
    ] = False,
    amend: Annotated[str | None, typer.Option(metavar="REASON", help="Amend a signed record.")] = None,
    other_user: OtherUserOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the values that another study offers for a form, and take those that you accept."""
    from store.installation import members, offers
    from store.records import visits

    with unlocked(context, changes=bool(accept or accept_empty)) as session:
        view = visits.view(session, named_record(session, record).id)
        having = [each.name for each in view.forms if offers.source_of(view.study, each.name)]
        if not form and len(having) != 1:
            none = "No form of this record takes values from another study."
            raise Refused(f"Say which form with --form: {', '.join(having)}." if having else none)
        source = offers.find_source(session, view.id, form := form or having[0])
        if source.in_a_window:
            tell(offers.open_elsewhere(source))
        user, password = (
            other_user or session.person.user,
            login_of(context).secret(f"Password in {source.title}"),
        )
        with members.signed_in(source.folder, user, password, session.casebook.clock) as other:
            offer = offers.offer(session, view.id, form, other)
        for remark in offer.remarks:
            tell(f"Warning: {remark}")
        wanted = [*(accept or ()), *(offer.for_empty if accept_empty else ())]
        taken = [each.name for each in offer.values if each.name in wanted and each.can_be_taken]
        if taken and amend is not None and view.signed:
            visits.amend(session, view.id, amend)
        if wanted:
            changed = offers.take(session, offer, wanted)
            for alert in changed.raised:
                tell(f"Alert: {alert.message}. `alerts` lists it.")
            for each in changed.view.taken_back:
                tell(f"Warning: {each.message}")
        _print_offer(offer, taken, as_json)
        if not (accept or accept_empty):
            tell("Nothing was taken. Use --accept FIELD or --accept-empty.")
        differing = [each.name for each in offer.values if each.can_be_taken and each.present]
        if accept_empty and (left := [name for name in differing if name not in taken]):
            exit_partly_done(f"These differ, and were left as they are: {', '.join(left)}.")


def _print_offer(offer: "Offer", taken: list[str], as_json: bool) -> None:
    from forms.values import column_text

    rows = [
        {
            "field": each.name,
            "offered": column_text(each.field, each.answer),
            "present": column_text(each.field, each.present),
            "taken": each.name in taken,
            "outdated": each.outdated,
            "signed": each.origin.signed if each.origin else None,
            "origin": each.origin._asdict() if each.origin else None,
            "why_not": each.why_not,
        }
        for each in offer.values
    ]
    if as_json:
        print_json({"values": rows, "remarks": offer.remarks})
        return
    states = {True: "signed", False: "not signed", None: ""}
    print_columns(
        (
            (
                *(row[name] or "-" for name in ("field", "offered", "present")),
                "Taken" if row["taken"] else each.remark,
                states[each.origin.signed if each.origin else None],
                each.source,
            )
            for row, each in zip(rows, offer.values, strict=True)
        ),
        ("Field", "Offered", "Before", "Remark", "State", "Source"),
    )
