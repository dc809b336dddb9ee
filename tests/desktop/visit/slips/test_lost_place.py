"""Answers around keys that were not taken are marked, and words that no field took are kept."""

import pytest

from desktop.form.guard import InputGuard
from forms.errors import Refused
from store.access import opening
from store.records import autosave, readiness, record_forms
from store.records.parts import leaving
from tests.desktop.form.test_on_the_page import Visit
from tests.desktop.visit.slips.test_notes_as_answers import doubted, remarks
from tests.support.keyboard import dialog
from tests.support.sites import PASSWORD, USER, key
from tests.support.specs import inline_study


@pytest.fixture
def site(new_site):
    return new_site("enroll-hd")


@pytest.fixture
def at(site, qtbot):
    def open_at(field, given=None):
        record = site.start()
        if field.startswith("cssrsbl"):
            record_forms.include(site.session, record, "cssrsbl")
        site.answer(record, given or {})
        visit = Visit.open(qtbot, opening.sign_in(site.casebook, USER, PASSWORD), record)
        visit.page.go_to(key(field))
        return visit

    return open_at


def set_aside(site, visit):
    visit.page.flush()
    return [
        each.set_aside for each in readiness.review(site.session, visit.record.id).warnings if each.set_aside
    ]


def test_the_answers_after_a_finding_and_its_note_go_to_the_next_items(site, at):
    visit = at("pbas.pbas2sv")
    visit.hands.press("3")
    visit.hands.write("thinks of it daily", after=500)
    visit.hands.press("Esc", "2", "3")
    assert [visit.given()[f"pbas2{part}"] for part in ("sv", "fr", "wo")] == ["3", "2", "3"]
    assert "pbas2sv" in doubted(site, visit)
    assert set_aside(site, visit) == ["3 thinks of it daily"]


def test_only_a_key_that_is_meant_for_a_finding_replaces_it(at):
    visit = at("pbas.pbas1wo", {"pbas.pbas1sv": 1, "pbas.pbas2sv": 3})
    visit.hands.press("1", "0", "0")
    assert (visit.given()["pbas2sv"], visit.current) == ("3", "pbas.pbas2sv")
    visit.hands.press("Up", "Down", "0")
    assert visit.given()["pbas2sv"] == "0"


@pytest.mark.parametrize(("date", "onward"), [("2019", "Return"), ("2026-11-31", "Down")])
def test_a_date_that_begins_in_a_choice_marks_it(site, at, date, onward):
    visit = at("cssrsbl.attmpt1", {"cssrsbl.sbh1": 1})
    visit.hands.press("Return")
    visit.hands.write(date)
    visit.hands.press(onward)
    assert "attmpt11" in doubted(site, visit)


def test_an_answer_that_the_form_led_to_and_that_was_replaced_is_marked_until_it_is_chosen(site, at):
    visit = at("motor.ocularh", {"motor.ocularh": 1, "motor.ocularv": 1})
    visit.hands.press("2", "2")
    assert doubted(site, visit) == ["ocularv"]
    visit.hands.press("Up", "2")
    assert doubted(site, visit) == []


def test_fast_rating_is_not_marked(site, at):
    visit = at("motor.ocularh")
    visit.hands.write("1122001234", gap=200)
    assert doubted(site, visit) == []


def test_a_value_typed_over_a_stopwatchs_time_is_marked(site, at):
    visit = at("cognitive.trla1", {"cognitive.trl": 1})
    visit.view.control(key("cognitive.trla1")).timer.watch.clock = lambda: visit.hands.now / 1000
    visit.hands.press("Space", "Space")
    visit.hands.write("25\n1\n")
    assert doubted(site, visit) == ["trla1"]


def test_the_value_after_a_refused_note_is_marked(site, at):
    visit = at("cognitive.trla2", {"cognitive.trl": 1})
    visit.hands.write("lost track")
    visit.hands.write("2\n", after=500)
    visit.hands.write("1\n")
    assert doubted(site, visit) == ["trla2"]


