"""How serious an alert is. The site, the hub and the exports all ask here."""

from collections.abc import Iterable
from typing import Literal

AlertLevel = Literal["review", "urgent"]
LEVELS: tuple[AlertLevel, ...] = ("urgent", "review")
"""Ordered from most to least serious."""


def is_finding(level: str, deadline: object) -> bool:
    """Whether the study centre must hear of an alert: it is urgent, or must be reported in a set time."""
    return level == "urgent" or bool(deadline)


def highest(levels: Iterable[str]) -> AlertLevel | None:
    found = set(levels)
    return next((level for level in LEVELS if level in found), None)
