"""The order of a record's revisions. The site and the hub both use it to find conflicts."""

from collections.abc import Collection, Mapping

from store.identifiers import RevisionHash

Parents = Mapping[RevisionHash, Collection[RevisionHash]]
"""A record's revisions by hash, each with its `Payload.parents`."""


def leaves(parents: Parents) -> list[RevisionHash]:
    """The revisions that nothing has superseded. More than one is a conflict."""
    superseded = {parent for each in parents.values() for parent in each}
    return [revision for revision in parents if revision not in superseded]


def ancestors(parents: Parents, revision: RevisionHash) -> set[RevisionHash]:
    found: set[RevisionHash] = set()
    waiting = list(parents.get(revision, ()))
    while waiting:
        if (parent := waiting.pop()) not in found:
            found.add(parent)
            waiting += parents.get(parent, ())
    return found
