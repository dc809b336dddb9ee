"""Adds what several raters, computers and sites need to share a participant."""

import sqlalchemy as sa
from alembic import context, op

from store.signed.envelope import Envelope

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
    _reports()


def _parts() -> None:
    op.add_column("record", sa.Column("answered", sa.JSON(), nullable=True))
    op.add_column("record", sa.Column("part_of", sa.String(), nullable=True))
    # `env.py` fills them, after the last migration and in the same transaction.
    context.config.attributes["join_parts"] = True


def _logs() -> None:
    for name in ("disputed", "joins"):
        op.add_column("record", sa.Column(name, sa.JSON()))
    op.add_column("query", sa.Column("row_id", sa.String()))


def _pairing() -> None:
    """Nothing changes."""


def _carrying() -> None:
    op.add_column("device", sa.Column("introduced_by", sa.String()))
    op.add_column("device", sa.Column("accepted", sa.String()))
    for name in ("paired", "put_out"):
        op.add_column("device", sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false()))
    op.create_table(
        "sharedstate",
        sa.Column("device", sa.String(), primary_key=True),
        sa.Column("site", sa.String(), nullable=False, index=True),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
    )


def _participants() -> None:
    for name in ("moves_to", "merges_into"):
        op.add_column("record", sa.Column(name, sa.String(), nullable=False, server_default=""))
        op.create_index(f"ix_record_{name}", "record", [name])
    op.create_table(
        "passedon",
        sa.Column("site", sa.String(), primary_key=True),
        sa.Column("revision", sa.String(), primary_key=True),
        sa.Column("edition", sa.String(), nullable=False),
    )
    stored = (
        "SELECT envelope FROM revision JOIN record ON record.revision = hash "
        "WHERE kind = 'notice' AND type = 'Transfer'"
    )
    for data in op.get_bind().exec_driver_sql(stored).scalars().all():
        if says := (payload := Envelope.from_bytes(bytes(data)).payload).statement:
            change = sa.text("UPDATE record SET moves_to = :site, merges_into = :kept WHERE id = :record")
            op.execute(change.bindparams(site=says.site, kept=says.participant, record=payload.record))


def _erasure() -> None:
    names = ("site", "kind", "name", "study", "statement", "at")
    op.create_table(
        "erased",
        *(sa.Column(name, sa.String(), nullable=False) for name in names),
        sa.PrimaryKeyConstraint(*names[:4]),
    )
    op.execute(
        "INSERT INTO erased SELECT site, 'waiting', id, study, revision, received FROM record "
        "WHERE kind = 'notice' AND type = 'Erasure'"
    )


def _accidents() -> None:
    op.add_column("device", sa.Column("cursor", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("device", sa.Column("progress", sa.JSON()))


def _reports() -> None:
    texts = ("site", "record", "spec", "form", "participant", "type", "user", "name", "at", "reason", "salt")
    op.create_table(
        "reportversion",
        sa.Column("report", sa.String(), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.String(), nullable=False) for name in texts),
        *(sa.Column(name, sa.Date(), nullable=False) for name in ("date", "today")),
        *(sa.Column(name, sa.JSON(), nullable=False) for name in ("answers", "texts")),
        sa.Column("complete", sa.Boolean(), nullable=False),
    )
    op.create_table(
        "reportedrevision",
        sa.Column("report", sa.String(), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("revision", sa.String(), primary_key=True),
        sa.Column("record", sa.String(), nullable=False, index=True),
    )
