import csv
import json
from contextlib import closing

import pytest

from store.signed.crypto import SigningKey
from sync.hub.db.database import Hub
from sync.hub.review import monitors
from sync.protocol import sealed_files
from sync.protocol.messages import Enrolment, Upload
from tests.support.commands import visitbook
from tests.support.delivery import participant, small_study
from tests.support.hubs import MONITOR
from tests.support.sites import PASSWORD
from tests.sync.hub.conftest import on_both_databases, with_answers


@pytest.fixture
def run(hub):
    place = ["--database", hub.database] if hub.database else ["--data", hub.folder]
    return lambda *arguments, **options: visitbook("hub", *place, *arguments, **options)


def test_a_new_hub_is_set_up_once_and_prints_an_invitation_alone(tmp_path):
    place = ["hub", "--data", tmp_path / "hub"]
    assert "no hub here" in visitbook(*place, "status").err and not (tmp_path / "hub").exists()
    assert [visitbook(*place, "init", "--study", "hd-core").status for _ in range(2)] == [0, 2]
    assert len(visitbook(*place, "invite", "--site", "S01").out.split()) == 1
    status = json.loads(visitbook(*place, "status", "--json").out)
    assert (status["visits"], status["revisions"], status["conflicts"], status["sites"]) == (0, 0, 0, 1)


def test_what_cannot_run_says_why_in_one_line(hub, run, tmp_path):
    (junk := tmp_path / "junk" / "hub.sqlite").parent.mkdir()
    junk.write_text("Not a database. " * 100)
    for result, cause in [
        (visitbook("hub", "--database", "nonsense", "status"), "looks like postgresql://"),
        (visitbook("hub", "--data", junk.parent, "status"), "not a database"),
        (visitbook("hub", "--data", tmp_path / "new", "restore", junk), "not a hub's backup"),
        (run("serve", "--port", hub.port), "cannot listen"),
        (run("serve", "--port", 0, "--certificate", junk), "not a certificate"),
        (run("load", junk), "not a Visitbook file"),
        (run("backup", junk), "exists already"),
        (run("invite", "--site", "<S01>"), "site's name"),
        (run("export", "--format", "csv", "--out", tmp_path, "--site", "S09"), "no site"),
    ]:
        assert (result.status, result.err.count("\n")) == (2, 1) and cause in result.err


@on_both_databases
def test_the_export_holds_each_record_as_it_stands_and_says_what_it_left_out(
    run, one, stranger, model, tmp_path
):
    one.sync(visit := one.signed(model), one.amended(visit, participant=participant(3)))
    stranger.sync(stranger.signed(model, participant=participant(2)))

    def exported(*options):
        status = run("export", "--format", "csv", "--out", tmp_path / "out", *options).status
        with (tmp_path / "out" / "sheet.csv").open(encoding="utf-8-sig") as file:
            return status, [(row["subjid"], row["score"]) for row in csv.DictReader(file)]

    assert exported() == (0, [(participant(2), "1"), (participant(3), "1")])
    unfit = [[*with_answers(model), {"name": "gone"}], with_answers(model, score="many")]
    odd = [one.signed(model, forms=forms, participant=participant(8 + at)) for at, forms in enumerate(unfit)]
    assert all(each.receipt for each in one.sync(one.signed(model, spec="b" * 64), *odd).results)
    assert exported("--site", "S01") == (1, [(participant(3), "1")])


def test_the_operator_lists_revokes_verifies_and_reads_the_log(hub, run, one, two, model, tmp_path):
    one.sync(one.signed(model), second := two.signed(model))
    assert run("conflicts").out.count("the same visit twice") == 2
    assert run("revoke", one.key.public[:12], "--reason", "=Stolen").status == 0
    assert [line.split()[0] for line in run("devices").out.splitlines() if "revoked" in line] == [
        one.key.public[:12]
    ]
    run("audit", tmp_path / "log.csv")
    assert f"device revoked,{one.key.public},'=Stolen" in (tmp_path / "log.csv").read_text("utf-8")
    assert run("verify").status == 0
    with hub.hub.engine.begin() as connection:
        connection.exec_driver_sql("DELETE FROM revision WHERE id = 2")
    assert (damaged := run("verify")).status == 1 and second.payload.record in damaged.out


def test_a_new_version_is_added_from_a_file_and_its_differences_are_shown(run, tmp_path):
    (path := tmp_path / "two.study").write_bytes(small_study("2").bundle)
    assert "version" in run("study", "add", path).out
    assert "already" in run("study", "add", path).err
    assert [line.split()[1] for line in run("study", "list").out.splitlines()] == ["version", "1", "2"]


def test_a_site_without_a_line_is_invited_by_file_and_its_stick_is_loaded(hub, run, one, model, tmp_path):
    run("invite", "--site", "S01", "--file", tmp_path / "invitation")
    invited, one.key = sealed_files.read_invitation(tmp_path / "invitation"), SigningKey()
    part = sealed_files.DevicePart(
        reply_to=sealed_files.sealing_key(one.key),
        enrolment=Enrolment.make(invited.invitation, invited.site, "test", one.key, []),
        upload=Upload(envelopes=[one.signed(model).to_bytes().decode(), "{}"]),
    )
    (tmp_path / "stick.visits").write_bytes(sealed_files.seal([part], one.key, invited.sealing))
    result = run("load", tmp_path / "stick.visits")
    assert result.status == 1 and "receipt: 1. Refused: 1" in result.err
    assert sealed_files.unseal((tmp_path / "stick.receipts").read_bytes(), one.key).writer == invited.hub


def test_monitors_are_added_disabled_and_brought_back_and_are_in_the_backup(run, tmp_path):
    add = ["monitor", "add", "Monitor", "--name", MONITOR, "--site", "S01", "--password-stdin"]
    assert [run(*add, stdin=password).status for password in ("short", PASSWORD, PASSWORD)] == [2, 0, 2]
    run("monitor", "disable", "monitor")
    assert run("monitor", "list").out.split()[-2:] == ["S01", "disabled"]
    run("monitor", "password", "monitor", "--password-stdin", stdin="another horse")
    run("backup", tmp_path / "backup")
    assert visitbook("hub", "--data", tmp_path / "restored", "restore", tmp_path / "backup").status == 0
    with closing(Hub(tmp_path / "restored")) as restored:
        assert monitors.authenticate(restored, "monitor", "another horse").name == MONITOR
