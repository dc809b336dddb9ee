import time
from datetime import date

import pytest

from forms.answers import NONE_SELECTED, ROW
from store import studies
from store.audit import audit_log
from store.delivery import redaction
from store.records import record_forms, visits
from tests.support.exports import AWKWARD, column, every_kind, export, hand_over, rivals, signed, table
from tests.support.sites import DAY, PARTICIPANT, HandClock
from tests.support.specs import MISSING
from tests.support.terminal import Terminal

LATER = (PARTICIPANT, "Later", date(2026, 3, 9))


@pytest.fixture
def site(new_site):
    return new_site(every_kind())


def test_a_row_has_the_visit_the_answers_the_computed_values_and_its_origin(site):
    record = signed(site, {"gate": 1, "dose": "-1.5", "senses": "1;2", "clock": "09:30"})
    out, report = export(site, "csv")
    assert (out / "sheet.csv").read_text(encoding="utf-8").splitlines() == [
        "subjid,visit,visdat,enr,gate,dose,twice,senses,since,clock,remark,drug,"
        "record_site,record_id,record_revision,record_state,record_rater,record_signed_by",
        f"123-456-789,Baseline,2026-03-02,,1,-1.5,-3,1;2,,09:30,,,S01,{record},1,signed,"
        "Test Rater,Test Rater",
    ]
    assert (report.records, report.notes, report.faults) == (1, [], [])


@pytest.mark.field_failure(26)
def test_unanswered_none_selected_refused_and_skipped_stay_distinct(site):
    for number, given in enumerate([{}, {"senses": NONE_SELECTED}, {"senses": MISSING, "dose": MISSING}]):
        signed(site, {"gate": int("dose" in given)} | given, f"P{number}")
    out, _report = export(site, "csv")
    assert column(out / "sheet.csv", "senses") == ["", "NONE", "9998"]
    assert column(out / "sheet.csv", "dose") == ["", "", "9998"]
    remarks = table(out / "details/remarks.csv")
    assert [(row["kind"], row["variable"], row["text"]) for row in remarks] == [
        ("missing", "dose", "Too tired"),
        ("missing", "senses", "Too tired"),
    ]


@pytest.mark.field_failure(24, 29)
def test_import_reads_the_export_back_unchanged(site, new_site):
    rows = {"drugs.1": ROW, "drug.1": "-ol", "drugs.2": ROW, "drug.2": MISSING}
    first = signed(site, {"gate": 1, "dose": "2.125", "senses": NONE_SELECTED, "remark": AWKWARD} | rows)
    signed(site, {"gate": MISSING, "since": "2019", "remark": "'=kept"}, *LATER)
    signed(site, {"since": "2019-11", "clock": MISSING, "remark": "0012"}, "P2")
    out, _report = export(site, "csv")
    assert column(out / "sheet.csv", "remark") == [f"'{AWKWARD}", f"'{AWKWARD}", "''=kept", "0012"]
    assert column(out / "sheet.csv", "since") == ["", "", "2019", "2019-11"]

    other, head = new_site(every_kind()), site.view(first).head
    for each in (site, other):
        Terminal(each.folder)("import", "--form", "sheet", out / "sheet.csv")
    assert site.view(first).head == head

    def answers(folder):
        return [list(row.values())[:-6] for row in table(folder / "sheet.csv")]

    assert answers(export(other, "csv")[0]) == answers(out)


@pytest.mark.field_failure(20)
def test_an_answer_that_its_gate_hides_leaves_the_export_and_stays_in_the_history(site):
    record = signed(site, {"gate": 1, "dose": 7})
    site.amend(record, {"sheet.gate": 0})
    (row,) = table(export(site, "csv")[0] / "sheet.csv")
    assert (row["gate"], row["dose"], row["twice"], row["record_revision"]) == ("0", "", "", "2")
    assert "7 mg" in [event.new for event in audit_log.of_record(site.session, record)]


