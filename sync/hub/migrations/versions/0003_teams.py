"""Adds what several raters, computers and sites need to share a participant."""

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
    """Nothing changes."""
