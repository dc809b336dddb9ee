"""A note whose first key is an answer to the item that has the focus."""

import pytest
from PySide6.QtWidgets import QApplication

from desktop.widgets.painted_list import LinkList
from store.records import readiness, record_forms
from tests.desktop.form.test_on_the_page import Visit
from tests.support.keyboard import dialog
from tests.support.sites import key
from tests.support.specs import inline_study

COUNTRIES = ", ".join(f'{n} = "Country {n}"' for n in range(1, 40))
SHEET = f"""
choices.grades = {{ 0 = "None", 1 = "Some", 2 = "Much" }}
items = [
    {{ name = "first", label = "First", choices = "grades" }},
    {{ name = "second", label = "Second", choices = "grades" }},
    {{ name = "count", label = "Count", type = "integer" }},
    {{ name = "day", label = "Day", type = "date" }},
    {{ name = "country", label = "Country", choices = {{ {COUNTRIES} }} }},
    {{ name = "senses", label = "Senses", type = "multi", choices = "grades" }},
    {{ name = "falls", label = "Falls", type = "yesno" }},
    {{ name = "how", label = "How", lines = 3, show_if = "falls == yes" }},
    {{ name = "last", label = "Last", choices = "grades" }},
]
"""
LOG = """[[items]]
name = "drugs"
label = "Drugs"
repeat = true
items = [{ name = "ongoing", label = "Ongoing", type = "yesno" }, { name = "drug", label = "Name" }]
"""
TAKEN_BACK = "may have been typed by mistake, and was taken back"


@pytest.fixture
def site(new_site):
    return new_site(inline_study("", sheet=SHEET, table=LOG))


@pytest.fixture
def visit(site, qtbot):
    return Visit.open(qtbot, site.session, site.start(visit_type="Visit"))


def doubted(site, visit):
    visit.page.flush()
    items = readiness.review(site.session, visit.record.id).obstacles
    return [each.key.variable for each in items if "by mistake" in each.message]


def remarks(visit, name):
    return " ".join(each.text for each in visit.view.remarks_at(key(name)))


def test_later_answers_land_on_the_items_that_were_meant(site, visit):
    visit.hands.write("2 sec only")
    assert (visit.given(), doubted(site, visit)) == ({}, ["first"])
    visit.hands.press("1", "0")
    assert (visit.given(), doubted(site, visit)) == ({"first": "1", "second": "0"}, ["first"])


def test_an_answer_shortly_before_the_note_stands(visit):
    visit.hands.press("1")
    visit.hands.write("2 sec only", after=700)
    assert (visit.given(), visit.current) == ({"first": "1"}, "sheet.second")


def test_the_focus_also_goes_back_if_the_key_changed_nothing(site, visit):
    visit.hands.press("2", "Up")
    visit.hands.write("2 falls")
    assert (visit.given(), visit.current, doubted(site, visit)) == ({"first": "2"}, "sheet.first", ["first"])


def test_the_mark_outlasts_other_answers_and_the_page_until_it_is_confirmed(site, visit, qtbot):
    visit.hands.press("1", "Up")
    visit.hands.write("2 sec only")
    visit.hands.press("Down", "0", "Esc")
    again = Visit.open(qtbot, site.session, visit.record.id)
    assert (again.given()["first"], doubted(site, again)) == ("1", ["first"])
    assert TAKEN_BACK in remarks(again, "sheet.first")
    assert any(TAKEN_BACK in row.text for row in again.page.side.problems.rows)
    again.hands.press("Down", "Down", "Down", "Down", "End", "0")
    assert TAKEN_BACK in again.page.pane.end.warnings.text()
    again.page.go_to(key("sheet.first"))
    again.hands.press("F10")
    menu = QApplication.activePopupWidget()
    next(each for each in menu.actions() if each.text() == "Right as it is").trigger()
    menu.close()
    assert (doubted(site, again), remarks(again, "sheet.first")) == ([], "")


def test_a_second_note_does_not_confirm_the_answer(site, visit):
    visit.hands.press("1", "Up")
    visit.hands.write("2 sec only")
    visit.hands.write("1 more try")
    assert doubted(site, visit) == ["first"]


def test_the_users_own_undo_of_the_slip_leaves_the_answer_before_it(site, visit):
    visit.hands.press("1")
    visit.hands.write("2 sec only")
    visit.hands.press("Ctrl+Z")
    assert (visit.given(), doubted(site, visit)) == ({"first": "1"}, [])
    visit.hands.press("Ctrl+Z")
    assert visit.given() == {}


