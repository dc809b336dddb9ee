from datetime import date

import pytest

from forms.answers import ROW, Answer, Exceptional, Key
from forms.errors import InvalidAnswer, Refused
from store.access import opening
from store.audit import audit_log
from store.audit.verification import verify
from store.delivery import outbox
from store.errors import Duplicate
from store.records import answers, autosave, participants, record_forms, visits, worklist
from store.records.views import Provenance
from store.roles import Role
from tests.support.sites import DAY, PARTICIPANT, PASSWORD, USER, HandClock, key
from tests.support.specs import MISSING, inline_study

GAIT = key("motor.gait")
LATER = date(2026, 9, 1)
ROWS = inline_study(
    'visits = [{ name = "Visit", forms = ["drugs", "extra"], optional = ["extra"] },'
    ' { name = "Log", kind = "log", forms = ["drugs"] }]',
    drugs="""items = [
      { name = "taken", repeat = true, max_rows = 2, items = [
        { name = "amount", label = "Amount", type = "integer" },
        { name = "since", label = "Since", type = "date", default = "visit.date" },
      ] },
      { name = "total", label = "Total", compute = "sum(amount)" },
    ]""",
    extra='items = [{ name = "fine", label = "Fine", type = "yesno" }]',
)


def forms_of(site, record):
    return [form.name for form in site.view(record).forms]


@pytest.mark.field_failure(1)
def test_an_answer_is_on_disk_when_the_call_returns(site):
    record = site.start()
    answers.set_answer(site.session, record, GAIT, Answer("2"))
    other = opening.unlock(site.folder, USER, PASSWORD)
    assert visits.view(other, record).evaluation.value(GAIT) == "2"
    assert autosave.position(other) == (record, GAIT, False, True)
    other.casebook.close()


def test_an_answer_returns_what_changed_and_keeps_the_evaluation(site):
    record = site.start()
    before = site.answer(record, {"motor.tandem": 1}).view
    changed = answers.set_answer(site.session, record, GAIT, Answer("2"))
    assert changed.keys == {GAIT, key("motor.miscore")}
    assert changed.view.evaluation is before.evaluation
    assert changed.view.values["motor"]["miscore"] == "3"


def test_a_change_is_audited_with_who_when_and_both_values(new_site):
    site = new_site(clock=HandClock("2026-03-02T10:00:00+01:00"))
    record = site.start()
    for value in (1, 1, MISSING, None):
        site.answer(record, {GAIT: value})
    events = audit_log.of_record(site.session, record, GAIT)
    assert [(each.old[:1], each.new[:1]) for each in events] == [("", "1"), ("1", "M"), ("M", "")]
    assert events[1].new == "Missing (Too tired)"
    assert {(each.user, each.role, each.at.isoformat()) for each in events} == {
        ("rater", "rater", "2026-03-02T10:00:00+01:00")
    }


@pytest.mark.parametrize(
    ("place", "answer", "cause"),
    [
        (GAIT, Answer("7"), "not one of the codes"),
        (GAIT, Answer(exceptional=Exceptional.MISSING), "needs a reason"),
        (key("motor.motscore"), Answer("7"), "computed"),
        (key("motor.nothing"), Answer("1"), "no field"),
        (key("motor.gait.2"), Answer("1"), "no field"),
        (key("cssrsfup.sid1"), Answer("1"), "not part of this visit"),
    ],
)
def test_one_bad_answer_refuses_them_all(site, place, answer, cause):
    record = site.start()
    head = site.view(record).head
    with pytest.raises(Refused, match=cause):
        site.answer(record, {"motor.tandem": 1, place: answer})
    assert (site.view(record).head, site.view(record).evaluation.answers) == (head, {})


def test_opening_a_form_fills_in_date_and_rater_but_does_not_start_it(site):
    record = site.start()
    view = record_forms.open_form(site.session, record, "motor").view
    assert view.evaluation.answers == {
        key("motor.qsdtc"): Answer("2026-03-02"),
        key("motor.raterid"): Answer("17"),
    }
    assert not view.form("motor").started
    assert record_forms.open_form(site.session, record, "motor").view.head == view.head


