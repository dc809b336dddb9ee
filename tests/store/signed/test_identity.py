from datetime import date

import pytest

from store.signed.identity import ParticipantKey, RecordIdentity, same_occasion, same_visit
from tests.support.specs import inline_study

STUDY = """
visits = [
    { name = "Baseline", once = true, forms = ["sheet"] },
    { name = "Yearly", forms = ["sheet"] },
    { name = "Call", same_day = true, forms = ["sheet"] },
    { name = "Drugs", kind = "log", forms = ["sheet"] },
]
"""
ANNA, LATER = ParticipantKey("test", "1"), date(2026, 4, 1)


@pytest.mark.parametrize(
    ("visit_type", "difference", "occasion", "conflict"),
    [
        ("Baseline", {}, True, True),
        ("Baseline", {"date": LATER}, False, True),
        ("Yearly", {}, True, True),
        ("Yearly", {"date": LATER}, False, False),
        ("Call", {}, True, False),
        ("Drugs", {"date": LATER}, True, True),
        ("Baseline", {"record": "one"}, True, False),
        ("Baseline", {"type": "Yearly"}, False, False),
        ("Baseline", {"void": True}, False, False),
        ("Baseline", {"kind": "notice"}, False, False),
        ("Baseline", {"participant": ParticipantKey("test", "2")}, False, False),
        ("Baseline", {"participant": ParticipantKey("other", "1")}, False, False),
    ],
)
def test_two_records_are_one_visit_as_their_type_says(visit_type, difference, occasion, conflict):
    study = inline_study(STUDY, sheet='items = [{ name = "score", type = "integer", label = "Score" }]')
    one = RecordIdentity("one", ANNA, study.visits[visit_type].kind, visit_type, date(2026, 3, 2))
    other = one._replace(**{"record": "two"} | difference)
    assert same_occasion(one, other) == same_occasion(other, one) == occasion
    assert same_visit(study, one, other) == same_visit(study, other, one) == conflict
