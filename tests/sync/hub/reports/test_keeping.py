"""Reports in the audit log, the backup and the export, and what becomes of them with their participant."""

import pytest
from sqlalchemy import text

from store.participants import merging, transfer
from store.records import visits
from store.roles import Role
from sync.hub.reports.tables import write_reports
from tests.store.participants.test_erasure import erase
from tests.support import moving
from tests.support.commands import visitbook
from tests.support.delivery import enrol
from tests.support.exports import table
from tests.support.reports import ENOUGH, ReportPage, new_monitor, with_reports
from tests.support.shared_visit import MOOD, MOVING, part, shared_study
from tests.sync.hub.conftest import on_both_databases

PERSON, TWIN, WORDS = "100-000-001", "100-000-002", "=Came with Erika"


def reported(monitor, record, words=WORDS):
    return ReportPage(monitor, record).add_row().save({"what[1]": words}).complete(ENOUGH)


def holds(hub, words=WORDS):
    return any(words.encode() in path.read_bytes() for path in hub.folder.iterdir())


def exported(hub, out, *columns, site=None):
    write_reports(hub.hub, out, site=site)
    return [tuple(row[each] for each in columns) for row in table(out / "monitoring" / "check.csv")]


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE reportversion SET answers = replace(answers, '03-05', '03-06')", "not what was saved"),
        ("UPDATE reportversion SET name = 'Another' WHERE number = 2", "not what was saved"),
        ("UPDATE reportversion SET texts = replace(texts, 'Erika', 'Anna')", "not what was saved"),
        ("UPDATE reportversion SET texts = '{}'", "not what was saved"),
        ("UPDATE reportversion SET answers = '[]'", "not what was saved"),
        ("DELETE FROM reportedrevision", "not what was saved"),
        ("DELETE FROM reportversion WHERE number = 2", "it was saved, but is gone"),
        ("UPDATE reportversion SET number = 3 WHERE number = 2", "the audit log does not name it"),
    ],
)
def test_verify_finds_a_report_that_was_tampered_with(hub, record, monitor, statement, fault):
    reported(monitor, record)
    with hub.hub.engine.begin() as connection:
        connection.execute(text(statement))
    assert fault in hub.verify()[0]


@on_both_databases
def test_reports_come_back_from_a_backup(hub, record, monitor):
    reported(monitor, record)
    hub.restore(hub.backup())
    monitor.get("/login")
    monitor.log_in()
    page = ReportPage(monitor, record, "?change=1").change({"pages": "2"}, "Forgotten")
    assert (page.shown["What"], len(page.versions), hub.verify()) == (WORDS, 3, [])


def test_a_text_is_redacted_from_every_version(hub, record, monitor):
    reported(monitor, record)
    page = ReportPage(monitor, record).show(monitor.get(f"/visits/{record}/texts"))
    [digest] = page.page.xpath("//label[contains(., 'Source check: What')]/input/@value")
    assert holds(hub)
    assert monitor.post(f"/visits/{record}", action="redact", text=digest, reason="A name").status_code == 200
    assert ReportPage(monitor, record, "?version=1").shown["What"] == "[redacted]"
    assert (holds(hub), hub.verify()) == (False, [])


def test_the_csv_export_has_the_reports_with_their_history_and_codes(hub, record, monitor, tmp_path):
    reported(monitor, record)
    ReportPage(monitor, record, "?change=1").change({"day": "2026-03-06"}, "Wrong day")
    result = visitbook("hub", "--data", hub.folder, "export", "--format", "csv", "--out", tmp_path / "out")
    folder = tmp_path / "out" / "monitoring"
    assert result.status == 0 and str(folder / "check.csv") in result.out
    [row] = table(folder / "check.csv")
    expected = {"subjid": PERSON, "visit": "Baseline", "enr": "1", "day": "2026-03-06", "what": f"'{WORDS}"}
    expected |= {"record_id": record, "report_state": "complete", "report_by": "Test Monitor"}
    assert row.items() >= (expected | {"report_version": "3", "report_outdated": "0"}).items()
    last = table(folder / "details" / "history.csv")[-1]
    assert [last[each] for each in ("variable", "old", "new", "reason_for_change")] == [
        *("day", "2026-03-05", "2026-03-06", "Wrong day")
    ]
    codes = {each["variable"]: each["codes"] for each in table(folder / "details" / "codebook.csv")}
    assert codes["where"] == "1 = Paper | 2 = Screen"
    assert not (tmp_path / "out" / "check.csv").exists()


