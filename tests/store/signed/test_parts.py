from datetime import date

import pytest

from forms.engine.evaluation import Context, Evaluation
from store.signed import parts
from store.signed.identity import ParticipantKey, RecordIdentity
from tests.support.sites import as_answers, key
from tests.support.specs import inline_study

STUDY = """
visits = [
    { name = "Baseline", once = true, forms = ["moving", "mood"] },
    { name = "Call", same_day = true, forms = ["moving", "mood"] },
]
"""
DAY = date(2026, 3, 2)


@pytest.fixture
def study():
    return inline_study(
        STUDY,
        moving='items = [{ name = "steps", type = "integer", label = "Steps" }]',
        mood="""items = [
            { name = "low", type = "integer", label = "Low" },
            { name = "both", type = "integer", label = "Both", compute = "low + moving.steps" },
        ]""",
    )


@pytest.mark.parametrize(
    ("visit_type", "difference", "are_parts", "conflict"),
    [
        ("Baseline", {}, True, False),
        ("Baseline", {"answered": frozenset()}, True, False),
        ("Baseline", {"answered": frozenset({"moving", "mood"})}, True, True),
        ("Baseline", {"answered": None}, True, True),
        ("Baseline", {"date": date(2026, 3, 3)}, False, True),
        ("Baseline", {"site": "S02"}, False, True),
        ("Baseline", {"void": True}, False, False),
        ("Call", {}, False, False),
    ],
)
def test_records_of_one_occasion_conflict_only_in_a_form_that_both_answer(
    study, visit_type, difference, are_parts, conflict
):
    one = RecordIdentity(
        "one", ParticipantKey("test", "1"), "visit", visit_type, DAY, answered=frozenset({"moving"})
    )
    other = one._replace(**{"record": "two", "answered": frozenset({"mood"})} | difference)
    assert parts.are_parts(study, one, other) == parts.are_parts(study, other, one) == are_parts
    assert parts.in_conflict(study, one, other) == parts.in_conflict(study, other, one) == conflict


def test_a_score_across_forms_reads_all_parts(study):
    context = Context(DAY, "Baseline", DAY, "1")
    mood = Evaluation(study, ["moving", "mood"], context, as_answers({"mood.low": 2}))
    moving = Evaluation(study, ["moving"], context, as_answers({"moving.steps": 5}))
    assert mood.answer(key("mood.both")) is None
    assert parts.joined([mood, moving]).answer(key("mood.both")).value == "7"
    assert parts.joined([moving, mood]).forms == ["moving", "mood"]


def test_a_form_is_outstanding_while_every_part_leaves_it():
    assert parts.outstanding([["mood", "risk"], ["moving", "risk"]]) == ["risk"]
    assert parts.outstanding([["mood"], []]) == []
