"""Every alert of every shipped study, from its answer to a real mail server."""

import re
from typing import NamedTuple

import pytest

from forms.answers import ROW
from forms.loading import load_study
from store.records import record_forms
from sync.client.rounds import sync_now
from tests.studies.records import MISSING
from tests.support.delivery import enrol
from tests.support.hdclarity import eligible_answers
from tests.support.mail import MailServer
from tests.support.sites import NAME, PARTICIPANT, key

NOTE = "Found by a neighbour"


class Case(NamedTuple):
    visit: str
    answers: dict
    mail: str | None
    """How the mail describes it. None for an alert that only asks the site for a review."""
    earlier: "Case | None" = None
    """Another visit, which the rule reads."""
    eligible: bool = False
    """All other answers are those of somebody who is eligible."""


URGENT, URGENT_WITH_DEADLINE, DEADLINE = "urgent, no deadline", "urgent, deadline", "review, deadline"


def lifetime(mail, **answers):
    return Case("Baseline", {f"cssrsbl.{name}": value for name, value in answers.items()}, mail)


def follow_up(mail, **answers):
    return Case("Follow Up", {f"cssrsfup.{name}": value for name, value in answers.items()}, mail)


def row(visit, form, group, mail, before=None, **answers):
    cells = {f"{form}.{name}.1": value for name, value in answers.items()}
    return Case(visit, (before or {}) | {f"{form}.{group}.1": ROW} | cells, mail)


CORE = {
    "intent": lifetime(URGENT, sid1=1, sid2=1, sid4=1),
    "attempt": lifetime(URGENT_WITH_DEADLINE, sbh1=1),
    "suicide": follow_up(URGENT_WITH_DEADLINE, sbh7=1),
    "fatal_attempt": follow_up(URGENT_WITH_DEADLINE, sbh1=1, attmpt21=5),
    "behaviour": lifetime(URGENT, sbh3=1),
    "attempt_or_preparation": Case("Baseline", {"pbas.pbas2sv": 4}, URGENT),
    "marked_ideation": Case("Baseline", {"pbas.pbas2sv": 3}, URGENT),
    "marked_past_ideation": Case("Baseline", {"pbas.pbas2wo": 3}, URGENT),
    "ideation": lifetime(None, sid1=1),
    "self_injury": lifetime(None, sbh2=1),
    "mild_ideation": Case("Baseline", {"pbas.pbas2sv": 1}, None),
    "past_ideation": Case("Baseline", {"pbas.pbas2wo": 2}, None),
    "self_harm_thoughts": Case("Baseline", {"hadssis.sis4": 2}, None),
    "not_assessed": Case("Baseline", {"pbas.pbas2sv": MISSING}, None),
}
ENROLL_HD = CORE | {
    "suicidal_event": row("General", "event", "reports", URGENT_WITH_DEADLINE, evtcode=1, evtterm=NOTE),
    "suicide_event": row("General", "event", "reports", URGENT_WITH_DEADLINE, evtcode=2, evtterm=NOTE),
    "death_event": row("General", "event", "reports", DEADLINE, evtcode=4, evtterm=NOTE),
    "other_event": row("General", "event", "reports", DEADLINE, evtcode=3, evtterm=NOTE),
    "event_without_kind": row("General", "event", "reports", DEADLINE, evtterm=NOTE),
    "death": Case("General", {"mortality.dsend": 1}, DEADLINE),
    "death_by_suicide": Case("General", {"mortality.dsend": 6}, URGENT_WITH_DEADLINE),
    "death_learned_by_phone": Case("Phone Contact", {"missedvisit.mvrsn": 5}, DEADLINE),
    "specimen_after_death": Case("General", {"cag.lbspec": 2}, DEADLINE),
    "end_after_event": Case("Premature End", {"end.dsterm": 1}, None),
    "unreported_event": row(
        "General", "monitoring", "findings", DEADLINE, me_type=1, pv_cat="pv_safe", pv_safe=29
    ),
    "ideation_not_followed_up": row(
        "General", "monitoring", "findings", None, me_type=1, pv_cat="pv_safe", pv_safe=28
    ),
    "suicidal_history": Case("General", {"hdcc.hxsid": 1}, None),
}
PUNCTURE = Case("Sampling Y0", {"csf.secsf3": 1, "csf.lblpcnt": 1}, None)
HDCLARITY = {
    "serious_event": row("Events", "aelog", "events", URGENT_WITH_DEADLINE, {"aelog.aeyn": 1}, aeser=1),
    "fatal_event": row("Events", "aelog", "events", URGENT_WITH_DEADLINE, {"aelog.aeyn": 1}, aesev=5),
    "serious_event_not_in_log": row("Events", "sae", "reports", URGENT_WITH_DEADLINE, aetermbd=NOTE),
    "death_not_in_log": row("Events", "sae", "reports", URGENT_WITH_DEADLINE, aesdth=1),
    "unreported_event": row(
        "Events", "monitoring", "findings", DEADLINE, me_type=1, pv_cat="pv_safe", pv_safe=29
    ),
    "end_after_event": Case("Premature End", {"end.dsterm": 1}, None),
    "event_after_sampling": Case("Phone Contact Y0", {"phone.pc1": 1, "phone.pc2": 1}, None),
    "csf_leukocytes": Case("Sampling Y0", {f"csfquality.leukcnt{n}": 50 for n in (1, 2, 3)}, None),
    "sampled_though_not_cleared": Case(
        "Sampling Y0", {"eligibilityspl.ics": 0, "eligibilityspl.bdanyway": 1}, None
    ),
    "punctured_though_refused": Case(
        "Sampling Y0", {"eligibilityspl.ics": 0, "eligibilityspl.lpanyway": 1}, URGENT
    ),
    "punctured_without_check": PUNCTURE,
    "punctured_without_verdict": Case(
        "Sampling Y0",
        {"eligibilityspl.ec7": 1, **PUNCTURE.answers},
        URGENT,
        Case("Screening Y0", {}, None, eligible=True),
        eligible=True,
    ),
    "screening_failed_after_puncture": Case(
        "Screening Y0", {"enrollment.ec9": 1, "enrollment.wvr": 0}, URGENT, PUNCTURE, eligible=True
    ),
    "punctured_despite_vital_signs": Case("Sampling Y0", {"csf.secsf3": 0, "csf.lblpcnt": 1}, URGENT),
    "punctured_without_vital_signs": Case("Sampling Y0", {"csf.secsf3": MISSING, "csf.lblpcnt": 1}, None),
}
CASES = {"hd-core": CORE, "enroll-hd": ENROLL_HD, "hdclarity": HDCLARITY}


