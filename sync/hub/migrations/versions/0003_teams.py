"""Adds what several raters, computers and sites need to share a participant."""

import sqlalchemy as sa
from alembic import context, op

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
    op.add_column("record", sa.Column("answered", sa.JSON(), nullable=True))
    op.add_column("record", sa.Column("part_of", sa.String(), nullable=True))
    # `env.py` fills them, after the last migration and in the same transaction.
    context.config.attributes["join_parts"] = True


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
    """Nothing changes."""
