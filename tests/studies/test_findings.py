"""Each way of recording a death, a suicide, an attempt or a serious event raises a finding."""

import pytest

from forms.answers import Answer, Exceptional
from forms.loading import load_study
from tests.studies.records import DAY, MISSING, alerts, record

UNKNOWN = Answer(exceptional=Exceptional.UNKNOWN, reason="Nobody knows")


def rules(evaluation):
    return sorted(alert.rule.name for alert in evaluation.alerts())


def events(clarity, log=(), reports=()):
    forms = {"aelog": {"aeyn": 1, "events": list(log)}, "sae": {"reports": list(reports)}}
    return record(clarity, "Events", forms)


@pytest.mark.parametrize("item", ["pbas2sv", "pbas2wo"])
@pytest.mark.parametrize("rating", [1, 2, 3, 4])
def test_only_a_pbas_rating_of_4_speaks_of_an_attempt(core, item, rating):
    (alert,) = record(core, "Follow Up", {"pbas": {item: rating}}).alerts()
    assert ("attempt" in alert.rule.message) == (rating == 4)


@pytest.mark.parametrize(
    ("answers", "raised"),
    [
        ({"attmpt21": 4}, ["attempt"]),
        ({"attmpt21": 5}, ["attempt", "fatal_attempt"]),
        ({"attmpt21": 5, "sbh7": 0}, ["attempt", "fatal_attempt"]),
        ({"attmpt21": 5, "sbh7": 1}, ["attempt", "suicide"]),
    ],
)
def test_an_attempt_rated_as_fatal_is_reported_as_a_death_once(core, answers, raised):
    assert rules(record(core, "Follow Up", {"cssrsfup": {"sbh1": 1} | answers})) == raised


@pytest.mark.parametrize(
    "answers",
    [{"dsdtc": DAY}, {"dsplace": 2}, {"dsend": 5}, {"dsend": UNKNOWN}, {"dsautop": 0}, {"dsinfo": 5}],
)
def test_any_answer_on_the_mortality_form_is_one_death(enroll, answers):
    assert alerts(record(enroll, "General", {"mortality": answers})) == [("mortality.dssdtc", "review", 48)]


def test_a_log_without_a_death_raises_nothing(enroll):
    assert alerts(record(enroll, "General", {})) == []


@pytest.mark.parametrize("day", ["2025-02", None])
def test_a_death_by_suicide_is_one_urgent_finding(enroll, day):
    log = record(enroll, "General", {"mortality": {"dsdtc": DAY, "dssdtc": day, "dsend": 6}})
    assert alerts(log) == [("mortality.dsend", "urgent", 48)]
    assert log.alerts()[0].rule.asks_for == "event"


@pytest.mark.parametrize(
    ("report", "raised"),
    [
        ({"evtdtc": DAY}, []),
        ({"evtterm": "Overdose"}, [("event.evtcode[1]", "review", 48)]),
        ({"evtterm": "Overdose", "evtcode": 1}, [("event.evtcode[1]", "urgent", 48)]),
    ],
)
def test_an_event_that_is_described_is_a_finding_without_its_kind(enroll, report, raised):
    assert alerts(record(enroll, "General", {"event": {"reports": [report]}})) == raised


@pytest.mark.parametrize(
    ("specimen", "mortality", "raised"),
    [(1, {}, []), (2, {}, ["specimen_after_death"]), (2, {"dssdtc": "2024"}, ["death"])],
)
def test_a_specimen_taken_after_death_is_a_finding_until_mortality_has_it(
    enroll, specimen, mortality, raised
):
    assert rules(record(enroll, "General", {"cag": {"lbspec": specimen}, "mortality": mortality})) == raised


@pytest.mark.parametrize(("name", "reasons"), [("enroll-hd", {"1", "6"}), ("hdclarity", {"1", "6", "7"})])
def test_an_end_that_may_hide_a_death_asks_for_review(name, reasons):
    study = load_study(name)
    for reason in study.forms["end"].fields["dsterm"].choices:
        raised = alerts(record(study, "Premature End", {"end": {"dsterm": reason}}))
        assert raised == ([("end.dsterm", "review", None)] if reason in reasons else [])