def enter(site, case):
    """Returns the rules that the case's answers raise."""
    if case.earlier:
        enter(site, case.earlier)
    if case.visit == "Follow Up":
        # The follow-up form of the C-SSRS comes after a lifetime one.
        site.answer(site.start(), {"cssrsbl.sid1": 0})
    record = site.start(visit_type=case.visit, day=site.casebook.today())
    for form in {key(name).form for name in case.answers} - {each.name for each in site.view(record).forms}:
        record_forms.include(site.session, record, form)
    if case.eligible:
        site.answer(record, eligible_answers(case.visit, site.casebook.today()))
    site.answer(record, case.answers)
    return {alert.rule.name for alert in site.view(record).evaluation.alerts()}


def described(mail, site):
    lines = re.findall(
        rf"^Site {site}: \d+ (\w+) findings?, (?:first )?(no deadline|deadline)", mail.body, re.M
    )
    return {", ".join(line) for line in lines}


@pytest.mark.parametrize("name", CASES)
def test_each_finding_is_mailed_by_a_hub_that_was_killed_before_it_could_send(name, new_hub, new_site):
    study, cases = load_study(name), CASES[name]
    assert cases.keys() == {rule.name for rule in study.spec.alerts}
    sites = {rule: new_site(study, site=f"S{number:02}") for number, rule in enumerate(cases)}
    hub = new_hub(study, process=True)
    for rule, site in sites.items():
        assert rule in enter(site, cases[rule])
        enrol(site, hub)

    with MailServer() as server:
        server.stalling = True
        hub.add_address(server.url())
        for site in sites.values():
            assert sync_now(site.session).trouble is None
        hub.kill()
        assert server.messages == []
        server.stalling = False
        hub.start()
        mail = server.wait_for()[0]

    listed = {(each.site, each.rule) for each in hub.findings()}
    for rule, site in sites.items():
        expected, code = cases[rule].mail, site.casebook.site
        assert ((code, rule) in listed) == bool(expected), rule
        assert described(mail, code) == ({expected} if expected else set()), rule
    private = [PARTICIPANT, PARTICIPANT.replace("-", ""), NOTE, NAME, "suicid", "death", "attempt"]
    private += [
        text for each in hub.findings() for text in (each.message, each.id, each.record, each.variable)
    ]
    assert [text for text in private if text.lower() in mail.text.lower()] == []
