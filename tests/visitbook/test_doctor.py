import os
import shutil
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from store.db import database, keyfile
from sync.client import connection
from sync.connectors.hub.connector import HubConnector
from sync.failures import NeedsPerson
from tests.support.commands import visitbook
from tests.support.sites import NAME, PARTICIPANT, PASSWORD, USER
from visitbook.doctor import computer

NOW = datetime.fromisoformat("2027-03-02T10:00:00+01:00")


@pytest.fixture
def doctor(tmp_path, monkeypatch):
    monkeypatch.setattr(computer, "has_display", lambda: False)

    def run(folder, password=None):
        report = tmp_path / "report.txt"
        login = ("--user", USER, "--password-stdin") if password else ()
        result = visitbook("--data", folder, *login, "doctor", "--report", report, stdin=f"{password}\n")
        return result, report.read_text(encoding="utf-8")

    return run


def levels(report, topic):
    return [line.split()[1] for line in report.splitlines() if line.startswith(f"{topic} ")]


def test_without_a_site_the_computer_is_checked_and_no_folder_is_made(doctor, tmp_path):
    result, report = doctor(tmp_path / "none")
    assert result.status == 0
    assert [levels(report, topic) for topic in ("display", "keyring", "clock", "EDC")] == [
        ["warning"],
        ["warning"],
        ["ok"],
        ["skipped"],
    ]
    assert levels(report, "disk")
    assert [path.name for path in tmp_path.iterdir()] == ["report.txt"]


def test_without_a_user_no_password_is_asked_for(doctor, site):
    result, report = doctor(site.casebook.folder)
    assert (result.status, levels(report, "EDC")) == (0, ["skipped"])
    assert "--user" in result.out


def test_a_wrong_password_still_gives_a_report(doctor, site):
    result, report = doctor(site.casebook.folder, "not the password")
    assert (result.status, levels(report, "site"), levels(report, "EDC")) == (1, ["error"], ["skipped"])


def test_a_damaged_key_file_is_found_without_a_password(doctor, tmp_path):
    (tmp_path / keyfile.FILE_NAME).write_text("{")
    result, report = doctor(tmp_path)
    assert (result.status, levels(report, "site")) == (1, ["error"])


def test_the_edc_and_its_clock_are_checked(doctor, site, hub):
    connection.connect(site.session, hub.url, hub.invite())
    result, report = doctor(site.casebook.folder, PASSWORD)
    assert (result.status, levels(report, "EDC"), levels(report, "clock")) == (0, ["ok"], ["ok", "ok"])


def test_the_report_names_no_participant_even_if_the_server_or_the_log_does(doctor, site, hub, monkeypatch):
    def refuse(_connector):
        raise NeedsPerson(f"Record {PARTICIPANT} is locked.")

    record, folder = site.signed_visit(), site.casebook.folder
    token = connection.connect(site.session, hub.url, hub.invite()).kept.token
    monkeypatch.setattr(HubConnector, "check", refuse)
    (folder / "faults.log").write_text(f"2026-03-02T09:00:00Z KeyError\n  a/b.py:7 show\n{PARTICIPANT}\n")
    result, report = doctor(folder, PASSWORD)
    assert (result.status, levels(report, "EDC")) == (1, ["error"])
    assert PARTICIPANT in result.out
    assert "not yet delivered: 1," in report
    assert "KeyError\n  a/b.py:7 show\n" in report
    private = (PARTICIPANT, record, "Baseline", USER, NAME, PASSWORD, token, hub.url, str(folder))
    assert [text for text in private if text in report] == []


def test_an_existing_file_is_not_overwritten(doctor, tmp_path):
    (tmp_path / "report.txt").write_text("mine")
    result, report = doctor(tmp_path)
    assert (result.status, report) == (1, "mine")


@pytest.mark.parametrize(("platform", "level"), [("offscreen", "ok"), ("no-such-platform", "error")])
def test_the_display_is_really_opened(monkeypatch, tmp_path, platform, level):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QT_QPA_PLATFORM", platform)
    check = computer.display()
    assert check.level == level
    assert platform in check.text + check.detail


@pytest.mark.parametrize(("megabytes", "level"), [(10, "error"), (100, "warning"), (1000, "ok")])
def test_little_room_is_told(tmp_path, monkeypatch, megabytes, level):
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: SimpleNamespace(free=megabytes * 10**6))
    assert computer.disk(tmp_path).level == level


def test_a_file_in_the_folders_place_is_an_error(tmp_path):
    (tmp_path / "data").touch()
    assert computer.disk(tmp_path / "data").level == "error"


def test_a_clock_that_lost_its_time_or_went_back_is_told(tmp_path):
    (tmp_path / database.FILE_NAME).touch()
    os.utime(tmp_path / database.FILE_NAME, (NOW.timestamp(), NOW.timestamp()))
    times = (NOW, NOW - timedelta(hours=1), NOW.replace(year=2001))
    assert [computer.clock(tmp_path, now).level for now in times] == ["ok", "warning", "error"]
