"""The checks of a site: its casebook, its backups and its EDC."""

from collections.abc import Iterator
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime

from forms.errors import Refused
from store import settings
from store.access import opening
from store.backups import automatic
from store.casebook import Casebook
from store.db import keyfile
from store.delivery import outbox
from sync.client import connection
from sync.client.report import differences
from sync.http.transport import Transport
from sync.protocol.messages import HELLO
from visitbook.doctor.computer import CLOCK_TOLERANCE
from visitbook.doctor.report import Check
from visitbook.login import Login


def checks(login: Login) -> Iterator[Check]:
    try:
        if not keyfile.exists(login.folder):
            yield Check("EDC", "skipped", "No site is set up in the data folder.")
            return
        keyfile.read(login.folder)
        if login.user is None:
            yield Check("EDC", "skipped", "It needs the site unlocked: visitbook --user NAME doctor")
            return
        casebook = opening.unlock(login.folder, login.user, login.password()).casebook
    except (Refused, OSError) as failure:
        yield Check("site", "error", f"It cannot be unlocked ({type(failure).__name__}).", str(failure))
        yield Check("EDC", "skipped", "It needs the site unlocked.")
        return
    with closing(casebook):
        yield from _casebook(casebook)
        yield from _edc(casebook)


def _casebook(casebook: Casebook) -> Iterator[Check]:
    study, backlog, backups = casebook.study(), outbox.backlog(casebook), automatic.backup_state(casebook)
    waiting = f"Records not yet delivered: {backlog.records}, of which stuck: {backlog.stuck}."
    yield Check(
        "site", "warning" if backlog.stuck else "ok", f"Study {study.id} {study.spec.version}. {waiting}"
    )
    for difference in differences(casebook):
        yield Check("site", "warning", "This computer and the EDC differ.", difference)
    if backups.problem:
        yield Check("backup", "warning", "The automatic backup failed.", backups.problem)
    elif backups.last:
        yield Check("backup", "ok", f"The last automatic one is of {backups.last:%Y-%m-%d %H:%M}.")
    if reached := settings.clock_warning(casebook):
        yield Check("clock", "warning", f"It was set back from {reached:%Y-%m-%d %H:%M}.")


def _edc(casebook: Casebook) -> Iterator[Check]:
    if not (edc := connection.info(casebook)):
        yield Check("EDC", "warning", "None is connected.")
        return
    if not edc.url:
        yield Check("EDC", "skipped", "This computer delivers by USB stick.")
        return
    kind = connection.KINDS[edc.kind]
    try:
        with connection.opened(casebook) as connector:
            for result in connector.check():
                verdict = "answers" if result.level == "ok" else "answers, but needs attention"
                yield Check("EDC", result.level, f"{kind} {verdict}.", result.text)
            yield from _servers_clock(casebook, connector.link.transport, HELLO if edc.kind == "hub" else "")
    except Refused as failure:
        yield Check("EDC", "error", f"{kind} cannot be used ({type(failure).__name__}).", str(failure))


def _servers_clock(casebook: Casebook, transport: Transport, path: str) -> Iterator[Check]:
    # Some servers do not answer this request, or send no Date header.
    with suppress(Refused, KeyError, ValueError, TypeError):
        theirs = parsedate_to_datetime(transport.request("GET", path).headers["Date"])
        if (gap := abs(casebook.clock() - theirs)) > CLOCK_TOLERANCE:
            minutes = round(gap.total_seconds() / 60)
            yield Check("clock", "warning", f"It differs from the EDC's by {minutes:,} minutes.")
        else:
            yield Check("clock", "ok", "It agrees with the EDC's.")
