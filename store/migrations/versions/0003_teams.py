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
    op.add_column("delivery", sa.Column("missed", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("delivery", sa.Column("review", sa.JSON()))
    op.add_column("alert", sa.Column("reports", sa.JSON()))
    op.add_column("alert", sa.Column("elsewhere", sa.JSON()))


def _participants() -> None:
    """Nothing changes."""


def _erasure() -> None:
    """Nothing changes."""


def _accidents() -> None:
    """Nothing changes."""
