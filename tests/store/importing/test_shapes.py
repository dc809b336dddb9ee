"""Series, optional forms, logs, repeating rows and wide rows."""

from itertools import permutations

import pytest

from forms.loading import load_study
from store.audit import verification
from store.records import visits
from tests.support.sites import key
from tests.support.specs import inline_study
from tests.support.tables import COMPLETE, log_study, problems, row

VISIT = {"subjid": "P1", "visit": "Visit", "visdat": "2026-03-02"}


def views(site):
    return [site.view(each.id) for each in visits.listed(site.session)]


def test_the_later_form_of_a_series_is_taken_when_the_first_was_done_elsewhere(site, take):
    assert problems(take(site.session, [row("cssrsfup")], ["cssrsfup"])) == []
    assert [form.name for form in views(site)[0].forms] == ["motor", "pbas", "hadssis", "cssrsfup"]
    both = take(site.session, [row("cssrsbl", visit="Follow Up")], ["cssrsbl"], overwrite="Other form")
    assert "cannot hold both" in both.problems[0].message


def test_the_order_of_tables_makes_no_difference(site, take):
    steps = [("cssrsbl", "Baseline", "2024-03-02"), ("cssrsfup", "Follow Up", "2025-03-02")]
    for number, order in enumerate(permutations([*steps, ("motor", "Follow Up", "2026-03-02")]), 1):
        for form, visit, day in order:
            assert problems(take(site.session, [row(form, number, day, visit=visit)], [form])) == []
    assert [view.forms[-1].name for view in views(site)] == ["cssrsbl", "cssrsfup", "cssrsfup"] * 6


def test_the_first_form_of_a_series_a_second_time_gets_a_warning(site, take):
    rows = [row("cssrsbl", day="2025-03-02"), row("cssrsbl", visit="Follow Up")]
    assert problems(take(site.session, rows, ["cssrsbl"])) == [(2, "visit", "warning")]


def test_a_row_that_needs_an_earlier_visit_waits_for_it(new_site, take):
    study = inline_study(
        """visits = [
          { name = "A", forms = ["steps"] },
          { name = "B", forms = ["steps"], when = { steps = "previous(steps.step) == 1" } },
          { name = "C", forms = ["steps"], when = { steps = "previous(steps.step) == 2" } },
        ]""",
        steps='items = [{ name = "step", label = "Step", type = "integer" }]',
    )
    site = new_site(study)
    rows = [
        {"subjid": who, "visit": visit, "visdat": f"2026-01-0{step}", "step": step}
        for who, visit, step in [("P1", "C", 3), ("P2", "B", 2), ("P1", "B", 2), ("P1", "A", 1)]
    ]
    outcome = take(site.session, rows)
    assert (outcome.imported, problems(outcome)) == (3, [(2, "visit", "error")])
    assert [view.values["steps"]["step"] for view in views(site)] == ["1", "2", "3"]


def test_a_wide_row_makes_one_whole_visit(site, take):
    wide = {"subjid": "900-000-001", "visit": "Baseline", "visdat": "2026-03-02"}
    for form in ("motor", "pbas", "hadssis", "cssrsbl"):
        wide |= {f"{form}_{name}": cell for name, cell in COMPLETE[form].items()}
    assert take(site.session, [wide | {"hadssis_sis1": "9"}]).refused == 1
    assert views(site) == []
    assert take(site.session, [wide]).complete
    assert [view.state for view in views(site)] == ["plausible"]


def test_an_optional_form_joins_the_visit(new_site, take):
    study = inline_study(
        'visits = [{ name = "Visit", forms = ["main", "extra"], optional = ["extra"] }]',
        main='items = [{ name = "pulse", label = "Pulse", type = "integer" }]',
        extra='items = [{ name = "twice", label = "Twice", type = "integer", checks = ['
        '{ level = "error", when = "this != main.pulse * 2", message = "Not double." }] }]',
    )
    site = new_site(study)
    take(site.session, [VISIT | {"pulse": "60"}])
    assert problems(take(site.session, [VISIT | {"twice": "100"}])) == [(1, "twice", "error")]
    assert take(site.session, [VISIT | {"twice": "120"}]).complete
    assert [form.name for form in views(site)[0].forms] == ["main", "extra"]


def test_repeating_rows_keep_their_numbers_wherever_they_stand(new_site, take, tmp_path):
    site = new_site(load_study(log_study(tmp_path / "study")))
    rows = [
        VISIT | {"enr": "3", "drug": "C", "dose": "30"},
        VISIT | {"subjid": "P2", "enr": "1", "drug": "X", "dose": "5"},
        VISIT | {"subjid": "P2", "enr": "2", "drug": "Y", "dose": "many"},
        VISIT | {"enr": "1", "drug": "A", "dose": "10"},
    ]
    outcome = take(site.session, rows)
    assert (outcome.imported, outcome.refused, problems(outcome)) == (2, 2, [(3, "dose", "error")])
    (view,) = views(site)
    assert view.evaluation.rows("doses", "drugs") == (1, 3)
    assert (view.evaluation.value(key("doses.drug.3")), view.values["doses"]["total"]) == ("C", "40")
    assert take(site.session, rows).imported == 0


@pytest.mark.parametrize("day", ["", "2026-03-09"])
def test_a_log_is_one_record_whatever_the_date(new_site, take, day):
    study = inline_study(
        'visits = [{ name = "Visit", kind = "log", forms = ["falls"] }]',
        falls='items = [{ name = "each", label = "Falls", repeat = true, items = ['
        '{ name = "place", label = "Place" }] }]',
    )
    site = new_site(study)
    take(site.session, [VISIT | {"enr": "1", "place": "Stairs"}])
    assert take(site.session, [VISIT | {"visdat": day, "enr": "2", "place": "Garden"}]).complete
    assert [view.evaluation.rows("falls", "each") for view in views(site)] == [(1, 2)]
    assert verification.verify(site.session) == []


def test_visits_that_share_a_day_are_told_apart_by_their_origin(new_site, take):
    study = inline_study(
        'visits = [{ name = "Visit", same_day = true, forms = ["call"] }]',
        call='items = [{ name = "minutes", label = "Minutes", type = "integer" }]',
    )
    site = new_site(study)
    rows = [VISIT | {"minutes": "5", "record_id": "a"}, VISIT | {"minutes": "9", "record_id": "b"}]
    assert (take(site.session, rows).imported, take(site.session, rows).unchanged) == (2, 2)
    assert "several such visits" in take(site.session, [VISIT | {"minutes": "5"}]).problems[0].message
