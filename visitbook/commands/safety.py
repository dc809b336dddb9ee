"""Safety alerts: `alerts`, `acknowledge` and `safety …`."""

from typing import TYPE_CHECKING, Annotated

import typer

from visitbook.console import print_columns, print_json, tell
from visitbook.login import signer_of, unlocked
from visitbook.naming import named_participant
from visitbook.options import JsonOption, ReasonOption

if TYPE_CHECKING:
    from store.casebook import Casebook
    from store.records.views import AlertView

app, safety = typer.Typer(), typer.Typer(no_args_is_help=True)
app.add_typer(safety, name="safety", help="Report an urgent finding in time.")

AlertArguments = Annotated[list[int], typer.Argument(metavar="ID...", help="Alerts, as `alerts` lists them.")]


@app.command("alerts")
def list_alerts(
    context: typer.Context,
    as_json: JsonOption = False,
    participant: Annotated[
        str | None,
        typer.Option(metavar="ID", help="All of this participant's alerts, also those dealt with."),
    ] = None,
) -> None:
    """List the alerts that await an acknowledgement or a report, the most pressing first."""
    from store.safety import alerts, status

    with unlocked(context) as session:
        casebook = session.casebook
        if participant:
            listed = alerts.of_participant(session, named_participant(session, participant))
        else:
            listed = status.on_worklist(session)
        if as_json:
            print_json([_facts(alert) for alert in listed])
            return
        # No header, so that a script can take each line's first word as an id.
        print_columns(
            (
                *(alert.id, alert.level, alert.participant or "?", alert.visit_type, alert.visit_date),
                *(alert.key, alert.message, _standing(casebook, alert)),
            )
            for alert in listed
        )
        if any(alert.needs_attention or not participant for alert in listed):
            tell_safety_procedure(casebook)
        else:
            tell("No alert is waiting.")


def _facts(alert: "AlertView") -> dict[str, object]:
    names = (
        *("id", "level", "message", "participant", "visit_type", "visit_date", "record", "raised", "open"),
        *("holds", "report_by", "is_finding", "origin", "source", "happened", "recent", "acknowledged_by"),
        *("reported", "reported_at", "reported_by", "arrived", "seen_by", "seen_at"),
    )
    return {name: getattr(alert, name) for name in names} | alert.key._asdict()


def _standing(casebook: "Casebook", alert: "AlertView") -> str:
    from store.safety import status

    parts = ["acknowledged"] if alert.acknowledged else []
    if alert.report_by:
        hours = (alert.report_by - casebook.clock()).total_seconds() / 3600
        left = f"{int(hours)} h left" if hours >= 0 else "OVERDUE"
        parts.append(f"report by {alert.report_by:%Y-%m-%d %H:%M} ({left})")
    told = status.told(casebook, [alert])
    sentences = [status.state_text(alert), told.text if told else ""]
    return "; ".join(filter(None, [*parts, " ".join(filter(None, sentences))]))


def tell_safety_procedure(casebook: "Casebook") -> None:
    from store import settings

    site = settings.site_settings(casebook)
    if site.safety_procedure:
        tell(f"This site's procedure: {site.safety_procedure}")
    if site.safety_contact:
        tell(f"Phone: {site.safety_contact}")


@app.command()
def acknowledge(
    context: typer.Context,
    alert_ids: AlertArguments,
    action: Annotated[str, typer.Option(metavar="TEXT", help="What was done about it.")],
    recent: Annotated[
        bool | None,
        typer.Option("--recent/--not-recent", help="On a lifetime form: a past event needs no report."),
    ] = None,
    whole_visit: Annotated[
        bool, typer.Option("--whole-visit", help="Also the other open alerts of that visit, log or row.")
    ] = False,
) -> None:
    """Record what was done about alerts."""
    from store.safety import alerts, status

    with unlocked(context, changes=True) as session:
        if whole_visit:
            others = (each for own in alert_ids for each in alerts.episode_of(session, own) if each.open)
            alert_ids = [each.id for each in others] or alert_ids
        if len(alert_ids := list(dict.fromkeys(alert_ids))) == 1:
            alerts.acknowledge(session, alert_ids[0], action, recent)
        else:
            alerts.acknowledge_all(session, alert_ids, action, recent)
        done = [alerts.view(session, each) for each in alert_ids]
        for alert in done:
            tell(f"Alert {alert.id} is acknowledged. {status.state_text(alert)}".strip())
        if deadline := min((alert.report_by for alert in done if alert.report_by), default=None):
            tell(
                f"It must still be reported by {deadline:%Y-%m-%d %H:%M}: "
                "deliver the visit or a `safety notice`, or record another way with `safety reported`."
            )
            if any(alert.may_be_withdrawn for alert in done):
                tell("If the row was a mistake, or has been entered since, use `safety withdraw`.")
        if told := status.told(session.casebook, done):
            tell(told.text)


@safety.command()
def notice(
    context: typer.Context,
    alert_ids: Annotated[list[int], typer.Argument(metavar="ID...", help="Alerts of one visit.")],
    message: Annotated[str, typer.Option(metavar="TEXT", help="What happened, and what was done.")],
) -> None:
    """Sign a short safety notice, which is sent before everything else. Prints its record's id."""
    from store.safety import notices

    with unlocked(context, changes=True) as session:
        print(notices.send_notice(signer_of(context, session), list(dict.fromkeys(alert_ids)), message))
        tell("The notice is signed, but not yet delivered: run `sync`.")


@safety.command()
def reported(
    context: typer.Context,
    alert_ids: AlertArguments,
    how: Annotated[str, typer.Option(metavar="TEXT", help="How, when and to whom.")],
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When, as YYYY-MM-DD HH:MM, if not just now.")
    ] = None,
) -> None:
    """Record that findings were reported another way, which stops their clocks."""
    from store.safety import alerts, status

    with unlocked(context, changes=True) as session:
        when = alerts.typed_time(at, session.casebook.clock()) if at else None
        alerts.report_all(session, alert_ids, how, when)
        for alert in (alerts.view(session, each) for each in dict.fromkeys(alert_ids)):
            stopped = f"The clock of alert {alert.id} is stopped." if alert.deadline else f"Alert {alert.id}:"
            tell(f"{stopped} {status.report_text(alert)}")


@safety.command()
def withdraw(context: typer.Context, alert_ids: AlertArguments, reason: ReasonOption) -> None:
    """Close the alerts of a refused table row that was a mistake, or has been entered since."""
    from store.safety import alerts

    with unlocked(context, changes=True) as session:
        alerts.withdraw(session, alert_ids, reason)
    tell("Withdrawn. No report is due.")


@safety.command()
def recency(
    context: typer.Context,
    alert_ids: AlertArguments,
    recent: Annotated[bool, typer.Option("--recent/--not-recent", help="What is right.")],
    reason: ReasonOption,
) -> None:
    """Correct whether acknowledged events are recent. A deadline counts from where it first began."""
    from store.records import visits
    from store.safety import alerts, status

    with unlocked(context, changes=True) as session:
        alerts.correct_recency(session, alert_ids, recent, reason)
        done = [alerts.view(session, each) for each in dict.fromkeys(alert_ids)]
        for alert in done:
            deadline = status.deadline_text(alert, session.casebook.clock())
            tell(f"Alert {alert.id}: {status.state_text(alert)} {deadline}".strip())
        if any(alert.record and visits.view(session, alert.record).amendment for alert in done):
            tell("The visit was signed, so this is an amendment. Sign it again.")
