"""Logs as tables, grids, timers and the calendar."""

import pytest
from PySide6.QtCore import QDate, QPoint
from PySide6.QtWidgets import QApplication, QTableView, QToolButton

from desktop.form.scores import scores_of
from forms.answers import ROW, Answer


@pytest.fixture
def drugs(open_form, enroll):
    """Eight drugs. The third has no unit."""
    screen = open_form(enroll, "pharmacotx")
    given = {"cmindc": "Chorea", "cmdostxt": "25", "cmdosu": "mg", "cmdosfrq": "1", "cmroute": "1"}
    given |= {"cmfrq_1": "2", "cmstdtc": "2025-03", "cmenrf": "1"}
    for row in range(1, 9):
        screen.evaluation.change(screen.key("medications", row), ROW)
        for variable, value in (given | {"cmtrt": f"Drug {row}"}).items():
            screen.evaluation.change(screen.key(variable, row), Answer(value))
    screen.evaluation.change(screen.key("cmdosu", 3), None)
    screen.view.refresh_all()
    screen.view.go_to(screen.key("medications", 1))
    return screen


def row_of(screen, row):
    return screen.view.control(screen.key("medications", row))


def rows_with_fields(screen):
    return {key.row for key in screen.view.stops() if key.variable != "medications"}


def test_eight_drugs_fit_on_one_screen_under_a_header(drugs):
    (head,) = [line for line in drugs.view.built_lines() if line.line_spec.kind == "table"]
    assert {"Drug", "Taken for", "Single dose", "Unit", "Ongoing"} <= set(head.texts())
    assert drugs.view.visible_area().contains(row_of(drugs, 8).parent().geometry())
    assert "Drug: Drug 8; Taken for: Chorea" in row_of(drugs, 8).spoken_value()


def test_a_closed_row_says_what_is_wrong_in_it(drugs):
    drugs.view.go_to(drugs.key("cmstdtc", 5))
    drugs.write("soon")
    drugs.view.go_to(drugs.key("cmtrt", 1))
    said = {row: [each.text for each in row_of(drugs, row).parent().remarks] for row in (2, 3, 5)}
    assert said == {2: [], 3: ["Not answered: Unit"], 5: ["Start: what was typed is not valid."]}


def test_keyboard_and_mouse_open_one_row_at_a_time(drugs):
    drugs.press("Down", "Return")
    assert (drugs.view.context.current, rows_with_fields(drugs)) == (drugs.key("cmtrt", 2), {2})
    drugs.press("End")
    drugs.write(" forte")
    drugs.hands.click(spot := drugs.hands.spot(row_of(drugs, 1)))
    assert (rows_with_fields(drugs), drugs.value("cmtrt", 2)) == ({1}, "Drug 2 forte")
    assert drugs.hands.spot(row_of(drugs, 1)) == spot
    drugs.press("Left")
    assert rows_with_fields(drugs) == set()


def test_a_log_starts_at_its_first_gap(drugs):
    drugs.view.enter()
    assert drugs.view.context.current == drugs.key("cmdosu", 3)


def test_delete_on_a_row_asks_before_it_removes_it(drugs):
    drugs.press("Del")
    assert len(drugs.evaluation.rows("pharmacotx", "medications")) == 8
    drugs.press("Return")
    assert drugs.evaluation.rows("pharmacotx", "medications")[0] == 2


@pytest.mark.parametrize(
    ("variable", "title", "headings"),
    [
        ("dystlue", "Dystonia at its worst", []),
        ("chorlue", "Chorea at its worst", []),
        ("prosupr", "Hands", ["Right", "Left"]),
    ],
)
def test_a_section_keeps_its_title_and_headings_in_view(open_form, core, variable, title, headings):
    screen = open_form(core, "motor", size=(780, 400))
    line, view = screen.at(variable).parent(), screen.view
    bar = view.verticalScrollBar()
    bar.setValue(bar.value() + line.mapTo(view.viewport(), QPoint()).y() - 10)
    assert view.section_bar.mapTo(view.viewport(), QPoint()).y() == 0
    assert view.section_bar.isVisible()
    assert (view.section_bar.title, [text for *_place, text in view.section_bar.headings]) == (
        title,
        headings,
    )