def test_a_visit_in_parts_has_one_report_whichever_part_comes_or_goes(new_hub, new_site, tmp_path):
    hub = new_hub(study := with_reports(shared_study(), "Baseline"))
    one, two, monitor = new_site(study), new_site(study), new_monitor(hub)
    for site in (one, two):
        enrol(site, hub)
    first = part(one, MOVING, leaving=True)
    moving.sync(one)
    reported(monitor, first)
    second = part(two, MOOD, leaving=True)
    moving.sync(two)
    assert "amended this record after" in ReportPage(monitor, second).text
    ReportPage(monitor, second, "?change=1").change({"pages": "9"}, "The other part came")
    assert "amended" not in ReportPage(monitor, first).text
    assert exported(hub, tmp_path, "pages") == [("9",)]
    visits.void(one.session, first, "Rated in error")
    one.sign(first)
    moving.sync(one)
    assert ReportPage(monitor, second).shown["Pages"] == "9"
    assert exported(hub, tmp_path, "record_id", "report_outdated") == [(second, "1")]


@pytest.fixture
def moving_hub(database, new_hub):
    made = new_hub(moving.moving_study(), database=database)
    made.add_study(with_reports(moving.moving_study(), "Baseline", "Logs", version="2"))
    return made


def test_reports_follow_a_merge_and_a_joined_log_keeps_both(moving_hub, new_site, tmp_path):
    [site], monitor = moving.connected(new_site, moving_hub, "S01"), new_monitor(moving_hub)
    records = [moving.visit(site, TWIN), moving.log(site, TWIN, "A"), moving.log(site, PERSON, "B")]
    moving.sync(site)
    for number, record in enumerate(records):
        reported(monitor, record, f"Report {number}")
    merging.merge(site.signer(), TWIN, PERSON, moving.WHY)
    moving.sync(site)
    assert sorted(exported(moving_hub, tmp_path, "subjid", "what")) == [
        (PERSON, f"Report {n}") for n in range(3)
    ]
    assert "there are 2 reports" in ReportPage(monitor, records[2]).text
    assert moving_hub.verify() == []


@on_both_databases
def test_a_logs_report_follows_a_transfer_and_erasure_removes_all(moving_hub, new_site, tmp_path):
    hub = moving_hub
    (old, new), monitor = moving.connected(new_site, hub, "S01", "S02"), new_monitor(hub)
    visit, log, kept = moving.visit(old, PERSON), moving.log(old, PERSON, "A"), moving.visit(old, TWIN)
    moving.sync(old)
    for record in (visit, log, kept):
        reported(monitor, record, "Stays" if record == kept else WORDS)
    transfer.transfer(old.signer(), PERSON, "S02", moving.WHY)
    moving.sync(old, new)
    new.amend(log, {"drugs.title.1": "B"})
    moving.sync(new)
    theirs = new_monitor(hub, "Test Colleague", ["S02"])
    assert len(ReportPage(theirs, log, "?change=1").change({"pages": "1"}, "Moved here").versions) == 3
    assert ReportPage(theirs, visit).status == 404
    assert (exported(hub, tmp_path, "visit", site="S02"), hub.verify()) == ([("Logs",)], [])

    new.colleague("second", Role.RATER)
    erase(new, PERSON)
    moving.sync(new, old)
    assert (exported(hub, tmp_path, "what"), hub.verify()) == ([("Stays",)], [])
    with hub.hub.read() as db:
        for name in ("reportversion", "reportedrevision"):
            assert set(db.execute(text(f"SELECT record FROM {name}")).scalars()) == {kept}
    assert hub.database or not holds(hub)
