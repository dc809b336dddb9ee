"""A form that the companion answers, beside one that the participant answers."""

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from desktop.pdf.site import save_visit
from forms.wording import Wording, WordingPack
from store import wording
from store.records import record_forms
from tests.desktop.pdf.test_pdf import text
from tests.desktop.visit.test_self_report import Participant
from tests.support.sites import key
from tests.support.visit_page import VisitKeys, wait_until

FIRST = {"careqol": "cqol1", "sf12": "sf12_1"}


@pytest.fixture
def site(new_site):
    return new_site("enroll-hd")


@pytest.fixture
def visit(site, qtbot):
    entries = {(form, name, "en"): Wording("A question") for form, name in FIRST.items()}
    wording.use(site.session, WordingPack("ours", entries))
    record = site.start()
    for form in FIRST:
        record_forms.include(site.session, record, form)
    return VisitKeys.open(qtbot, site.session, record)


def answer_first_question(site, visit, form, digit):
    """Returns what the screen said first, and all that it asks."""
    person = Participant(site, visit, form)
    report, greeting = person.report, person.report.question()
    report.index = report.items().index(key(f"{form}.{FIRST[form]}")) - 1
    person.tap(">")
    person.now += 5000
    QTest.keyClick(report, digit)
    asked = report.items()
    report.leave()
    return greeting, asked


def buttons(visit):
    return [each.text() for each in visit.page.findChildren(QPushButton) if each.isVisible()]


def test_each_respondent_is_named_and_gets_only_their_own_form(site, visit, tmp_path):
    visit.go_to_form("careqol")
    wait_until(lambda: "Hand to the companion" in buttons(visit))
    assert "Hand to the participant" not in buttons(visit)
    greeting, asked = answer_first_question(site, visit, "careqol", "3")
    assert "For the companion" in greeting and {each.form for each in asked} == {"careqol"}
    greeting, asked = answer_first_question(site, visit, "sf12", "3")
    assert "companion" not in greeting
    assert [each.variable for each in asked] == [f"sf12_{number}" for number in range(1, 13)]

    save_visit(site.session, visit.record.id, tmp_path / "visit.pdf")
    printed = text(tmp_path / "visit.pdf")
    assert "CareQoL (companion) Entered by the companion" in printed
    assert "SF-12 Entered by the participant" in printed


def test_on_a_scale_of_numbers_a_digit_picks_that_number(site, visit):
    answer_first_question(site, visit, "careqol", "3")
    assert site.view(visit.record.id).evaluation.value(key("careqol.cqol1")) == "3"