def test_whoever_really_rates_replaces_whoever_only_looked(site):
    record = site.start()
    record_forms.open_form(site.session, record, "motor")
    view = record_forms.open_form(site.colleague("second", Role.RATER), record, "motor").view
    assert (view.form("motor").provenance.rater, view.evaluation.value(key("motor.raterid"))) == (
        "Test Second",
        "42",
    )


def test_a_paper_form_keeps_rater_and_typist_apart(site):
    record, typist = site.start(), site.colleague("typist", Role.TRANSCRIBER)
    record_forms.open_form(typist, record, "motor", Provenance("paper", "Test Clinician", "9"))
    answers.set_answer(typist, record, GAIT, Answer("1"))
    envelope = outbox.envelope(site.casebook, site.sign(site.fill(record)))
    motor = envelope.payload.forms[0]
    assert (motor.source, envelope.text(motor.rater), motor.typist) == (
        "paper",
        "Test Clinician",
        "Test Typist",
    )
    assert motor.answers["raterid"] == "9"


@pytest.mark.field_failure(20)
def test_a_hidden_answer_leaves_the_payload_and_stays_in_the_history(site):
    record = site.start()
    site.answer(record, {"cssrsbl.sid1": 1, "cssrsbl.sid2": 0, "cssrsbl.int2": 4})
    site.fill(record, {"cssrsbl.sid1": 0})
    assert key("cssrsbl.int2") not in outbox.envelope(site.casebook, site.sign(record)).answers()
    assert [event.new[0] for event in audit_log.of_record(site.session, record, key("cssrsbl.int2"))] == ["4"]


def test_plausible_follows_from_the_forms(site):
    record = site.fill(site.start())
    assert site.view(record).state == "plausible"
    assert site.answer(record, {GAIT: None}).view.state == "editing"
    assert record_forms.deactivate(site.session, record, "motor", "Not done").view.state == "plausible"
    restored = record_forms.restore(site.session, record, "motor").view
    assert (
        restored.state,
        restored.form("motor").progress.required - restored.form("motor").progress.done,
    ) == (
        "editing",
        1,
    )
    assert worklist.state_counts(site.session)["editing"] == 1


@pytest.mark.parametrize(("visit_type", "day"), [("Baseline", LATER), ("Follow Up", LATER)])
def test_the_same_visit_cannot_be_started_twice(site, visit_type, day):
    site.start()
    first = site.start(visit_type="Follow Up", day=LATER)
    with pytest.raises(Duplicate, match=f"already has “{visit_type}”") as refusal:
        site.start(visit_type=visit_type, day=day)
    assert (refusal.value.record == first) == (visit_type == "Follow Up")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("12345", "Baseline", DAY), "123-456-789"),
        ((PARTICIPANT, "Yearly", DAY), "Follow Up"),
        ((PARTICIPANT, "Baseline", date(2999, 1, 1)), "future"),
    ],
)
def test_a_visit_that_cannot_be_is_refused(site, arguments, cause):
    with pytest.raises(InvalidAnswer, match=cause):
        site.start(*arguments)
    assert participants.search(site.session) == []


def test_the_first_of_a_series_follows_the_dates_not_the_order_of_typing(site):
    later = site.start(visit_type="Follow Up", day=LATER)
    assert forms_of(site, later)[-1] == "cssrsbl"
    first = site.start()
    site.answer(first, {"cssrsbl.sid1": 0})
    assert (forms_of(site, first)[-1], forms_of(site, later)[-1]) == ("cssrsbl", "cssrsfup")
    visits.void(site.session, first, "Wrong participant")
    assert forms_of(site, later)[-1] == "cssrsbl"


def test_the_user_can_say_that_the_first_of_a_series_was_done_elsewhere(site):
    record = site.start()
    record_forms.include(site.session, record, "cssrsfup")
    site.answer(record, {"cssrsfup.sid1": 0})
    with pytest.raises(Refused, match="reason"):
        record_forms.include(site.session, record, "cssrsbl")
    assert forms_of(site, record)[-1] == "cssrsfup"


