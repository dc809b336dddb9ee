"""One event stays one piece of work when a later answer says more about it."""

from datetime import date

import pytest

from forms.answers import ROW
from store.audit.verification import verify
from store.delivery import findings
from store.records import record_forms, visits
from store.safety import alerts, status
from tests.support.findings import type_answer
from tests.support.sites import key
from tests.support.specs import inline_study


@pytest.fixture
def site(new_site, clock):
    return new_site("enroll-hd", clock=clock)


@pytest.fixture
def log(site):
    return site.start(visit_type="General")


def test_a_death_whose_cause_is_suicide_becomes_one_urgent_finding_with_the_first_deadline(site, log, clock):
    record_forms.include(site.session, log, "mortality")
    (death,) = record_forms.open_form(site.session, log, "mortality").raised
    findings.sign_reports(site.casebook, findings.unsent(site.casebook, wait_for_slips=False))
    clock.move(hours=2)
    changed = type_answer(site.session, log, key("mortality.dsend"), 6)
    (suicide,) = alerts.waiting(site.session)
    assert (suicide.level, suicide.report_by, alerts.interrupts(changed)) == ("urgent", death.report_by, True)
    assert status.state_text(alerts.view(site.session, death.id)) == "Another finding has taken its place."
    told = {
        (each.facts.level, each.facts.holds, each.facts.superseded) for each in findings.unsent(site.casebook)
    }
    assert told == {("urgent", True, False), ("review", False, True)}
    assert verify(site.session) == []


def test_a_report_that_gets_its_kind_later_interrupts_only_once(site, log):
    record_forms.include(site.session, log, "event")
    site.answer(log, {"event.reports.1": ROW})
    assert alerts.interrupts(type_answer(site.session, log, key("event.evtterm.1"), "Pneumonia"))
    assert not alerts.interrupts(type_answer(site.session, log, key("event.evtcode.1"), 4))
    assert len(alerts.waiting(site.session)) == 1


def test_a_finding_that_becomes_a_lesser_one_must_still_be_acknowledged(site, log):
    record_forms.include(site.session, log, "event")
    site.answer(log, {"event.reports.1": ROW, "event.evtcode.1": 1})
    site.answer(log, {"event.evtcode.1": 3})
    assert [(each.level, each.holds) for each in alerts.waiting(site.session)] == [
        ("urgent", False),
        ("review", True),
    ]


EVENTS = inline_study(
    """
    visits = [{ name = "Visit", forms = ["sheet"] }]

    [[alerts]]
    name = "event"
    level = "review"
    forms = ["sheet"]
    on = ["event"]
    when = "this == yes and kind == 0"
    message = "Event"
    report_hours = 48
    learned_on = "learned"

    [[alerts]]
    name = "grave"
    level = "urgent"
    forms = ["sheet"]
    on = ["kind"]
    when = "this == 1 or this == 2"
    message = "Grave"
    report_hours = 48

    [[alerts]]
    name = "untimed"
    level = "urgent"
    forms = ["sheet"]
    on = ["kind"]
    when = "this == 3"
    message = "Untimed"
    """,
    sheet="""items = [
        { name = "kind", label = "Kind", type = "integer" },
        { name = "event", label = "Event", type = "yesno", show_if = "kind != 2" },
        { name = "earlier", label = "Known earlier", type = "yesno" },
        { name = "learned", label = "Learned on", type = "date", show_if = "earlier == yes" },
    ]""",
)
EVENT = {"sheet.kind": 0, "sheet.event": 1}


@pytest.mark.parametrize(
    ("answers", "waiting"),
    [
        ({"sheet.kind": 1}, {"Grave"}),
        ({"sheet.kind": 1, "sheet.event": 0}, {"Grave", "Event"}),
        ({"sheet.kind": 2}, {"Grave", "Event"}),
        ({"sheet.kind": 3}, {"Untimed", "Event"}),
    ],
    ids=["its answer stands", "its answer is changed", "its answer is hidden", "the new one has no deadline"],
)
def test_a_finding_gives_way_only_if_its_answer_and_a_deadline_remain(new_site, clock, answers, waiting):
    site = new_site(EVENTS, clock=clock)
    site.answer(record := site.start(visit_type="Visit"), EVENT)
    site.answer(record, answers)
    assert {each.message for each in alerts.waiting(site.session)} == waiting


