"""Enroll-HD's optional forms do not get in the way of a site that does not use them."""

from datetime import date

from forms.answers import ROW, Key
from forms.spreadsheets.columns import HeaderMatcher
from store import logs
from tests.studies.released import released_study


def test_a_visit_needs_the_same_forms_as_in_the_first_release(enroll):
    def needed(visit):
        return [form for form in visit.forms if form not in visit.optional]

    for visit in released_study("enroll-hd").spec.visits:
        assert needed(enroll.visits[visit.name]) == needed(visit)


def test_a_header_that_the_family_history_also_has_keeps_its_form(enroll):
    def forms(*headers):
        matching = HeaderMatcher(enroll).match(headers, headers, [])
        assert matching.faults == []
        return [form.name for form in matching.forms]

    assert forms("subjid", "sex", "momhd") == ["demog", "hdcc"]
    assert forms("subjid", "famno", "sex") == ["familyhistory"]


def test_the_rater_is_asked_about_the_family_history_only_once_it_is_started(new_site):
    site = new_site("enroll-hd")
    visit = site.start(day=date(2025, 3, 1))
    assert "familyhistory" not in [each.form for each in logs.lists(site.session, visit)]
    site.start(visit_type="Family Hx")
    assert "familyhistory" in [each.form for each in logs.lists(site.session, visit)]


def test_a_new_relative_gets_a_number_that_is_not_in_use(new_site):
    site = new_site("enroll-hd")
    log = site.start(visit_type="Family Hx")
    site.answer(log, {"familyhistory.relatives.1": ROW})
    assert site.view(log).evaluation.value(Key("familyhistory", "famno", 1)) == "1"
    site.answer(log, {"familyhistory.famno.1": 5})
    site.answer(log, {"familyhistory.relatives.2": ROW})
    assert site.view(log).evaluation.value(Key("familyhistory", "famno", 2)) == "6"
