"""A small study with each kind of alert, and the ways in which tests enter and deliver findings."""

from functools import cache

from forms.answers import ROW, Answer
from forms.spreadsheets.source import MatchedTable, Options
from store.delivery import outbox
from store.importing.running import import_table
from store.records import answers
from tests.support import tables
from tests.support.sites import PARTICIPANT, key
from tests.support.specs import inline_study

HUB_RECEIPT = {"hub": "a" * 64, "findings_listed": True}
ATTEMPT, INTENT, THOUGHTS, WHEN = (key(f"risk.{name}") for name in ("attempt", "intent", "thoughts", "when"))

STUDY = """
visits = [
    { name = "Visit", forms = ["risk"] },
    { name = "Log", kind = "log", forms = ["events"] },
]

[[alerts]]
name = "attempt"
level = "urgent"
forms = ["risk"]
on = ["attempt"]
when = "this == yes"
message = "Attempt"
report_hours = 48
happened_on = ["when"]

[[alerts]]
name = "intent"
level = "urgent"
forms = ["risk"]
on = ["intent"]
when = "this == yes"
message = "Intent"

[[alerts]]
name = "thoughts"
level = "review"
forms = ["risk"]
on = ["thoughts"]
when = "this == yes"
message = "Thoughts"
asks_for = "risk"

[[alerts]]
name = "death"
level = "review"
forms = ["events"]
on = ["died"]
when = "this == yes"
message = "Death"
report_hours = 48
learned_on = "learned"
happened_on = ["onset"]
"""
FORMS = {
    "risk": """
        lifetime = true
        items = [
            { name = "thoughts", label = "Thoughts", type = "yesno", required = false },
            { name = "intent", label = "Intent", type = "yesno", required = false },
            { name = "attempt", label = "Attempt", type = "yesno", required = false },
            { name = "when", label = "When", type = "partial_date", required = false },
            { name = "mood", label = "Mood", type = "integer", required = false },
        ]
    """,
    "events": """
        items = [{ name = "reports", label = "Reports", repeat = true, items = [
            { name = "learned", label = "Learned on", type = "date", required = false },
            { name = "onset", label = "Onset", type = "partial_date", required = false },
            { name = "died", label = "Died", type = "yesno" },
        ] }]
    """,
}


@cache
def risk_study(settings=""):
    return inline_study(settings + STUDY, **FORMS)


def start_visit(site, participant=PARTICIPANT, day=None):
    return site.start(participant, "Visit", day or site.casebook.today())


def type_answer(session, record, place, value):
    """One answer, as the window gives it."""
    return answers.set_answer(session, record, place, Answer(str(value)))


def report_death(site, participant=PARTICIPANT, **dates):
    """Returns the alert of a new log with one report."""
    given = {"events.reports.1": ROW, "events.died.1": 1} | {f"events.{n}.1": v for n, v in dates.items()}
    (alert,) = site.answer(site.start(participant, "Log", site.casebook.today()), given).raised
    return alert


def table_row(participant=PARTICIPANT, day="2026-03-02", **cells):
    return {"subjid": participant, "visit": "Visit", "visdat": day, **cells}


def import_rows(session, folder, rows, **terms):
    source = MatchedTable(tables.write(folder / "table.csv", rows), session.casebook.study(), Options())
    return import_table(session, source, source.survey(session.casebook.today()), **terms)


def deliver(site, receipt=HUB_RECEIPT):
    for item in outbox.undelivered(site.casebook):
        outbox.mark_delivered(site.casebook, item.revision, item.edition, receipt)