@pytest.mark.parametrize("log", [[], [{"aeser": 0}], [{"aeser": 1}], [{"aeser": 1}, {"aeser": 1}]])
def test_each_serious_event_report_has_its_own_clock_whatever_the_log_holds(clarity, log):
    raised = alerts(events(clarity, log, [{"aedat": DAY}, {"aetermbd": "A fall"}, {}]))
    assert sorted(each for each in raised if each[0].startswith("sae")) == [
        (f"sae.aedat[{row}]", "urgent", 24) for row in (1, 2, 3)
    ]


@pytest.mark.parametrize(
    ("event", "raised"),
    [
        ({"aesev": 3, "aeout": 5}, []),
        ({"aesev": 4}, ["serious_event"]),
        ({"aesev": 4, "aeser": 0}, ["serious_event"]),
        ({"aesev": MISSING, "aeser": 1}, ["serious_event"]),
        ({"aesev": 5}, ["fatal_event"]),
        ({"aeout": 6, "aeser": 0}, ["fatal_event"]),
        ({"aesev": 5, "aeout": 6, "aeser": 1}, ["fatal_event"]),
    ],
)
def test_a_fatal_or_life_threatening_event_is_one_finding_before_it_is_called_serious(clarity, event, raised):
    log = events(clarity, [event])
    assert rules(log) == raised
    assert [each[1:] for each in alerts(log)] == [("urgent", 24)] * len(raised)


@pytest.mark.parametrize(
    ("log", "report", "deaths"),
    [
        ([], {"aesdth": 0, "aeout": 3}, []),
        ([{"aeser": 1}], {"aesdth": 1}, ["sae.aesdth[1]"]),
        ([], {"aeout": 6}, ["sae.aesdth[1]"]),
        ([{"aeout": 6}], {"aesdth": 1, "aeout": 6}, ["aelog.aesev[1]"]),
    ],
)
def test_a_death_is_named_once_whether_the_log_or_a_report_has_it(clarity, log, report, deaths):
    raised = events(clarity, log, [report]).alerts()
    assert [str(alert.key) for alert in raised if "died" in alert.rule.message] == deaths


@pytest.mark.parametrize(("violation", "count"), [(29, 1), (30, 1), (31, 0)])
def test_an_event_that_monitoring_found_unreported_is_a_finding(clarity, violation, count):
    rows = [{"me_type": 1, "pv_cat": "pv_safe", "pv_safe": violation}]
    raised = alerts(record(clarity, "Events", {"monitoring": {"findings": rows}}))
    assert raised == [("monitoring.pv_safe[1]", "review", 24)] * count


def test_each_deadline_counts_from_the_day_on_which_the_site_learned_of_it(enroll, clarity):
    dates = {
        (form, rule.learned_on, *rule.happened_on)
        for rule in [*enroll.spec.alerts, *clarity.spec.alerts]
        for form in rule.forms
        if rule.report_hours and not form.startswith("cssrs")
    }
    assert dates == {
        ("event", "evtdtc", "evtstdtc"),
        ("mortality", "dsdtc", "dssdtc"),
        ("missedvisit", "mvdtc"),
        ("cag", None),
        ("aelog", "aedat", "aestdat"),
        ("aelog", "aedat", "aeendat"),
        ("sae", "aedat", "aestdat"),
        ("sae", "aedat", "aeendat"),
        ("monitoring", "me_dtc"),
    }


@pytest.mark.parametrize(("form", "field"), [("cssrsbl", "attmpt1"), ("cssrsfup", "attmpt2")])
def test_an_attempt_is_dated_by_the_latest_one_that_its_form_asks_for(enroll, form, field):
    (rule,) = [each for each in enroll.spec.alerts if each.name == "attempt"]
    assert next(name for name in rule.happened_on if name in enroll.forms[form].fields) == field