def test_the_finding_that_takes_over_keeps_a_deadline_from_a_date_only_while_that_was_shown(new_site, clock):
    site, dated = new_site(EVENTS, clock=clock), {"sheet.earlier": 1, "sheet.learned": "2026-02-20"}
    for participant, earlier, due in (("111-111-111", 1, "2026-02-22"), ("222-222-222", 0, "2026-03-04")):
        site.answer(record := site.start(participant, "Visit"), {"sheet.kind": 0} | dated)
        site.answer(record, {"sheet.earlier": earlier})
        site.answer(record, EVENT)
        (grave,) = site.answer(record, {"sheet.kind": 1}).raised
        assert str(grave.report_by.date()) == due


def test_moving_a_visit_makes_no_finding_give_way(new_site, clock):
    rule = '{{name="{0}", level="urgent", forms=["sheet"], on=["event"], when="{1}", message="{0}"}}'
    new, old = "this == yes and visit.date == today", "this == yes and visit.date < today"
    study = inline_study(
        'visits = [{ name = "Visit", forms = ["sheet"] }]\n'
        f"alerts = [{rule.format('new', new)}, {rule.format('old', old)}]",
        sheet='items = [{ name = "event", label = "Event", type = "yesno" }]',
    )
    site = new_site(study, clock=clock)
    site.answer(record := site.start(visit_type="Visit"), {"sheet.event": 1})
    visits.move(site.session, record, "Wrong date", day=date(2026, 3, 1))
    assert {each.message for each in alerts.waiting(site.session)} == {"new", "old"}


def test_another_answer_that_raises_the_same_alert_opens_it_again(new_site, clock):
    site = new_site(EVENTS, clock=clock)
    (alert,) = site.answer(record := site.start(visit_type="Visit"), {"sheet.kind": 1}).raised
    alerts.acknowledge(site.session, alert.id, "Seen")
    assert [(each.id, each.open) for each in site.answer(record, {"sheet.kind": 2}).raised] == [
        (alert.id, True)
    ]


def test_a_finding_that_gets_its_place_back_keeps_the_first_deadline(site, log, clock):
    record_forms.include(site.session, log, "mortality")
    (death,) = record_forms.open_form(site.session, log, "mortality").raised
    for cause in (6, 1):
        clock.move(hours=2)
        type_answer(site.session, log, key("mortality.dsend"), cause)
    assert alerts.view(site.session, death.id).report_by == death.report_by


def test_a_finding_that_gives_way_keeps_its_acknowledgement(new_site, clock):
    site = new_site(EVENTS, clock=clock)
    (event,) = site.answer(record := site.start(visit_type="Visit"), EVENT).raised
    alerts.acknowledge(site.session, event.id, "Seen")
    site.answer(record, {"sheet.kind": 1})
    assert alerts.view(site.session, event.id).action == "Seen"


@pytest.mark.parametrize(("seconds", "sent"), [(119, False), (120, True)])
def test_the_finding_that_takes_over_waits_only_while_the_first_may_be_a_slip(new_site, clock, seconds, sent):
    site = new_site(EVENTS, clock=clock)
    site.answer(record := site.start(visit_type="Visit"), {"sheet.kind": 0})
    type_answer(site.session, record, key("sheet.event"), 1)
    clock.move(seconds=seconds)
    type_answer(site.session, record, key("sheet.kind"), 1)
    assert ("grave" in [each.facts.rule for each in findings.unsent(site.casebook)]) == sent


def graded_site(new_site):
    """The first grade is no finding, the second has a deadline, and the last two are urgent without one."""
    details = ['level="review"', 'level="review", report_hours=48', 'level="urgent"', 'level="urgent"']
    rules = ", ".join(
        f'{{name="rule{grade}", forms=["sheet"], on=["a", "b"], when="this == {grade}", message="M", {each}}}'
        for grade, each in enumerate(details, 1)
    )
    sheet = 'items = [{name="a", label="A", type="integer"}, {name="b", label="B", type="integer"}]'
    return new_site(inline_study(f"alerts = [{rules}]", sheet=sheet))


@pytest.mark.parametrize(("grade", "gives_way"), [(1, False), (3, True)])
def test_a_finding_without_a_deadline_gives_way_but_a_lesser_alert_is_just_corrected(
    new_site, grade, gives_way
):
    site = graded_site(new_site)
    (first,) = site.answer(record := site.start(visit_type="Visit"), {"sheet.a": grade}).raised
    site.answer(record, {"sheet.a": 4})
    assert alerts.view(site.session, first.id).superseded == gives_way


def test_the_first_finding_interrupts_although_a_lesser_alert_of_its_level_came_before(new_site):
    site = graded_site(new_site)
    site.answer(record := site.start(visit_type="Visit"), {"sheet.a": 1})
    assert alerts.interrupts(site.answer(record, {"sheet.b": 2}))
