"""Keeps an EDC's token in the system keyring or, without one, returns it to be stored in the casebook."""

import uuid
from contextlib import suppress
from dataclasses import dataclass, field

from forms.i18n import _
from sync.failures import SignInAgain, TryLater

_SERVICE = "Visitbook"


@dataclass(frozen=True)
class KeptToken:
    entry: str = ""
    """Its name in the keyring. Each token has a new one, so none is ever sent to an earlier address."""
    token: str = field(default="", repr=False)
    """The token itself, set only if the keyring could not store it."""
    from_key: bool = False
    """Nothing is kept, because the hub's connector derives the token from the device's key."""

    @property
    def place(self) -> str:
        if self.entry:
            return _("The token is kept in the system keyring.")
        if self.from_key:
            return _("The token is derived from this computer's key, which is in the encrypted casebook.")
        if self.token:
            return _("This computer has no usable keyring, so the token is kept in the encrypted casebook.")
        return _("This computer has no token. It delivers by USB stick.")


# A keyring's back end raises its own platform's errors, so each call here catches them all.


def keep(token: str) -> KeptToken:
    import keyring

    entry = str(uuid.uuid4())
    with suppress(Exception):
        keyring.set_password(_SERVICE, entry, token)
        # Some back ends accept everything and keep nothing.
        if keyring.get_password(_SERVICE, entry) == token:
            return KeptToken(entry=entry)
    return KeptToken(token=token)


def read(kept: KeptToken) -> str:
    if not kept.entry:
        return kept.token
    import keyring

    try:
        token = keyring.get_password(_SERVICE, kept.entry)
    except Exception:
        raise TryLater(
            _("The system keyring, which holds the EDC's token, is locked. Unlock it, or connect again.")
        ) from None
    if token is None:
        raise SignInAgain(_("The EDC's token is no longer in the system keyring. Connect again."))
    return token


def forget(kept: KeptToken) -> None:
    if kept.entry:
        import keyring

        with suppress(Exception):
            keyring.delete_password(_SERVICE, kept.entry)
