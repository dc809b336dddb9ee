"""Writes a new folder of files in today's formats: `python -m tests.released.make NAME`."""

import os
import shutil
import sys
import tempfile
from datetime import date
from pathlib import Path

from forms.answers import Answer, Exceptional
from store.backups import backup_files
from store.delivery import outbox, queries, redaction, signing
from store.records import answers, autosave
from store.roles import Role
from sync.client import connection, rounds
from sync.hub.review import monitors
from tests.support.hubs import MONITOR, RunningHub
from tests.support.sites import PASSWORD, HandClock, Site, key

REMARK = "Ruhig; 落ち着いている"


def fill(site, hub):
    """Returns a signed record. `tests/test_released_formats.py` says what must be found again."""
    site.colleague("chief", Role.INVESTIGATOR)
    monitors.add(hub.hub, "monitor", MONITOR, PASSWORD)
    connection.connect(site.session, hub.url, hub.invite())
    ratings = [field.key() for field in site.casebook.study().forms["motor"].groups["ratings"].fields]
    first = site.signed_visit(given=dict.fromkeys(ratings, 1) | {"pbas.coval": "A name", "pbas.pbas2sv": 3})
    texts = redaction.texts_of(site.session, first)
    redaction.redact(site.session, [each for each in texts if texts[each] == "A name"], "Names a person")
    revision = site.amend(first, {"motor.gait": 3, "pbas.coval": REMARK})
    signing.countersign(site.signer("chief"), first)
    rounds.sync_now(site.session)
    query = hub.raise_query(first, "motor.gait", "Really 3?")
    rounds.sync_now(site.session)
    queries.reply(site.session, query, "Yes")
    site.signed_visit("111-111-111", given={"motor.gait": Answer(None, Exceptional.MISSING, "Wheelchair")})
    draft = site.start(visit_type="Unscheduled", day=date(2026, 3, 9))
    answers.set_answer(site.session, draft, key("cssrsfup.sbh1"), Answer("1"))
    autosave.keep(site.session, draft, key("cssrsfup.sbh1sc"), "half typed")
    return outbox.envelope(site.casebook, revision)


def main(name):
    os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"
    out, clock = Path(__file__).with_name(name), HandClock("2026-03-10T10:00:00+01:00")
    (out / "site").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        site, hub = (
            Site.create(Path(scratch, "site"), clock=clock),
            RunningHub(Path(scratch, "hub"), clock=clock),
        )
        (out / "signed-record.json").write_bytes(fill(site, hub).to_bytes())
        (out / "recovery-key.txt").write_text(site.recovery_key)
        backup_files.back_up(site.session, out / "site.vbbackup")
        shutil.copy(hub.backup(), out / "hub.backup")
        site.close()
        hub.close()
        for file in ("casebook.db", "keys.json"):
            shutil.copy(site.folder / file, out / "site")
        shutil.copytree(hub.folder, out / "hub", ignore=shutil.ignore_patterns("*.lock"))


if __name__ == "__main__":
    main(sys.argv[1])
