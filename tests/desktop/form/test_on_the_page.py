"""Slips whose remedy needs the visit page: undo, notes, other forms and the lock."""

import pytest
from PySide6.QtWidgets import QPlainTextEdit

from desktop import tasks
from desktop.context import OpenRequest
from desktop.shell.window import Window
from store.access import opening
from store.records.views import Provenance
from tests.support.keyboard import Hands, dialog, show
from tests.support.sites import PASSWORD, USER, key
from tests.support.specs import inline_study
from tests.support.visit_page import VisitKeys

GRADED = ", ".join(f'{{ name = "q{n}", label = "Q{n}", choices = "grades" }}' for n in range(1, 9))
SHEET = f"""
choices.grades = {{ 0 = "None", 1 = "Some", 2 = "Much", 3 = "Most" }}
items = [
    {GRADED},
    {{ name = "comment", label = "Comment", lines = 3 }},
    {{ name = "place", label = "Place" }},
]
"""
TIMED = """items = [
    { name = "words", label = "Words", type = "integer", countdown = 60 },
    { name = "done", label = "Done", type = "yesno" },
]"""


@pytest.fixture
def site(new_site):
    return new_site(inline_study("", sheet=SHEET, timed=TIMED))


class Visit(VisitKeys):
    def __init__(self, page):
        super().__init__(page)
        self.hands = Hands(page)

    def given(self):
        return {key.variable: answer.value for key, answer in self.record.evaluation.answers.items()}

    @property
    def notice(self):
        return self.view.notice.text


@pytest.fixture
def visit(site, qtbot):
    return Visit.open(qtbot, site.session, site.start(visit_type="Visit"))


@pytest.mark.parametrize(
    ("prose", "gap", "named", "stored"),
    [
        ("10 seconds only", 150, "“1, 0” began", {"q2": "1", "q3": "0"}),
        ("10 seconds only", 600, "“1, 0” began", {"q2": "1", "q3": "0"}),
        ("120mg", 150, "“1, 2, 0” began", {"q2": "1", "q3": "2", "q4": "0"}),
        ("15 minutes", 150, "“1” began", {"q2": "1"}),
    ],
)
def test_the_keys_of_a_word_that_answered_are_named_and_taken_back(visit, prose, gap, named, stored):
    visit.hands.press("3")
    visit.hands.write(prose, gap=gap)
    assert named in visit.notice
    assert (visit.given(), visit.current) == ({"q1": "3"}, "sheet.q2")
    visit.hands.press("Ctrl+Y")
    assert visit.given() == {"q1": "3"} | stored


@pytest.mark.parametrize(("keys", "left"), [("123123 said", 5), ("1237", 3), ("123 ", 3)])
def test_a_brisk_raters_answers_stand_before_a_stray_word_a_space_or_a_wrong_digit(visit, keys, left):
    visit.hands.write(keys)
    assert len(visit.given()) == left


def test_a_key_that_changed_no_answer_is_not_offered_for_undo(visit):
    visit.hands.press("2", "Up")
    visit.hands.write("2 falls")
    assert "Ctrl+Z" not in visit.notice
    assert "Not entered: “2 falls”" in visit.notice


@pytest.mark.parametrize("rest", [" talk to his wife", " 2 times"])
def test_ignored_text_adds_up_over_a_pause_and_goes_into_a_note(visit, rest):
    visit.hands.write("he said he would")
    visit.hands.write(rest, after=1400)
    visit.hands.press("F2")
    visit.hands.write("Asked:")
    visit.hands.press("Ctrl+I", "Return")
    assert (dialog(), visit.record.notes[key("sheet.q1")].text) == (None, "Asked: he said he would" + rest)


@pytest.mark.parametrize(("rest", "named"), [("times a week", "“2” began"), ("1 a week", "“2, 1” began")])
def test_the_warning_about_an_answer_outlasts_a_pause(visit, rest, named):
    visit.hands.write("2 or 3 ")
    visit.hands.write(rest, after=1400)
    assert named in visit.notice
    assert visit.view.guard.ignored.text == "2 or 3 " + rest
    assert visit.given() == {}


@pytest.mark.parametrize("ending", ["1", "Down"])
def test_an_answer_or_a_move_ends_the_ignored_text(visit, ending):
    visit.hands.write("he said")
    visit.hands.press(ending)
    visit.hands.write("she said")
    assert visit.view.guard.ignored.text == "she said"


def test_a_key_that_answered_the_field_before_is_not_inserted_into_the_comment(visit):
    visit.page.go_to(key("sheet.q8"))
    visit.hands.write("1wife present")
    visit.hands.press("Ctrl+Y", "Ctrl+I", "Tab")
    assert visit.given() == {"q8": "1", "comment": "wife present"}


def test_a_key_that_was_taken_back_is_inserted_with_its_text(visit):
    visit.page.go_to(key("sheet.q8"))
    visit.hands.write("2 falls")
    visit.hands.press("Ctrl+Z", "Down", "Ctrl+I", "Tab")
    assert visit.given() == {"comment": "2 falls"}


