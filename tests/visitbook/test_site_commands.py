"""From `init` to a signed visit, and back from a backup."""

import json
from datetime import date, timedelta

import pytest

from store.db import database
from store.delivery import outbox
from tests.support.commands import visitbook
from tests.support.sites import PASSWORD
from tests.support.tables import row
from tests.support.terminal import Terminal

MARKED = {"pbas2sv": "3", "pbas2fr": "1", "pbas2wo": "3"}
ATTEMPT = {"sbh1": "1", "sbh1n": "1", "sbh6": "1", "attmpt2": "2026-01", "attmpt21": "0", "attmpt22": "1"}


def test_a_script_goes_from_nothing_to_signed_visits(tmp_path):
    run = Terminal(tmp_path / "data")
    assert "no site" in run("status", status=2).err
    assert len(run.init()) == 39
    assert "holds a site already" in run("init", "--site", "S02", "--name", "Other", status=2).err
    taken = run.take("motor", [row("motor"), row("motor", 2, gait=""), row("motor", 3, gait="9")], status=1)
    assert taken.out.startswith("Rows imported: 2. Already there: 0. Not imported: 1.")
    assert "Missing: row 2, column gait" in taken.err and "Error: row 3, column gait" in taken.err
    assert len(list((run.folder / "backups").iterdir())) == 1
    assert run("sign", "--all", status=1).out.count("not signed") == 2
    signed, left = run.sign_all(status=1).out.splitlines()
    assert signed.startswith("signed") and "900-000-002" in left and "(Gait)" in left
    status = run.json("status")
    assert (status["visits"]["signed"], status["visits"]["editing"], status["undelivered"]) == (1, 1, 1)
    assert [each["participant"] for each in run.json("visits", "--state", "signed")] == ["900-000-001"]
    assert run("verify").out == "No faults.\n"


def test_a_follow_up_falls_due_a_year_after_the_baseline(run):
    baseline = date.today() - timedelta(300)
    run.take("motor", [row("motor", day=str(baseline)), row("motor", 2, day=str(date.today()))])
    (due,) = run.json("due")
    assert (due["participant"], due["target"]) == ("900-000-001", str(baseline + timedelta(365)))
    assert "Follow Up" in run("due").out


def test_an_alert_is_the_imports_last_word_and_stops_signing(run):
    run("settings", "--safety-contact", "Duty doctor")
    told = run.take("pbas", [row("pbas", **MARKED)]).err
    assert "URGENT ALERT" in told.splitlines()[-3] and "Duty doctor" in told
    assert "not yet acknowledged" in run.sign_all(status=1).out
    alerts = run.json("alerts")
    assert [alert["level"] for alert in alerts] == ["urgent", "urgent"]
    assert [line.split()[0] for line in run("alerts").out.splitlines()] == [str(a["id"]) for a in alerts]
    for alert in alerts:
        run("acknowledge", alert["id"], "--action", "Seen by the psychiatrist")
    assert "an alert asks for it" in run.sign_all(status=1).out
    run.take("cssrsbl", [row("cssrsbl")])
    assert run.sign_all().out.startswith("signed")


def test_a_finding_stays_listed_until_it_is_reported(run):
    run.take("cssrsfup", [row("cssrsfup", **ATTEMPT)])
    attempt = run.json("alerts")[0]["id"]
    assert "must still be reported" in run("acknowledge", attempt, "--action", "Admitted").err
    run("safety", "notice", attempt, "--message", "An attempt in January")
    assert run.json("status")["undelivered"] == 1
    assert "OVERDUE" in run("alerts").out
    run("safety", "reported", attempt, "--how", "By phone")
    assert attempt not in [alert["id"] for alert in run.json("alerts")]


@pytest.mark.parametrize("by_key", [False, True])
def test_a_backup_is_restored_elsewhere_but_never_over_a_site(run, site, tmp_path, by_key):
    run.take("motor", [row("motor")])
    run.sign_all()
    run("backup", backup := tmp_path / "copy")
    assert "exists already" in run("backup", backup, status=2).err
    assert "holds a site already" in run("restore", backup, status=2).err
    other = Terminal(tmp_path / "other")
    other("restore", backup, secrets=["not the password"], status=2)
    options, secrets = (["--recovery-key"], [site.recovery_key, PASSWORD]) if by_key else ([], [PASSWORD])
    other("restore", backup, *options, secrets=secrets)
    assert other.json("status")["undelivered"] == 1
    other("verify")
    other("sign", "--all", status=2 if by_key else 0)


def test_verify_says_where_an_answer_was_changed(run, site):
    run.take("motor", [row("motor")])
    connection = database.connect(site.casebook.path, site.casebook.key)
    connection.execute("""UPDATE value SET cell = '"4"' WHERE variable = 'gait'""")
    connection.close()
    assert "900-000-001, Baseline 2026-03-02: the stored answer motor.gait" in run("verify", status=1).out


def test_verify_counts_a_damaged_file_as_a_fault(run, site):
    site.close()
    data = site.casebook.path.read_bytes()
    site.casebook.path.write_bytes(data[:5000] + bytes(50) + data[5050:])
    assert "damaged" in run("verify", status=1).out


def test_a_downloaded_record_is_verified_without_a_site(run, site, tmp_path):
    run.take("motor", [row("motor")])
    revision = run.sign_all().out.split()[-1]
    run("countersign", run.json("visits")[0]["id"][:8])
    file, signed = tmp_path / "record.json", outbox.envelope(site.casebook, revision).to_bytes()
    file.write_text(json.dumps(json.loads(signed), indent=2), encoding="utf-8-sig")
    result = visitbook("--data", tmp_path / "none", "verify", file)
    assert (result.status, "not validated" in result.err) == (0, False)
    assert revision in result.out and "Test Rater, approval" in result.out
    assert visitbook("verify", file, "--study", "enroll-hd").status == 2
    file.write_bytes(signed.replace(b"900-000-001", b"900-000-002"))
    assert visitbook("verify", file)[:2] == (1, "A signature does not match the record.\n")


def test_settings_change_only_what_is_given(run, tmp_path):
    run("settings", "--idle-minutes", 5, "--double-entry")
    (second := tmp_path / "drive").mkdir()
    settings = run.json("settings", "--backup-folder", second)
    assert (settings["idle_minutes"], settings["double_entry"]) == (5, True)
    assert settings["backup_folder"] == str(second)
