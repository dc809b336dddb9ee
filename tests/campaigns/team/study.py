"""A small study that release 0.1 can read too. Every answer given in it is a number that is used once."""

from functools import cache

from tests.support.specs import inline_study

BASELINE, FOLLOW_UP, LOG = "Baseline", "Follow-up", "Medication"
SLOTS = ("motor", "function", "risk")
TABLES = {"motor": "motor", "function": "function", "ever": "risk", "since": "risk"}
"""The slot of each form of a visit."""
_STUDY = """
visits = [
    { name = "Baseline", once = true, forms = ["motor", "function", "risk"] },
    { name = "Follow-up", forms = ["motor", "function", "risk"] },
    { name = "Medication", kind = "log", forms = ["drugs"] },
]
series = [{ name = "risk", label = "Risk", first = "ever", later = "since" }]

[[alerts]]
name = "danger"
level = "urgent"
forms = ["ever", "since"]
on = ["first"]
when = "this < 0"
message = "Danger"
report_hours = 24

[[alerts]]
name = "overdose"
level = "urgent"
forms = ["drugs"]
on = ["dose"]
when = "this < 0"
message = "Overdose"
report_hours = 24
"""
_ITEMS = """
[[items]]
name = "first"
type = "integer"
label = "First"
[[items]]
name = "second"
type = "integer"
label = "Second"
"""
_TOTAL = """
[[items]]
name = "total"
type = "integer"
label = "Total"
compute = "first + motor.first"
"""
_DRUGS = """
[[items]]
name = "taken"
label = "Drugs"
repeat = true
items = [
    { name = "drug", type = "text", label = "Drug", required = true },
    { name = "dose", type = "integer", label = "Dose" },
]
"""


@cache
def study():
    return inline_study(
        _STUDY, motor=_ITEMS, function=_ITEMS + _TOTAL, ever=_ITEMS, since=_ITEMS, drugs=_DRUGS
    )
