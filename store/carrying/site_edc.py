"""Which EDC a paired site delivers to. No token or password of an EDC is ever shared."""

from typing import Any

from store import settings
from store.casebook import Casebook
from store.delivery import edc
from store.pairing import sharing
from store.pairing.state import State
from store.signed.crypto import sha256

INTRODUCED = "introduced"
"""The option of a connection that came from the pairing, and not from an invitation."""
UNPROVEN = "unproven"
"""The option of a connection whose address has yet to prove that the hub answers there."""
_FACT = "edc"
_LAST_SHARED = "edc last shared"
_PUBLIC_OPTIONS = ("hub", "sealing", "authority")
_EARLIER = 20


def pairing_id(casebook: Casebook) -> str:
    with casebook.read() as db:
        return State.load(db).pairing


def token_from_key(casebook: Casebook, hub: str) -> str:
    """Returns a token that only the holder of the device's key can compute."""
    return sha256(casebook.device_key.sign("hub token", hub).encode())


def share(casebook: Casebook, name: str, value: Any) -> None:
    if sharing.value(casebook, name) != value:
        with casebook.change() as transaction:
            sharing.put(transaction, name, value)


def publish(casebook: Casebook) -> None:
    """Tells the others of this computer's EDC, if they know of none or it was changed here."""
    own, shared = _own(casebook), sharing.value(casebook, _FACT) or {}
    last = settings.load_value(casebook, _LAST_SHARED)
    adds_address = own.get("identity") == shared.get("identity") and own.get("url") and not shared["url"]
    if own and (not shared or adds_address or last not in (None, own)):
        if own["identity"] == shared.get("identity"):
            own = own | {"url": own["url"] or shared["url"]}
        earlier = dict.fromkeys([*shared.get("earlier", ()), shared.get("identity"), shared.get("url")])
        outdated = [each for each in earlier if each and each not in (own["identity"], own["url"])]
        share(casebook, _FACT, own | {"earlier": outdated[-_EARLIER:]})
    _note_shared(casebook)


def _own(casebook: Casebook) -> dict[str, Any]:
    saved = edc.saved_connection(casebook)
    if not saved or saved["device"] != casebook.device:
        return {}
    hub = saved["kind"] == "hub"
    options = {name: saved["options"][name] for name in _PUBLIC_OPTIONS if hub and name in saved["options"]}
    return {
        "kind": saved["kind"],
        "identity": saved["identity"],
        "url": saved["url"] if hub else "",
        "options": options,
    }


def _note_shared(casebook: Casebook) -> None:
    if settings.load_value(casebook, _LAST_SHARED) != (own := _own(casebook)):
        settings.save_value(casebook, _LAST_SHARED, own)


def follow(casebook: Casebook) -> None:
    """Takes over the site's hub, unless this computer was disconnected or has another EDC of its own.

    Of another kind of EDC only the identity is taken, for its receipts. No round may be running.
    """
    if not (shared := sharing.value(casebook, _FACT)) or edc.was_disconnected(casebook):
        return
    saved = edc.saved_connection(casebook)
    if shared["kind"] != "hub":
        wanted = saved or {"identity": shared["identity"], INTRODUCED: True}
    elif not saved:
        wanted = _introduced(casebook, shared, {})
    elif saved["kind"] != "hub":
        wanted = saved
    else:
        wanted = _followed(casebook, saved, shared)
    if edc.follow_connection(casebook, wanted):
        _note_shared(casebook)


def _followed(casebook: Casebook, saved: dict[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    same, introduced = saved["identity"] == shared["identity"], INTRODUCED in saved["options"]
    if not same and not introduced and saved["identity"] not in shared["earlier"]:
        return saved
    if not same or saved["device"] != casebook.device:
        return _introduced(casebook, shared, saved["options"])
    if shared["url"] and (saved["url"] in shared["earlier"] or (introduced and not saved["url"])):
        return saved | {
            "url": shared["url"],
            "options": saved["options"] | shared["options"] | {UNPROVEN: "yes"},
        }
    return saved


def _introduced(casebook: Casebook, shared: dict[str, Any], before: dict[str, str]) -> dict[str, Any]:
    token = token_from_key(casebook, shared["options"]["hub"])
    proxy = {name: value for name, value in before.items() if name == "proxy"}
    return {
        "kind": "hub",
        "url": shared["url"],
        "identity": shared["identity"],
        "device": casebook.device,
        "options": shared["options"] | proxy | {INTRODUCED: "yes", UNPROVEN: "yes"},
        "token": {"entry": "", "token": token},
    }
