"""What the casebook keeps about its EDC: the connection, and what the connector remembers between rounds."""

from dataclasses import replace
from typing import Any

from store import settings
from store.accidents import copies
from store.casebook import Casebook, Session
from store.delivery import findings, outbox
from store.errors import Denied
from store.roles import Right

LISTS_FINDINGS = "lists findings"
"""What is remembered under this name is False for a hub of release 0.1."""
_CONNECTION = copies.CONNECTION
_MEMORY = "edc memory"


def saved_connection(casebook: Casebook) -> dict[str, Any] | None:
    """Returns what `save_connection` stored, or None if no EDC is connected."""
    saved = settings.load_value(casebook, _CONNECTION) or {}
    return saved if "kind" in saved else None


def save_connection(session: Session, kind: str, url: str, identity: str, details: dict[str, Any]) -> None:
    """Saves the connection. If `identity` differs from the last EDC's, everything is queued again."""
    casebook = session.casebook
    with session.change(Right.ADMINISTER) as transaction:
        before = settings.load_value(casebook, _CONNECTION) or {}
        transaction.log("EDC connected", "device", kind, old=before.get("url"), new=url)
        saved = {"kind": kind, "url": url, "identity": identity, "device": casebook.device}
        settings.save_value(casebook, _CONNECTION, saved | details)
        if before.get("identity") not in (None, identity):
            _start_anew(casebook)
            # What was set up at the last EDC says nothing about this one.
            settings.change_settings(session, replace(settings.site_settings(casebook), edc_alerts=False))


def amend_connection(casebook: Casebook, **details: Any) -> None:
    """Changes details of the connection, which stays one to the same EDC."""
    settings.update_value(casebook, _CONNECTION, lambda saved: saved | details)


def change_address(session: Session, url: str, options: dict[str, str]) -> None:
    with session.change(Right.ADMINISTER) as transaction:
        before = settings.load_value(session.casebook, _CONNECTION)
        transaction.log("EDC address changed", "device", before["kind"], old=before["url"], new=url)
        amend_connection(session.casebook, url=url, options=options)


def follow_connection(casebook: Casebook, saved: dict[str, Any]) -> bool:
    """Saves a connection, or only an EDC's identity, from the pairing. Returns whether it is new."""
    if (before := settings.load_value(casebook, _CONNECTION) or {}) == saved:
        return False
    with casebook.change() as transaction:
        if "kind" in saved:
            transaction.log("EDC connected", "device", saved["kind"], old=before.get("url"), new=saved["url"])
        settings.save_value(casebook, _CONNECTION, saved)
        if before.get("identity") not in (None, saved["identity"]):
            _start_anew(casebook)
    return True


def _start_anew(casebook: Casebook) -> None:
    settings.save_value(casebook, _MEMORY, {})
    note_whether_hub_tells_nobody(casebook, False)
    outbox.send_again(casebook, "another EDC", missed=False)
    findings.send_again(casebook)


def identity(casebook: Casebook) -> str | None:
    """Identifies the EDC whose receipts the outbox holds."""
    return (settings.load_value(casebook, _CONNECTION) or {}).get("identity")


def is_on_paired_computer(casebook: Casebook) -> bool:
    """Whether this computer has no connection, and knows of one that a paired computer has."""
    known = settings.load_value(casebook, _CONNECTION) or {}
    return "kind" not in known and bool(known.keys() - {"identity"})


def was_disconnected(casebook: Casebook) -> bool:
    return (settings.load_value(casebook, _CONNECTION) or {}).keys() == {"identity"}


def forget_connection(session: Session) -> None:
    """Forgets all but the EDC's identity, by which the next connection is known to be to the same EDC."""
    with session.change(Right.ADMINISTER) as transaction:
        if before := saved_connection(session.casebook):
            note_whether_hub_tells_nobody(session.casebook, False)
            transaction.log("EDC disconnected", "device", before["kind"], old=before["url"])
            settings.save_value(session.casebook, _CONNECTION, {"identity": before["identity"]})


def note_whether_hub_tells_nobody(casebook: Casebook, tells_nobody: bool) -> None:
    if tells_nobody != bool(settings.load_value(casebook, settings.HUB_TELLS_NOBODY)):
        settings.save_value(casebook, settings.HUB_TELLS_NOBODY, tells_nobody)


def recall(casebook: Casebook, name: str) -> Any:
    """Returns the JSON value that `remember` kept for this EDC, or None."""
    return (settings.load_value(casebook, _MEMORY) or {}).get(name)


def remember(casebook: Casebook, name: str, value: Any) -> None:
    if recall(casebook, name) != value:
        settings.update_value(casebook, _MEMORY, lambda known: (known or {}) | {name: value})


def log_exchange(session: Session, digest: str, records: int) -> None:
    """What the stick brought may have disabled the user's own account, who is then named as the reason."""
    try:
        log_stick_written(session, digest, records)
    except Denied:
        with session.casebook.change() as transaction:
            transaction.log(
                "written to a stick", "device", digest, new=str(records), reason=session.person.name
            )


def log_stick_written(session: Session, digest: str, records: int) -> None:
    with session.change(Right.DELIVER) as transaction:
        transaction.log("written to a stick", "device", digest, new=str(records))
