"""The participant's own screen, used with unsteady hands and with assistive software."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from forms import i18n, labels
from forms.wording import Wording, WordingPack
from store import wording
from tests.store.db.test_machine import pragma
from tests.support.assistive import Role, Text, act, names, parts
from tests.support.keyboard import Hands
from tests.support.sites import key

FIRST = key("hadssis.hads1a")


class Participant(Hands):
    def __init__(self, site, visit, form="hadssis"):
        visit.go_to_form(form)
        visit.page.handover.begin(visit.page.pane.form)
        self.report = visit.page.handover.report
        super().__init__(visit.page)
        QTest.qWaitForWindowExposed(self.report)
        self.now = round(self.report.clock())
        self.report.clock = lambda: self.now
        self._site, self._record = site, visit.record.id

    def tap(self, target, **how):
        self.click(self.spot(self.report, self.report.targets()[target].center()), **how)

    def answers(self):
        given = self._site.view(self._record).evaluation.answers
        return {each: given[each].value for each in self.report.items() if each in given}


@pytest.fixture
def hand_over(site, open_visit):
    wording.use(site.session, WordingPack("ours", {("hadssis", "hads1a", "en"): Wording("A question")}))
    started = []

    def begin():
        started.append(Participant(site, open_visit()))
        return started[-1]

    yield begin
    for each in started:
        each.report.hide()
    i18n.set_language("en")


@pytest.fixture
def participant(hand_over):
    """At the first question."""
    started = hand_over()
    started.tap(">")
    return started


def test_the_raters_second_click_does_not_skip_the_instructions(hand_over):
    participant = hand_over()
    participant.tap(">", after=100)
    assert participant.report.index == -1


@pytest.mark.parametrize("marked", [True, False])
def test_a_held_key_turns_one_page(participant, marked):
    participant.hold("Return", repeats=150, marked=marked)
    assert participant.report.index == 1


def test_a_run_of_taps_turns_one_page(participant):
    participant.tap(">")
    for _tap in range(20):
        participant.tap(">", after=300)
    assert participant.report.index == 1


def test_a_finger_that_rests_and_bounces_as_it_lifts_turns_one_page(participant):
    report, left = participant.report, Qt.MouseButton.LeftButton
    participant.now += 3000
    QTest.mousePress(report, left, pos=report.targets()[">"].center())
    participant.now += 3000
    QTest.mouseRelease(report, left, pos=report.targets()[">"].center())
    participant.tap(">", after=100)
    assert report.index == 1


def test_a_finger_that_slips_to_the_next_option_changes_nothing_until_it_is_meant(participant):
    participant.tap("2", double=True)
    participant.tap("1", after=200)
    assert participant.answers() == {FIRST: "2"}
    participant.tap("1")
    assert participant.answers() == {FIRST: "1"}


def test_a_question_is_neither_answered_nor_skipped_before_it_can_have_been_read(participant):
    participant.tap("2", after=700)
    participant.tap(">", after=700)
    assert (participant.report.index, participant.answers()) == (0, {})


def test_nothing_moves_when_an_option_is_tapped_or_cannot_be_saved(site, participant):
    def places():
        return [each.rect() for each in parts(participant.report)]

    before = places()
    participant.tap("2")
    assert (participant.report.key, places()) == (FIRST, before)
    with pragma(site, "query_only", "ON", "OFF"):
        participant.tap("1")
    assert "That could not be saved. Please call the rater." in names(participant.report)
    assert places() == before
    participant.tap("3")
    assert participant.answers() == {FIRST: "3"}


def test_arrow_keys_choose_nothing_and_space_picks_the_option_in_focus(participant):
    participant.press("Down", "Down")
    assert participant.answers() == {}
    participant.press("Space", "Return")
    assert (participant.answers(), participant.report.index) == ({FIRST: "2"}, 1)


def test_assistive_software_reads_the_question_and_then_its_options_and_buttons(participant, core):
    assert [(each.role(), each.text(Text.Name)) for each in parts(participant.report)] == [
        (Role.StaticText, "A question"),
        *((Role.RadioButton, text) for text in core.field(FIRST).choices.values()),
        (Role.Button, "Skip"),
        (Role.Button, "Back"),
        (Role.StaticText, "Question 1 of 22"),
        (Role.Button, "For the rater"),
    ]


def test_assistive_software_finds_an_option_wherever_it_can_be_tapped(participant):
    report = participant.report
    sizes = [each.rect().size() for each in parts(report, Role.RadioButton)]
    assert sizes == [report.targets()[code].size() for code in report.options()]


def test_assistive_software_answers_corrects_and_turns_the_page(participant, core, qtbot):
    report, codes = participant.report, list(core.field(FIRST).choices)
    for place in (0, 2):
        participant.now += 3000
        act(parts(report, Role.RadioButton)[place])
        qtbot.waitUntil(lambda place=place: participant.answers() == {FIRST: codes[place]})
        checked = [bool(each.state().checked) for each in parts(report, Role.RadioButton)]
        assert checked == [each == place for each in range(4)]
    participant.now += 3000
    act(parts(report, Role.Button)[0])
    qtbot.waitUntil(lambda: report.index == 1)
    assert not any(each.state().checked for each in parts(report, Role.RadioButton))


def test_texts_that_the_wording_pack_lacks_are_in_the_language_of_the_window(hand_over, core):
    i18n.set_language("de")
    participant = hand_over()
    participant.press("Return", "Return")
    field = core.field(participant.report.key)
    shown = names(participant.report)[:5]
    assert shown == [labels.label(field), *(labels.option(field, code) for code in field.choices)]
    assert field.spec.label not in shown
