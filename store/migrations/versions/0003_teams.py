"""Adds what several raters and computers need to work as one site."""

import sqlalchemy as sa
from alembic import op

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
    """Nothing changes."""


def _logs() -> None:
    """Nothing changes."""


def _pairing() -> None:
    """Nothing changes."""


def _carrying() -> None:
    """Nothing changes."""


def _participants() -> None:
    """Nothing changes."""


def _erasure() -> None:
    """Nothing changes."""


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
