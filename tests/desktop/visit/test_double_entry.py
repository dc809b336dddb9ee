import random
from datetime import date

import pytest

from desktop.visit.dialogs.settlement import SettlementDialog
from forms.answers import Answer
from store import settings
from store.records import answers, double_entry, record_forms
from store.records.views import Provenance
from store.roles import Role
from tests.support.keyboard import dialog
from tests.support.participants import motor_ratings, typed_again, typed_once
from tests.support.sites import key

PAPER = Provenance("paper", "Paper Rater", "88")


@pytest.fixture
def record(site):
    settings.change_settings(site.session, settings.SiteSettings(double_entry=True))
    record = site.start()
    for form in ("hadssis", "cssrsbl", "pbas"):
        record_forms.deactivate(site.session, record, form, "Not on the paper")
    return record


def mistyped(sheet, seed):
    chance = random.Random(seed)
    return sheet | {
        place: (sheet[place] + chance.randint(1, 4)) % 5 for place in chance.sample(list(sheet), 4)
    }


def test_each_seeded_typing_error_is_shown_and_none_is_signed_unsettled(site, core, record, open_visit):
    chance = random.Random(0)
    sheet = {
        field.key(): chance.randrange(5) for field in core.forms["motor"].fields.values() if field.choices
    }
    sheet.pop(key("motor.dclrfi"), None)
    first, second = mistyped(sheet, 1), mistyped(sheet, 2)
    open_visit(record, site.colleague("one", Role.TRANSCRIBER), PAPER).enter(first).page.leave()

    visit = open_visit(record)
    assert (visit.view, visit.page.side.scores.scores) == (None, [])
    visit.press("Return")
    assert not any(visit.view.context.evaluation.answer(place) for place in sheet)
    visit.press("Shift+F3")
    assert not any("Pursuit" in row[2] for row in dialog().table.texts())
    visit.press("Esc")
    visit.enter(second)

    differing = [place for place in sheet if first[place] != second[place]]
    assert isinstance(dialog(), SettlementDialog)
    assert [each.key for each in dialog().differences] == differing
    visit.press("Esc", "Ctrl+Return")
    assert f"differ at {len(differing)} items" in dialog().obstacles[0].message
    visit.press("Return")
    for place in differing:
        if second[place] == sheet[place]:
            visit.press("Right", "Return")
        else:
            visit.confirm(str(sheet[place]))
    visit.sign()
    signed = site.view(record)
    assert signed.state == "signed"
    assert {place: signed.evaluation.answer(place) for place in sheet} == {
        k: Answer(str(v)) for k, v in sheet.items()
    }


def test_a_second_entry_that_was_begun_goes_on_blind(site, record, open_visit):
    first = open_visit(record, None, PAPER).enter({"motor.ocularh": 1, "motor.ocularv": 2})
    first.choose("Type this form a second time")
    first.enter({"motor.ocularh": 3}).page.leave()
    again = open_visit(record)
    shown = again.view.context.evaluation
    assert (shown.value(key("motor.ocularh")), shown.value(key("motor.ocularv"))) == ("3", None)


def test_a_digit_typed_while_comparing_is_a_value_and_not_the_number_of_an_entry(site, record, open_visit):
    place = key("motor.ocularh")
    site.answer(record, {place: 2})
    double_entry.begin(site.session, record, "motor")
    answers.set_answer(site.session, record, place, Answer("3"), second=True)
    double_entry.finish(site.session, record, "motor")
    visit = open_visit(record)
    visit.page.offered.settle()
    visit.confirm("2")
    assert site.view(record).evaluation.value(place) == "2"
    assert double_entry.differences(site.session, record) == []


def said_of_motor(visit):
    """What the side panel and the review say about the motor form."""
    visit.go_to_form("motor")
    side = visit.page.side
    visit.press("Ctrl+Return")
    rows = [row for listed in (side.problems, *dialog().lists) for row in listed.rows]
    visit.press("Esc")
    return " ".join([*(each.detail for each in side.scores.scores), *(row[0] for row in rows)])


def test_a_later_visit_tells_of_a_first_entry_only_once_it_is_confirmed(site, record, open_visit):
    sheet = motor_ratings(site, 1) | {"motor.diagconf": 4, "motor.raterid": 9}
    typed_once(site, record, "motor", sheet)
    later = site.fill(site.start(visit_type="Follow Up", day=date(2026, 9, 1)), motor_ratings(site, 2))
    said = said_of_motor(open_visit(later))
    assert "last time" not in said and "Moved from" not in said
    typed_again(site, record, "motor", sheet)
    said = said_of_motor(open_visit(later))
    assert "last time 31" in said and said.count("Moved from 31 to 62") == 2


def test_the_review_does_not_give_the_second_typist_the_first_entrys_score(site, record, open_visit):
    site.fill(record, motor_ratings(site, 1))
    later = site.start(visit_type="Follow Up", day=date(2026, 9, 1))
    site.fill(typed_once(site, later, "motor", motor_ratings(site, 2)))
    said = said_of_motor(open_visit(later))
    assert "awaits its second entry" in said and "62" not in said


def test_entries_that_differ_are_named_in_the_list_and_show_no_score(site, record, open_visit):
    sheet = motor_ratings(site, 1)
    typed_again(site, typed_once(site, record, "motor", sheet), "motor", sheet | {key("motor.gait"): 2})
    page = open_visit(record).page
    assert [row.state for row in page.forms.rows if row.current] == ["Entries differ"]
    assert page.side.scores.scores == []