def test_inserted_text_follows_a_selected_line_after_a_space(visit):
    visit.page.go_to(key("sheet.place"))
    visit.hands.write("Home")
    visit.page.go_to(key("sheet.q1"))
    visit.hands.write("with wife")
    visit.page.go_to(key("sheet.place"))
    visit.hands.press("Ctrl+I", "Esc")
    assert visit.given() == {"place": "Home with wife"}


def test_the_focus_moves_on_from_a_redone_answer(visit):
    visit.hands.press("1", "Ctrl+Z", "Ctrl+Y", "2")
    assert visit.given() == {"q1": "1", "q2": "2"}
    visit.page.go_to(key("timed.done"))
    visit.hands.press("y", "Ctrl+Z", "Ctrl+Y", "n")
    assert visit.given()["done"] == "1"


def test_a_timer_runs_on_while_another_form_is_shown(visit):
    visit.hands.press("PgDown", "Space")
    watch = visit.view.control(key("timed.words")).timer.watch
    visit.hands.press("PgUp", "Esc")
    assert visit.notice.startswith("A timer is running.")
    visit.hands.press("PgDown")
    assert visit.view.control(key("timed.words")).timer.watch is watch
    assert watch.is_running


def test_coming_back_while_a_timer_runs_returns_to_the_field_that_was_left(visit):
    visit.hands.press("PgDown", "Space", "7", "Return", "PgUp", "PgDown")
    assert visit.current == "timed.done"


def test_a_digit_is_named_if_a_sentence_goes_on_from_it_after_a_pause(visit):
    visit.hands.press("3")
    visit.hands.write(" falls in May", after=1400)
    assert "“3” began a note" in visit.notice
    assert visit.view.guard.ignored.text == "3 falls in May"


def test_words_that_a_number_field_refused_can_be_inserted_elsewhere(visit):
    visit.hands.press("PgDown")
    visit.hands.write("cried\n")
    visit.hands.write("2\n")
    visit.hands.press("F2", "Ctrl+I")
    assert dialog().findChild(QPlainTextEdit).toPlainText() == "cried"


def test_ignored_text_is_never_inserted_for_another_participant(site, open_window):
    screen = open_window(site.folder).unlock()
    workspace, hands = screen.window.workspace, Hands(screen.window)
    workspace.open_record(OpenRequest(site.start(visit_type="Visit")))
    hands.write("he said")
    assert workspace.visit.pane.view.guard.ignored.text == "he said"
    workspace.open_record(OpenRequest(site.start("999-999-999", "Visit")))
    hands.press("F2", "Ctrl+I")
    assert dialog().findChild(QPlainTextEdit).toPlainText() == ""


def test_a_timer_runs_on_while_the_window_is_locked(site, qtbot):
    window = show(Window(site.folder))
    window.enter(site.session)
    window.workspace.open_record(OpenRequest(site.start(visit_type="Visit"), key("timed.words")))
    hands = Hands(window)
    window.workspace.visit.pane.view.control(key("timed.words")).timer.watch.clock = lambda: hands.now / 1000
    hands.press("Space", "Ctrl+L")
    hands.handle()
    assert window.workspace is None
    window.enter(opening.sign_in(site.casebook, USER, PASSWORD))
    hands.press("Space")
    timer = window.workspace.visit.pane.view.control(key("timed.words")).timer
    assert (timer.watch.is_running, timer.text()) == (False, "0:55")
    window.close_anyway()
    window.deleteLater()
    tasks.wait(30)


def test_a_digit_outside_the_form_or_in_a_signed_record_says_why_it_did_nothing(site, visit, qtbot):
    visit.page.header.back.setFocus()
    visit.hands.press("1")
    assert visit.notice.startswith("No field has the focus.")
    site.sign(site.fill(visit.record.id))
    visit.page.record.reload()
    visit.page.setFocus()
    visit.hands.press("1")
    assert visit.notice.startswith("This record is signed.")


def test_a_discarded_amendment_takes_its_confirmation_along(site, qtbot):
    record = site.fill(site.start(visit_type="Visit"), {"sheet.q1": 1})
    site.sign(record)
    visit = Visit.open(qtbot, site.session, record)
    visit.press("Ctrl+Return")
    visit.confirm("Misread")
    visit.page.go_to(key("sheet.q1"))
    visit.hands.press("2")
    assert visit.notice == "Q1:  Much"
    visit.choose("Discard the amendment")
    visit.confirm("Not needed")
    assert (visit.given()["q1"], visit.notice) == ("1", "")


