"""Gives each alert an id as a finding, the parts of its deadline, and what the study centre knows of it."""

import json
from datetime import datetime, time, timedelta
from functools import cache

import sqlalchemy as sa
from alembic import op

from forms.answers import Key
from store.signed.payload import finding_id

revision = "0002"
down_revision = "0001"

_OPTIONAL_TEXTS = (
    *("finding", "noticed", "learned", "happened", "reported_at", "reported_by", "reported_how"),
    *("send_after", "sent", "arrived", "seen_by", "seen_at"),
)


def upgrade() -> None:
    for name in _OPTIONAL_TEXTS:
        op.add_column("alert", sa.Column(name, sa.String()))
    for name, default in (("origin", "record"), ("participant", ""), ("visit_type", ""), ("source", "")):
        op.add_column("alert", sa.Column(name, sa.String(), nullable=False, server_default=default))
    for name in ("superseded", "signed", "slip"):
        op.add_column("alert", sa.Column(name, sa.Boolean(), nullable=False, server_default="0"))
    op.add_column("alert", sa.Column("visit_date", sa.Date()))
    op.add_column("alert", sa.Column("hours", sa.Integer()))
    op.add_column("alert", sa.Column("recent_days", sa.Integer(), nullable=False, server_default="90"))
    op.create_index("ix_alert_finding", "alert", ["finding"])
    op.create_index("ix_alert_participant", "alert", ["participant"])
    _fill_in(op.get_bind())


def _fill_in(db: sa.Connection) -> None:
    @cache
    def hours_by_rule(spec: str) -> dict[str, int | None]:
        bundle = db.exec_driver_sql("SELECT bundle FROM spec WHERE hash = ?", (spec,)).scalar_one()
        return {rule["name"]: rule.get("report_hours") for rule in json.loads(bundle)["study"]["alerts"]}

    rows = db.exec_driver_sql(
        "SELECT alert.*, record.participant AS person, record.spec, record.kind, record.date, "
        "record.head = record.signed_head AS record_signed FROM alert JOIN record ON record.id = alert.record"
    ).all()
    for row in rows:
        hours, raised = hours_by_rule(row.spec).get(row.rule), datetime.fromisoformat(row.raised)
        day = datetime.combine(datetime.fromisoformat(row.date), time(), raised.tzinfo)
        learned = day if row.kind == "visit" and day.date() < raised.date() else raised
        if row.report_by:
            # A later version of the study may have dropped the rule. The deadline stays what it was.
            deadline = datetime.fromisoformat(row.report_by)
            hours = hours or max(1, round((deadline - learned) / timedelta(hours=1)))
            learned = deadline - timedelta(hours=hours)
        finding = finding_id(
            row.record, row.person, Key(row.form, row.variable, row.row), row.rule, row.raised
        )
        signed = bool(row.record_signed or row.notice or row.reported == "delivered")
        # An alert that closed itself before this release does not come back, and is not sent now.
        slip = not (row.holds or row.open or row.action)
        db.exec_driver_sql(
            "UPDATE alert SET finding = ?, hours = ?, noticed = ?, learned = ?, signed = ?, slip = ? "
            "WHERE id = ?",
            (finding, hours, learned.isoformat(), learned.isoformat(), signed, slip, row.id),
        )
    _fill_in_reports(db)


def _fill_in_reports(db: sa.Connection) -> None:
    """Copies who recorded a report by phone, and when, from the device's audit trail."""
    entries = db.exec_driver_sql(
        "SELECT about, entry FROM audit WHERE about IN "
        "(SELECT record FROM alert WHERE reported = 'otherwise') ORDER BY id"
    ).all()
    for record, text in entries:
        _number, at, _user, name, _role, action, *_place, message, reason = json.loads(text)
        if action == "finding reported another way":
            db.exec_driver_sql(
                "UPDATE alert SET reported_at = ?, reported_by = ?, reported_how = ? "
                "WHERE record = ? AND message = ? AND reported = 'otherwise'",
                (at, name, reason["t"], record, message),
            )
