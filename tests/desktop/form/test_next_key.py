"""Where the next key lands after a double click, a doubled or held key, or a move to a field."""

import pytest

from desktop.form.controls.control import FormMode
from tests.support.keyboard import dialog


@pytest.mark.parametrize(
    ("variable", "code", "reached"), [("grade", "1", "many"), ("senses", "NONE", "month")]
)
def test_a_double_click_moves_on_like_one_click(screen, variable, code, reached):
    screen.at(variable)
    screen.hands.click(screen.option(variable, code), double=True)
    assert (screen.value(variable), screen.current) == (code, reached)


def test_a_double_click_still_selects_a_word(screen):
    editor = screen.at("weight").editor
    screen.hands.write("70")
    screen.hands.click(screen.hands.spot(editor), double=True)
    assert editor.selectedText() == "70"


def test_typing_replaces_a_line_of_text_and_undo_restores_it(screen):
    screen.at("drugs")
    screen.hands.press("+", "5", "0", "Return", "Up")
    screen.hands.write("75")
    editor = screen.view.control(screen.key("drug", 1)).editor
    assert editor.text() == "75"
    screen.hands.press("Ctrl+Z")
    assert editor.text() == "50"


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("variable", ["weight", "day", "clock"])
def test_a_held_digit_is_typed_once(screen, variable, marked):
    editor = screen.at(variable).editor
    screen.hands.hold("1", marked=marked)
    assert editor.text() == "1"


def test_a_digit_typed_twice_counts_twice_however_quickly_and_a_held_backspace_erases(screen):
    editor = screen.at("weight").editor
    screen.hands.write("100", gap=5)
    assert editor.text() == "100"
    screen.hands.hold("Backspace")
    assert editor.text() == ""


@pytest.mark.parametrize("key", ["Return", "Tab"])
def test_a_doubled_enter_or_tab_skips_no_required_field(screen, key):
    screen.at("onset")
    screen.hands.write("2019")
    screen.hands.press(key, key, after=120)
    screen.hands.write("930\n", after=300)
    assert screen.given() == {"onset": "2019", "clock": "09:30"}


def test_quick_enters_pass_over_fields_that_are_answered(screen):
    screen.at("onset")
    screen.hands.write("2019\n930\n")
    screen.at("onset")
    screen.hands.write("\n\n", gap=120)
    assert screen.current == "moment"


def test_space_stops_a_timer_whose_field_holds_a_stray_word(screen):
    watch = screen.at("words").timer.watch
    watch.clock = lambda: screen.hands.now / 1000
    screen.hands.press("Space")
    screen.hands.write("slow start")
    assert watch.is_running
    screen.hands.press("Space")
    assert not watch.is_running


def test_a_confirmation_goes_along_with_its_answer_and_no_further(screen):
    screen.hands.press("2")
    assert screen.view.notice.text == "Grade:  Much"
    screen.hands.press("End")
    assert screen.view.notice.text == ""


def test_a_confirmation_is_not_shown_at_another_entry(screen):
    screen.at("drugs")
    screen.hands.press("+", "a", "Return", "y", "+")
    assert screen.view.notice.text == ""
    screen.view.go_to(screen.key("ongoing", 1))
    screen.hands.press("n")
    assert (screen.view.context.current, screen.view.notice.text) == (screen.key("drugs", 2), "")


def test_the_question_before_a_removal_names_the_entry(screen):
    screen.at("drugs")
    screen.hands.press("+")
    screen.hands.write("Aspirin\n")
    screen.hands.press("y", "Up")
    screen.view.confirm_removal(screen.key("drugs", 1))
    assert dialog().windowTitle() == "Remove “Entry 1: Aspirin, Yes”?"
    screen.hands.press("Esc")


def test_a_form_that_is_only_read_says_so_at_a_digit(open_form):
    screen = open_form(mode=FormMode(editable=False))
    screen.hands.press("1")
    assert screen.view.notice.text.startswith("This form can only be read.")


def test_a_value_that_is_reached_from_a_dialog_is_replaced_too(screen):
    screen.at("clock")
    screen.hands.write("930\n")
    screen.at("onset")
    screen.hands.press("?", "1")
    screen.hands.write("Not known\n")
    screen.hands.write("1045\n")
    assert screen.value("clock") == "10:45"


def test_a_second_click_on_add_an_entry_adds_none_even_if_the_button_has_not_moved(screen):
    button = screen.at("drugs")
    screen.hands.click(spot := screen.hands.spot(button))
    assert screen.hands.spot(screen.view.control(screen.key("drugs"))) == spot
    screen.hands.click(spot, after=1450)
    assert (screen.evaluation.rows("kinds", "drugs"), screen.current) == ((1,), "drug")
