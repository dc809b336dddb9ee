import random

import pytest

from forms.answers import Answer
from forms.errors import Refused
from store import settings
from store.audit import audit_log
from store.audit.verification import verify
from store.delivery import outbox
from store.records import answers, double_entry, readiness, record_forms
from store.records.views import Provenance
from store.roles import Role
from store.safety import alerts
from tests.support.participants import typed_once
from tests.support.sites import key


@pytest.fixture
def record(site):
    settings.change_settings(site.session, settings.SiteSettings(double_entry=True))
    return site.start()


def test_every_seeded_typing_error_is_shown_and_none_is_signed_unsettled(site, record):
    chance = random.Random(7)
    items = [field.key() for field in site.casebook.study().forms["motor"].groups["ratings"].fields]
    paper = {item: chance.randrange(5) for item in items} | {key("motor.diagconf"): 4}
    slips = chance.sample(items, 6)
    first, second = (
        {**paper, **{item: (paper[item] + 1) % 5 for item in own}} for own in (slips[:3], slips[3:])
    )
    record_forms.open_form(site.session, record, "motor", Provenance("paper", "Test Clinician", "9"))
    site.answer(record, first)
    with pytest.raises(readiness.NotReady, match="awaits its second entry"):
        site.sign(record, deactivate_empty="Not done")

    typist = site.colleague("typist", Role.TRANSCRIBER)
    double_entry.begin(typist, record, "motor")
    assert not double_entry.second_pass(typist, record).answers.keys() & paper.keys()
    for item, value in second.items():
        answers.set_answer(typist, record, item, Answer(str(value)), second=True)
    assert double_entry.differences(typist, record) == []
    double_entry.finish(typist, record, "motor")
    assert [each.key for each in double_entry.differences(typist, record)] == [
        each for each in items if each in slips
    ]
    with pytest.raises(Refused, match="not open"):
        answers.set_answer(typist, record, slips[0], Answer(str(first[slips[0]])), second=True)

    for item in slips:
        with pytest.raises(readiness.NotReady, match="entries differ"):
            site.sign(record, deactivate_empty="Not done")
        double_entry.settle(typist, record, item, Answer(str(paper[item])), "As on the sheet")
    signed = outbox.envelope(site.casebook, site.sign(record, deactivate_empty="Not done"))
    assert {item: int(signed.answers()[item].value) for item in paper} == paper
    whole, *by_item = double_entry.disagreements(site.session)
    assert whole == ("motor", "", 31 + 3, 6)
    assert {each.variable for each in by_item if each.rate == 1} == {item.variable for item in slips}
    assert verify(site.session) == []


def test_a_risk_that_only_the_second_typist_sees_alerts_at_once(site, record):
    record_forms.open_form(site.session, record, "pbas", Provenance("paper"))
    site.answer(record, {"pbas.pbas2sv": 0})
    double_entry.begin(site.session, record, "pbas")
    answers.set_answer(site.session, record, key("pbas.pbas2sv"), Answer("4"), second=True)
    assert [each.level for each in alerts.waiting(site.session)] == ["urgent"]


def test_a_form_rated_directly_needs_no_second_entry(site, record):
    site.sign(site.fill(record))
    assert site.view(record).state == "signed"


def test_another_typist_of_an_untouched_form_is_recorded_only_with_their_first_answer(site):
    record = typed_once(site, site.start(), "motor", {})
    before, other = site.view(record), site.colleague("other", "transcriber")
    opened = record_forms.open_form(other, record, "motor", before.form("motor").provenance).view
    assert opened.head == before.head
    form = answers.set_answer(other, record, key("motor.gait"), Answer("1")).view.form("motor")
    assert (form.typist, form.second_entry, form.provenance.rater) == ("Test Other", "due", "Test Clinician")


def test_opening_an_untouched_form_for_another_rater_code_writes_only_what_changes(site):
    record = site.start()
    record_forms.open_form(site.session, record, "motor", Provenance("paper", "Test Clinician", "11"))
    before = len(audit_log.of_record(site.session, record))
    record_forms.open_form(site.session, record, "motor", Provenance("paper", "Test Clinician", "12"))
    written = audit_log.of_record(site.session, record)[before:]
    assert [(each.old, each.new) for each in written] == [("11", "12"), ("11", ""), ("", "12")]
