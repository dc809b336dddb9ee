import csv
import shutil
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from store.access import opening
from store.audit.verification import verify
from store.delivery import findings, outbox, queries
from store.records import autosave, visits
from store.safety import alerts
from sync.client import connection, rounds
from sync.hub.db.database import Hub
from sync.hub.intake.devices import invite
from sync.hub.records import reading
from sync.hub.review import monitors
from sync.hub.web.serving import BackgroundServer
from tests.released.make import REMARK
from tests.support.commands import visitbook
from tests.support.sites import PARTICIPANT, PASSWORD, USER, Site, key

RELEASES = sorted(path.parent for path in Path(__file__).with_name("released").glob("*/site.vbbackup"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "release")


def assert_whole(session):
    assert verify(session) == []
    waiting, amended, draft = (visits.view(session, each.id) for each in visits.listed(session))
    assert (waiting.delivery, waiting.evaluation.answer(key("motor.gait")).reason) == (
        "waiting",
        "Wheelchair",
    )
    assert (amended.values["motor"]["motscore"], amended.evaluation.value(key("pbas.coval"))) == (
        "33",
        REMARK,
    )
    first, second = visits.signed_revisions(session, amended.id)
    assert (len(first.redactions), [each.name for each in second.signatures]) == (
        1,
        ["Test Rater", "Test Chief"],
    )
    assert [each.text for each in queries.of_record(session, amended.id)[0].messages] == ["Really 3?", "Yes"]
    assert autosave.kept(session, draft.id) == {key("cssrsfup.sbh1sc"): "half typed"}
    (alert,) = alerts.waiting(session)
    assert (alert.record, alert.level, alert.report_by) == (draft.id, "urgent", alert.deadline)
    told = {each.facts.record: each.facts.report_by for each in findings.unsent(session.casebook)}
    assert told[draft.id] == alert.report_by is not None


def test_a_site_opens_whole_and_goes_on_with_its_hub(release):
    site = Site(release / "site", opening.unlock(release / "site", USER, PASSWORD), "")
    with closing(site), closing(Hub(release / "hub")) as hub:
        assert_whole(site.session)
        assert monitors.authenticate(hub, "monitor", PASSWORD).name == "Test Monitor"
        site.signed_visit(visit_type="Follow Up", day=date(2026, 9, 1))
        server = BackgroundServer(hub)
        server.start()
        try:
            connection.connect(site.session, server.url, invite(hub, "S01"))
            assert rounds.sync_now(site.session).sent == 2
        finally:
            server.stop()
        assert (outbox.backlog(site.casebook).records, len(list(reading.stored(hub)))) == (0, 3)


def test_a_backup_restores_whole_with_the_recovery_key(release):
    recovery_key = (release / "recovery-key.txt").read_text()
    session = opening.restore(
        release / "site.vbbackup", release / "new", USER, "a new password", recovery_key
    )
    with closing(session.casebook):
        assert_whole(session)


@pytest.mark.parametrize("folder", ["hub", "restored"])
def test_a_hub_and_its_backup_open_whole(release, folder):
    hub = ("hub", "--data", release / folder)
    if folder == "restored":
        assert visitbook(*hub, "restore", release / "hub.backup").status == 0
    assert visitbook(*hub, "verify").status == 0
    assert visitbook(*hub, "export", "--format", "csv", "--out", release / "out").status == 0
    with (release / "out" / "motor.csv").open(encoding="utf-8") as file:
        assert [(row["subjid"], row["motscore"]) for row in csv.DictReader(file)] == [(PARTICIPANT, "33")]


def test_a_signed_record_verifies(release):
    result = visitbook("verify", release / "signed-record.json")
    assert result.status == 0 and "Test Chief" in result.out


def test_there_is_a_release_to_open():
    assert RELEASES
