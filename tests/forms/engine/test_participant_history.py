from datetime import date

import pytest

from forms.engine.participant_history import (
    Due,
    EarlierRecord,
    due_visits,
    next_variant,
    outside_facts,
    participant_state,
    summary,
    variables_read,
)
from tests.support.specs import Sheet, inline_study

TRIAL = inline_study(
    """
    states = [{ name = "New" }, { name = "Eligible", when = "latest(screen.fit) == yes" },
      { name = "Left", when = "had('Exit')", ended = true }]
    [[visits]]
    name = "Screening"
    forms = ["screen"]
    [[visits]]
    name = "Sampling"
    at_most = 2
    due = { after = ["Screening"], days = 10, early = 3, late = 20, when = "first(screen.fit) == yes" }
    [[visits]]
    name = "Exit"
    """,
    screen='items = [{ name = "fit", label = "Fit", type = "yesno" }]',
)


def past(visit, day, **values):
    return EarlierRecord(visit, date.fromisoformat(day), values)


def test_a_summary_holds_values_but_no_free_text_and_no_form_with_only_defaults(core):
    record = Sheet(core, "cssrsbl", sid1=1, sid1sc="Private").record
    assert summary(record) == {"cssrsbl": {"sid1": "1"}}
    assert summary(Sheet(core, "motor", qsdtc="2026-03-02", raterid=1).record) == {}


def test_facts_come_from_the_right_record():
    earlier = [
        past("A", "2020-01-01", f={"x": "1"}),
        past("B", "2021-01-01", f={"x": "2"}),
        past("A", "2022-01-01", g={}),
    ]
    later = [past("B", "2024-01-01", f={"x": "3", "y": "4"})]
    expected = {
        "first:f.x": "1",
        "previous:f.x": "2",
        "latest:f.x": "2",
        "latest:f.y": "4",
        "value_at:f.x@A": "1",
        "had:g": "1",
        "date_of:A": "2022-01-01",
    }
    assert outside_facts([*expected, "previous:f.y", "had:h", "date_of:C"], earlier, later) == expected


@pytest.mark.parametrize(
    ("answered", "form"), [({}, "cssrsbl"), ({"cssrsbl": {}}, "cssrsfup"), ({"cssrsfup": {}}, "cssrsfup")]
)
def test_the_first_form_of_a_series_is_used_until_either_was_answered(core, answered, form):
    assert next_variant(core, "cssrs", [past("Baseline", "2025-01-01", motor={}, **answered)]) == form


def test_a_participant_is_in_the_last_state_that_holds():
    records = [past("Screening", "2026-01-01", screen={"fit": "1"}), past("Exit", "2026-02-01")]
    states = [participant_state(TRIAL, "1", records[:count], date(2026, 3, 1)).name for count in range(3)]
    assert states == ["New", "Eligible", "Left"]


@pytest.mark.parametrize(
    ("follow_ups", "today", "target"),
    [
        ([], "2021-02-01", "2022-01-01"),
        ([], "2022-10-02", "2022-01-01"),
        ([], "2022-10-03", "2023-01-01"),
        (["2021-11-15"], "2021-12-01", "2023-01-01"),
        (["2022-03-20"], "2022-04-01", "2023-01-01"),
    ],
)
def test_a_yearly_visit_counts_from_baseline_and_is_overdue_until_the_next_window(
    core, follow_ups, today, target
):
    records = [past("Baseline", "2021-01-01"), *(past("Follow Up", day) for day in follow_ups)]
    assert [str(due.target) for due in due_visits(core, records, date.fromisoformat(today))] == [target]


def test_a_visit_is_due_by_the_latest_visit_that_starts_the_count_and_only_so_often():
    def due(*records):
        return due_visits(TRIAL, records, date(2026, 3, 1))

    failed = past("Screening", "2026-01-01", screen={"fit": "0"})
    passed = past("Screening", "2026-02-01", screen={"fit": "1"})
    sampled = past("Sampling", "2026-01-10")
    window = Due("Sampling", date(2026, 2, 8), date(2026, 2, 11), date(2026, 3, 3))
    assert due() == due(failed) == due(passed, past("Sampling", "2026-02-12")) == []
    assert due(failed, sampled, passed) == [window]
    assert due(failed, sampled, sampled, passed) == []


def test_the_variables_read_from_other_records_include_those_of_windows_and_named_visits():
    study = inline_study(
        """[[visits]]
        name = "Week 1.5"
        forms = ["f"]
        due = { after = ["Week 1.5"], days = 7, when = "first(f.x) > 0 and had('Week 1.5')" }""",
        f="""items = [
          { name = "x", label = "X", type = "integer" },
          { name = "y", label = "Y", type = "integer", default = "value_at(y, 'Week 1.5')" },
        ]""",
    )
    assert variables_read(study) == {("f", "x"), ("f", "y")}
