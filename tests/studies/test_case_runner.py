"""The runner must not let a wrong, empty or one-sided case pass."""

import pytest

from tests.studies.cases.runner import run_tables
from tests.studies.cases.tables import COLUMNS


@pytest.fixture
def run(core, tmp_path):
    def run(*rows):
        (tmp_path / "cssrsbl.csv").write_text("\n".join([",".join(COLUMNS), *rows]), encoding="utf-8")
        return run_tables(core, tmp_path)

    return run


def lacks(report, rule):
    return [line.partition(" — ")[2] for line in report.lacking if line.startswith(rule)]


def test_a_rule_lacks_cases_until_both_sides_have_one(run):
    rule, raised = "cssrsbl.sbh1 alert: attempt", "sbh1 alert: attempt,,this=yes,,urgent,O,"
    assert lacks(run(raised), rule) == ["needs a case in which it does not hold"]
    assert not lacks(run(raised, "sbh1 alert: attempt,,this=no,,none,O,"), rule)


def test_a_wrong_expectation_fails_for_each_member_of_a_family_and_covers_nothing(run):
    report = run("sbh{3..4} alert: behaviour,,sbh{}=yes,,none,O,")
    assert [failure.partition(":2: ")[2] for failure in report.failures] == [
        f"cssrsbl.sbh{n} alert: behaviour: expected none, found urgent" for n in (3, 4)
    ]
    assert "and one in which" in lacks(report, "cssrsbl.sbh3 alert: behaviour")[0]


def test_an_item_that_its_group_hides_says_nothing_about_its_own_condition(run):
    report = run("sid4sc shown,,sid2=no,,no,O,")
    assert lacks(report, "cssrsbl.sid4 shown") == ["needs a case in which it holds"]
    assert "and one in which" in lacks(report, "cssrsbl.sid4sc shown")[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("sid4 alert: intent,,this=no,,none,O,", "found hidden"),
        ("sid9 shown,,,,no,O,", "nothing of that name"),
        ("sid3 shown,,sdi2=no,,no,O,", "has no field sdi2"),
        ("sid3 shown,,sid2=7,,no,O,", "cannot be “7”"),
        ("sid3 shown,,sid2=no,,no,,", "the source must be"),
        ("sid3 shown,Basline,,,no,O,", "no visit type"),
        ("sbh6 check,,,,none,O,", "name exactly one"),
        ("int1 value,,sid1=yes; this=3,,3,O,", "its own result"),
    ],
)
def test_a_case_that_would_prove_nothing_fails(run, row, cause):
    [failure] = run(row).failures
    assert cause in failure