def test_a_second_entry_offers_no_note(site, qtbot, monkeypatch):
    visit = Visit.open(qtbot, site.session, site.start(visit_type="Visit"), Provenance("paper", rater="Demo"))
    shown = []
    monkeypatch.setattr(visit.page.hints, "set", shown.append)
    visit.press("1")
    assert ("F2", "Note") in shown[-1]
    visit.choose("Type this form a second time")
    assert visit.page.pane.second
    assert ("F2", "Note") not in shown[-1]


@pytest.fixture
def trail(new_site, qtbot):
    """At a stopwatch that has just been started."""
    site = new_site("enroll-hd")
    site.answer(record := site.start(), {"cognitive.trl": 1})
    visit = Visit.open(qtbot, site.session, record)
    visit.page.go_to(key("cognitive.trla1"))
    visit.view.control(key("cognitive.trla1")).timer.watch.clock = lambda: visit.hands.now / 1000
    visit.hands.press("Space")
    return visit


def test_a_note_with_a_pause_neither_stops_a_stopwatch_nor_is_lost(trail):
    started = trail.hands.now
    trail.hands.write("lost place", after=4000)
    trail.hands.write(" twice", after=1500)
    trail.hands.press("Space", after=started + 22_000 - trail.hands.now)
    assert "Not entered: “lost place twice”" in trail.notice
    trail.hands.press("Return", "F2", "Ctrl+I")
    assert trail.given()["trla1"] == "22"
    assert dialog().findChild(QPlainTextEdit).toPlainText() == "lost place twice"


def test_each_further_insertion_gives_an_earlier_misplaced_note(visit):
    visit.hands.write("wife stops him")
    visit.hands.press("1")
    visit.hands.write("asks for water")
    assert "Each further Ctrl+I" in visit.notice
    visit.hands.press("F2", "Ctrl+I", "Return")
    visit.page.go_to(key("sheet.comment"))
    visit.hands.press("Ctrl+I", "Tab")
    assert visit.record.notes[key("sheet.q2")].text == "asks for water"
    assert visit.given()["comment"] == "wife stops him"


def test_text_that_was_undone_can_be_inserted_elsewhere(visit):
    visit.page.go_to(key("sheet.comment"))
    visit.hands.write("mostly alone")
    visit.hands.press("Ctrl+Z")
    assert visit.notice.startswith("Your typing here is undone.")
    visit.page.go_to(key("sheet.place"))
    visit.hands.press("Ctrl+I", "Esc")
    assert visit.given() == {"place": "mostly alone"}


def test_a_bouncing_digit_answers_one_item_and_a_fast_rater_answers_each(visit):
    visit.hands.write("11", gap=80)
    assert (visit.given(), visit.notice) == ({"q1": "1"}, "The key came twice, and counted once.")
    visit.hands.write("000", gap=120)
    assert list(visit.given().values()) == ["1", "0", "0", "0"]


def test_a_note_is_inserted_once_and_again_only_after_its_insertion_was_undone(visit):
    visit.hands.write("wife stops")
    visit.hands.write("him often")
    visit.page.go_to(key("sheet.comment"))
    visit.hands.press("Ctrl+I", "Ctrl+Z", "Ctrl+I", "Ctrl+I")
    assert visit.notice == "No ignored text is left to insert."
    visit.hands.press("Tab")
    assert visit.given() == {"comment": "wife stops him often"}


def test_a_stored_text_that_was_undone_can_be_inserted_elsewhere(visit):
    visit.page.go_to(key("sheet.comment"))
    visit.hands.write("mostly alone")
    visit.hands.press("Tab", "Ctrl+Z", "Down", "Ctrl+I", "Esc")
    assert visit.given() == {"place": "mostly alone"}


def test_a_click_into_a_filled_number_selects_it(visit):
    visit.hands.press("PgDown", "1", "2", "Return")
    visit.hands.click(visit.hands.spot(visit.view.control(key("timed.words")).editor))
    visit.hands.press("7", "Return")
    assert visit.given() == {"words": "7"}


def test_a_visit_that_was_left_opens_again_at_the_same_field(site, visit, qtbot):
    visit.hands.press("PgDown", "Down", "Esc")
    assert Visit.open(qtbot, site.session, visit.record.id).current == "timed.done"


def test_after_a_stray_escape_enter_leads_back_into_the_same_visit(new_site, open_window):
    site = new_site("enroll-hd")
    record = site.start()
    screen = open_window(site.folder).unlock()
    screen.window.workspace.open_record(OpenRequest(record))
    Hands(screen.window).press("Esc", "Return")
    assert screen.window.workspace.visit.record.id == record


def test_space_stops_a_stopwatch_from_another_field_and_starts_it_right_after_a_reset(trail):
    watch = trail.view.control(key("cognitive.trla1")).timer.watch
    trail.hands.press("Ctrl+R")
    assert trail.notice.startswith("The timer is running.")
    trail.hands.press("Down", "Space")
    assert (watch.is_running, trail.current) == (False, "cognitive.trla1")
    trail.hands.press("Ctrl+R")
    trail.hands.press("Space", after=300)
    assert watch.is_running
