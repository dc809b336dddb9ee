"""Safety alerts: `alerts`, `acknowledge` and `safety …`."""

from typing import TYPE_CHECKING, Annotated

import typer

from visitbook.console import print_columns, print_json, tell
from visitbook.login import signer_of, unlocked
from visitbook.options import JsonOption

if TYPE_CHECKING:
    from datetime import datetime

    from store.casebook import Casebook
    from store.records.views import AlertView

app, safety = typer.Typer(), typer.Typer(no_args_is_help=True)
app.add_typer(safety, name="safety", help="Report an urgent finding in time.")

AlertArgument = Annotated[int, typer.Argument(metavar="ID", help="The alert, as `alerts` lists it.")]


@app.command("alerts")
def list_alerts(context: typer.Context, as_json: JsonOption = False) -> None:
    """List the alerts that await an acknowledgement or a report, the most pressing first."""
    from store.safety import alerts

    with unlocked(context) as session:
        waiting, now = alerts.waiting(session), session.casebook.clock()
        if as_json:
            print_json([_facts(alert) for alert in waiting])
            return
        # No header, so that a script can take each line's first word as an id.
        print_columns(
            (
                *(alert.id, alert.level, alert.participant, alert.visit_type, alert.visit_date, alert.key),
                alert.message,
                _outstanding(alert, now),
            )
            for alert in waiting
        )
        if waiting:
            tell_safety_procedure(session.casebook)
        else:
            tell("No alert is waiting.")


def _facts(alert: "AlertView") -> dict[str, object]:
    names = ("id", "level", "message", "participant", "visit_type", "visit_date", "record", "raised", "open")
    return {name: getattr(alert, name) for name in (*names, "holds", "report_by")} | alert.key._asdict()


def _outstanding(alert: "AlertView", now: "datetime") -> str:
    parts = [] if alert.open else ["acknowledged"]
    if not alert.holds:
        parts.append("the answer was changed since")
    if alert.report_by:
        hours = (alert.report_by - now).total_seconds() / 3600
        left = f"{int(hours)} h left" if hours >= 0 else "OVERDUE"
        parts.append(f"report by {alert.report_by:%Y-%m-%d %H:%M} ({left})")
    return "; ".join(parts)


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
    alert: AlertArgument,
    action: Annotated[str, typer.Option(metavar="TEXT", help="What was done about it.")],
    recent: Annotated[
        bool | None,
        typer.Option("--recent/--not-recent", help="On a lifetime form: a past event needs no report."),
    ] = None,
) -> None:
    """Record what was done about an alert."""
    from store.safety import alerts

    with unlocked(context, changes=True) as session:
        alerts.acknowledge(session, alert, action, recent)
        tell(f"Alert {alert} is acknowledged.")
        if deadline := alerts.view(session, alert).report_by:
            tell(
                f"It must still be reported by {deadline:%Y-%m-%d %H:%M}: "
                "deliver the visit or a `safety notice`, or record another way with `safety reported`."
            )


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
    alert: AlertArgument,
    how: Annotated[str, typer.Option(metavar="TEXT", help="How, when and to whom.")],
) -> None:
    """Record that a finding was reported another way, which stops its clock."""
    from store.safety import alerts

    with unlocked(context, changes=True) as session:
        alerts.reported_otherwise(session, alert, how)
        tell(f"The clock of alert {alert} is stopped.")
