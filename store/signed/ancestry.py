"""The rules for when revisions or records conflict. The site and the hub both use them."""

from collections.abc import Collection, Mapping
from datetime import date

from forms.spec.models import VisitSpec

Parents = Mapping[str, Collection[str]]
"""A record's revisions by hash, each with its `Payload.parents`."""


def leaves(parents: Parents) -> list[str]:
    """The revisions that nothing has superseded. More than one is a conflict."""
    superseded = {parent for each in parents.values() for parent in each}
    return [revision for revision in parents if revision not in superseded]


def ancestors(parents: Parents, revision: str) -> set[str]:
    found: set[str] = set()
    waiting = list(parents.get(revision, ()))
    while waiting:
        if (parent := waiting.pop()) not in found:
            found.add(parent)
            waiting += parents.get(parent, ())
    return found


def clash(visit: VisitSpec, one: date, other: date) -> bool:
    """Whether a participant's two records of this type, on these dates, are duplicates of one visit."""
    return visit.once or visit.kind == "log" or (one == other and not visit.same_day)
