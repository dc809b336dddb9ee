"""A real, encrypted site for tests, with the steps that scenarios keep repeating."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path

from forms.answers import Answer, Key
from forms.engine.examples import example_answers
from forms.loading import load_study
from forms.study import Study
from store import credentials
from store.access import accounts, opening
from store.casebook import Session
from store.clock import system_clock
from store.delivery import signing
from store.records import answers, record_forms, visits
from store.safety import alerts

USER = "rater"
NAME = "Test Rater"
PASSWORD = "correct horse"
PARTICIPANT = "123-456-789"
DAY = date(2026, 3, 2)

_shipped = cache(load_study)


class HandClock:
    """Stands still until it is moved."""

    def __init__(self, start="2026-03-02T10:00:00+01:00"):
        self.now = datetime.fromisoformat(start)

    def __call__(self):
        return self.now

    def move(self, **amount):
        self.now += timedelta(**amount)


def key(name):
    """`form.variable` or `form.variable.row`."""
    form, variable, *row = name.split(".")
    return Key(form, variable, *map(int, row))


def as_answers(given):
    return {
        key(name) if isinstance(name, str) else name: Answer(str(value))
        if isinstance(value, int | str)
        else value
        for name, value in given.items()
    }


@dataclass
class Site:
    folder: Path
    session: Session
    recovery_key: str

    @classmethod
    def create(cls, folder, study="hd-core", *, site="S01", user=USER, name=NAME, clock=system_clock):
        study, recovery_key = (
            study if isinstance(study, Study) else _shipped(study),
            credentials.new_recovery_key(),
        )
        first = accounts.NewAccount(user, name, "17", PASSWORD)
        return cls(folder, opening.create_site(folder, study, site, first, recovery_key, clock), recovery_key)

    @property
    def casebook(self):
        return self.session.casebook

    def close(self):
        self.casebook.close()

    def reopen(self):
        self.close()
        self.session = opening.unlock(self.folder, self.session.person.user, PASSWORD, self.casebook.clock)

    def colleague(self, user, *roles):
        """A session of a new account with these roles and the same password."""
        accounts.add(self.session, accounts.NewAccount(user, f"Test {user.title()}", "42", PASSWORD), roles)
        return opening.sign_in(self.casebook, user, PASSWORD)

    def start(self, participant=PARTICIPANT, visit_type="Baseline", day=DAY):
        return visits.create(self.session, participant, visit_type, day).id

    def view(self, record):
        return visits.view(self.session, record)

    def answer(self, record, given):
        """`{"form.variable": 2}`; a value may also be an `Answer` or None."""
        return answers.set_answers(self.session, record, as_answers(given))

    def fill(self, record, given=None, seed=0):
        """Gives these answers, and completes every active form with generated ones that raise no alert."""
        if given:
            self.answer(record, given)
        while True:
            for form in self.view(record).forms:
                record_forms.open_form(self.session, record, form.name)
            if not (rest := dict(example_answers(self.view(record).evaluation, seed))):
                return record
            if self.answer(record, rest).view.state == "plausible":
                return record

    def signer(self, user=None):
        return signing.signer(self.casebook, user or self.session.person.user, PASSWORD)

    def sign(self, record, **options):
        """Acknowledges the alerts and signs. Returns the revision's hash."""
        for alert in self.view(record).alerts:
            if alert.open:
                alerts.acknowledge(self.session, alert.id, "Seen by the site's psychiatrist.")
        return signing.sign(self.signer(), record, **options)

    def signed_visit(self, participant=PARTICIPANT, visit_type="Baseline", day=DAY, given=None, seed=0):
        """A whole visit. Returns the record's id."""
        record = self.fill(self.start(participant, visit_type, day), given, seed)
        self.sign(record)
        return record

    def amend(self, record, given, reason="Typing error"):
        """Changes answers and signs again. Returns the new revision's hash."""
        visits.amend(self.session, record, reason)
        self.answer(record, given)
        return self.sign(record)
