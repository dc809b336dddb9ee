"""A small study whose visits two raters share, and the two ways in which one signs only some forms."""

import json
import tomllib
from functools import cache

from forms.loading import study_from_bundle
from store.records import record_forms
from tests.support.sites import DAY, PARTICIPANT
from tests.support.specs import inline_study

ELSEWHERE = "Rated by a colleague"
MOVING, MOOD = {"moving.steps": 5}, {"mood.low": 2}

_STUDY = """
visits = [
    { name = "Baseline", once = true, forms = ["moving", "mood", "sleep", "risk"], optional = ["risk"] },
    { name = "Later", forms = ["moving", "mood"] },
]

[[alerts]]
name = "low"
level = "review"
forms = ["mood"]
on = ["low"]
when = "this == 9"
message = "The mood is very low"
asks_for = "risk"
"""
_MOOD = """items = [
    { name = "low", type = "integer", label = "Low" },
    { name = "both", type = "integer", label = "Both", compute = "low + moving.steps", score = true },
]"""
_EXPORTS = """
[sdtm.scales]
moving = { form = "moving", domain = "QS", category = "MOVING", tests.steps = { code = "STEPS", name = "S" } }
mood = { form = "mood", domain = "QS", category = "MOOD", tests.both = { code = "BOTH", name = "B" } }
sleep = { form = "sleep", domain = "QS", category = "SLEEP", tests.hours = { code = "HOURS", name = "H" } }

[pds]
day_zero = ["Baseline"]
visits = [{ type = "Baseline", name = "Baseline", code = "BL" }, { type = "Later", name = "L", code = "L" }]
files.data.each = "visit"
files.data.columns = [
    { name = "seq", fact = "number" },
    { forms = ["moving", "mood"], take = "steps low both" },
    { name = "moving_rater", fact = "rater", forms = ["moving"] },
    { name = "mood_signer", fact = "signer", forms = ["mood"] },
]
"""


@cache
def shared_study(version="1", **forms):
    usual = {
        name: f'items = [{{ name = "{item}", type = "integer", label = "{item.title()}" }}]'
        for name, item in (("moving", "steps"), ("sleep", "hours"), ("risk", "wish"))
    }
    study = inline_study(f'version = "{version}"{_STUDY}', **usual | {"mood": _MOOD} | forms)
    return study_from_bundle(
        json.dumps(json.loads(study.bundle) | {"exports": tomllib.loads(_EXPORTS)}).encode()
    )


def part(site, given, participant=PARTICIPANT, visit_type="Baseline", day=DAY, *, leaving=False):
    """Signs these answers. The other forms are left to a colleague, or deactivated as in release 0.1."""
    record = site.start(participant, visit_type, day)
    for form in dict.fromkeys(name.partition(".")[0] for name in given):
        if form not in [each.name for each in site.view(record).forms]:
            record_forms.include(site.session, record, form)
        record_forms.open_form(site.session, record, form)
    site.answer(record, given)
    if leaving:
        site.sign(record, partial=True)
    else:
        record_forms.deactivate_empty(site.session, record, ELSEWHERE)
        site.sign(record)
    return record
