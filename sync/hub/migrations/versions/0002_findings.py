"""The list of findings, which replaces each record's urgent alerts, and the addresses that are told."""

from typing import Any

import sqlalchemy as sa
from alembic import context, op

revision = "0002"
down_revision = "0001"


def columns(kind: type, names: str, *, nullable: bool = False) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind(), nullable=nullable) for name in names.split()]


def upgrade() -> None:
    op.create_table(
        "finding",
        *columns(sa.String, "site id study participant type form variable rule level message raised"),
        *columns(sa.String, "arrived signed reported_how"),
        *columns(sa.String, "record report_by delivered seen_by seen_at action_in", nullable=True),
        *columns(sa.String, "acknowledged_by acknowledged acknowledged_on", nullable=True),
        *columns(sa.String, "reported_by reported_at reported_on", nullable=True),
        *columns(sa.Date, "date"),
        *columns(sa.Integer, "row change alarm"),
        *columns(sa.Integer, "hours", nullable=True),
        *columns(sa.Boolean, "holds superseded voided replaced quiet"),
        *columns(sa.Boolean, "recent", nullable=True),
        *columns(sa.JSON, "sequences holders revisions notices"),
        sa.PrimaryKeyConstraint("site", "id"),
    )
    op.create_index("ix_finding_record", "finding", ["record"])
    op.create_index("ix_finding_change", "finding", ["site", "change"])
    op.create_table(
        "address",
        *columns(sa.Integer, "id failures"),
        *columns(sa.String, "url shown site added last_error"),
        *columns(sa.String, "last_success last_failure failing_since sender leased", nullable=True),
        *columns(sa.Boolean, "test_wanted"),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "told",
        *columns(sa.Integer, "address"),
        *columns(sa.String, "topic subject mark at"),
        sa.PrimaryKeyConstraint("address", "topic", "subject"),
    )
    op.create_table(
        "setting", *columns(sa.String, "name site value"), sa.PrimaryKeyConstraint("name", "site")
    )

    record = sa.table("record", sa.column("id"), sa.column("alerts", sa.JSON), sa.column("alerts_seen_by"))
    seen = op.get_bind().execute(sa.select(record).where(record.c.alerts_seen_by.is_not(None)))
    # `env.py` lists the stored findings with this, after the last migration and in the same transaction.
    context.config.attributes["seen_alerts"] = {each: (name, alerts) for each, alerts, name in seen}
    with op.batch_alter_table("record") as table:
        for name in ("alerts", "urgent", "alerts_seen_by"):
            table.drop_column(name)
