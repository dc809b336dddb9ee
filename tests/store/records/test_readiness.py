"""What stops a record from being signed, what only warns, and where each message points."""

import pytest

from forms.answers import Answer
from forms.errors import Refused
from store.delivery import outbox, receiving
from store.records import answers, autosave, double_entry, readiness, record_forms, visits
from store.records.views import Provenance
from tests.support.sites import HandClock, key
from tests.support.specs import inline_study

STUDY = inline_study(
    """
    visits = [{ name = "Baseline", forms = ["sheet", "remarks", "plan"], optional = ["plan"] }]

    [[alerts]]
    name = "top"
    level = "urgent"
    forms = ["sheet"]
    on = ["a"]
    when = "this == 9"
    message = "The highest score"
    asks_for = "plan"
    """,
    sheet="""items = [
      { name = "a", label = "A", type = "integer", max = 9 },
      { name = "b", label = "B", type = "integer", checks = [
        { when = "this == 0", message = "Unusual.", level = "warning" },
      ] },
      { name = "c", label = "C", type = "integer" },
      { name = "d", label = "D", type = "integer" },
      { name = "e", label = "E", type = "integer" },
      { name = "why", label = "Why", type = "text", show_if = "e == 5", required = false },
    ]""",
    remarks='items = [{ name = "remark", label = "Remark", type = "text", required = false }]',
    plan='items = [{ name = "agreed", label = "Agreed", type = "yesno" }]',
)
A, B, WHY = key("sheet.a"), key("sheet.b"), key("sheet.why")
COMPLETE = {key(f"sheet.{name}"): 1 for name in "abcde"}


@pytest.fixture
def site(new_site):
    return new_site(STUDY)


@pytest.fixture
def record(site):
    return site.start()


def messages(site, record):
    """The obstacles, and the warnings."""
    return tuple([item.message for item in items] for items in readiness.review(site.session, record))


def test_a_form_with_no_required_answer_may_stay_empty(site, record):
    site.answer(record, COMPLETE)
    assert messages(site, record) == ([], [])


def test_an_empty_form_is_one_obstacle(site, record):
    assert messages(site, record) == (["sheet is empty: fill it in, or deactivate it with a reason."], [])


@pytest.mark.parametrize(
    ("answered", "message", "first"),
    [
        ("abcd", "sheet lacks 1 answer (E).", "e"),
        ("ab", "sheet lacks 3 answers (C; D; E).", "c"),
        ("a", "sheet lacks 4 answers (B; C; D; …).", "b"),
    ],
)
def test_missing_answers_are_one_obstacle_that_points_to_the_first(site, record, answered, message, first):
    site.answer(record, {f"sheet.{name}": 1 for name in answered})
    with pytest.raises(readiness.NotReady) as refusal:
        site.sign(record)
    assert refusal.value.obstacles == [readiness.ReviewItem(message, "sheet", key(f"sheet.{first}"))]


def test_an_error_stops_signing_and_a_warning_does_not(site, record):
    site.answer(record, COMPLETE | {A: 10, B: 0})
    assert messages(site, record) == (["sheet, A: Must be at most 9."], ["sheet, B: Unusual."])
    site.answer(record, {A: 1})
    assert site.sign(record) == site.view(record).revision


def test_typed_text_stops_signing_only_while_its_field_is_shown(site, record):
    site.answer(record, COMPLETE | {"sheet.e": 5})
    autosave.keep(site.session, record, WHY, "Half a sent")
    assert messages(site, record) == (["sheet, Why: What was typed there is not yet an answer."], [])
    site.answer(record, {"sheet.e": 1})
    assert messages(site, record) == ([], [])


def test_deactivating_a_form_that_an_alert_asks_for_warns(site, record):
    site.answer(record, COMPLETE | {A: 9})
    record_forms.deactivate(site.session, record, "plan", "Declined")
    assert messages(site, record) == (
        ["The alert “The highest score” is not yet acknowledged."],
        ["plan is deactivated, although an alert asks for it."],
    )


def test_a_record_that_was_voided_as_a_draft_is_never_signed(site, record):
    visits.void(site.session, record, "A test entry")
    assert messages(site, record) == (["The record was voided before it was signed."], [])


def test_voiding_a_signed_record_can_be_signed_whatever_it_lacks(site):
    record = site.signed_visit(given=COMPLETE)
    visits.amend(site.session, record, "Wrong participant")
    site.answer(record, {A: None})
    visits.void(site.session, record, "Wrong participant")
    assert messages(site, record) == ([], [])


def test_the_same_visit_from_another_laptop_warns(site, record, new_site):
    site.answer(record, COMPLETE)
    other = new_site(STUDY)
    theirs = other.view(other.signed_visit(given=COMPLETE)).revision
    receiving.receive(site.casebook, outbox.envelope(other.casebook, theirs), {})
    assert messages(site, record) == ([], ["This record is in conflict with another."])


def test_a_second_entry_stops_the_first_signing_until_it_is_finished_but_no_amendment(site, record):
    record_forms.open_form(site.session, record, "sheet", Provenance("paper"))
    site.answer(record, COMPLETE)
    double_entry.begin(site.session, record, "sheet")
    for each in COMPLETE:
        answers.set_answer(site.session, record, each, Answer("1"), second=True)
    assert messages(site, record) == (["sheet awaits its second entry."], [])
    double_entry.finish(site.session, record, "sheet")
    site.sign(record)
    visits.amend(site.session, record, "Corrected on the sheet")
    site.answer(record, {A: 2})
    assert messages(site, record) == ([], [])


@pytest.mark.parametrize(("days", "warnings"), [(0, []), (1, ["The visit date is in the future."])])
def test_a_visit_warns_of_its_date_only_if_that_is_after_today(new_site, days, warnings):
    site = new_site(STUDY, clock=(clock := HandClock()))
    site.answer(record := site.start(day=clock().date()), COMPLETE)
    clock.move(days=-days)
    site.reopen()
    assert messages(site, record) == ([], warnings)


def test_a_record_that_has_changed_since_it_was_reviewed_is_not_signed(site, record):
    reviewed = site.answer(record, COMPLETE).view.head
    site.answer(record, {A: 2})
    with pytest.raises(Refused, match="has changed since it was shown"):
        site.sign(record, seen=reviewed)
