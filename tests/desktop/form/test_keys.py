import pytest
from PySide6.QtCore import QEvent, QLocale, QPoint, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QRadioButton

from desktop.form.controls.control import FormMode
from forms.answers import Answer, Exceptional
from tests.support.keyboard import dialog


def test_a_digit_answers_and_moves_on_and_one_key_goes_back(screen):
    screen.press("2")
    assert (screen.value("grade"), screen.current) == ("2", "many")
    screen.press("Up", "0", "Backspace")
    assert (screen.value("grade"), screen.current) == ("0", "grade")
    screen.press("Del")
    assert screen.value("grade") is None


@pytest.mark.parametrize(("code", "key"), [("2", "Return"), ("10", "Return"), ("1", "Return"), ("1", "Tab")])
def test_where_some_code_is_longer_every_code_waits_for_enter(screen, code, key):
    line = screen.at("many").parent()
    assert "Some codes here have several digits. Type the code, then press Enter." in line.texts()
    screen.press(*code)
    assert screen.value("many") is None
    assert f"Code {code} is typed. Press Enter to take it." in line.texts()
    screen.press(key)
    assert (screen.value("many"), screen.current) == (code, "gate")


def test_a_key_that_is_no_code_is_refused_at_the_field(screen):
    screen.press("7")
    assert (screen.value("grade"), screen.current) == (None, "grade")
    assert screen.said("grade") == ["“7” is not an answer here. The keys are 0, 1, 2."]


def test_a_key_held_down_answers_one_item_only(screen):
    screen.press("2")
    held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_2, Qt.KeyboardModifier.NoModifier, "2", autorep=True)
    QApplication.sendEvent(screen.target(), held)
    assert screen.value("many") is None


def test_arrows_and_space_answer_without_knowing_the_codes(screen):
    screen.press("Right", "Right", "Space")
    assert screen.value("grade") == "1"


def test_items_whose_codes_run_both_ways_take_letters_only(open_form, core):
    screen = open_form(core, "hadssis")
    screen.at("hads1a")
    screen.press("3")
    assert screen.value("hads1a") is None
    screen.press("a", "a")
    assert (screen.value("hads1a"), screen.value("hads1d")) == ("3", "0")


def test_a_follow_up_is_asked_only_after_its_yes(screen):
    screen.at("gate")
    screen.press("y")
    assert screen.current == "packs"
    screen.press("Up", "n")
    assert screen.current == "senses"
    assert screen.key("packs") not in screen.view.stops()


def test_a_follow_up_in_a_matrix_comes_before_the_next_cell(open_form, core):
    screen = open_form(core, "pbas")
    screen.at("pbas10sv")
    screen.press("2")
    assert screen.current == "pbas10sm"
    screen.press("1", "Return")
    assert screen.current == "pbas10fr"


@pytest.mark.field_failure(26)
def test_ticking_nothing_differs_from_none_of_these(screen):
    screen.at("senses")
    screen.press("3", "1")
    assert screen.value("senses") == "1;3"
    screen.press("1", "3")
    assert screen.value("senses") is None
    screen.press(".")
    assert (screen.value("senses"), screen.current) == ("NONE", "month")


@pytest.mark.parametrize(
    ("typed", "code"), [("sep", "9"), ("1", "1"), ("aout", "99"), ("ju", None), ("13", None)]
)
def test_a_long_list_is_searched_by_typing_and_never_guessed(screen, typed, code):
    screen.at("month")
    screen.write(typed)
    screen.press("Return")
    assert (screen.value("month"), screen.current) == (code, "weight" if code else "month")
    assert bool(screen.said("month")) == (code is None)


def test_an_option_is_picked_from_the_searched_list(screen):
    screen.at("month")
    screen.write("ju")
    screen.press("Down", "Down", "Return")
    assert (screen.value("month"), screen.current) == ("7", "weight")


@pytest.mark.field_failure(21)
@pytest.mark.parametrize("locale", ["en_US", "de_DE"])
def test_a_decimal_comma_is_read_or_visibly_refused(screen, locale):
    screen.at("weight").editor.setLocale(QLocale(locale))
    screen.answer(screen.view, "1,5")
    assert (screen.value("weight"), screen.value("twice")) == ("1.5", "3")
    control = screen.at("weight")
    screen.answer(screen.view, "1,500")
    assert (screen.value("weight"), control.editor.text(), screen.current) == ("1.5", "1,500", "weight")
    assert "thousands" in screen.said("weight")[0]
    screen.press("Ctrl+Z")
    assert (control.editor.text(), screen.said("weight")) == ("1.5", [])


