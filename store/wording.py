"""The wording packs that a site has loaded. Old packs are kept, because visits refer to them."""

from functools import lru_cache

from forms.wording import WordingPack
from store import settings
from store.casebook import Casebook, Session
from store.db.models import Pack
from store.roles import Right

_IN_USE = "wording"


def use(session: Session, pack: WordingPack | None) -> None:
    """Stores a wording pack and puts it in use. None switches back to the study's own labels."""
    with session.change(Right.ADMINISTER) as transaction:
        old, new = settings.load_value(session.casebook, _IN_USE), pack.hash if pack else None
        if pack and not transaction.db.get(Pack, pack.hash):
            transaction.db.add(Pack(hash=pack.hash, content=pack.to_bytes()))
        if old != new:
            transaction.log("wording pack changed", "setting", pack.name if pack else "", old=old, new=new)
            settings.save_value(session.casebook, _IN_USE, new)


def pack(casebook: Casebook, pack_hash: str | None = None) -> WordingPack | None:
    """Returns the pack with that hash if this device has it, or the pack in use if no hash is given."""
    with casebook.read() as db:
        row = db.get(Pack, pack_hash or settings.load_value(casebook, _IN_USE) or "")
        return _parsed(row.content) if row else None


@lru_cache(maxsize=4)
def _parsed(content: bytes) -> WordingPack:
    return WordingPack.from_bytes(content)
