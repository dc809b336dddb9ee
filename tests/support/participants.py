"""Participants with a history, for the tests of their page and their summary."""

import lzma
from datetime import date

from forms.answers import ROW
from forms.engine.examples import example_answers
from forms.loading import study_from_bundle
from forms.spec.bundle import released_bundle
from store import settings
from store.records import answers, double_entry, record_forms
from store.records.views import Provenance
from tests.support.sites import as_answers

NO_IDEATION = {"sid1": 0, "sid2": 0}


def drugs(names, first_row=1, **more):
    """The answers for rows of Enroll-HD's medication."""
    given = {}
    for row, name in enumerate(names, first_row):
        cells = {"cmtrt": name, "cmdostxt": "12.5", "cmdosu": "mg", "cmdosfrq": 1, "cmroute": 1, **more}
        given[f"pharmacotx.medications.{row}"] = ROW
        given |= {f"pharmacotx.{variable}.{row}": value for variable, value in cells.items()}
    return given


def of_form(form, given):
    return {f"{form}.{name}": value for name, value in given.items()}


def follow_up(site, year, given):
    site.answer(record := site.start(visit_type="Follow Up", day=date(year, 3, 1)), given)
    return record


def complete(site, record, *forms):
    """Completes these forms with generated answers, and leaves the others as they are."""
    for form in forms:
        record_forms.open_form(site.session, record, form)
        while not (evaluation := site.view(record).evaluation).progress(form).complete:
            rest = {key: answer for key, answer in example_answers(evaluation, 0) if key.form == form}
            assert rest
            site.answer(record, rest)
    return record


def typed_once(site, record, form, given):
    """Types a form from paper at a site that asks for a second entry."""
    settings.change_settings(site.session, settings.SiteSettings(double_entry=True))
    record_forms.open_form(site.session, record, form, Provenance("paper", "Test Clinician"))
    site.answer(record, given)
    return record


def typed_again(site, record, form, given):
    """Types and finishes the second entry."""
    double_entry.begin(site.session, record, form)
    for place, answer in as_answers(given).items():
        answers.set_answer(site.session, record, place, answer, second=True)
    double_entry.finish(site.session, record, form)
    return record


def motor_ratings(site, rating):
    """The same rating for each of the 31 items of the total motor score."""
    return {field.key(): rating for field in site.casebook.study().forms["motor"].groups["ratings"].fields}


def released_core():
    """hd-core as release 0.1 shipped it."""
    return study_from_bundle(lzma.decompress(released_bundle("d85d0aaa9896").read_bytes()))
