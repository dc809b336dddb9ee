"""How a device stays known to its hub without an invitation, after a copy or after the hub's restore."""

from store.accidents import copies
from store.carrying.site_edc import token_from_key
from store.casebook import Casebook
from store.delivery import edc
from store.signed.crypto import sha256
from sync.protocol.levelling import Rejoining
from sync.protocol.messages import Enrolment


def keep(casebook: Casebook, given: str) -> None:
    """Keeps the hub's admission. A copy is given an empty one, and keeps the original's."""
    saved = edc.saved_connection(casebook)
    if saved and (held := saved["options"].get(copies.ADMISSION)) != (best := given or held or ""):
        edc.amend_connection(casebook, options=saved["options"] | {copies.ADMISSION: best})


def request(casebook: Casebook, hub: str) -> Rejoining | None:
    """Returns None unless the hub has shown that it takes such requests."""
    options = (edc.saved_connection(casebook) or {}).get("options", {})
    if copies.ADMISSION not in options or options["hub"] != hub:
        return None
    named = f"{hub} {sha256(token_from_key(casebook, hub).encode())}"
    enrolment = Enrolment.make(
        named, casebook.site, casebook.study().id, casebook.device_key, casebook.predecessors()[-100:]
    )
    return Rejoining(enrolment=enrolment, admission=options[copies.ADMISSION])
