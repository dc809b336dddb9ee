"""Other sites: their codes, the identifiers that they use too, and which of their records come here."""

from collections.abc import Mapping, Sequence

from sqlmodel import Session as Database

from store.casebook import Casebook
from store.db import revisions
from store.db.standing import statements_among
from store.delivery import edc
from store.records import other_records
from store.signed.payload import Payload
from store.signed.standing import stated, transfers

_SITES, _SHARED = "sites", "shared identifiers"


def note_from_hub(casebook: Casebook, sites: Sequence[str], shared: Mapping[str, Sequence[str]]) -> None:
    edc.remember(casebook, _SITES, list(sites))
    edc.remember(casebook, _SHARED, dict(shared))


def at_hub(casebook: Casebook) -> list[str] | None:
    """The codes of the hub's sites at the last sync. None without a hub that passes participants on."""
    return edc.recall(casebook, _SITES) if edc.saved_connection(casebook) else None


def shared_identifiers(casebook: Casebook) -> dict[str, list[str]]:
    """The identifiers that other sites use too, with those sites."""
    return (edc.recall(casebook, _SHARED) if edc.saved_connection(casebook) else None) or {}


def is_welcome(casebook: Casebook, payload: Payload) -> bool:
    """Whether a revision is this site's own, or of a participant who was transferred to or from here."""
    if payload.site == casebook.site:
        return True
    with casebook.read() as db:
        return _concerns(db, casebook.site, payload) or bool(revisions.parents_of(db, payload.record))


def _concerns(db: Database, site: str, payload: Payload) -> bool:
    known = statements_among(db, other_records.records_of(db, payload.participant))
    return any(site in (each.site, each.says.site) for each in transfers([*known, *stated([payload])]))
