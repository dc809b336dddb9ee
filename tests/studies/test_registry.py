"""REGISTRY against the periodic dataset's dictionary, and what a rating on old paper does at a site."""

import re
from datetime import date

import pytest

from forms.loading import load_study
from store.records import participants, readiness
from store.safety import alerts
from tests.studies import dictionaries, source_options
from tests.studies.test_dictionaries import TYPES, explained
from tests.support.sites import PARTICIPANT

SECTIONS = {"5.14": "cognitive", "5.24": "behaviour"}
DIFFERENCES = {
    "The dataset has no calendar dates.": {"added": "behaviour.qsdtc cognitive.qsdtc"},
    "Computed by us.": {"added": "cognitive.mdrstotal"},
    "Only Enroll-HD asks why a test was not done.": {
        "lacking": "cognitive.sdmtnd cognitive.verfctnd cognitive.scntnd cognitive.swrtnd"
    },
}


@pytest.fixture(scope="module")
def registry():
    return load_study("registry")


def test_registry_differs_from_the_datasets_dictionary_only_where_explained(shared, registry):
    found = set()
    for section, name in SECTIONS.items():
        fields, rows = registry.forms[name].fields, dictionaries.registry_rows(shared)[section]
        found |= {("added", f"{name}.{each}") for each in fields.keys() - rows.keys()}
        found |= {("lacking", f"{name}.{each}") for each in rows.keys() - fields.keys()}
        for variable in rows.keys() & fields.keys():
            kind, rest = rows[variable]
            if fields[variable].type not in TYPES[kind]:
                found.add(("type", f"{name}.{variable}"))
            if set(fields[variable].choices) != set(re.findall(r"- (\d+)\b", rest)):
                found.add(("codes", f"{name}.{variable}"))
    assert found == explained(DIFFERENCES)


def test_no_rating_reads_like_another_of_its_item(shared, registry):
    rows, fields = dictionaries.registry_rows(shared)["5.24"], registry.forms["behaviour"].fields
    ratings = [name for name in fields if len(fields[name].choices) == 5]
    assert len(ratings) == 22
    for name in ratings:
        texts = [each.replace(" | ", " ") for each in re.split(r"(?:^|\| |choice )- ", rows[name][1])[1:]]
        options = dict(zip("01234", (each for each in texts if not each[0].isdigit()), strict=False))
        assert len(options) == 5 and source_options.misleading(fields[name].choices, options) == [], name


@pytest.mark.parametrize(("day", "is_finding"), [(date(2009, 5, 12), False), (date(2025, 5, 12), True)])
def test_a_plan_must_be_acknowledged_but_is_no_emergency_on_old_paper(new_site, day, is_finding):
    site = new_site("registry")
    record = site.fill(site.start(day=day), {"behaviour.suicfr": 3, "behaviour.suicsv": 4})
    (alert,) = alerts.waiting(site.session)
    assert (alert.is_finding, alert.report_by) == (is_finding, None)
    assert ["suicidal" in each.message for each in readiness.review(site.session, record).obstacles] == [True]


def test_no_visit_falls_due_after_an_old_baseline(new_site):
    site = new_site("registry")
    site.signed_visit(day=date(2009, 5, 12))
    assert list(participants.view(site.session, PARTICIPANT).due) == []
