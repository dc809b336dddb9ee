"""A small study with one log, and the steps of a rater who keeps that log on one of several laptops."""

import json
import tomllib

from forms.answers import ROW, Answer, Key
from forms.loading import study_from_bundle
from store.delivery import conflicts, receiving
from store.records import record_forms, visits
from tests.support.sites import PARTICIPANT
from tests.support.specs import inline_study

LOG = "General"
_PLAIN = inline_study(
    """
    visits = [
      { name = "Visit", forms = ["weight"] },
      { name = "General", kind = "log", forms = ["drugs", "events"], optional = ["events"] },
    ]
    medication = { form = "drugs", name = "drug", dose = ["dose"], current = "stopped != yes" }
    [[alerts]]
    name = "serious"
    level = "urgent"
    forms = ["events"]
    on = ["serious"]
    when = "this == yes"
    message = "Serious event"
    report_hours = 24
    """,
    weight='items = [{ name = "kg", label = "Weight", type = "integer", required = false }]',
    drugs="""
    [[items]]
    name = "pharmacy"
    label = "Pharmacy"
    type = "text"
    required = false
    [[items]]
    name = "taken"
    label = "Drugs"
    repeat = true
    items = [
      { name = "drug", label = "Drug", type = "text", required = true },
      { name = "dose", label = "Dose", type = "integer", required = false },
      { name = "stopped", label = "Stopped", type = "yesno", required = false },
    ]
    """,
    events="""
    [[items]]
    name = "happened"
    label = "Any event"
    type = "yesno"
    [[items]]
    name = "listed"
    label = "Events"
    show_if = "happened == yes"
    repeat = true
    items = [
      { name = "term", label = "Event", type = "text", required = true },
      { name = "serious", label = "Serious", type = "yesno" },
    ]
    """,
)
_EXPORTS = """
[pds]
day_zero = ["Visit"]
visits = [{ type = "Visit", name = "Visit", code = "V" }]
files.drugs.each = "row"
files.drugs.rows = "drugs.taken"
files.drugs.columns = [
  { forms = ["drugs"], take = "dose" },
  { name = "signer", fact = "signer", forms = ["drugs"] },
]
"""
STUDY = study_from_bundle(
    json.dumps(json.loads(_PLAIN.bundle) | {"exports": tomllib.loads(_EXPORTS)}).encode()
)
_NAMES = {"drugs": ("taken", "drug"), "events": ("listed", "term")}


def open_log(site):
    """Finds or starts the participant's log, and unlocks it."""
    found = visits.find(site.session, PARTICIPANT, LOG)
    record = found.id if found else site.start(visit_type=LOG)
    if site.view(record).signed:
        visits.amend(site.session, record, "New information")
    return record


def rows(site, form="drugs", record=None):
    """The row numbers by name, as the window shows them."""
    evaluation = site.view(record or visits.find(site.session, PARTICIPANT, LOG).id).evaluation
    group, name = _NAMES[form]
    found = [(evaluation.value(Key(form, name, row)), row) for row in evaluation.rows(form, group)]
    assert len(dict(found)) == len(found), found
    return dict(found)


def table(site, record=None):
    """Each drug with its dose."""
    evaluation = site.view(record or visits.find(site.session, PARTICIPANT, LOG).id).evaluation
    numbers = rows(site, record=record)
    return {name: evaluation.value(Key("drugs", "dose", row)) for name, row in numbers.items()}


def _add(site, record, form, given):
    group = _NAMES[form][0]
    row = site.view(record).evaluation.next_row(form, group)
    cells = {Key(form, name, row): Answer(str(value)) for name, value in given.items()}
    site.answer(record, {Key(form, group, row): ROW} | cells)
    return record


def add_drug(site, name, dose=1):
    return _add(site, open_log(site), "drugs", {"drug": name, "dose": dose})


def add_event(site, name):
    record_forms.include(site.session, record := open_log(site), "events")
    site.answer(record, {"events.happened": 1})
    return _add(site, record, "events", {"term": name, "serious": 1})


def change(site, name, variable, value, form="drugs"):
    record = open_log(site)
    site.answer(record, {Key(form, variable, rows(site, form, record)[name]): value})
    return record


def remove(site, name, form="drugs"):
    return change(site, name, _NAMES[form][0], None, form)


def envelopes(site):
    session = site.session
    return [each for record in visits.listed(session) for each in visits.signed_revisions(session, record.id)]


def carry(source, target, order=list):
    for envelope in order(envelopes(source)):
        receiving.receive(target.casebook, envelope, None)


def exchange(*sites):
    for source in sites:
        for target in sites:
            if target is not source:
                carry(source, target)


def in_conflict(*sites):
    return [bool(conflicts.in_conflict(each.session)) for each in sites]
