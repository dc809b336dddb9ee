"""A small study with a series, a finding, due visits and a log, for participants who merge, leave or move."""

from datetime import date
from functools import cache

from forms.answers import ROW
from store.audit.verification import verify
from store.records import answers, participants, visits
from sync.client.reconciliation import reconcile
from sync.client.rounds import sync_now
from tests.support.delivery import enrol
from tests.support.sites import as_answers
from tests.support.specs import inline_study

WHY = "As agreed with the study centre"
LATER = date(2026, 6, 1)
_STUDY = """
visits = [
    { name = "Baseline", once = true, forms = ["risk"] },
    { name = "Follow-up", forms = ["risk"], due = { after = ["Baseline", "Follow-up"], days = 30 } },
    { name = "Logs", kind = "log", forms = ["drugs"] },
]
series = [{ name = "risk", label = "Risk", first = "ever", later = "since" }]

[[alerts]]
name = "top"
level = "urgent"
forms = ["ever", "since", "drugs"]
on = ["score"]
when = "this == 99"
message = "The highest score"
report_hours = 24
"""
_RISK = 'items = [{ name = "score", type = "integer", label = "Score" }]'
_DRUGS = """
[[items]]
name = "drug"
repeat = true
items = [
    { name = "title", type = "text", label = "Drug" },
    { name = "stopped", type = "date", label = "Stopped", required = false },
    { name = "score", type = "integer", label = "Score", required = false },
]
"""


@cache
def moving_study(rules=""):
    return inline_study(rules + _STUDY, ever=_RISK, since=_RISK, drugs=_DRUGS)


def draft(site, participant, visit_type="Baseline", day=date(2026, 3, 2), score=1):
    record = site.start(participant, visit_type, day)
    site.answer(record, {f"{site.view(record).forms[0].name}.score": score})
    return record


def visit(site, *where, **facts):
    site.sign(record := draft(site, *where, **facts))
    return record


def log(site, participant, drug, **more):
    record = site.start(participant, "Logs")
    given = {"drugs.drug.1": ROW, "drugs.title.1": drug} | {
        f"drugs.{name}.1": each for name, each in more.items()
    }
    answers.set_answers(site.session, record, as_answers(given))
    site.sign(record)
    return record


def connected(new_site, hub, *codes):
    sites = [new_site(moving_study(), site=code) for code in codes]
    for site in sites:
        enrol(site, hub)
    sync(*sites)
    return sites


def sync(*sites):
    for site in sites:
        sync_now(site.session)


def seen(site, participant):
    return participants.view(site.session, participant)


def filed(site):
    """The participant of each visit and log."""
    return {each.id: each.participant for each in visits.listed(site.session) if each.kind != "notice"}


def faults(hub, *sites):
    """All that `verify` and `reconcile` find, and the number of records that the hub has flagged."""
    found = [fault for site in sites for fault in (*verify(site.session), *reconcile(site.session).rows)]
    return [*found, *hub.verify(), *["flagged"] * hub.status()["flagged"]]
