"""The addresses that messages go to, and the warnings when they do not reach anybody."""

from collections.abc import Sequence

from sqlalchemy import delete
from sqlmodel import col, select

from forms.errors import Refused
from sync.hub.db.database import OPERATOR, Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import ALL_SITES, HUB_LEDGER, Address, Finding, Told
from sync.hub.errors import NotFound
from sync.hub.notify import transport
from sync.hub.notify.settings import require_site


def add(hub: Hub, url: str, site: str = ALL_SITES, actor: str = OPERATOR) -> Address:
    """Adds an Apprise URL for one site or for all. It is then told of all that is still unseen."""
    url, site = url.strip(), site.strip()
    shown = transport.describe(url)
    with hub.change(HUB_LEDGER, actor) as transaction:
        db = transaction.db
        require_site(db, site)
        if same := db.exec(select(Address).where(Address.url == url, Address.site == site)).first():
            raise Refused(f"The hub has this address already, as number {same.id}.")
        db.add(address := Address(url=url, shown=shown, site=site, added=transaction.at))
        db.flush()
        transaction.log("address added", str(address.id), f"{shown} for {site or 'all sites'}")
    return address


def listed(hub: Hub) -> list[Address]:
    with hub.read() as db:
        return list(db.exec(select(Address).order_by(col(Address.id))))


def remove(hub: Hub, name: str, actor: str = OPERATOR) -> None:
    """Removes an address, given its number or its URL."""
    with hub.change(HUB_LEDGER, actor) as transaction:
        rows = [each for each in transaction.db.exec(select(Address)) if name in (str(each.id), each.url)]
        if not rows:
            raise NotFound("There is no such address. `hub notify list` gives their numbers.")
        for row in rows:
            transaction.db.exec(delete(Told).where(col(Told.address) == row.id))
            transaction.db.delete(row)
            transaction.log("address removed", str(row.id), row.shown)
    hub.truncate_wal()


def request_test(hub: Hub, actor: str) -> None:
    """Queues a test message for every address, so that no page waits for a mail server."""
    with hub.change(HUB_LEDGER, actor) as transaction:
        for row in transaction.db.exec(select(Address)).all():
            row.test_wanted = True


def record_attempt(transaction: HubTransaction, address: Address, what: str, error: str) -> None:
    """Notes how an attempt ended. Of several failures in a row, only the first goes into the audit log."""
    if not error:
        address.last_success, address.failing_since, address.failures = transaction.at, None, 0
        transaction.log("message sent", str(address.id), what)
        return
    if not address.failing_since:
        address.failing_since = transaction.at
        transaction.log("message failed", str(address.id), f"{what}: {error}")
    address.last_failure, address.last_error = transaction.at, error
    address.failures += 1


def reach(hub: Hub, site: str) -> bool:
    """Whether some address covers the site, and its messages are not failing."""
    return any(each.covers(site) and not each.failing_since for each in listed(hub))


def warnings(hub: Hub, sites: Sequence[str] = ()) -> list[str]:
    """Says in which ways people are not being told. With `sites`, only what concerns those."""
    addresses = listed(hub)
    with hub.read() as db:
        with_findings = db.exec(select(Finding.site).distinct().order_by(col(Finding.site))).all()
    found = [
        f"Messages to address {each.id} are failing. {each.last_error}"
        for each in addresses
        if each.failing_since and (not sites or any(map(each.covers, sites)))
    ]
    if uncovered := [
        site
        for site in with_findings
        if (not sites or site in sites) and not any(each.covers(site) for each in addresses)
    ]:
        found.append(f"Nobody is told of the findings of {', '.join(uncovered)}, because no address is set.")
    return found