@pytest.mark.parametrize(
    ("field", "note"),
    [
        ("second", "10 seconds only"),
        ("first", "2-3"),
        ("senses", "2 falls"),
        ("falls", "years ago she fell"),
        ("falls", "Not asked"),
        ("last", "1 dose left out"),
    ],
)
def test_a_note_leaves_nothing_behind_in_any_kind_of_choice(site, visit, field, note):
    visit.page.go_to(key(f"sheet.{field}"))
    visit.hands.write(note)
    assert (visit.given(), visit.view.context.mode.pending_text) == ({}, {})
    assert (visit.current, doubted(site, visit)) == (f"sheet.{field}", [field])
    assert visit.view.control(key(f"sheet.{field}")).hasFocus()
    assert visit.view.guard.ignored.text == note


@pytest.mark.parametrize(("field", "value"), [("count", "12"), ("day", "2020-03-14"), ("country", "17")])
def test_the_value_after_a_note_in_a_typed_field_replaces_the_note(visit, field, value):
    visit.page.go_to(key(f"sheet.{field}"))
    visit.hands.write("4 sec only")
    visit.hands.write(value + "\n")
    assert (visit.given(), visit.view.guard.ignored.text) == ({field: value}, "4 sec only")


def test_a_slowly_typed_word_does_not_stay_in_the_description_that_it_opened(visit):
    visit.page.go_to(key("sheet.falls"))
    visit.hands.write("years ago", gap=600)
    visit.hands.press("n", "1")
    assert (visit.given(), visit.view.guard.ignored.text) == ({"falls": "0", "last": "1"}, "years ago")


def test_what_the_answer_had_hidden_comes_back(visit):
    visit.page.go_to(key("sheet.falls"))
    visit.hands.write("yOn the stairs")
    visit.hands.press("Tab", "Up", "Up")
    visit.hands.write("not since")
    assert visit.record.evaluation.value(key("sheet.how")) == "On the stairs"


@pytest.mark.parametrize("note", ["yesterday", "no change"])
def test_a_note_neither_adds_an_entry_to_a_log_nor_leaves_it(visit, note):
    visit.hands.press("PgDown")
    visit.hands.write(note)
    assert (visit.given(), visit.current) == ({}, "table.drugs")


def test_what_to_look_at_is_reached_from_the_menu_where_the_side_panel_has_no_room(visit):
    visit.page.resize(910, 512)
    visit.hands.write("2 sec only")
    visit.hands.press("PgDown")
    visit.choose("To look at")
    assert TAKEN_BACK in dialog().findChild(LinkList).rows[0].text
    visit.hands.press("Return")
    assert (dialog(), visit.current) == (None, "sheet.first")


@pytest.fixture
def ideation(new_site, qtbot):
    site = new_site("enroll-hd")
    visit = Visit.open(qtbot, site.session, site.start())
    record_forms.include(site.session, visit.record.id, "cssrsbl")
    visit.page.record.reload()
    visit.page.go_to(key("cssrsbl.sid1"))
    return site, visit


@pytest.mark.parametrize(
    ("text", "gap"), [("Every night", 120), ("wishes to sleep", 120), ("overdose", 120), ("early", 450)]
)
def test_a_real_yes_and_its_description_are_taken_at_full_speed(ideation, text, gap):
    site, visit = ideation
    visit.hands.press("y")
    visit.hands.write(text, after=gap)
    visit.hands.press("Tab")
    assert {"1", text} <= set(visit.given().values())
    assert doubted(site, visit) == []


def test_an_answer_that_raised_an_alert_is_kept_but_cannot_be_signed_unseen(ideation):
    site, visit = ideation
    visit.hands.press("n", "n")
    visit.page.go_to(key("cssrsbl.sbh1"))
    visit.hands.write("years ago")
    visit.hands.press("Esc", after=500)
    assert (dialog(), visit.given()["sbh1"]) == (None, "1")
    assert any(each.holds and each.level == "urgent" for each in visit.record.alerts)
    assert (doubted(site, visit), visit.view.guard.ignored.text) == (["sbh1"], "years ago")
    visit.hands.press("Up", "n")
    assert (doubted(site, visit), visit.given()["sbh1"]) == ([], "0")


@pytest.mark.parametrize("arrived", ["s long ago", "Took pills", "nn"])
def test_a_word_is_noticed_although_the_opening_panel_has_swallowed_a_letter(ideation, arrived):
    site, visit = ideation
    visit.hands.press("n", "n")
    visit.page.go_to(key("cssrsbl.sbh1"))
    visit.hands.press("y")
    visit.hands.write(arrived, after=300)
    assert doubted(site, visit) == ["sbh1"]
    visit.hands.press("Esc")
