"""Monitors' accounts and logins."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime, timedelta

from sqlalchemy import delete
from sqlmodel import col, select

from forms.errors import Refused
from forms.values import one_line
from store import credentials
from store.credentials import Slot, check_password, site_code
from store.signed.crypto import sha256
from sync.hub.db.database import OPERATOR, Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import HUB_LEDGER, Failure, Login, Monitor
from sync.hub.errors import NotFound, TooFast
from sync.hub.times import utc

IDLE = timedelta(minutes=30)
LONGEST_LOGIN = timedelta(hours=12)
_FAILURES_KEPT = timedelta(days=1)
_OWNER = "monitor"


def add(hub: Hub, user: str, name: str, password: str, sites: Sequence[str] = ()) -> None:
    """Creates a monitor's account. If no sites are given, the monitor sees all sites."""
    user, name = credentials.new_user_name(user), one_line(name, 100)
    if not name:
        raise Refused("Give the monitor's full name, as the sites should see it.")
    slot, sites = _slot(password, user), [site_code(site) for site in sites]
    with hub.change(HUB_LEDGER, OPERATOR) as transaction:
        for other in transaction.db.exec(select(Monitor)):
            if other.user == user or credentials.user_name(other.name) == credentials.user_name(name):
                raise Refused(
                    f"There is a monitor “{other.user}” named {other.name}. Names are never reused."
                )
        transaction.db.add(Monitor(user=user, name=name, slot=slot, sites=sites))
        transaction.log("monitor added", user, f"{name}; sites: {', '.join(sites) or 'all'}")


def listed(hub: Hub) -> list[Monitor]:
    with hub.read() as db:
        return list(db.exec(select(Monitor).order_by(col(Monitor.user))))


def set_password(hub: Hub, user: str, password: str, actor: str = OPERATOR) -> None:
    """Sets the password, ends the monitor's logins, and enables the account if it was disabled."""
    slot = _slot(password, credentials.user_name(user))
    with hub.change(HUB_LEDGER, actor) as transaction:
        monitor = _end_logins(transaction, user)
        monitor.slot, monitor.enabled = slot, True
        transaction.db.exec(delete(Failure).where(col(Failure.digest) == hub.derive("failure", monitor.user)))
        transaction.log("monitor's password set", monitor.user)


def disable(hub: Hub, user: str) -> None:
    with hub.change(HUB_LEDGER, OPERATOR) as transaction:
        monitor = _end_logins(transaction, user)
        monitor.enabled = False
        transaction.log("monitor disabled", monitor.user)


def authenticate(hub: Hub, user: str, password: str) -> Monitor:
    """Checks a user name and password.

    An unknown name takes as long and gets the same delays, so that nobody learns which names exist.
    """
    user = credentials.user_name(user)
    with hub.change(HUB_LEDGER, "") as transaction:
        _count_attempt(transaction, hub.derive("failure", user))
        monitor = next(
            (each for each in transaction.db.exec(select(Monitor)).all() if each.user == user), None
        )
    if not monitor:
        Slot.wrap(b"", password, _OWNER)
        raise credentials.wrong_password()
    right = Slot(**monitor.slot).unwrap(password, _OWNER) and monitor.enabled
    with hub.change(HUB_LEDGER, monitor.name) as transaction:
        if right:
            transaction.db.exec(delete(Failure).where(col(Failure.digest) == hub.derive("failure", user)))
            return monitor
        transaction.log("wrong password", user)
    raise credentials.wrong_password()


def _count_attempt(transaction: HubTransaction, digest: str) -> None:
    """Counts an attempt before the password is checked, so that parallel attempts cannot avoid the delay."""
    transaction.db.exec(delete(Failure).where(col(Failure.last) < utc(transaction.now - _FAILURES_KEPT)))
    failure = transaction.db.get(Failure, digest) or Failure(digest=digest, count=0, last=transaction.at)
    if delay := credentials.delay_after(failure.count):
        waited = (transaction.now - datetime.fromisoformat(failure.last)).total_seconds()
        if 0 <= waited < delay:
            seconds = math.ceil(delay - waited)
            raise TooFast(seconds, f"Too many wrong passwords: try again in {seconds} s.")
    failure.count, failure.last = failure.count + 1, transaction.at
    transaction.db.add(failure)


def log_in(hub: Hub, user: str, password: str) -> str:
    """Returns the secret for the cookie."""
    monitor, secret = authenticate(hub, user, password), secrets.token_urlsafe(32)
    with hub.change(HUB_LEDGER, monitor.name) as transaction:
        transaction.db.exec(delete(Login).where(col(Login.started) < utc(transaction.now - LONGEST_LOGIN)))
        transaction.db.add(
            Login(digest=_digest(secret), user=monitor.user, started=transaction.at, last_seen=transaction.at)
        )
        transaction.log("logged in", monitor.user)
    return secret


def logged_in(hub: Hub, secret: str) -> Monitor | None:
    now = hub.clock()
    with hub.read() as db:
        login = db.get(Login, _digest(secret))
        if not login or login.last_seen < utc(now - IDLE) or login.started < utc(now - LONGEST_LOGIN):
            return None
        monitor = db.get_one(Monitor, login.user)
    if login.last_seen < utc(now - timedelta(minutes=1)):
        with hub.change(HUB_LEDGER, monitor.name) as transaction:
            if kept := transaction.db.get(Login, login.digest):
                kept.last_seen = transaction.at
    return monitor if monitor.enabled else None


def log_out(hub: Hub, monitor: Monitor, secret: str) -> None:
    with hub.change(HUB_LEDGER, monitor.name) as transaction:
        transaction.db.exec(delete(Login).where(col(Login.digest) == _digest(secret)))
        transaction.log("logged out", monitor.user)


def _end_logins(transaction: HubTransaction, user: str) -> Monitor:
    if not (monitor := transaction.db.get(Monitor, credentials.user_name(user))):
        raise NotFound(f"There is no monitor “{user[:64]}”.")
    transaction.db.exec(delete(Login).where(col(Login.user) == monitor.user))
    return monitor


def _slot(password: str, user: str) -> dict[str, object]:
    check_password(password, user)
    return asdict(Slot.wrap(secrets.token_bytes(16), password, _OWNER))


def _digest(secret: str) -> str:
    return sha256(secret.encode())
