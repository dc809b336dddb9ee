"""A real hub on loopback, and what its operator and monitors do."""

import os
import shutil
import subprocess
import sys
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from sqlalchemy import create_engine

from forms.loading import load_study
from forms.study import Study
from store.clock import system_clock
from sync.hub import backup, studies, verification
from sync.hub.db import engines
from sync.hub.db.database import Hub
from sync.hub.findings import listing, seen
from sync.hub.intake import devices, exchange, keys
from sync.hub.notify import addresses
from sync.hub.notify.notifier import Notifier
from sync.hub.records import reading
from sync.hub.review import monitor_actions, queries
from sync.hub.web.app import create_app
from sync.hub.web.serving import BackgroundServer
from tests.support import sites

MONITOR = "Test Monitor"


def _study(study):
    return study if isinstance(study, Study) else load_study(study)


class RunningHub:
    """In a thread, or with `process` as `visitbook hub serve`. It keeps its address when it is restarted.

    With `notify=False`, a hub in a thread sends messages only when `notify_once` is called.
    """

    def __init__(
        self,
        folder,
        study="hd-core",
        database=None,
        process=False,
        workers=1,
        clock=system_clock,
        notify=True,
        **limits,
    ):
        self.folder, self.database, self.workers, self.in_process = Path(folder), database, workers, process
        self.hub, self.port = Hub.create(database or self.folder, _study(study), clock), 0
        self.notify = notify
        self._limits, self._server, self._process = limits, None, None
        self.start()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def start(self):
        if self._server or self._process:
            return
        if not self.in_process:
            self._server = BackgroundServer(
                self.hub, self.port, lambda hub: create_app(hub, **self._limits), self.notify
            )
            self._server.start()
            self.port = self._server.port
            return
        place = ["--database", self.database] if self.database else ["--data", str(self.folder)]
        options = ["--port", str(self.port), "--workers", str(self.workers)]
        command = [sys.executable, "-m", "visitbook", "hub", *place, "serve", *options]
        self._process = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parents[2]
        )
        self.port = int(self._process.stdout.readline().rpartition(":")[2])

    def stop(self):
        if self._server:
            self._server.stop()
        if self._process:
            self._process.terminate()
            self._process.communicate()
        self._server = self._process = None

    def kill(self):
        """Without warning, if it is a process."""
        if self._process:
            parent = psutil.Process(self._process.pid)
            for each in (parent, *parent.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    each.kill()
        self.stop()

    def restart(self):
        self.stop()
        self.start()

    def close(self):
        self.stop()
        self.hub.close()

    def invite(self, site="S01"):
        return devices.invite(self.hub, site)

    def revoke(self, device):
        devices.revoke(self.hub, device, "Lost")

    def backup(self):
        path = self.folder.with_name(f"{self.folder.name}-{uuid.uuid4().hex[:8]}.backup")
        backup.back_up(self.hub, path)
        return path

    def restore(self, path):
        """Loses all that came after that backup."""
        self.close()
        if self.database:
            _administer(self.database, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        else:
            shutil.rmtree(self.folder)
        backup.restore(path, self.database or self.folder)
        self.hub = Hub(self.database or self.folder, self.hub.clock)
        self.start()

    def load(self, data):
        """A device's sealed file. Returns the file of receipts."""
        return exchange.load_file(self.hub, data)[0]

    def status(self):
        return reading.status(self.hub)

    def verify(self):
        return list(verification.faults(self.hub))

    def findings(self):
        """The rows, the unseen and most pressing first."""
        return listing.listed(self.hub)

    def mark_seen(self, *findings, by=MONITOR):
        """These rows as they were read, or else all findings. Returns how many had changed since."""
        return seen.mark_seen(self.hub, map(seen.Shown.of, findings or self.findings()), by)

    def add_address(self, url, site=""):
        return addresses.add(self.hub, url, site)

    def notify_once(self):
        Notifier(self.hub, self.url).run_once()

    def envelopes(self):
        return [envelope for record in reading.stored(self.hub) for envelope in record.envelopes]

    def add_study(self, study):
        return studies.add(self.hub, _study(study))

    def raise_query(self, record, key=None, text="Please check this against the source."):
        return queries.ask(self.hub, record, sites.key(key) if isinstance(key, str) else key, text, MONITOR)

    def close_query(self, query):
        with self.hub.read() as db:
            record = db.get_one(queries.Query, query).record
        queries.close(self.hub, record, query, MONITOR)

    def review(self, record, state):
        monitor_actions.move(self.hub, record, state, MONITOR)

    def approve_key(self, key, site="S01"):
        keys.approve(self.hub, site, key, MONITOR)

    def redact(self, record, digest):
        monitor_actions.redact(self.hub, record, digest, "Names a person", MONITOR)


@contextmanager
def postgres_database():
    """The URL of a new, empty database on the server that VISITBOOK_TEST_POSTGRES names."""
    if not (server := os.environ.get("VISITBOOK_TEST_POSTGRES")):
        pytest.skip("no PostgreSQL server is named in VISITBOOK_TEST_POSTGRES")
    name = f"visitbook_{uuid.uuid4().hex}"
    _administer(server, f"CREATE DATABASE {name}")
    try:
        yield engines.address(server).set(database=name).render_as_string(hide_password=False)
    finally:
        _administer(server, f"DROP DATABASE {name} WITH (FORCE)")


def _administer(url, statement):
    engine = create_engine(engines.address(url), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(statement)
    engine.dispose()
