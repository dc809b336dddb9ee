"""A form's gates are shown in words, and a waiver that was taken back is said so."""

import pytest

from desktop.appearance import theme
from tests.store.records.test_waivers import ITEMS, LAB, WAIVED, WAIVER
from tests.support.keyboard import dialog
from tests.support.sites import key
from tests.support.specs import inline_study


@pytest.fixture
def site(new_site):
    return new_site(inline_study('gates = { "check.cleared" = true }', check=ITEMS + WAIVER, lab=LAB))


@pytest.fixture
def visit(site, open_visit):
    site.answer(record := site.start(visit_type="Visit"), {"lab.count": 200})
    return open_visit(record)


def beside(visit):
    return [(row.text, row.tone) for row in visit.page.side.verdicts.rows]


@pytest.mark.parametrize(
    ("waived", "text", "tone"), [(1, "May go on: Yes", "good"), (0, "May go on: No", "danger")]
)
def test_the_verdict_is_beside_the_form_at_its_end_and_in_the_review(visit, waived, text, tone):
    visit.enter(WAIVED | {"check.waived": waived})
    end = visit.page.pane.end
    assert end.isVisible() and end.verdicts.text() == text and beside(visit) == [(text, tone)]
    assert end.title.palette().windowText().color() == theme.colours().ink(tone)
    visit.page.review()
    assert (text, tone) in [(row.where, row.tone) for each in dialog().lists for row in each.rows]


def test_a_later_exclusion_shuts_the_gate_and_says_why(visit):
    visit.enter(WAIVED).enter({"check.drug": 1})
    banner = visit.page.header.taken_back
    assert banner.isVisible() and "Anticoagulant" in banner.text()
    assert beside(visit) == [("May go on: Not known, so not cleared", "warning")]
    assert visit.view.control(key("check.cleared")).spoken_value() == "Not known, so not cleared"
    visit.page.header.go_there.click()
    assert visit.current == "check.waived"
    visit.enter({"check.waived": 1})
    assert not banner.isVisible() and beside(visit) == [("May go on: Yes", "good")]
