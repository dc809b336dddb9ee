import pytest

from forms.errors import Refused
from store.audit import audit_log
from store.audit.verification import verify
from store.delivery import signing
from store.parts import whole_visit
from store.records import answers, readiness, record_forms, visits
from store.safety import alerts
from tests.support.parts import as_colleague, fill_forms, last_envelope
from tests.support.sites import key
from tests.support.specs import inline_study
from tests.support.tables import MOTOR_ITEMS


def rater_of(site, record, form="motor"):
    view = site.view(record)
    return view.form(form).provenance.rater, view.evaluation.value(key(f"{form}.raterid"))


def test_whoever_answers_a_form_anew_becomes_its_rater(site):
    record, colleague = site.start(), as_colleague(site)
    site.answer(record, {"motor.gait": 1})
    for item in MOTOR_ITEMS:
        colleague.answer(record, {f"motor.{item}": 2})
    colleague.sign(fill_forms(colleague, record, ["motor"]), partial=True)
    (form,) = last_envelope(site, record).payload.forms
    assert (form.rater, form.typist, form.answers["raterid"]) == ("Test Colleague", "Test Colleague", "42")


def test_the_first_answer_names_the_rater_although_another_person_opened_the_form(site):
    record, colleague = site.start(), as_colleague(site)
    record_forms.open_form(site.session, record, "motor")
    colleague.answer(record, {"motor.gait": 1})
    assert rater_of(site, record) == ("Test Colleague", "42")


def test_a_few_answers_by_another_person_leave_the_rater_and_are_pointed_out(site):
    record, colleague = fill_forms(site, site.start(), ["motor"], {"motor.gait": 0}), as_colleague(site)
    colleague.answer(record, {"motor.gait": 1})
    assert rater_of(site, record) == ("Test Rater", "17")
    warnings = [each.message for each in readiness.review(site.session, record).warnings]
    assert any("also has answers by Test Colleague" in each for each in warnings)


def test_an_amendment_of_one_item_leaves_the_rater(site):
    record = site.signed_visit(given={"motor.gait": 0})
    as_colleague(site).amend(record, {"motor.gait": 1})
    assert rater_of(site, record) == ("Test Rater", "17")


def test_two_raters_of_one_draft_each_sign_their_own_forms(site):
    record, colleague = fill_forms(site, site.start(), ["motor"]), as_colleague(site)
    fill_forms(colleague, record, ["pbas"], {"pbas.pbas2sv": 3, "pbas.coval": "Tearful"})
    answers.set_note(colleague.session, record, key("pbas.pbas2sv"), "Asked twice")
    (before,) = site.view(record).alerts
    alerts.acknowledge(colleague.session, before.id, "Admitted")
    signing.sign(site.signer(), record, partial=True, own_forms=True)
    payload = last_envelope(site, record).payload
    assert ([each.name for each in payload.forms], payload.alerts, payload.notes) == (["motor"], [], [])
    view = colleague.view(theirs := whole_visit.continue_visit(colleague.session, record))
    assert [(each.id, each.holds, each.action, each.report_by) for each in view.alerts] == [
        (before.id, True, "Admitted", before.report_by)
    ]
    assert view.evaluation.value(key("pbas.coval")) == "Tearful"
    assert [(each.text, each.name) for each in view.notes.values()] == [("Asked twice", "Test Colleague")]
    assert {each.name for each in audit_log.of_record(site.session, theirs, key("pbas.pbas2sv"))} == {
        "Test Colleague"
    }
    colleague.sign(colleague.fill(theirs))
    assert last_envelope(site, theirs).faults(site.casebook.study()) == []
    assert (site.view(record).outstanding, verify(site.session)) == ((), [])


def test_a_colleagues_begun_form_does_not_stop_signing_ones_own(site):
    record, colleague = fill_forms(site, site.start(), ["motor"]), as_colleague(site)
    colleague.answer(record, {"pbas.pbas2sv": 3})
    signing.sign(site.signer(), record, partial=True, own_forms=True)
    assert [each.open for each in alerts.waiting(site.session)] == [True]
    assert verify(site.session) == []


def test_nothing_is_handed_over_when_signing_fails(site):
    record, colleague = site.start(), as_colleague(site)
    site.answer(record, {"motor.gait": 1})
    fill_forms(colleague, record, ["pbas"])
    with pytest.raises(readiness.NotReady):
        signing.sign(site.signer(), record, partial=True, own_forms=True)
    assert (len(list(visits.listed(site.session))), set(site.view(record).values)) == (1, {"motor", "pbas"})


def test_someone_who_rated_nothing_has_no_own_forms_to_sign(site):
    record = fill_forms(as_colleague(site), site.start(), ["motor"])
    with pytest.raises(Refused, match="rated no form"):
        signing.sign(site.signer(), record, partial=True, own_forms=True)


def test_a_countersignature_by_the_author_is_marked(site):
    record, chief = site.signed_visit(), as_colleague(site, "chief", "investigator")
    for each in (site, chief):
        signing.countersign(each.signer(), record)
    envelope = last_envelope(site, record)
    assert [envelope.is_by_author(each) for each in envelope.signatures] == [False, True, False]
    assert "by the author" in envelope.meaning_of(envelope.signatures[1])


def test_a_study_can_forbid_a_countersignature_by_the_author(new_site):
    sheet = 'items = [{ name = "x", type = "integer", label = "X" }]'
    site = new_site(inline_study("author_may_countersign = false", sheet=sheet))
    record = site.signed_visit(visit_type="Visit")
    with pytest.raises(Refused, match="someone other than its author"):
        signing.countersign(site.signer(), record)
    signing.countersign(as_colleague(site, "chief", "investigator").signer(), record)
    assert [each.user for each in last_envelope(site, record).signatures] == ["rater", "chief"]
