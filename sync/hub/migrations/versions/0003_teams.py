"""Adds what several raters, computers and sites need to share a participant."""

import sqlalchemy as sa  # noqa: F401
from alembic import op  # noqa: F401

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
    """Nothing changes."""
