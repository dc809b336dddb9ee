from datetime import UTC, date, datetime

import pytest

from forms.answers import Answer
from forms.errors import Refused
from store.audit import audit_log
from store.audit.verification import verify
from store.delivery import conflicts, outbox, queries, receiving, redaction, signing
from store.records import visits
from store.safety import alerts
from tests.support.sites import key

GAIT = key("motor.gait")


@pytest.fixture
def pair(new_site):
    one, two = new_site(), new_site(user="other", name="Other Rater")
    yield one, two
    assert verify(one.session) == verify(two.session) == []


def carry(source, target, record, order=list):
    for envelope in order(visits.signed_revisions(source.session, record)):
        receiving.receive(target.casebook, envelope, {})


@pytest.mark.parametrize("order", [list, reversed])
def test_the_other_laptop_learns_the_history_in_any_order(pair, order):
    one, two = pair
    record = one.signed_visit(given={GAIT: 0, "pbas.coval": "Calm", "pbas.pbas2sv": 3})
    one.amend(record, {GAIT: 1})
    for _twice in range(2):
        carry(one, two, record, order)
    view = two.view(record)
    assert (view.state, view.delivery, view.conflict) == ("signed", "delivered", False)
    assert view.evaluation.answers == one.view(record).evaluation.answers
    assert [(each.level, each.open, each.acknowledged_by) for each in view.alerts] == [
        ("urgent", False, "Test Rater")
    ]
    assert {each.new[0] for each in audit_log.of_record(two.session, record, GAIT)} == {"0", "1"}
    assert two.view(two.start(visit_type="Follow Up", day=date(2026, 9, 1))).forms[-1].name == "cssrsfup"


@pytest.mark.field_failure(13)
@pytest.mark.parametrize(("take_theirs", "outcome"), [(False, "2"), (True, "1")])
@pytest.mark.parametrize("signed_here", [False, True])
def test_two_amendments_are_both_kept_until_a_person_decides(pair, take_theirs, outcome, signed_here):
    one, two = pair
    record = one.signed_visit(given={GAIT: 0})
    carry(one, two, record)
    theirs = one.amend(record, {GAIT: 1})
    visits.amend(two.session, record, "Seen on video")
    two.answer(record, {GAIT: 2})
    if signed_here:
        two.sign(record)
        carry(two, one, record)
    carry(one, two, record)
    assert [bool(conflicts.in_conflict(each.session)) for each in pair] == [signed_here, True]
    (rival,) = conflicts.rivals(two.session, record)
    assert (GAIT, Answer("2"), Answer("1")) in rival.differences
    conflicts.settle(two.session, record, "Agreed by phone", theirs if take_theirs else None)
    two.sign(record)
    carry(two, one, record)
    for site in pair:
        view = site.view(record)
        assert (view.evaluation.value(GAIT), view.state, view.conflict) == (outcome, "signed", False)
    assert {each.new[0] for each in audit_log.of_record(two.session, record, GAIT)} == {"0", "1", "2"}


@pytest.mark.field_failure(14)
def test_the_same_visit_from_two_laptops_is_flagged_until_one_is_voided(pair):
    one, two = pair
    first, second = one.signed_visit(), two.signed_visit(day=date(2026, 3, 3))
    carry(one, two, first)
    carry(two, one, second)
    assert [{each.id for each in conflicts.in_conflict(site.session)} for site in pair] == [
        {first, second}
    ] * 2
    assert [rival.record for rival in conflicts.rivals(one.session, first)] == [second]
    visits.void(one.session, second, "Entered twice")
    one.sign(second)
    carry(one, two, second)
    assert [conflicts.in_conflict(site.session) for site in pair] == [[], []]


def test_an_open_alert_is_not_lost_by_taking_the_other_version(pair):
    one, two = pair
    record = one.signed_visit(given={GAIT: 0})
    carry(one, two, record)
    theirs = one.amend(record, {GAIT: 1})
    visits.amend(two.session, record, "New information")
    two.answer(record, {"pbas.pbas2sv": 4})
    carry(one, two, record)
    with pytest.raises(Refused, match="Acknowledge"):
        conflicts.settle(two.session, record, "Theirs", theirs)
    assert len(alerts.waiting(two.session)) == 1


def test_countersignatures_and_redactions_travel_and_a_text_never_comes_back(pair):
    one, two = pair
    record = one.signed_visit(given={"pbas.coval": "Secretname"})
    carry(one, two, record)
    signing.countersign(two.signer(), record)
    redaction.redact(two.session, list(redaction.texts_of(two.session, record)), "A name")
    carry(one, two, record)
    assert two.view(record).delivery == "waiting"
    carry(two, one, record)
    for site in pair:
        (envelope,) = visits.signed_revisions(site.session, record)
        assert len(envelope.signatures) == 2 and b"Secretname" not in envelope.to_bytes()


def test_another_sites_record_is_refused(site, new_site):
    stranger = new_site(site="S02")
    with pytest.raises(Refused, match="another site"):
        carry(stranger, site, stranger.signed_visit())


def test_the_review_state_holds_only_for_the_revision_that_was_reviewed(site):
    record = site.signed_visit(given={GAIT: 0})
    first = site.view(record).revision
    receiving.receive_state(site.casebook, record, first, "completed")
    assert site.view(record).state == "completed"
    site.amend(record, {GAIT: 1})
    receiving.receive_state(site.casebook, record, first, "completed")
    assert site.view(record).state == "signed"


def test_a_reply_made_offline_outlasts_the_query_arriving_again(site):
    record = site.signed_visit()
    asked = queries.Message("m1", "Test Monitor", datetime(2026, 3, 5, tzinfo=UTC), "Really 0?", False)
    queries.receive(site.casebook, "q1", record, GAIT, "open", [asked])
    assert [(each.key, each.messages) for each in queries.waiting(site.session)] == [(GAIT, [asked])]
    queries.reply(site.session, "q1", "Yes, as on the sheet")
    queries.receive(site.casebook, "q1", record, GAIT, "open", [asked])
    ((_record, _query, reply),) = queries.unsent(site.casebook)
    assert (reply.text, queries.waiting(site.session), site.view(record).state) == (
        "Yes, as on the sheet",
        [],
        "signed",
    )
    queries.receive(site.casebook, "q1", record, GAIT, "closed", [asked, reply])
    assert queries.unsent(site.casebook) == []
    with pytest.raises(Refused, match="closed"):
        queries.reply(site.session, "q1", "Too late")


def test_what_a_restored_edc_lacks_is_queued_again(site):
    record = site.signed_visit()
    (item,) = outbox.undelivered(site.casebook)
    outbox.mark_delivered(site.casebook, item.revision, item.edition, {"number": 1})
    assert list(outbox.delivered_editions(site.casebook)) == [(record, item.revision, item.edition)]
    outbox.send_again(site.casebook, "The EDC lacks it", [item.revision])
    assert (site.view(record).delivery, outbox.backlog(site.casebook).records) == ("waiting", 1)
