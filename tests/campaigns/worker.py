"""What the killed processes do. Each starts from a fork of one that has done the imports.

Each tells when it has unlocked, so that the kills land in the work and not in the start-up.
"""

import io
import os
import sys
from contextlib import closing

from forms.engine.examples import example_answers
from store.access import opening
from store.records import answers, record_forms, visits
from sync.client import (
    sender,  # noqa: F401
)
from sync.connectors.hub import connector  # noqa: F401
from tests.support.sites import DAY, PASSWORD, USER, Site
from visitbook import cli

cli.root_command()


def enter(folder, participants, tell):
    """One answer at a time, by the operation that the window calls. Tells each once it is saved."""
    with closing(Site(folder, opening.unlock(folder, USER, PASSWORD), "")) as site:
        site.casebook.study()
        tell.send(None)
        started = {
            each.participant: each.id for each in visits.listed(site.session, ["editing", "plausible"])
        }
        for seed, participant in enumerate(participants, len(started)):
            record = started.get(participant) or site.start(participant, day=DAY)
            while site.view(record).state != "plausible":
                for form in site.view(record).forms:
                    record_forms.open_form(site.session, record, form.name)
                for key, answer in list(example_answers(site.view(record).evaluation, seed)):
                    answers.set_answer(site.session, record, key, answer)
                    tell.send((participant, record, key, answer))


def command(folder, arguments, tell):
    sys.stdin = io.TextIOWrapper(io.BytesIO(f"{PASSWORD}\n".encode()))
    sys.stdout = sys.stderr = io.StringIO()
    os.environ["VISITBOOK_DEBUG"] = "1"
    unlock = opening.unlock

    def unlock_and_tell(*login):
        session = unlock(*login)
        session.casebook.study()
        tell.send(None)
        return session

    opening.unlock = unlock_and_tell
    status = cli.run(["--data", str(folder), "--user", USER, "--password-stdin", *arguments])
    printed, sys.stderr = sys.stdout.getvalue(), sys.__stderr__
    sys.exit(printed if status else 0)
