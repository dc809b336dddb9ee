import csv
from datetime import date

from desktop.pages.data.import_outcome import OutcomeDialog
from forms.answers import Answer
from forms.spreadsheets.writing import write_table
from forms.wording import Wording, WordingPack
from store import wording
from store.importing.outcome import Outcome, RowAlert
from store.records import answers, double_entry, record_forms, visits
from store.records.views import Provenance
from tests.support.keyboard import dialog
from tests.support.sites import PARTICIPANT, key

HEADERS = ["subjid", "visit", "visdat", "sis1"]


def begin_import(screen, path):
    screen.go("data")
    screen.push("Import…")
    screen.write(str(path))
    screen.press("Tab")


def imported(site, name, day):
    return site.view(visits.find(site.session, PARTICIPANT, "Baseline", day).id).evaluation.value(key(name))


def test_a_column_is_matched_by_hand_and_an_unclear_date_is_asked_about(site, screen, tmp_path):
    write_table(
        path := tmp_path / "t.csv", [[*HEADERS, "<b>Odd</b>"], [PARTICIPANT, "Baseline", "02/03/2026", 1, 3]]
    )
    begin_import(screen, path)
    assert "<b>Odd</b> | Not read | 3" in screen.text()
    screen.choose("Columns", "Odd")
    screen.write("sis2")
    screen.press("Return")
    assert "Not read" not in screen.text()

    screen.push("Import")
    assert "Which date is meant?" in screen.text()
    screen.press("2")
    assert "Rows imported: 1." in screen.text()
    assert imported(site, "hadssis.sis2", date(2026, 2, 3)) == "3"


def test_an_import_lists_bad_cells_and_shows_its_alerts(site, screen, tmp_path):
    rows = [[PARTICIPANT, "Baseline", "2026-03-02", 1, 3], ["999-999-999", "Baseline", "2026-03-02", 77, 0]]
    write_table(path := tmp_path / "t.xlsx", [[*HEADERS, "sis4"], *rows])
    begin_import(screen, path)
    screen.push("Import")
    assert "Not imported: 1." in screen.text()
    assert "2 | 3 | sis1 | Error" in screen.text()
    assert "Thoughts of self-harm" in screen.text()
    screen.press("Esc", "Ctrl+1")
    assert "Thoughts of self-harm" in screen.text()


def test_a_table_without_a_visit_column_takes_the_chosen_visit_type(site, screen, tmp_path):
    write_table(path := tmp_path / "t.csv", [["subjid", "visdat", "sis1"], [PARTICIPANT, "2026-03-02", 2]])
    begin_import(screen, path)
    assert "needs these columns too: visit" in screen.text()
    screen.select("Visit type", "Baseline")
    screen.push("Import")
    assert imported(site, "hadssis.sis1", date(2026, 3, 2)) == "2"


def test_an_import_reads_the_options_of_the_wording_pack(site, screen, tmp_path):
    options = {"3": "Daily", "2": "Some days", "1": "Few days", "0": "No days"}
    wording.use(site.session, WordingPack("made up", {("hadssis", "sis1", "en"): Wording("Temper", options)}))
    write_table(path := tmp_path / "t.csv", [HEADERS, [PARTICIPANT, "Baseline", "2026-03-02", "Few days"]])
    begin_import(screen, path)
    screen.push("Import")
    assert imported(site, "hadssis.sis1", date(2026, 3, 2)) == "1"


def test_a_file_that_is_no_table_gets_a_message(screen, tmp_path):
    (path := tmp_path / "t.xlsx").write_bytes(b"PK\x03\x04" + bytes(200))
    begin_import(screen, path)
    assert dialog().error.text()
    assert dialog().source is None


def test_an_export_is_written_but_never_into_the_data_folder(site, screen, tmp_path):
    site.signed_visit(given={"motor.ocularh": 3})
    screen.go("data")
    screen.push("Export…")
    screen.fill("Folder", site.folder / "out")
    screen.press("Return")
    assert "outside the data folder" in screen.text()
    screen.fill("Folder", tmp_path / "out")
    screen.press("Return")
    with (tmp_path / "out" / "motor.csv").open(encoding="utf-8") as file:
        assert [row["ocularh"] for row in csv.DictReader(file)] == ["3"]
    screen.press("Esc")
    screen.push("Export…")
    screen.select("Format", "PDF")
    screen.fill("Folder", tmp_path / "pdf")
    screen.press("Return")
    assert len(list((tmp_path / "pdf").glob("*.pdf"))) == 1


def test_the_double_entry_report_gives_the_rate_of_each_item(site, screen):
    for participant, second in ((PARTICIPANT, "1"), ("999-999-999", "2")):
        record = site.start(participant)
        record_forms.open_form(site.session, record, "hadssis", Provenance("paper", "Test Clinician"))
        site.answer(record, {"hadssis.sis1": 1})
        double_entry.begin(site.session, record, "hadssis")
        answers.set_answer(site.session, record, key("hadssis.sis1"), Answer(second), second=True)
        double_entry.finish(site.session, record, "hadssis")
    screen.go("data")
    assert screen.page.report.texts()[1][1:] == ["2", "1", "50.0%"]


def test_a_casebook_and_blank_forms_are_saved_as_pdf(site, screen, tmp_path):
    from pypdf import PdfReader

    site.answer(site.start(), {"motor.ocularh": 1})
    screen.go("data")
    screen.push("Blank forms")
    screen.fill("File", tmp_path / "blank.pdf")
    screen.press("Return", "Esc", "Ctrl+1")
    screen.choose("Participants", PARTICIPANT)
    screen.push("Save as PDF")
    screen.press("Down", "Down", "Return")
    screen.fill("File", tmp_path / "casebook.pdf")
    screen.press("Return")
    assert "UHDRS" in PdfReader(tmp_path / "blank.pdf").pages[0].extract_text()
    assert PARTICIPANT in PdfReader(tmp_path / "casebook.pdf").pages[0].extract_text()


def test_the_outcome_of_an_import_does_not_call_a_replaced_finding_corrected(qtbot, new_site):
    site = new_site("enroll-hd")
    record_forms.include(site.session, log := site.start(visit_type="General"), "mortality")
    [death] = record_forms.open_form(site.session, log, "mortality").raised
    site.answer(log, {"mortality.dsend": 6})
    outcome = Outcome(alerts=[RowAlert(1, PARTICIPANT, death.level, death.message, death.id)])
    qtbot.addWidget(shown := OutcomeDialog(None, site.session, outcome, list))
    assert shown.alerts.texts()[0][0].startswith("Replaced: ")
