"""The shipped studies in a real store."""

from datetime import date, timedelta

import pytest

from forms.answers import ROW, Key
from forms.engine.examples import example_answers
from forms.spec.bundle import shipped_studies
from store.records import participants, record_forms, visits
from store.safety import alerts
from tests.support.hdclarity import eligible_answers
from tests.support.sites import PARTICIPANT, HandClock

START = date(2025, 3, 1)


def sign_with_every_form(site, visit_type, day):
    """Returns the evaluation of what was signed."""
    record = site.start(visit_type=visit_type, day=day)
    for slot in site.view(record).addable:
        record_forms.include(site.session, record, slot)
    # These keep the conditional forms in the record.
    site.answer(record, {"hdcc.hdtest": 1} if visit_type == "General" else eligible_answers(visit_type, day))
    site.answer(record, dict(example_answers(site.view(record).evaluation, visit_type, alerts=True)))
    site.sign(record)
    (signed,) = visits.signed_revisions(site.session, record)
    return signed.evaluation(site.casebook.study())


@pytest.mark.parametrize("name", shipped_studies())
def test_every_form_of_every_visit_type_can_be_signed(new_site, name):
    site = new_site(name, clock=HandClock())
    study, signed_forms = site.casebook.study(), set()
    for number, visit in enumerate(study.spec.visits):
        signed = sign_with_every_form(site, visit.name, START + timedelta(number))
        answered = [form for form in signed.forms if signed.data(form)]
        left_out = set(visit.forms) - {study.slot(visit.name, form) for form in answered}
        assert left_out == set(), visit.name
        signed_forms.update(answered)
    assert signed_forms == set(study.forms)


def test_a_visit_reads_a_log_that_was_started_after_it(new_site):
    site = new_site("enroll-hd", clock=HandClock())
    baseline = site.start(day=START)
    site.answer(baseline, {"enrollment.hdcat": 3, "variablebl.svstdtc": "2025-03-01"})
    log = site.start(visit_type="General")
    site.answer(log, {"demog.brthdtc": "1980-03-01", "cag.lbrpt": 1, "cag.allele2l": 43})
    assert site.view(baseline).evaluation.value(Key("variablebl", "capscore")) == "90.14"
    assert site.view(log).evaluation.value(Key("hdcc", "hdcat")) == "3"


@pytest.mark.parametrize(
    ("name", "log", "answers", "hours", "forms"),
    [
        (
            "hdclarity",
            "Events",
            {"aelog.aeyn": 1, "aelog.events.1": ROW, "aelog.aeser.1": 1},
            24,
            ["aelog", "sae"],
        ),
        ("enroll-hd", "General", {"mortality.dssdtc": "2026-02"}, 48, ["event", "mortality"]),
    ],
)
def test_an_event_starts_its_clock_and_adds_its_report(new_site, name, log, answers, hours, forms):
    clock = HandClock()
    site = new_site(name, clock=clock)
    record = site.start(visit_type=log)
    if "mortality" in forms:
        record_forms.include(site.session, record, "mortality")
    site.answer(record, answers)
    assert [alert.report_by for alert in alerts.waiting(site.session)] == [clock() + timedelta(hours=hours)]
    assert {form.name for form in site.view(record).forms} >= set(forms)


def test_the_participants_page_follows_an_hdclarity_cycle(new_site):
    site = new_site("hdclarity", clock=HandClock())

    def after(visit_type, day, **changes):
        site.signed_visit(visit_type=visit_type, day=day, given=eligible_answers(visit_type, day) | changes)
        view = participants.view(site.session, PARTICIPANT)
        return view.state, [due.visit_type for due in view.due if due.visit_type.endswith("Y0")]

    assert after("Screening Y0", START) == ("enrolled", ["Sampling Y0"])
    partial = after("Sampling Y0", date(2025, 3, 5), **{"csf.lblpvolu": 0, "csf.csfpartial": 1})
    assert partial == ("enrolled", ["Phone Contact Y0", "Sampling Y0"])
    waived = {"eligibilityspl.ec14": 1, "eligibilityspl.wvr": 1}
    assert after("Sampling Y0", date(2025, 3, 20), **waived) == (
        "enrolled",
        ["Phone Contact Y0", "Repeat Sampling Y0"],
    )


def test_the_next_due_day_follows_an_answer_that_only_a_window_reads(new_site):
    site = new_site("hdclarity", clock=HandClock())
    for visit_type, day in (("Screening Y0", START), ("Sampling Y0", date(2025, 3, 10))):
        site.answer(site.start(visit_type=visit_type, day=day), eligible_answers(visit_type, day))
    call = site.start(visit_type="Phone Contact Y0", day=date(2025, 3, 11))
    site.answer(call, {"phone.pc1": 1})
    assert participants.search(site.session)[0].next_due == date(2025, 4, 7)
    site.answer(call, {"phone.pc3": 0})
    assert participants.search(site.session)[0].next_due == date(2025, 12, 30)