def test_an_earlier_visit_typed_in_later_reaches_the_draft_that_reads_it(site):
    items = [field.key() for field in site.casebook.study().forms["motor"].groups["ratings"].fields]
    later = site.fill(site.start(visit_type="Follow Up", day=LATER), dict.fromkeys(items, 2))
    site.fill(site.start(), dict.fromkeys(items, 1))
    messages = [problem.message for problem in site.view(later).evaluation.problems("motor")]
    assert any("from 31 to 62" in message for message in messages)
    course = participants.view(site.session, PARTICIPANT).course
    assert [
        [point.value for point in points] for score, points in course.items() if score.name == "motscore"
    ] == [[31, 62]]


def test_rows_are_added_with_defaults_and_a_removed_one_counts_nowhere(new_site):
    site = new_site(ROWS)
    record = site.start(visit_type="Visit")
    for row, amount in ((1, 10), (2, 5)):
        site.answer(record, {Key("drugs", "taken", row): ROW})
        view = site.answer(record, {f"drugs.amount.{row}": amount}).view
    assert (view.values["drugs"]["total"], view.evaluation.value(key("drugs.since.2"))) == (
        "15",
        "2026-03-02",
    )
    with pytest.raises(InvalidAnswer, match="Too many rows"):
        site.answer(record, {Key("drugs", "taken", 3): ROW})
    site.answer(record, {Key("drugs", "taken", 1): None})
    signed = outbox.envelope(site.casebook, site.sign(record)).payload.forms[0]
    assert (signed.scores, set(signed.answers)) == ({"total": "5"}, {"taken[2]", "amount[2]", "since[2]"})
    assert verify(site.session) == []


def test_an_optional_form_is_part_of_a_visit_once_added_and_a_log_occurs_once(new_site):
    site = new_site(ROWS)
    record = site.start(visit_type="Visit")
    assert (forms_of(site, record), site.view(record).addable) == (["drugs"], ["extra"])
    record_forms.include(site.session, record, "extra")
    assert forms_of(site, record) == ["drugs", "extra"]
    log = site.start(visit_type="Log")
    assert visits.find(site.session, PARTICIPANT, "Log").id == log
    with pytest.raises(Duplicate):
        site.start(visit_type="Log", day=LATER)


@pytest.mark.field_failure(2, 3)
def test_a_draft_survives_under_its_own_record_and_field_until_answered(site):
    record, other, comment = site.start(), site.start("111-111-111"), key("pbas.coval")
    autosave.keep(site.session, record, comment, "half a sent")
    site.reopen()
    assert (autosave.kept(site.session, record), autosave.kept(site.session, other)) == (
        {comment: "half a sent"},
        {},
    )
    assert autosave.position(site.session) == (record, comment, False, False)
    answers.set_answer(site.session, record, comment, Answer("half a sentence"))
    assert autosave.kept(site.session, record) == {}


def test_participants_are_found_by_any_part_of_their_identifier(site):
    for each in ("123456789", "987-654-321"):
        participants.add(site.session, each)
    found = {
        text: [each.id for each in participants.search(site.session, text)] for text in ("3 45", "%", "")
    }
    assert found == {"3 45": [PARTICIPANT], "%": [], "": ["987-654-321", PARTICIPANT]}


def test_a_visit_falls_due_and_then_overdue(new_site):
    clock = HandClock()
    site = new_site(clock=clock)
    site.start()
    assert worklist.due(site.session) == []
    clock.move(days=365 - 90 - 30)
    assert [(each.window.target, each.overdue) for each in worklist.due(site.session)] == [
        (date(2027, 3, 2), False)
    ]
    clock.move(days=30 + 181)
    assert [each.overdue for each in worklist.due(site.session)] == [True]


def test_listing_pages_through_every_record_once(site):
    with site.casebook.change():
        made = [
            site.start(f"100-000-{number // 3:03}", "Unscheduled", date(2026, 1, 1 + number % 3))
            for number in range(205)
        ]
    assert [each.id for each in visits.listed(site.session)] == made


def test_the_trail_is_searched_by_participant_user_and_variable(site):
    site.answer(site.start(), {GAIT: 1})
    site.answer(site.start("222-222-222"), {GAIT: 3})
    assert [event.new[0] for event in audit_log.search(site.session, "222-222 gait rater")] == ["3"]
    assert audit_log.search(site.session, "gait", until=date(2020, 1, 1)) == []
