"""Which EDC this device delivers to: connecting, testing, and making the connector for a round."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, dataclass, replace

from filelock import FileLock, Timeout

from forms.errors import Refused
from forms.i18n import _
from store.accidents import copies
from store.carrying.site_edc import INTRODUCED
from store.casebook import Casebook, Session
from store.db import database, reserve
from store.delivery import edc
from store.roles import Right
from sync.client import tokens
from sync.client.tokens import KeptToken
from sync.connectors.base import CheckResult, Connector, Enrolment, Link
from sync.connectors.hub import levelling
from sync.connectors.hub.calls import Calls
from sync.failures import Busy, NeedsPerson, SignInAgain, Unconnected
from sync.http.network import Network
from sync.http.transport import Transport, checked_url

KINDS = {"hub": "Visitbook hub", "redcap": "REDCap", "odk": "ODK Central"}
WAIT_FOR_TURN = 60
_STICK_LOCK, _STICK_GLANCE = "stick.lock", 0.2
_SECRET_LENGTH = 2000
_NETWORK = ("proxy", "authority")


class NotTheSameHub(Refused):
    """Connecting to this address needs an invitation."""


@dataclass(frozen=True)
class ConnectionInfo:
    kind: str
    url: str
    """Empty for a device that reaches its hub by USB stick alone."""
    options: dict[str, str]
    identity: str
    must_enrol: bool
    """True if the casebook was restored after connecting, which makes it a device unknown to the EDC."""
    kept: KeptToken

    @property
    def token_place(self) -> str:
        if INTRODUCED in self.options:
            return _("This computer needs no invitation, because a paired computer introduces it to the hub.")
        return self.kept.place


def info(casebook: Casebook) -> ConnectionInfo | None:
    if not (saved := edc.saved_connection(casebook)):
        return None
    restored, kept = saved["device"] != casebook.device, KeptToken(**saved["token"])
    return ConnectionInfo(saved["kind"], saved["url"], saved["options"], saved["identity"], restored, kept)


def enrolled(casebook: Casebook) -> ConnectionInfo:
    if not (found := info(casebook)):
        raise Unconnected(_("No EDC is connected yet. Signed visits are kept here until one is."))
    if found.must_enrol:
        raise SignInAgain(
            _("This casebook was restored from a backup. Connect again, with a new invitation or token.")
        )
    return found


def connect(
    session: Session,
    url: str,
    secret: str,
    kind: str = "hub",
    options: Mapping[str, str] | None = None,
    line: Network | None = None,
) -> ConnectionInfo:
    """Enrols this device at an EDC and saves the connection.

    Nothing changes unless the EDC accepts the secret. If the EDC differs from the last one, everything is
    queued to be sent again.
    """
    session.require(Right.ADMINISTER)
    url, given = checked_url(url), {name: value for name, value in (options or {}).items() if value}
    if not secret.strip() or len(secret) > _SECRET_LENGTH:
        raise Refused(_("Give the invitation, token or password that the EDC's administrator sent you."))
    with sole_sender(session.casebook):
        if kind == "hub" and _needs_own_key(session.casebook):
            copies.take_new_key(session.casebook)
            levelling.update(session.casebook, wanted=[])
        with _connector(session.casebook, kind, url, secret, given, line) as connector:
            enrolment = connector.enrol()
        return save(session, kind, url, replace(enrolment, facts=given | enrolment.facts))


def _needs_own_key(casebook: Casebook) -> bool:
    """A hub of release 0.1 never sends a device what came with its key, so a copy needs another one."""
    before = info(casebook)
    is_old_hub = before and before.kind == "hub" and copies.ADMISSION not in before.options
    return copies.shares_key(casebook) or bool(is_old_hub and levelling.standing(casebook).wanted)


def can_change_address(casebook: Casebook) -> bool:
    before = info(casebook)
    return bool(before and before.kind == "hub" and not before.must_enrol)


def change_address(
    session: Session, url: str, options: Mapping[str, str] | None = None, line: Network | None = None
) -> ConnectionInfo:
    """Goes on with the same hub at another address, without an invitation. `options` are the network's.

    The token is not sent there until the hub has proved by a signature that it answers at that address.
    """
    session.require(Right.ADMINISTER)
    casebook, url = session.casebook, checked_url(url)
    with sole_sender(casebook):
        if not can_change_address(casebook):
            raise NotTheSameHub(
                _("Give the invitation, token or password that the EDC's administrator sent you.")
            )
        kept = {name: value for name, value in enrolled(casebook).options.items() if name not in _NETWORK}
        kept |= {name: value for name, value in (options or {}).items() if value and name in _NETWORK}
        with _connector(casebook, "hub", url, "", kept, line) as connector:
            proved = Calls(connector.link).is_own_hub()
        if not proved:
            raise NotTheSameHub(
                _("This address has not proved to be the site's hub. Check it, or ask for an invitation.")
            )
        edc.change_address(session, url, kept)
    return enrolled(casebook)


def save(session: Session, kind: str, url: str, enrolment: Enrolment) -> ConnectionInfo:
    """Saves the connection.

    Hold `sole_sender` while calling it, or the old EDC's receipts could count for the new one.
    """
    casebook, identity = session.casebook, f"{kind} {enrolment.identity}"
    kept = tokens.keep(enrolment.token) if enrolment.token else KeptToken()
    try:
        before = info(casebook)
        edc.save_connection(session, kind, url, identity, {"options": enrolment.facts, "token": asdict(kept)})
    except BaseException:
        tokens.forget(kept)
        raise
    # After a restore the keyring entry belongs to the old casebook, which may still be in use here.
    if before and not before.must_enrol:
        tokens.forget(before.kept)
    return enrolled(casebook)


def disconnect(session: Session) -> None:
    """Forgets the token. Delivered revisions stay delivered, unless another EDC is connected next."""
    session.require(Right.ADMINISTER)
    with sole_sender(session.casebook):
        before = info(session.casebook)
        edc.forget_connection(session)
    if before and not before.must_enrol:
        tokens.forget(before.kept)


def check(casebook: Casebook, line: Network | None = None) -> list[CheckResult]:
    """Tests the connection. A failure is returned as a result with the level "error", not raised."""
    try:
        with opened(casebook, line) as connector:
            return connector.check()
    except Refused as failure:
        return [CheckResult("error", str(failure))]


@contextmanager
def opened(casebook: Casebook, line: Network | None = None) -> Iterator[Connector]:
    saved = enrolled(casebook)
    if not saved.url:
        raise Unconnected(_("This computer delivers by USB stick. Connect it to send over a network."))
    with _connector(
        casebook, saved.kind, saved.url, tokens.read(saved.kept), saved.options, line
    ) as connector:
        yield connector


@contextmanager
def sole_sender(casebook: Casebook, wait: float | None = None) -> Iterator[None]:
    """Takes the lock that allows one sender for each data folder, across threads and processes.

    The lock is released if its holder is killed.
    """
    reserve.make_room(casebook.folder)
    lock = FileLock(casebook.folder / "sending.lock")
    with database.translating_errors():
        try:
            lock.acquire(WAIT_FOR_TURN if wait is None else wait)
        except Timeout:
            raise Busy(_("Visitbook is sending from this casebook already. Try again shortly.")) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def sole_sender_for_stick(casebook: Casebook) -> Iterator[None]:
    """Like `sole_sender`, but a round in the background is broken off, because a stick needs no network."""
    reserve.make_room(casebook.folder)
    with ExitStack() as held:
        with database.translating_errors(), suppress(Timeout):
            held.enter_context(FileLock(casebook.folder / _STICK_LOCK).acquire(WAIT_FOR_TURN))
        with sole_sender(casebook):
            yield


@contextmanager
def giving_way_to_stick(casebook: Casebook, stop: Callable[[], None]) -> Iterator[threading.Event]:
    """Calls `stop` while any thread or process waits to use a stick. The event says whether it did."""
    path, over, gave_way = casebook.folder / _STICK_LOCK, threading.Event(), threading.Event()

    def watch() -> None:
        while not over.wait(_STICK_GLANCE):
            try:
                if path.exists():
                    with FileLock(path).acquire(0):
                        pass
            except Timeout:
                gave_way.set()
                stop()
            except OSError:
                return

    (watcher := threading.Thread(target=watch, name="stick watcher", daemon=True)).start()
    try:
        yield gave_way
    finally:
        over.set()
        watcher.join()


@contextmanager
def _connector(
    casebook: Casebook, kind: str, url: str, token: str, options: Mapping[str, str], line: Network | None
) -> Iterator[Connector]:
    make = _connector_class(kind)
    transport = Transport(url, line, proxy=options.get("proxy", ""), authority=options.get("authority", ""))
    with closing(transport):
        yield make(Link(casebook, transport, token, options))


def _connector_class(kind: str) -> type[Connector]:
    if kind == "hub":
        from sync.connectors.hub.connector import HubConnector

        return HubConnector
    if kind == "redcap":
        from sync.connectors.redcap.connector import RedcapConnector

        return RedcapConnector
    if kind == "odk":
        from sync.connectors.odk.connector import OdkConnector

        return OdkConnector
    raise NeedsPerson(_("The kind of EDC must be one of {kinds}.").format(kinds=", ".join(KINDS)))
