"""Other sites: their codes, the identifiers that they use too, and which of their records come here."""

from collections.abc import Mapping, Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.i18n import _
from store.casebook import Casebook
from store.db import revisions
from store.db.models import Alert, Participant, Record
from store.db.standing import statements_for
from store.db.transaction import Transaction
from store.delivery import edc
from store.identifiers import RecordId
from store.records import deadlines
from store.signed.payload import Payload
from store.signed.standing import stated, transfers

_SITES, _SHARED = "sites", "shared identifiers"


def note_from_hub(casebook: Casebook, sites: Sequence[str], shared: Mapping[str, Sequence[str]]) -> None:
    edc.remember(casebook, _SITES, list(sites))
    edc.remember(casebook, _SHARED, dict(shared))


def at_hub(casebook: Casebook) -> list[str] | None:
    """The codes of the hub's sites at the last sync. None without a hub that passes participants on."""
    return edc.recall(casebook, _SITES) if edc.saved_connection(casebook) else None


def after_putting_out(casebook: Casebook) -> str:
    """What is left to do about a lost computer. A hub that lists its sites also shuts computers out."""
    if at_hub(casebook) is None:
        return _("Exchange with the other computers soon, and have it revoked at the EDC too.")
    return _("Exchange with the other computers soon, and sync, which shuts it out of the hub.")


def shared_identifiers(casebook: Casebook) -> dict[str, list[str]]:
    """The identifiers that other sites use too, with those sites."""
    return (edc.recall(casebook, _SHARED) if edc.saved_connection(casebook) else None) or {}


def logs_handed_over(casebook: Casebook) -> set[RecordId]:
    """The logs that another site may have continued in REDCap or ODK Central, without this site hearing."""
    if (edc.saved_connection(casebook) or {}).get("kind") == "hub":
        return set()
    gone = select(Participant.id).where(col(Participant.moved_to) > "")
    with casebook.read() as db:
        logs = select(col(Record.id)).where(col(Record.participant).in_(gone), Record.kind == "log")
        return set(db.exec(logs).all())


def is_welcome(casebook: Casebook, payload: Payload) -> bool:
    """Whether a revision is this site's own, or of a participant who was transferred to or from here."""
    if payload.site == casebook.site:
        return True
    with casebook.read() as db:
        return _concerns(db, casebook.site, payload) or bool(revisions.parents_of(db, payload.record))


def stop_clocks(transaction: Transaction, payload: Payload) -> None:
    """Another site's record comes only from the hub or in a transfer file, so its findings are reported."""
    if payload.site == transaction.device.site:
        return
    for alert in transaction.db.exec(
        select(Alert).where(Alert.record == payload.record, deadlines.CLOCK_RUNS)
    ):
        alert.reported, alert.reported_at, alert.reported_by = "otherwise", transaction.at, payload.site


def _concerns(db: Database, site: str, payload: Payload) -> bool:
    known = statements_for(db, payload.participant)
    return any(site in (each.site, each.says.site) for each in transfers([*known, *stated([payload])]))
