from datetime import date

import pytest
from pypdf import PdfReader
from PySide6.QtGui import QAccessible
from PySide6.QtWidgets import QApplication

from desktop.demo.keyboard import wait_until
from desktop.pages.participant.plot import ScorePlot
from forms import i18n
from store.records import record_forms
from store.safety import alerts
from tests.support.participants import NO_IDEATION, complete, drugs, follow_up, of_form, typed_once
from tests.support.sites import PARTICIPANT, key


@pytest.fixture
def page_of(open_window):
    def opened(site, part="overview"):
        screen = open_window(site.folder).unlock()
        screen.choose("Participants", PARTICIPANT)
        screen.page.show_part(part)
        return screen

    return opened


def read_out(view):
    """What assistive software gets: the columns' headings, and the cells by their row's heading."""
    table, name = QAccessible.queryAccessibleInterface(view), QAccessible.Text.Name
    texts = [table.child(index).text(name) for index in range(table.childCount())]
    width = view.model().columnCount() + 1
    rows = [texts[start : start + width] for start in range(0, len(texts), width)]
    return rows[0][1:], {row[0]: row[1:] for row in rows[1:]}


def test_the_main_scores_are_plotted_with_their_alerts_and_any_other_on_request(site, page_of):
    for visit_type, day, rating in (("Baseline", date(2024, 3, 1), 0), ("Follow Up", date(2025, 3, 1), 2)):
        depression = {f"pbas.pbas{item}sv": 0 for item in (1, 3)} | {"pbas.pbas2sv": rating}
        depression |= {"pbas.pbas2fr": 3} if rating else {}
        depression |= of_form("cssrsfup" if rating else "cssrsbl", NO_IDEATION)
        site.signed_visit(PARTICIPANT, visit_type, day, depression)
    screen = page_of(site)
    screen.window.grab()
    plots = {each.accessibleName(): each.accessibleDescription() for each in screen.shown(ScorePlot)}
    assert len(plots) == 4
    assert plots["Depression (PBA-s)"] == "2024-03-01: 0; 2025-03-01: 6, alert"
    assert plots["Most severe ideation (C-SSRS)"] == "2024-03-01: 0, No ideation; 2025-03-01: 0, No ideation"
    screen.select("Scores to plot", "Apathy")
    assert [each.score.key() for each in screen.shown(ScorePlot)] == [key("pbas.aptscore")]


def test_the_grid_tells_how_far_each_form_is_and_opens_it(site, page_of):
    site.signed_visit(day=date(2024, 3, 1), given={"cssrsbl.sid1": 1})
    later = follow_up(site, 2025, {"pbas.pbas6sv": 0})
    record_forms.deactivate(site.session, later, "hadssis", "Too tired")
    screen = page_of(site, "forms")
    screen.window.grab()
    headings, rows = read_out(screen.reach("Forms at each visit"))
    assert [each[:10] for each in headings] == ["2024-03-01", "2025-03-01"]
    assert rows["UHDRS Motor"] == ["Complete", "Empty"]
    assert rows["HADS-SIS"] == ["Complete", "Deactivated, Too tired"]
    assert rows["C-SSRS"] == ["Complete, alert", "Empty"]
    assert " of " in rows["PBA-s"][1]
    screen.press("Down", "Return")
    assert (screen.visit.record.id, screen.visit.pane.name) == (later, "pbas")


def test_the_table_of_scores_has_a_column_for_each_visit_and_opens_it(site, page_of):
    site.answer(
        first := site.start(day=date(2024, 3, 1)), {"pbas.pbas6sv": 2, "pbas.pbas6fr": 3, "cssrsbl.sid1": 0}
    )
    complete(site, first, "pbas")
    complete(site, follow_up(site, 2025, of_form("cssrsfup", NO_IDEATION)), "cssrsfup")
    screen = page_of(site, "scores")
    _headings, rows = read_out(screen.reach("Scores over time"))
    by_title = {heading.split(",")[0]: cells for heading, cells in rows.items()}
    assert by_title["Apathy"] == ["6", "–, No score"]
    assert by_title["Most severe ideation"] == ["In progress", "No ideation"]
    screen.press("Down", "Left", "Return")
    assert (screen.visit.record.id, screen.visit.pane.name) == (first, "pbas")


def test_an_alert_marks_its_visit_once_and_none_of_the_scores(site, page_of):
    site.fill(site.start(), {"pbas.pbas2sv": 3})
    matrix = page_of(site, "scores").reach("Scores over time")
    assert read_out(matrix)[0][0].endswith("urgent alert")
    assert {cell.icon for row in matrix.rows for cell in row.cells} == {""}


