"""Keys and clicks of a rater who is looking at the participant."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QKeySequence, QShortcut

from desktop.form.controls.control import FormMode
from desktop.form.guard import InputGuard
from desktop.form.stray_text import WORD_MS
from desktop.form.view import FormView
from desktop.widgets.dialogs import Dialog, ReasonDialog
from forms.loading import load_study
from tests.desktop.form.conftest import write_study
from tests.support.keyboard import dialog

INTERVIEW = """
title = "Interview"
choices.grades = { 0 = "None", 1 = "Some", 2 = "Much" }
items = [
  { name = "wish", label = "Wish", type = "yesno" },
  { name = "story", label = "Describe", lines = 3, show_if = "wish == yes" },
  { name = "thoughts", label = "Thoughts", type = "yesno" },
  { name = "plan", label = "Plan", type = "yesno" },
  { name = "place", label = "Place" },
  { name = "told", label = "Told someone", type = "yesno" },
  { name = "grade", label = "Grade", choices = "grades" },
  { name = "correct", label = "Correct", type = "integer", min = 0, max = 110 },
  { name = "errors", label = "Errors", type = "integer" },
  { name = "last", label = "Last", choices = "grades" },
]
"""


@pytest.fixture(scope="module")
def interview(tmp_path_factory):
    return load_study(write_study(tmp_path_factory.mktemp("interview"), INTERVIEW))


@pytest.fixture
def form(open_form, interview):
    return open_form(interview, size=(780, 700))


def test_enter_starts_a_new_line_in_a_description_and_tab_goes_on(form):
    form.hands.press("y")
    form.hands.write("Wishes to sleep.\nDenies any plan")
    form.hands.press("Tab")
    assert form.given() == {"wish": "1", "story": "Wishes to sleep.\nDenies any plan"}
    assert form.current == "thoughts"


def test_after_a_refused_key_nothing_is_an_answer_until_the_typing_pauses(form):
    form.at("thoughts")
    form.hands.write("Denies any plan\nand 2 more")
    assert (form.given(), form.current) == ({}, "thoughts")
    assert form.view.notice.isVisible()
    assert "Not entered: “Denies any plan and 2 more”" in form.view.notice.text
    form.hands.press("n")
    assert (form.given(), form.view.notice.text) == ({"thoughts": "0"}, "Thoughts:  No")


def test_ignored_prose_can_still_be_put_into_a_text_field(form):
    form.hands.write("Denies any plan")
    form.hands.press("y", "Ctrl+I", "Tab")
    assert form.value("story") == "Denies any plan"


@pytest.mark.parametrize(
    ("start", "prose"), [("plan", "no plan"), ("thoughts", "Not any"), ("told", "n 2"), ("grade", "2 weeks")]
)
def test_prose_whose_first_key_is_an_answer_goes_no_further(form, start, prose):
    form.at(start)
    form.hands.write(prose + "\n")
    assert (list(form.given()), form.view.context.mode.pending_text) == ([start], {})


@pytest.mark.parametrize(("from_paper", "answered"), [(False, 1), (True, 3)])
def test_a_word_of_valid_letters_is_one_answer_unless_it_is_typed_from_paper(
    open_form, core, from_paper, answered
):
    screen = open_form(core, "hadssis", mode=FormMode(from_paper=from_paper))
    screen.at("hads1a")
    screen.hands.write("bad")
    assert len(screen.given()) == answered


def test_a_quick_and_careful_rater_is_not_held_up(form):
    form.hands.write("yAt night")
    form.hands.press("Tab", after=150)
    form.hands.write("nyHome\n", after=WORD_MS)
    form.hands.write("n234\n0\n", after=WORD_MS)
    assert list(form.given().values()) == ["1", "At night", "0", "1", "Home", "0", "2", "34", "0"]


def test_a_second_sentence_after_a_line_of_text_is_no_answer(form):
    form.at("place")
    form.hands.write("At home.\nNo one knew")
    assert form.given() == {"place": "At home."}


@pytest.mark.parametrize("rest", ["\nno one knew", "\n1 week ago", "\t alone"])
def test_a_text_that_runs_on_past_enter_or_tab_answers_no_choice(form, rest):
    form.at("place")
    form.hands.write("At home")
    form.hands.press("Return" if rest[0] == "\n" else "Tab", after=150)
    form.hands.write(rest[1:], after=150)
    assert (form.given(), form.view.guard.ignored.text) == ({"place": "At home"}, rest.strip())


def test_from_paper_an_answer_may_follow_a_text_at_once(open_form, interview):
    form = open_form(interview, mode=FormMode(from_paper=True))
    form.at("place")
    form.hands.write("Home\nn2")
    assert form.given() == {"place": "Home", "told": "0", "grade": "2"}


def test_prose_in_a_dialog_without_a_text_box_presses_no_button_and_is_kept(form):
    done = []
    Dialog(form.view, "Remove", confirm="Remove", action=lambda: done.append(True)).open()
    form.hands.write("2 falls at home\n")
    assert (done, form.view.guard.ignored.text) == ([], "2 falls at home")
    form.hands.press("Return")
    assert (done, dialog()) == ([True], None)


def test_prose_in_a_menu_is_kept(form):
    form.view.offer_menu(form.key("wish"))
    form.hands.write("Can walk\n")
    assert form.view.guard.ignored.text == "Can walk"
    form.hands.press("Esc")


def test_one_key_undoes_all_lines_that_were_typed_without_a_pause(form):
    form.hands.press("y")
    editor = form.at("story").editor
    form.hands.write("Tired.")
    form.hands.write(" Wrong\nplace")
    form.hands.press("Ctrl+Z")
    assert editor.text() == "Tired."
    form.hands.press("Ctrl+Y")
    assert editor.text() == "Tired. Wrong\nplace"


def test_delete_at_the_end_of_a_description_is_no_typing(form):
    form.hands.write("yTired")
    form.hands.press("Tab", "Up", "Del")
    assert (form.current, form.view.context.mode.pending_text) == ("story", {})


def test_a_doubled_enter_adds_no_line_to_the_next_description(screen):
    screen.at("comment")
    screen.hands.press("Up", "Return")
    screen.hands.press("Return", after=150)
    assert (screen.current, screen.view.context.mode.pending_text) == ("comment", {})


def test_typing_on_out_of_a_dialog_answers_nothing(form):
    form.at("grade")
    ReasonDialog(form.view, "Amend", "", confirm="Amend", action=lambda _reason: None).open()
    form.hands.write("Wrong\n2 not 1")
    assert (dialog(), form.given()) == (None, {})
    form.hands.press("2")
    assert form.given() == {"grade": "2"}


def test_the_page_can_start_a_quiet_period_and_show_a_message(form):
    form.hands.press("F12")
    InputGuard.of(form.view).wait_for_pause()
    form.hands.press("y", after=300)
    form.view.say("Undone: Wish")
    assert (form.given(), form.view.notice.text, form.view.notice.isVisible()) == ({}, "Undone: Wish", True)


def test_escape_keeps_typed_text(form):
    form.at("place")
    form.hands.write("At home")
    form.hands.press("Esc")
    control = form.at("correct")
    form.hands.write("3x")
    form.hands.press("Esc", "Esc")
    assert (form.given(), control.editor.text()) == ({"place": "At home"}, "3x")


def test_erasing_too_far_does_not_reach_the_field_before(form):
    form.at("correct")
    form.hands.write("34\n1")
    form.hands.press(*["Backspace"] * 4, after=150)
    form.hands.press("Tab")
    assert form.given() == {"correct": "34"}


@pytest.mark.parametrize(("then", "stored"), [("34\n", "34"), ("\n", "340")])
def test_a_value_in_error_keeps_the_focus_once(form, then, stored):
    control = form.at("correct")
    form.hands.write("340\n")
    assert (form.current, control.editor.selectedText()) == ("correct", "340")
    form.hands.write(then)
    assert (form.given(), form.current) == ({"correct": stored}, "errors")


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize(("start", "key"), [("wish", "y"), ("thoughts", "n"), ("grade", "2")])
def test_a_held_key_answers_one_item(form, start, key, marked):
    form.at(start)
    form.hands.hold(key, marked=marked)
    assert (list(form.given()), form.view.context.mode.pending_text) == ([start], {})


def test_a_doubled_last_key_does_not_answer_the_next_form_which_confirms_the_first(form):
    def turn():
        following.append(FormView(form.evaluation, "kinds", form.evaluation.change))
        following[0].setParent(form.view)
        following[0].show()
        following[0].go_to(form.key("grade"))

    following = []
    form.view.passed_end.connect(turn)
    form.at("last")
    form.hands.press("2")
    assert following[0].notice.text == "Last:  Much"
    form.hands.press("2", after=200)
    assert form.given() == {"last": "2"}


def test_undo_and_redo_act_on_typing_and_otherwise_reach_the_page(form):
    reached = []
    for keys in ("Ctrl+Z", "Ctrl+Y"):
        QShortcut(QKeySequence(keys), form.view).activated.connect(lambda keys=keys: reached.append(keys))
    form.hands.press("y")
    for variable in ("story", "place"):
        editor = form.at(variable).editor
        form.hands.write("home")
        form.hands.press("Ctrl+Z")
        assert (editor.text(), form.view.context.mode.pending_text) == ("", {})
        form.hands.press("Ctrl+Y")
        assert (editor.text(), reached) == ("home", [])
        form.hands.press("Tab", "Up", "Ctrl+Z", "Ctrl+Y")
        assert (editor.text(), reached) == ("home", ["Ctrl+Z", "Ctrl+Y"])
        reached.clear()


def test_enter_on_add_an_entry_adds_one(screen):
    screen.at("drugs")
    screen.hands.press("Return")
    screen.hands.press("Return", after=150)
    assert (screen.evaluation.rows("kinds", "drugs"), screen.current) == ((1,), "drug")


def test_a_click_in_the_bottom_row_and_one_beside_it_score_the_same_item(open_form, core):
    screen = open_form(core, "motor")
    view, bar = screen.view, screen.view.verticalScrollBar()
    control = screen.at("dystrue")
    while control.mapTo(view.viewport(), QPoint(0, control.height() + 10)).y() < view.viewport().height():
        bar.setValue(bar.value() - 10)
    spots = [screen.option("dystrue", code) for code in "12"]
    screen.hands.click(spots[0])
    screen.hands.click(spots[1], after=400)
    assert screen.given() == {"dystrue": "2"}
    assert view.visible_area().contains(view.notice.geometry())


def test_a_clicked_line_stays_put_when_lines_around_it_come_and_go(open_form, interview):
    form = open_form(interview, size=(780, 680))
    form.press("y", "Up", "7")
    form.view.verticalScrollBar().setValue(20)
    for variable, code in (("thoughts", "1"), ("wish", "0"), ("wish", "1")):
        form.hands.click(spot := form.option(variable, code))
        assert (form.value(variable), form.option(variable, code)) == (code, spot)


def test_a_line_of_a_grid_that_gains_a_cell_stays_put_and_takes_the_correction(open_form, enroll):
    screen = open_form(enroll, "hdcc", size=(824, 538))
    screen.at("ccpsy")
    yes, no = (screen.option("ccpsy", code) for code in "10")
    screen.hands.click(yes)
    assert (screen.value("ccpsy"), screen.option("ccpsy", "0")) == ("1", no)
    screen.hands.click(no, after=400)
    assert screen.value("ccpsy") == "0"


def test_a_field_that_has_just_moved_under_the_pointer_takes_no_click(form):
    form.press("y")
    form.hands.click(form.option("wish", "0"))
    form.hands.click(form.option("plan", "1"), after=300)
    assert form.value("plan") is None
    form.hands.click(form.option("plan", "1"))
    assert form.value("plan") == "1"


def test_a_click_on_the_last_answer_stays_and_continue_leaves(form, qtbot):
    form.at("last")
    with qtbot.assertNotEmitted(form.view.passed_end):
        form.hands.click(form.option("last", "1"))
    with qtbot.waitSignal(form.view.passed_end):
        form.hands.click(form.hands.spot(form.view.built_lines()[-1].button))


def test_escape_in_a_dialog_asks_before_it_discards_a_reason(form):
    form.hands.press("?", "1")
    form.hands.write("Too tired")
    form.hands.press("Esc", "Esc", "Return")
    assert form.evaluation.answer(form.key("wish")).reason == "Too tired"


def test_the_first_letter_of_a_word_is_not_listed_as_ignored_if_it_was_an_answer(open_form, core):
    screen = open_form(core, "hadssis")
    screen.at("hads1a")
    screen.hands.write("bcad day")
    assert "“b” was taken as an answer" in screen.view.notice.text
    assert "Not entered: “cad day”" in screen.view.notice.text