def test_right_and_left_stand_well_apart(open_form, core):
    screen = open_form(core, "motor")
    right, left = screen.at("fingtapr"), screen.at("fingtapl")
    assert left.x() - right.geometry().right() >= 40


def timed(screen, variable):
    """The control, and a list whose one item is the time on its timer's clock."""
    control, now = screen.at(variable), [0.0]
    control.timer.watch.clock = lambda: now[0]
    return control, now


def test_a_countdown_keeps_its_time_when_stopped_and_never_touches_the_answer(screen):
    control, now = timed(screen, "words")
    screen.press("Space")
    now[0] = 20
    screen.press("Ctrl+R", "Space")
    now[0] = 500
    assert control.timer.text() == "0:40"
    screen.press("Space")
    now[0] = 540
    control.timer.watch.tick()
    assert (control.timer.text(), control.editor.text()) == ("Time is up", "")
    screen.press("Ctrl+R")
    assert control.timer.text() == "Start 60 s"


@pytest.mark.parametrize(
    ("form", "done", "variable", "seconds", "stored"),
    [
        ("cognitive", "trl", "trla1", 47.3, "47"),
        ("cognitive", "trl", "trlb1", 300, "240"),
        ("physio", "tug", "tug4", 9.876, "9.88"),
    ],
)
def test_a_stopwatch_offers_its_time_as_the_answer(open_form, enroll, form, done, variable, seconds, stored):
    screen = open_form(enroll, form)
    screen.at(done)
    screen.press("y")
    control, now = timed(screen, variable)
    screen.hands.press("Space")
    screen.hands.press("Space", after=150)
    assert control.timer.watch.is_running
    now[0] = seconds
    screen.hands.press("Space")
    assert (control.editor.selectedText(), screen.value(variable)) == (stored, None)
    screen.hands.press("Return")
    assert screen.value(variable) == stored


def test_a_second_click_or_a_sentence_stops_no_timer(screen):
    control, now = timed(screen, "words")
    screen.hands.click(spot := screen.hands.spot(control.timer))
    now[0] = 1
    screen.hands.click(spot, after=1000)
    assert control.timer.watch.is_running
    now[0] = 10
    screen.hands.write("2 falls")
    assert (control.timer.watch.is_running, control.editor.text()) == (True, "2 falls")


def test_escape_does_not_leave_while_a_timer_runs(screen):
    timed(screen, "words")
    screen.hands.press("Space", "Esc")
    assert screen.view.notice.text.startswith("A timer is running.")


def test_a_date_is_picked_from_the_calendar_by_keyboard(screen):
    screen.at("day")
    screen.hands.press("Alt+Down", "Up", "Left", "Return")
    assert (screen.value("day"), screen.current) == ("2026-06-07", "onset")
    screen.hands.press("Alt+Down", "Esc")
    assert (QApplication.activePopupWidget(), screen.value("onset")) == (None, None)


def test_a_date_is_picked_by_mouse_and_keeps_its_time_of_day(screen):
    control = screen.at("moment")
    screen.write("2026-03-31 14:05")
    screen.hands.click(screen.hands.spot(control.editor.findChild(QToolButton)))
    calendar = QApplication.activePopupWidget().calendar
    assert calendar.selectedDate() == QDate(2026, 3, 31)
    days = calendar.findChild(QTableView)
    above = days.currentIndex().siblingAtRow(days.currentIndex().row() - 1)
    screen.hands.click(screen.hands.spot(days.viewport(), days.visualRect(above).center()))
    screen.hands.press("Return")
    assert screen.value("moment") == "2026-03-24T14:05"


def test_scores_have_names_of_their_own_and_no_maximum_that_only_limits_the_input(open_form, enroll):
    screen = open_form(enroll, "cognitive")
    for done in ("sdmt", "verfct", "scnt", "swrt", "sit", "verflt"):
        screen.evaluation.change(screen.key(done), Answer("1"))
    scores = {each.field.spec.label: each.maximum for each in scores_of(screen.evaluation, "cognitive")}
    assert {"Colour naming: correct", "Word reading: correct", "Interference: correct"} <= set(scores)
    assert (scores["Category fluency"], scores["Word reading: correct"]) == (None, None)
    assert scores_of(open_form(enroll, "motor").evaluation, "motor")[0].maximum == 124
