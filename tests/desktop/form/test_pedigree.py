import pytest
from PySide6.QtCore import QPointF

from desktop.appearance import theme
from desktop.form.lines.pedigree import PedigreeLine
from forms.answers import Answer
from tests.support.assistive import Role, Text, interface
from tests.support.families import FORM, LARGE, SMALL, answers


@pytest.fixture
def drawn(open_form, enroll):
    def opened(text, size=(900, 1600)):
        screen = open_form(enroll, FORM, size=size)
        for key, answer in answers(text).items():
            screen.evaluation.change(key, answer)
        screen.view.refresh_all()
        screen.view.go_to(screen.key("relatives"))
        (line,) = [each for each in screen.view.built_lines() if isinstance(each, PedigreeLine)]
        return screen, line

    yield opened
    theme.switch("system")


def point_of(line, number):
    return line.point_of(next(each for each in line.chart.places if each.number == number))


def colour_inside(line, number):
    return line.grab().toImage().pixelColor((point_of(line, number) + QPointF(-7, -5)).toPoint())


@pytest.mark.parametrize("mode", ["light", "dark"])
def test_a_symbol_is_filled_as_soon_as_the_person_is_entered_as_affected(drawn, mode):
    theme.switch(mode)
    screen, line = drawn(SMALL)
    assert colour_inside(line, 3) == theme.colours().surface
    screen.view.give(screen.key("hdstat", 3), Answer("1"))
    assert colour_inside(line, 3) == theme.colours().text


def test_assistive_software_gets_the_family_and_its_contradictions_in_words(drawn):
    screen, line = drawn(SMALL)
    screen.view.give(screen.key("famof", 4), Answer("40"))
    graphic = interface(line)
    assert (graphic.role(), graphic.text(Text.Name)) == (Role.Graphic, "Pedigree")
    said = graphic.text(Text.Description)
    assert said.startswith("Number 4 refers to number 40, who is not in the list.\nGeneration 1:")
    assert [remark.tone for remark in line.remarks] == ["warning"]


def test_a_click_on_a_symbol_opens_that_persons_row(drawn):
    screen, line = drawn(SMALL)
    screen.hands.click(screen.hands.spot(line, point_of(line, 6).toPoint()))
    assert screen.view.context.open_row == screen.key("relatives", 6)


def test_a_wide_family_scrolls_to_the_person_whose_row_is_open(drawn):
    screen, line = drawn(LARGE, size=(480, 4000))
    assert 0 < point_of(line, 1).x() < line.width() < point_of(line, 15).x()
    screen.view.toggle_row(screen.key("relatives", 15))
    assert 0 < point_of(line, 15).x() < line.width()


def test_each_row_shows_the_number_by_which_others_refer_to_it(drawn):
    screen, _line = drawn("7 self f")
    assert "Number: 7" in screen.view.control(screen.key("relatives", 1)).spoken_value()
