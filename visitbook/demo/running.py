"""Sets up the demo in a temporary folder, and removes it afterwards."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import keyring
from keyring.backends import fail

from forms.loading import load_study
from store.casebook import Session
from store.records import participants, visits
from sync.client import connection, rounds
from sync.http.network import Network
from sync.hub.db.database import Hub
from sync.hub.intake import devices
from sync.hub.review import monitors, queries
from sync.hub.web.serving import BackgroundServer
from visitbook.demo import casebook

MONITOR_USER, _MONITOR = "monitor", "Demo Monitor"


class Demo(NamedTuple):
    session: Session
    line: Network
    hub: Hub
    url: str


@contextmanager
def running_demo() -> Iterator[Demo]:
    # For the rest of this process there is no keyring, so tokens stay in the throw-away casebook.
    keyring.set_keyring(fail.Keyring())  # type: ignore[no-untyped-call]
    with ExitStack() as stack:
        # Windows cannot delete a file that a late background task still has open.
        scratch = tempfile.TemporaryDirectory(prefix="visitbook-demo-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch))
        study, line = load_study(), Network()
        hub = stack.enter_context(closing(Hub.create(folder / "hub", study)))
        monitors.add(hub, MONITOR_USER, _MONITOR, casebook.ACCOUNT.password)
        server = BackgroundServer(hub)
        server.start()
        stack.callback(server.stop)
        session = casebook.create(folder / "site", study)
        stack.callback(session.casebook.close)
        connection.connect(session, server.url, devices.invite(hub, casebook.SITE), line=line)
        _sync(session, line)
        _raise_query(session, hub)
        _sync(session, line)
        yield Demo(session, line, hub, server.url)


def _sync(session: Session, line: Network) -> None:
    if trouble := rounds.sync_now(session, line).trouble:
        raise trouble


def _raise_query(session: Session, hub: Hub) -> None:
    visit = visits.view(session, participants.view(session, casebook.QUERIED).records[-1].id)
    fields = visit.study.forms[visit.forms[0].name].fields.values()
    rating = next(field for field in fields if field.choices and not field.prefilled)
    queries.ask(hub, visit.id, rating.key(), "Please check this rating against the source notes.", _MONITOR)
