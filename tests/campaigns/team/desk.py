"""What a person can do and see at one computer, in plain values. Release 0.1 runs this file too."""

import os
import pickle
import random
import sys
import traceback
from collections import namedtuple
from dataclasses import asdict, replace
from pathlib import Path

from forms.answers import ROW, Key
from forms.errors import Refused
from tests.support.sites import PASSWORD, HandClock, Site
from tests.support.specs import study_from_bundle

if __name__ == "__main__":
    from store.verification import verify

    from store import accounts, alerts, opening, queries, settings
    from store import keyfile as credentials
    from store import records as visits
    from sync import connection, reconciliation, rounds
else:
    from store import credentials, settings
    from store.access import accounts, opening
    from store.audit.verification import verify
    from store.delivery import queries
    from store.records import visits
    from store.safety import alerts
    from sync.client import connection, reconciliation, rounds

Listed = namedtuple("Listed", "id kind participant visit_type date void conflict signed revision")


class Desk:
    def __init__(self, folder, admin, clock):
        self.folder, self.admin, self.clock = Path(folder), admin, clock
        self.session, self._sessions = None, {}

    def create(self, bundle, site, name):
        study = study_from_bundle(bundle)
        made = Site.create(self.folder, study, site=site, user=self.admin, name=name, clock=self.clock)
        self.session = made.session

    def unlock(self):
        self.session, self._sessions = opening.unlock(self.folder, self.admin, PASSWORD, self.clock), {}

    def close(self):
        if self.session:
            self.session.casebook.close()
        self.session = None

    def used_by(self, user):
        if user not in self._sessions:
            self._sessions[user] = opening.sign_in(self.session.casebook, user, PASSWORD)
        return Site(self.folder, self._sessions[user], "")

    def rows(self, *statements):
        with self.session.casebook.read() as db:
            return [db.connection().exec_driver_sql(each).all() for each in statements]

    def records(self):
        return [tuple(getattr(each, name) for name in Listed._fields) for each in visits.listed(self.session)]

    def people(self):
        return {
            each.user: (each.name, each.rater_code, sorted(map(str, each.roles)), each.enabled)
            for each in accounts.people(self.session)
        }

    def settings(self):
        return asdict(settings.site_settings(self.session.casebook))

    def holdings(self):
        """The hashes of its signed revisions, and the replies and changes of staff that it knows."""
        signed, people, replies = self.rows(
            "SELECT hash FROM revision",
            "SELECT user, enabled FROM account",
            "SELECT text.text FROM remark JOIN text ON digest = remark.text WHERE from_site",
        )
        return {
            *(own for (own,) in signed),
            *(f"account {user}" for user, _enabled in people),
            *(f"left {user}" for user, enabled in people if not enabled),
            *(text for (text,) in replies),
        }

    def start(self, user, participant, visit_type, day):
        """Returns the draft, and the form that it has for each slot."""
        site = self.used_by(user)
        record = site.start(participant, visit_type, day)
        return record, self.forms(record)

    def forms(self, record):
        view = visits.view(self.session, record)
        return {each.slot: each.name for each in view.forms if each.deactivated is None}

    def answer(self, user, record, given, amend=False):
        site = self.used_by(user)
        if amend:
            visits.amend(site.session, record, "Typing error")
        site.answer(record, given)

    def sign(self, user, record, **options):
        return self.used_by(user).sign(record, **options)

    def void(self, user, record):
        visits.void(self.used_by(user).session, record, "Entered twice")

    def open_log(self, user, participant, log):
        """Finds or starts the log and unlocks it. Returns the record, and its last revision."""
        site = self.used_by(user)
        if not (found := visits.find(site.session, participant, log)):
            return site.start(participant, log, self.clock().date()), None
        visits.amend(site.session, found.id, "New information")
        return found.id, found.revision

    def drugs(self, user, record):
        """The row and dose of each drug, and the number of a new row."""
        shown = self.used_by(user).view(record).evaluation
        cells = [
            (shown.value(Key("drugs", "drug", row)), (row, int(shown.value(Key("drugs", "dose", row)))))
            for row in shown.rows("drugs", "taken")
        ]
        assert len(dict(cells)) == len(cells), f"a drug is shown twice: {cells}"
        return dict(cells), shown.next_row("drugs", "taken")

    def add_drug(self, user, record, row, drug, dose):
        self.answer(
            user, record, {f"drugs.taken.{row}": ROW, f"drugs.drug.{row}": drug, f"drugs.dose.{row}": dose}
        )

    def attend_to_alerts(self, user, participant):
        session = self.used_by(user).session
        for alert in alerts.waiting(session):
            if alert.participant == participant and alert.open:
                alerts.acknowledge(session, alert.id, "Seen by the site's psychiatrist.")
        for alert in alerts.waiting(session):
            if alert.participant == participant and alert.report_by:
                alerts.reported_otherwise(session, alert.id, "By phone")

    def open_queries(self):
        return sorted(
            (each.messages[0].text, each.id, each.record.id) for each in queries.waiting(self.session)
        )

    def reply(self, user, query, text):
        queries.reply(self.used_by(user).session, query, text)

    def add_account(self, user, name, roles):
        accounts.add(self.session, accounts.NewAccount(user, name, "42", PASSWORD), roles)

    def disable(self, user):
        accounts.disable(self.session, user, "Has left the hospital")

    def change_settings(self, **values):
        settings.change_settings(
            self.session, replace(settings.site_settings(self.session.casebook), **values)
        )

    def connect(self, url, invitation):
        connection.connect(self.session, url, invitation)

    def sync(self):
        report = rounds.sync_now(self.session)
        return report.complete, report.lines()

    def reconcile(self):
        """The record of each row, and what it says."""
        rows = reconciliation.reconcile(self.session).rows
        return [(each.record, f"{each.participant} {each.gap.name}") for each in rows]

    def verify(self):
        return verify(self.session)


def _serve():
    """Does what `released.Release` asks, until standard input ends."""
    credentials.MEMORY_KIB, credentials.PASSES = 64, 1
    clock, desk = HandClock(), None
    while sys.stdin.buffer.peek(1):
        clock.now, name, arguments, options = pickle.load(sys.stdin.buffer)
        try:
            if name == "begin":
                os.urandom = random._urandom = random.Random(arguments[2]).randbytes
                desk, answer = Desk(*arguments[:2], clock), ("done", None)
            else:
                answer = "done", getattr(desk, name)(*arguments, **options)
        except Refused as refusal:
            answer = "refused", str(refusal)
        except Exception:
            answer = "failed", traceback.format_exc()
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
