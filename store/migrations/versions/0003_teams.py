"""Adds what several raters and computers need to work as one site."""

import sqlalchemy as sa
from alembic import op

from store.signed.merges import Filed
from store.signed.payload import Payload
from store.signed.standing import standing, stated

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _parts()
    _logs()
    _pairing()
    _carrying()
    _participants()
    _erasure()
    _accidents()


def _parts() -> None:
    """The program derives both columns after the upgrade, for the records that are in conflict."""
    op.add_column("record", sa.Column("visit", sa.JSON, nullable=False, server_default="{}"))
    op.add_column("record", sa.Column("incomplete", sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_index("ix_record_incomplete", "record", ["incomplete"])


def _logs() -> None:
    op.add_column("query", sa.Column("row_id", sa.String()))


def _pairing() -> None:
    op.create_table(
        "shared_change",
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("hash", sa.String(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("signature", sa.String(), nullable=False),
    )
    op.create_index("ix_shared_change_hash", "shared_change", ["hash"], unique=True)


def _carrying() -> None:
    op.add_column("delivery", sa.Column("missed", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("delivery", sa.Column("review", sa.JSON()))
    op.add_column("alert", sa.Column("reports", sa.JSON()))
    op.add_column("alert", sa.Column("elsewhere", sa.JSON()))


def _participants() -> None:
    for name in ("capitals", "merged_into", "moved_to"):
        op.add_column("participant", sa.Column(name, sa.String(), nullable=False, server_default=""))
        op.create_index(f"ix_participant_{name}", "participant", [name])
    op.add_column("participant", sa.Column("withdrawn", sa.Date()))
    op.add_column("participant", sa.Column("never_here", sa.Boolean(), nullable=False, server_default="0"))
    op.add_column("record", sa.Column("site", sa.String(), nullable=False, server_default=""))
    op.add_column("delivery", sa.Column("of_other_site", sa.Boolean(), nullable=False, server_default="0"))
    op.execute("UPDATE participant SET capitals = upper(id)")
    # Release 0.1 has stored the statements of newer computers without reading them.
    db, about = op.get_bind(), dict[str, list[Payload]]()
    notices = "SELECT payload FROM revision JOIN record ON record.revision = hash WHERE kind = 'notice'"
    for payload in map(Payload.model_validate_json, db.exec_driver_sql(notices).scalars()):
        about.setdefault(payload.participant, []).append(payload)
    merged = dict[str, list[str]]()
    for participant, payloads in about.items():
        for each in stated(payloads):
            merged.setdefault(each.says.participant, []).append(participant)
    filed = Filed(lambda name: stated(about.get(name, ())), lambda name: merged.get(name, ()))
    for participant in (about.keys() | merged.keys()) - {""}:
        site = db.exec_driver_sql("SELECT site FROM device").scalar_one()
        if (found := standing(filed.holding_for(participant), site)).ended:
            db.exec_driver_sql(
                "UPDATE participant SET merged_into = ?, moved_to = ?, withdrawn = ?, next_due = NULL "
                "WHERE id = ?",
                (found.merged_into, found.moved_to, found.withdrawn and str(found.withdrawn), participant),
            )


def _erasure() -> None:
    op.add_column("participant", sa.Column("erased", sa.Boolean(), nullable=False, server_default="0"))
    op.create_table(
        "erased",
        *(sa.Column(name, sa.String(), nullable=False) for name in ("kind", "name", "statement")),
        sa.PrimaryKeyConstraint("kind", "name"),
    )
    op.execute(
        "INSERT INTO erased SELECT 'waiting', id, revision FROM record "
        "WHERE kind = 'notice' AND type = 'Erasure' AND revision IS NOT NULL"
    )
    of_signature = "(SELECT record FROM revision WHERE hash = OLD.revision)"
    for table, record in (("audit", "OLD.chain"), ("revision", "OLD.record"), ("signed", of_signature)):
        op.execute(f"DROP TRIGGER {table}_no_delete")
        op.execute(
            f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} "
            f"WHEN NOT EXISTS (SELECT 1 FROM erased WHERE kind = 'record' AND name = {record}) "
            "BEGIN SELECT RAISE(ABORT, 'this table is append-only'); END"
        )


def _accidents() -> None:
    op.create_table(
        "held_change",
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False, index=True),
        sa.Column("content", sa.String(), nullable=False),
        sa.Column("participant", sa.String(), nullable=False, index=True),
        sa.Column("record", sa.String(), nullable=False),
        sa.Column("visit_type", sa.String(), nullable=False),
        sa.Column("date", sa.Date(), nullable=True),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("since", sa.String(), nullable=False),
    )