def test_a_replaced_note_is_announced_and_outlasts_the_page_until_it_is_dismissed(site, at, qtbot):
    visit = at("cognitive.trlb3", {"cognitive.trl": 1})
    visit.hands.write("hand cramped twice")
    visit.hands.press("1", after=1400)
    assert "Not entered: “hand cramped twice”" in visit.notice
    visit.hands.press("Return", "Esc")
    again = Visit.open(qtbot, site.session, visit.record.id)
    assert again.view.guard.ignored.text == "hand cramped twice"
    assert set_aside(site, again) == ["hand cramped twice"]
    listed = again.page.side.problems
    listed.chosen.emit(next(row for row in listed.rows if "cramped" in row.text))
    again.hands.press("Return")
    assert set_aside(site, again) == []


@pytest.mark.parametrize("field", ["motor.ocularh", "cognitive.trla2"])
def test_the_password_typed_into_a_form_is_not_kept(site, at, field):
    visit = at(field, {"cognitive.trl": 1})
    visit.hands.write(PASSWORD + "\n")
    assert "may be a password" in visit.notice + remarks(visit, field)
    assert (set_aside(site, visit), autosave.kept(site.session, visit.record.id)) == ([], {})


def test_one_long_word_is_never_shown_or_kept(site, at):
    visit = at("motor.ocularh")
    for letter in "Xylo-phone77":
        visit.hands.press(letter, after=150)
        assert "Xy" not in visit.notice
    assert (set_aside(site, visit), visit.view.guard.kept.take()) == ([], None)


def test_a_note_after_a_password_is_kept_without_it(site, at):
    visit = at("motor.ocularh")
    for text in ("Xylo-phone77", "slow to start"):
        visit.hands.write(text)
    assert set_aside(site, visit) == ["slow to start"]


def test_typing_is_dropped_unseen_where_no_password_is_asked_for(site, qtbot):
    site.sign(record := site.fill(site.start()))
    visit = Visit.open(qtbot, site.session, record)
    visit.press("Ctrl+Return")
    visit.confirm("Misread")
    visit.hands.press("Ctrl+Return")
    visit.hands.write("a colleague's phrase\n")
    assert "colleague" not in visit.notice
    assert (dialog(), visit.view.guard.kept.take()) == (None, None)


def test_a_marked_form_is_not_left_to_a_colleague(site):
    autosave.set_doubt(site.session, record := site.start(), key("motor.ocularh"), autosave.Doubt.TAKEN_BACK)
    with pytest.raises(Refused, match="is begun"):
        leaving.leave(site.session, record, ["motor"])


def test_the_review_names_the_test_whose_answer_is_missing(site):
    site.answer(record := site.fill(site.start()), {"cognitive.trl": None})
    assert "Trail making: Done" in str(readiness.review(site.session, record).obstacles)


def test_enter_in_the_action_starts_a_new_line(at):
    visit = at("pbas.pbas2sv")
    visit.hands.press("3", "F8")
    visit.hands.write("Called\nStayed")
    assert dialog().action.text() == "Called\nStayed"
    visit.hands.press("Ctrl+Return")
    assert not any(each.open for each in visit.record.alerts)


@pytest.mark.parametrize(("after", "marked"), [(400, ["trla2", "trla3"]), (1500, [])])
def test_values_that_follow_one_out_of_range_are_marked_unless_the_rater_paused(site, at, after, marked):
    visit = at("cognitive.trla2", {"cognitive.trl": 1})
    visit.hands.write("55\n")
    visit.hands.write("4\n3\n", after=after, gap=400)
    assert (visit.given()["trla2"], doubted(site, visit)) == ("4", marked)


def test_a_held_undo_takes_back_one_answer(at):
    visit = at("motor.ocularh")
    visit.hands.press("1", "2", "3")
    visit.hands.hold_shortcut("Ctrl+Z")
    assert [visit.given().get(name) for name in ("ocularh", "ocularv", "sacinith")] == ["1", "2", None]
    visit.hands.press("Ctrl+Z", after=150)
    assert "ocularv" not in visit.given()


