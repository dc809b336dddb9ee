from datetime import date

import pytest

from forms.errors import Refused
from store.access import accounts
from store.audit import audit_log
from store.audit.verification import verify
from store.corrections import amendments
from store.delivery import conflicts, findings, outbox, receiving
from store.errors import Denied
from store.records import answers, record_forms, visits
from store.roles import Role
from store.safety import alerts, status
from store.signed.findings import FindingTaken
from tests.support.findings import ATTEMPT, HUB_RECEIPT, deliver, risk_study, start_visit, type_answer
from tests.support.sites import PARTICIPANT, key


def listed(site, record):
    return [each[:3] for each in amendments.changes(site.session, record)]


def signed_visit(site, given):
    site.answer(record := start_visit(site), {"risk.mood": 1} | given)
    site.sign(record)
    deliver(site)
    visits.amend(site.session, record, "New information")
    return record


@pytest.fixture
def clinic(new_site):
    return new_site(risk_study())


def tell_the_hub(site):
    unsent = findings.unsent(site.casebook)
    findings.mark_taken(
        site.casebook, [FindingTaken(id=each.facts.id, digest=each.digest) for each in unsent]
    )
    return [each.facts.holds for each in unsent]


def test_an_amendment_lists_answers_scores_and_filing_before_and_after(site):
    motor = {
        f"motor.{field.name}": 0 for field in site.casebook.study().forms["motor"].groups["ratings"].fields
    }
    record = site.signed_visit(given=motor)
    assert listed(site, record) == []
    visits.move(site.session, record, "Wrong day", day=date(2026, 3, 3))
    site.answer(record, {"motor.gait": 2})
    answers.set_note(site.session, record, key("motor.gait"), "Stick")
    record_forms.deactivate(site.session, record, "hadssis", "Another person's")
    found = amendments.changes(site.session, record)
    assert [
        (each.key and each.key.variable, each.before[:10], each.after[:10]) for each in found if not each.key
    ] == [
        (None, "2026-03-02", "2026-03-03"),
        (None, "Done", "Not done: "),
        (None, "", "Stick"),
    ]
    assert [
        (each.key.variable, each.before[0], each.after[0], each.computed) for each in found if each.key
    ] == [
        ("gait", "0", "2", False),
        ("motscore", "0", "2", True),
    ]
    site.sign(record)
    assert amendments.changes(site.session, record) == found, "a countersigner sees the same"


def test_a_discarded_amendment_leaves_the_record_as_it_was_signed_and_reviewed(clinic):
    record = signed_visit(clinic, {})
    receiving.receive_state(clinic.casebook, record, clinic.view(record).revision, "completed")
    before = clinic.view(record)
    with pytest.raises(Refused, match="no unsigned amendment"):
        amendments.discard(clinic.session, record, "Nothing")
    clinic.answer(record, {"risk.mood": 5})
    visits.move(clinic.session, record, "Wrong person", participant="999-999-999")
    after = amendments.discard(clinic.session, record, "It was right")
    assert (after.head, after.state, after.participant, after.locked) == (
        before.head,
        "completed",
        PARTICIPANT,
        True,
    )
    assert after.evaluation.value(key("risk.mood")) == "1" and outbox.undelivered(clinic.casebook) == []
    events = audit_log.of_record(clinic.session, record)
    assert "5" in [each.new for each in events] and events[-1].reason == "It was right"
    revision = clinic.amend(record, {"risk.mood": 2})
    outbox.envelope(clinic.casebook, revision).check()
    assert listed(clinic, record) == [("risk · Mood", "1", "2")] and verify(clinic.session) == []


@pytest.mark.parametrize("acknowledged", [False, True])
def test_a_finding_that_the_amendment_raised_waits_for_a_person(clinic, acknowledged):
    record = signed_visit(clinic, {})
    (alert,) = clinic.answer(record, {ATTEMPT: 1}).raised
    if acknowledged:
        alerts.acknowledge(clinic.session, alert.id, "Admitted")
    tell_the_hub(clinic)
    assert amendments.discard(clinic.session, record, "Wrong visit").alerts == []
    (waiting,) = alerts.waiting(clinic.session)
    assert (waiting.open, waiting.report_by, waiting.participant) == (True, alert.report_by, PARTICIPANT)
    assert "discarded" in status.state_text(waiting) and tell_the_hub(clinic) == [False]
    alerts.acknowledge(clinic.session, waiting.id, "It belongs to the later visit")
    assert alerts.waiting(clinic.session) == verify(clinic.session) == []


def test_a_signed_finding_that_the_amendment_removed_holds_again_and_the_hub_is_told(clinic):
    record = signed_visit(clinic, {ATTEMPT: 1})
    clinic.answer(record, {ATTEMPT: 0})
    assert tell_the_hub(clinic) == [False]
    (alert,) = amendments.discard(clinic.session, record, "It was right").alerts
    assert (alert.holds, alert.reported, tell_the_hub(clinic)) == (True, "delivered", [True])
    assert verify(clinic.session) == []


def test_a_transcriber_cannot_discard_a_raters_changes(clinic):
    record = signed_visit(clinic, {})
    clinic.answer(record, {"risk.mood": 5})
    with pytest.raises(Denied):
        amendments.discard(clinic.colleague("typist", Role.TRANSCRIBER), record, "Not mine")


def test_discarding_ends_a_conflict_by_taking_the_other_laptops_revision(clinic, new_site):
    record, other = signed_visit(clinic, {}), new_site(risk_study())
    receiving.receive(other.casebook, visits.signed_revisions(clinic.session, record)[0], HUB_RECEIPT)
    theirs = other.amend(record, {"risk.mood": 7})
    clinic.answer(record, {"risk.mood": 5})
    receiving.receive(clinic.casebook, outbox.envelope(other.casebook, theirs), HUB_RECEIPT)
    assert conflicts.in_conflict(clinic.session)
    assert amendments.discard(clinic.session, record, "Theirs").revision == theirs
    assert conflicts.in_conflict(clinic.session) == verify(clinic.session) == []


@pytest.mark.parametrize("role", [Role.ADMINISTRATOR, Role.MONITOR])
def test_someone_who_no_longer_enters_data_cannot_discard_their_own_changes(clinic, role):
    record, former = signed_visit(clinic, {}), clinic.colleague("former", Role.RATER)
    visits.amend(former, record, "New information")
    type_answer(former, record, key("risk.mood"), 5)
    accounts.update(clinic.session, "former", [role])
    with pytest.raises(Denied):
        amendments.discard(former, record, "Not needed")