@pytest.mark.field_failure(17)
@pytest.mark.skipif(
    not hasattr(time, "tzset"), reason="the time zone of a running process cannot be set here"
)
@pytest.mark.parametrize(("entered", "zone"), [("00:10:00+14:00", "AAA+12"), ("23:50:00-12:00", "BBB-14")])
def test_a_visit_date_is_the_same_in_every_time_zone(new_site, entered, zone):
    site = new_site(every_kind(), clock=HandClock(f"2026-03-02T{entered}"))
    signed(site, {"gate": 0}, PARTICIPANT, "Baseline", None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        tables, odm = export(site, "csv")[0], export(site, "odm")[0]
    time.tzset()
    assert column(tables / "sheet.csv", "visdat") == ["2026-03-02"]
    assert 'ItemOID="I.visit.visdat" Value="2026-03-02"' in (odm / "test.xml").read_text(encoding="utf-8")


def test_drafts_are_marked_and_can_be_left_out(site):
    amended = signed(site, {"gate": 1, "dose": 1})
    visits.amend(site.session, amended, "Typing error")
    site.answer(amended, {"sheet.dose": 2})
    site.answer(site.start(*LATER), {"sheet.gate": 1})
    site.start("P2")

    def seen(**options):
        out, report = export(site, "csv", **options)
        rows = table(out / "sheet.csv")
        return [(row["dose"], row["record_state"], row["record_revision"]) for row in rows], report.notes

    assert seen() == ([("2", "plausible", ""), ("", "editing", "")], ["3 records are not signed."])
    assert seen(drafts=False) == ([("1", "signed", "1")], [])


def test_void_records_and_deactivated_forms_are_listed_but_are_not_data(site):
    visits.void(site.session, signed(site, {"gate": 0}), "Wrong person")
    second = site.start(*LATER)
    site.answer(second, {"sheet.gate": 0})
    record_forms.deactivate(site.session, second, "sheet", "Too ill")
    out, _report = export(site, "csv")
    assert table(out / "sheet.csv") == []
    assert column(out / "details/records.csv", "record_state") == ["void", "plausible"]
    remarks = {(row["kind"], row["text"]) for row in table(out / "details/remarks.csv")}
    assert remarks >= {("void", "Wrong person"), ("deactivated", "Too ill")}


def test_both_sides_of_a_conflict_are_written_and_marked(new_site):
    out, report = export(rivals(new_site, every_kind()), "csv")
    rows = table(out / "sheet.csv")
    assert sorted((row["dose"], row["record_state"]) for row in rows) == [
        ("2", "conflict"),
        ("3", "conflict"),
    ]
    assert "2 records are in conflict" in report.notes[0]


def test_the_same_visit_from_two_laptops_is_a_conflict(site, new_site):
    other = new_site(every_kind())
    signed(site, {"gate": 0})
    signed(site, {"gate": 0}, *LATER)
    hand_over(signed(other, {"gate": 0}, PARTICIPANT, "Baseline", date(2026, 3, 3)), other, site)
    assert column(export(site, "csv")[0] / "sheet.csv", "record_state") == ["conflict", "conflict", "signed"]


def test_versions_share_a_table_and_no_column_is_lost(new_site):
    site = new_site(every_kind("1", '{ name = "old", label = "Old" }'))
    signed(site, {"old": "before", "gate": 0})
    new = every_kind("2", '{ name = "new", label = "New" }')
    studies.add(site.session, new)
    studies.switch_on(site.session, new.hash)
    signed(site, {"new": "after", "gate": 0}, *LATER)
    out, _report = export(site, "csv")
    rows = table(out / "sheet.csv")
    assert [(row["old"], row["new"], row["gate"]) for row in rows] == [
        ("before", "", "0"),
        ("", "after", "0"),
    ]
    assert column(out / "details/records.csv", "study_version") == ["1", "2"]


def test_redacted_text_is_in_no_file(site):
    record = signed(site, {"remark": "Jane Doe"})
    redaction.redact(site.session, list(redaction.texts_of(site.session, record)), "Names a person")
    for format in ("csv", "odm"):
        text = "".join(path.read_text(encoding="utf-8") for path in export(site, format)[1].files)
        assert "[redacted]" in text
        assert "Jane" not in text


def test_every_participant_is_written_once_when_they_fill_several_pages(site, monkeypatch):
    monkeypatch.setattr("store.exporting._PAGE", 2)
    for number in (3, 1, 5, 2, 4):
        signed(site, {"gate": 0}, f"P{number}", "Baseline", DAY)
    assert column(export(site, "csv")[0] / "sheet.csv", "subjid") == ["P1", "P2", "P3", "P4", "P5"]
