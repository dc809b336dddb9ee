"""Who may change a form that was rated on the screen."""

import pytest

from forms.answers import ROW, Answer
from store.errors import Denied
from store.records import answers, double_entry, permissions, record_forms
from store.records.views import Provenance
from store.roles import Role, granting
from tests.support.findings import risk_study
from tests.support.sites import key

FORM, FIELD = "hadssis", key("hadssis.hads1a")


@pytest.fixture
def typist(site):
    return site.colleague("typist", Role.TRANSCRIBER)


@pytest.mark.parametrize(
    "change",
    [
        lambda session, record: answers.set_answer(session, record, FIELD, Answer("2")),
        lambda session, record: answers.set_note(session, record, FIELD, ""),
        lambda session, record: record_forms.deactivate(session, record, FORM, "Not done"),
        lambda session, record: double_entry.begin(session, record, FORM),
    ],
    ids=["answer", "remove a note", "deactivate", "begin a second entry"],
)
@pytest.mark.parametrize(("source", "allowed"), [("direct", False), ("participant", False), ("paper", True)])
def test_a_transcriber_changes_only_forms_that_have_paper_behind_them(site, typist, change, source, allowed):
    record = site.start()
    record_forms.open_form(site.session, record, FORM, Provenance(source))
    site.answer(record, {FIELD: 1})
    head = answers.set_note(site.session, record, FIELD, "Asked twice").view.head
    if allowed:
        change(typist, record)
    else:
        with pytest.raises(Denied, match="A transcriber types from paper"):
            change(typist, record)
    assert (site.view(record).head != head) == allowed


def test_a_transcriber_cannot_bring_back_a_form_that_a_rater_answered_and_deactivated(site, typist):
    record = site.start()
    site.answer(record, {FIELD: 1})
    record_forms.deactivate(site.session, record, FORM, "Wrong participant")
    with pytest.raises(Denied):
        record_forms.restore(typist, record, FORM)
    assert record_forms.restore(site.session, record, FORM).view.form(FORM).deactivated is None


def test_a_form_that_a_rater_only_looked_at_is_typed_from_paper(site, typist):
    record = site.start()
    record_forms.open_form(site.session, record, FORM)
    record_forms.deactivate(site.session, record, FORM, "To follow on paper")
    record_forms.restore(typist, record, FORM)
    form = answers.set_answer(typist, record, FIELD, Answer("2")).view.form(FORM)
    assert (form.provenance.source, form.provenance.rater, form.typist) == ("paper", "", "Test Typist")


def test_a_raters_answers_in_another_form_do_not_keep_a_transcriber_from_this_one(site, typist):
    record = site.start()
    site.answer(record, {"motor.gait": 1, "pbas.coval": "Calm"})
    record_forms.open_form(site.session, record, FORM)
    record_forms.deactivate(site.session, record, FORM, "To follow on paper")
    assert record_forms.restore(typist, record, FORM).view.form(FORM).deactivated is None


@pytest.mark.parametrize("source", ["direct", "participant"])
def test_a_transcriber_cannot_open_a_form_to_be_answered_on_the_screen(site, typist, source):
    record = site.start()
    with pytest.raises(Denied, match="A transcriber types from paper"):
        record_forms.open_form(typist, record, FORM, Provenance(source))
    assert record_forms.open_form(typist, record, FORM).view.form(FORM).provenance.source == "paper"


def test_the_window_offers_a_paper_form_only_to_those_who_enter_data():
    right = permissions.right_to_change("paper", started=True)
    assert {role for role in Role if granting([role], right)} == {
        Role.RATER,
        Role.TRANSCRIBER,
        Role.INVESTIGATOR,
    }


def test_a_row_counts_as_a_raters_answer_in_a_deactivated_form(new_site):
    site = new_site(risk_study())
    site.answer(log := site.start(visit_type="Log"), {"events.reports.1": ROW})
    record_forms.deactivate(site.session, log, "events", "Wrong participant")
    with pytest.raises(Denied):
        record_forms.restore(site.colleague("typist", Role.TRANSCRIBER), log, "events")
