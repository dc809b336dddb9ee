"""Who can sign and countersign, and what a signature leaves on record."""

from contextlib import contextmanager

import pytest

from forms.errors import Refused
from store.access import accounts
from store.audit import audit_log
from store.delivery import outbox, signing
from store.errors import Denied
from store.records import autosave, visits
from store.records.editing import editing
from store.roles import Role
from store.safety import alerts
from tests.support.delivery import SCORE, URGENT, draft, small_study, visit
from tests.support.sites import NAME, PASSWORD, HandClock
from tests.support.specs import inline_study


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def site(new_site, clock):
    return new_site(small_study(), clock=clock)


@pytest.mark.parametrize("role", [Role.TRANSCRIBER, Role.ADMINISTRATOR, Role.MONITOR])
def test_the_password_of_someone_who_may_not_sign_is_turned_down_at_once(site, role):
    site.colleague("other", role)
    with pytest.raises(Denied, match="may sign"):
        site.signer("other")


def test_a_key_that_awaits_approval_signs_nothing_even_with_its_password(site):
    unsigned, signed = draft(site, 1), visit(site, 2)
    site.colleague("chief", Role.INVESTIGATOR)
    accounts.reset(site.session, "chief", PASSWORD)
    signer = signing.Signer(*accounts.authenticate(site.casebook, "chief", PASSWORD))
    before = outbox.everything(site.casebook)
    for operation, record in ((signing.sign, unsigned), (signing.countersign, signed)):
        with pytest.raises(Denied, match="second person"):
            operation(signer, record)
    assert outbox.everything(site.casebook) == before


def test_a_draft_and_an_unsigned_amendment_cannot_be_countersigned(site):
    amended = visit(site, 1)
    visits.amend(site.session, amended, "Typing error")
    site.answer(amended, {SCORE: 2})
    for record in (draft(site, 2), amended):
        with pytest.raises(Refused, match="Only a signed record"):
            signing.countersign(site.signer(), record)


def test_only_the_revision_that_was_reviewed_is_countersigned(site):
    record = visit(site, 1)
    seen = site.view(record).head
    amendment = site.amend(record, {SCORE: 2})
    with pytest.raises(Refused, match="changed since"):
        signing.countersign(site.signer(), record, seen=seen)
    assert signing.countersign(site.signer(), record, seen=site.view(record).head) == amendment


def test_each_investigator_countersigns_once_and_the_author_may_be_one(site):
    record = visit(site, 1)
    site.colleague("chief", Role.INVESTIGATOR)
    for signer in (site.signer(), site.signer("chief")):
        revision = signing.countersign(signer, record)
        with pytest.raises(Refused, match="already"):
            signing.countersign(signer, record)
    assert [(each.name, each.meaning) for each in outbox.envelope(site.casebook, revision).signatures] == [
        (NAME, "author"),
        (NAME, "approval"),
        ("Test Chief", "approval"),
    ]


def test_signing_and_countersigning_are_in_the_audit_trail(site):
    record = visit(site, 1)
    site.colleague("chief", Role.INVESTIGATOR)
    signing.countersign(site.signer("chief"), record)
    events = audit_log.of_record(site.session, record)[-2:]
    assert [(each.action, each.name) for each in events] == [
        ("Signed", NAME),
        ("Countersigned", "Test Chief"),
    ]


def test_a_signed_record_is_no_longer_the_one_to_reopen(site):
    record = draft(site, 1)
    autosave.bookmark(site.session, record, SCORE)
    site.sign(record)
    assert autosave.position(site.session) is None


def test_a_record_is_checked_as_of_the_day_of_signing(site, clock):
    record = draft(site, 1)
    clock.move(days=2)
    assert outbox.envelope(site.casebook, site.sign(record)).payload.today == clock().date()


def test_a_change_that_slips_in_while_signing_is_not_signed(site, monkeypatch):
    record = draft(site, 1)

    @contextmanager
    def followed_by_a_change(*arguments):
        with editing(*arguments) as editor:
            yield editor
        site.answer(record, {SCORE: 2})

    monkeypatch.setattr(signing, "editing", followed_by_a_change)
    with pytest.raises(Refused, match="changed since"):
        site.sign(record)
    assert outbox.everything(site.casebook) == []


def test_an_acknowledged_alert_is_signed_with_its_record_even_after_the_answer_changed(site):
    record = draft(site, 1, URGENT)
    alerts.acknowledge(site.session, site.view(record).alerts[0].id, "Asked again")
    site.answer(record, {SCORE: 1})
    signed = outbox.envelope(site.casebook, site.sign(record))
    assert [signed.text(each.action) for each in signed.payload.alerts] == ["Asked again"]


def test_an_alert_that_only_the_date_raises_stops_signing_and_stays_raised(new_site, clock):
    study = inline_study(
        'alerts = [{ name = "late", level = "urgent", forms = ["sheet"], on = ["score"],'
        ' when = "this == 1 and today > visit.date", message = "Late" }]',
        sheet='items = [{ name = "score", label = "Score", type = "integer" }]',
    )
    site = new_site(study, clock=clock)
    record = site.start(visit_type="Visit")
    assert site.answer(record, {SCORE: 1}).raised == []
    clock.move(days=1)
    with pytest.raises(Refused, match="not yet acknowledged"):
        signing.sign(site.signer(), record)
    assert [each.message for each in alerts.waiting(site.session)] == ["Late"]