def test_each_finding_has_a_row_with_its_date_and_action_and_the_most_serious_is_first(site, page_of):
    given = {"cssrsbl.sid1": 1, "cssrsbl.sbh1": 1, "cssrsbl.attmpt1": "2021-06-01", "pbas.pbas2sv": 3}
    raised = site.answer(site.start(day=date(2024, 3, 1)), given).raised
    alerts.acknowledge_all(site.session, [each.id for each in raised], "Seen by the psychiatrist")
    follow_up(site, 2025, {"pbas.pbas2sv": 3})
    rows = page_of(site, "findings").page.part.findings.rows
    assert [row.text for row in rows] == [
        "Urgent: Suicide attempt",
        "Urgent: Moderate or severe suicidal thoughts",
        "Urgent: Moderate or severe suicidal thoughts",
        "Review: Suicidal thoughts",
    ]
    assert "Dated 2021-06-01" in rows[0].where
    assert "Seen by the psychiatrist" in rows[0].where
    assert "Not acknowledged" in rows[1].where


@pytest.mark.parametrize("language", ["en", "de", "es"])
def test_every_tab_can_be_read_on_a_small_screen_at_150_percent(new_site, page_of, language):
    site = new_site("enroll-hd")
    site.answer(site.start(visit_type="General"), drugs(["Sertraline"]))
    site.fill(site.start(day=date(2023, 3, 1)), {"cssrsbl.sbh1": 1})
    for year in (2024, 2025):
        follow_up(site, year, {"cssrsfup.sbh1": 1})
    screen = page_of(site)
    i18n.set_language(language)
    screen.window.workspace.show_participant(PARTICIPANT)
    screen.window.resize(911, 480)
    page = screen.page
    wait_until(lambda: len(page.notices.notices) == 1)
    for name in ("overview", "forms", "scores", "medication", "findings"):
        page.show_part(name)
        wait_until(lambda: page.part.height() >= 300 and page.rect().contains(page.part.geometry()))
        QApplication.processEvents()
        assert page.mapTo(screen.window, page.rect().topRight()).x() < 911
        assert page.tabs.width() >= page.tabs.sizeHint().width()
        if name in ("forms", "scores"):
            assert page.part.matrix.geometry().bottom() < page.part.remark.y()
    screen.push(page.notices.notices[0].link)
    assert page.y() + page.parentWidget().y() < 0
    screen.window.workspace.show_participant(PARTICIPANT)
    assert screen.page.parentWidget().y() == 0


def test_a_form_that_awaits_its_second_entry_shows_no_score(site, page_of):
    typed_once(site, site.start(), "pbas", {"pbas.pbas6sv": 2, "pbas.pbas6fr": 3})
    screen = page_of(site)
    assert screen.shown(ScorePlot) == []
    screen.page.show_part("scores")
    assert screen.page.part.matrix.rows == []
    assert "unfinished double entry" in screen.text()


def test_current_medication_is_listed_and_leads_to_the_log(new_site, page_of):
    site = new_site("enroll-hd")
    site.answer(log := site.start(visit_type="General"), drugs(["Sertraline", "<b>Olanzapine"], cmenrf=1))
    screen = page_of(site, "medication")
    assert screen.page.tabs.hasFocus()
    screen.choose("Current medication", "<b>Olanzapine | 12.5 mg")
    assert (screen.visit.record.id, screen.visit.pane.view.context.current) == (
        log,
        key("pharmacotx.cmtrt.2"),
    )


def test_the_banner_is_on_the_page_and_follows_the_identifier_of_a_new_visit(site, page_of):
    site.answer(site.start(), {"cssrsbl.sbh1": 1})
    screen = page_of(site)
    assert "History of risk: Suicide attempt" in screen.text()
    screen.press("Ctrl+N")
    assert "History of risk: Suicide attempt" in screen.text()
    screen.fill("Participant", "123456780")
    assert "History of risk" not in screen.text()


def test_the_studys_texts_are_in_the_language_of_the_window(site, page_of):
    site.fill(site.start())
    screen = page_of(site)
    i18n.set_language("de")
    screen.window.workspace.show_participant(PARTICIPANT)
    assert "Erstvisite" in screen.text()
    assert screen.shown(ScorePlot)[0].accessibleName() == "Motorischer Gesamtscore (UHDRS Motorik)"
    screen.page.show_part("forms")
    assert screen.page.part.matrix.rows[0].heading.text == "UHDRS Motorik"


def test_the_summary_is_saved_from_the_page(site, page_of, tmp_path):
    site.answer(site.start(), {"cssrsbl.sbh1": 1})
    screen = page_of(site)
    assert "Save as PDF" in screen.text()
    screen.push("Save as PDF")
    screen.press("Down", "Return")
    screen.fill("File", tmp_path / "summary.pdf")
    screen.press("Return")
    assert "Suicide attempt" in PdfReader(tmp_path / "summary.pdf").pages[0].extract_text()