def test_a_value_out_of_range_is_kept_and_marked(screen):
    screen.at("weight")
    screen.answer(screen.view, "301")
    assert (screen.value("weight"), screen.said("weight")) == ("301", ["Must be at most 300."])


@pytest.mark.field_failure(29)
def test_dates_and_times_are_taken_as_people_type_them(screen):
    screen.at("day")
    for typed in ("t", "mar 2019", "930", "31.3.2026 14:05"):
        screen.answer(screen.view, typed)
    found = [screen.value(name) for name in ("day", "onset", "clock", "moment")]
    assert found == ["2026-06-15", "2019-03", "09:30", "2026-03-31T14:05"]


def test_a_date_that_reads_two_ways_is_asked_about_once(screen):
    screen.at("day")
    screen.answer(screen.view, "03/04/2026")
    assert screen.value("day") is None
    screen.press("1")
    screen.answer(screen.view, "05/06/2025")
    assert (screen.value("day"), screen.value("onset"), dialog()) == ("2026-04-03", "2025-06-05", None)


def test_an_exceptional_value_needs_a_reason(screen):
    screen.press("?", "2", "Return")
    assert "Reason" in dialog().error.text()
    screen.write("no arms free")
    screen.press("Return")
    answer = screen.evaluation.answer(screen.key("grade"))
    assert answer == Answer(exceptional=Exceptional.NOT_APPLICABLE, reason="no arms free")
    assert (screen.said("grade"), screen.current) == (["Not applicable (no arms free)"], "many")


def test_a_click_anywhere_in_a_kinds_row_picks_it_and_moves_to_the_reason(screen):
    screen.press("?")
    kind = dialog().findChildren(QRadioButton)[1]
    QTest.mouseClick(kind, Qt.MouseButton.LeftButton, pos=kind.rect().topRight() + QPoint(-5, 5))
    screen.write("no arms free")
    screen.press("Return")
    assert screen.said("grade") == ["Not applicable (no arms free)"]


@pytest.mark.parametrize("mark", ["u", "9"])
@pytest.mark.parametrize("from_paper", [True, False])
def test_paper_marks_are_keys_only_when_typing_from_paper(open_form, mark, from_paper):
    screen = open_form(mode=FormMode(from_paper=from_paper))
    screen.press(mark)
    missing = Answer(exceptional=Exceptional.MISSING, reason=mark.upper())
    assert screen.evaluation.answer(screen.key("grade")) == (missing if from_paper else None)


def test_rows_are_added_and_removed_by_keyboard(screen):
    screen.at("drugs")
    for name in ("first", "second"):
        screen.press("+")
        screen.answer(screen.view, name)
        screen.press("y")
    assert (screen.value("drug", 1), screen.value("drug", 2), screen.current) == ("first", "second", "drugs")
    screen.press("Up")
    screen.view.offer_menu(screen.view.context.current)
    screen.press("Up", "Return", "Return")
    assert screen.evaluation.rows("kinds", "drugs") == (1,)


@pytest.mark.field_failure(22)
def test_the_wheel_changes_no_answer(screen):
    given = {"grade": "1", "senses": "2", "month": "5", "weight": "70", "day": "2026-01-02", "clock": "10:00"}
    for variable, value in given.items():
        screen.at(variable)
        screen.answer(screen.view, value)
    for variable in given:
        control = screen.at(variable)
        for delta in (120, -120, -120):
            point = QPointF(9, 9)
            wheel = QWheelEvent(
                point, point, QPoint(), QPoint(0, delta), Qt.MouseButton.NoButton,
                Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False,
            )  # fmt: skip
            QApplication.sendEvent(control.focusProxy() or control, wheel)
        assert screen.view.commit_text()
    assert {variable: screen.value(variable) for variable in given} == given


def test_a_tap_answers_but_the_second_of_a_double_tap_does_not(screen):
    first, second = screen.view.control(screen.key("grade")), screen.view.control(screen.key("many"))
    QTest.mouseClick(first, Qt.MouseButton.LeftButton, pos=first.place_of("1").center())
    QTest.mouseDClick(second, Qt.MouseButton.LeftButton, pos=second.place_of("2").center())
    QTest.mouseRelease(second, Qt.MouseButton.LeftButton, pos=second.place_of("2").center())
    assert (screen.value("grade"), screen.value("many")) == ("1", None)


def test_a_form_that_is_only_read_takes_no_answer(open_form):
    screen = open_form(mode=FormMode(editable=False))
    screen.press("1", "?")
    screen.at("weight")
    screen.press("5", "Return")
    assert (screen.evaluation.answers, dialog()) == ({}, None)