def test_the_second_line_of_an_amendments_reason_is_kept(new_site, qtbot):
    site = new_site(inline_study("", sheet='items = [{ name = "done", label = "Done", type = "yesno" }]'))
    record = site.start(visit_type="Visit")
    site.answer(record, {"sheet.done": 1})
    site.sign(record)
    visit = Visit.open(qtbot, site.session, record)
    visit.hands.press("Ctrl+Return")
    visit.hands.write("Typing error\nseen on the sheet")
    assert visit.view.guard.ignored.text == "seen on the sheet"


@pytest.mark.parametrize(
    ("before", "rest", "kept"),
    [("told the psy", "chiatrist", True), ("bad week at ho", "me", True), ("rater", "tulipgarden", False)],
)
def test_the_last_word_of_a_sentence_that_tab_cut_off_is_kept(site, at, before, rest, kept):
    visit = at("cssrsbl.sid1sc", {"cssrsbl.sid1": 1})
    visit.hands.write(before)
    visit.hands.press("Tab", after=200)
    visit.hands.write(rest, after=200)
    assert set_aside(site, visit) == [rest] * kept


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize(("repeats", "erased"), [(10, "the bridge"), (40, "stood on the bridge")])
def test_what_a_held_backspace_erases_is_kept_and_one_key_brings_it_back(site, at, marked, repeats, erased):
    visit = at("cssrsbl.sid1sc", {"cssrsbl.sid1": 1})
    visit.hands.write("stood on the bridgee")
    visit.hands.hold("Backspace", repeats, marked, after=300)
    assert (set_aside(site, visit), visit.current) == ([erased], "cssrsbl.sid1sc")
    visit.hands.press("Ctrl+Z", "Tab")
    assert (set_aside(site, visit), visit.given()["sid1sc"]) == ([], "stood on the bridge")


def test_a_number_that_is_typed_again_after_esc_replaces_the_first(at):
    visit = at("cognitive.trla2", {"cognitive.trl": 1})
    visit.hands.press("2", "Esc", "1", "Return")
    assert visit.given()["trla2"] == "1"


@pytest.mark.parametrize("opener", ["F2", "F8"])
def test_what_a_held_backspace_erases_in_a_dialog_is_kept(site, at, opener):
    visit = at("cssrsbl.sid1", {"cssrsbl.sid1": 1})
    visit.hands.press(opener)
    visit.hands.write("phoned the doctor, tset")
    visit.hands.hold("Backspace", 40, after=300)
    visit.hands.write("done")
    assert set_aside(site, visit) == ["phoned the doctor, tse"]


def test_the_guard_sees_the_click_that_opens_the_first_visit(site, open_window):
    window = open_window(site.folder).unlock().window
    assert window.findChild(InputGuard)


@pytest.mark.parametrize("marked", [True, False])
def test_a_held_arrow_does_not_pass_yes_and_stop_the_clock(site, at, marked):
    visit = at("cssrsbl.sbh1", {"cssrsbl.sbh1": 1})
    visit.hands.press("F8")
    visit.hands.write("called the doctor")
    visit.hands.press("Ctrl+Return")
    visit.hands.hold("Down", marked=marked)
    visit.hands.press("Space", "Ctrl+Return")
    [alert] = site.view(visit.record.id).alerts
    assert (alert.recent, bool(alert.report_by)) == (True, True)


def test_a_held_digit_does_not_type_on_into_the_reason(at):
    visit = at("motor.ocularh")
    visit.hands.press("?")
    visit.hands.hold("1")
    visit.hands.write("cast\n")
    assert visit.record.evaluation.answers[key("motor.ocularh")].reason == "cast"


def test_a_space_between_two_words_does_not_say_that_a_finding_is_old(site, at):
    visit = at("cssrsbl.sbh1", {"cssrsbl.sbh1": 1})
    visit.hands.press("F8")
    visit.hands.write("called the doctor")
    visit.hands.press("Tab", "Space", "Down")
    visit.hands.write(" and wife", after=200)
    visit.hands.press("Ctrl+Return")
    [alert] = site.view(visit.record.id).alerts
    assert (alert.open, bool(alert.report_by)) == (True, True)
    assert dialog().action.text() == "called the doctor and wife"
