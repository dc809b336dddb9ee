"""Types for the identifiers that are easy to confuse. At run time each is a plain string."""

from typing import NewType

RecordId = NewType("RecordId", str)
"""A record's UUID. It stays the same through every amendment."""
RevisionHash = NewType("RevisionHash", str)
"""The SHA-256 of a signed payload."""
EditionHash = NewType("EditionHash", str)
"""The SHA-256 of a revision together with its signatures and redactions so far."""
FindingId = NewType("FindingId", str)
"""Names one raising of an alert, alike on each of the site's computers and on the hub."""

NO_RECORD = RecordId("")
"""Stands where something belongs to no record, or to one that is not yet saved."""
