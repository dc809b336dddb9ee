from datetime import date

import pytest

from forms.errors import Refused
from store import studies
from store.audit import audit_log
from store.audit.verification import verify
from tests.support.sites import key
from tests.support.specs import inline_study


def version(mood, unit, third):
    return inline_study(
        sheet=f"""items = [
          {{ name = "kept", label = "Kept", type = "yesno" }},
          {{ name = "mood", label = "Mood", choices = {{ {mood} }} }},
          {{ name = "mass", label = "Mass", type = "integer", unit = "{unit}" }},
          {{ name = "{third}", label = "Third", type = "yesno" }},
        ]"""
    )


OLD, NEW = version('1 = "Good", 2 = "Bad"', "kg", "dropped"), version('1 = "Good", 3 = "Bad"', "lb", "added")
ANSWERS = {"sheet.kept": 1, "sheet.mood": 2, "sheet.mass": 70, "sheet.dropped": 0}


@pytest.fixture
def site(new_site):
    return new_site(OLD)


@pytest.mark.field_failure(18)
def test_records_keep_their_version_and_a_new_one_waits_to_be_switched_on(site):
    signed = site.signed_visit(visit_type="Visit", given=ANSWERS)
    studies.add(site.session, NEW)
    draft = site.fill(site.start(visit_type="Visit", day=date(2026, 4, 1)), ANSWERS)
    studies.switch_on(site.session, NEW.hash)
    site.reopen()
    for record in (signed, draft):
        assert site.view(record).evaluation.value(key("sheet.dropped")) == "0"
    assert site.view(site.start(visit_type="Visit", day=date(2026, 5, 1))).spec == NEW.hash
    with pytest.raises(Refused, match="keeps its version"):
        studies.move_draft(site.session, signed, "New version")


@pytest.mark.field_failure(19)
def test_moving_a_draft_lists_and_logs_what_it_cannot_carry(site):
    draft = site.fill(site.start(visit_type="Visit"), ANSWERS)
    studies.add(site.session, NEW)
    studies.switch_on(site.session, NEW.hash)
    foreseen = studies.losses(site.session, draft)
    changed, lost = studies.move_draft(site.session, draft, "Corrected form")
    assert lost == foreseen
    assert {loss.key.variable: loss.answer.value for loss in lost} == {
        "mood": "2",
        "mass": "70",
        "dropped": "0",
    }
    assert (changed.view.values, changed.view.state) == ({"sheet": {"kept": "1"}}, "editing")
    last = audit_log.of_record(site.session, draft, key("sheet.dropped"))[-1]
    assert (last.old, last.new, last.reason) == ("0", "", "Corrected form")
    site.sign(site.fill(draft))
    assert verify(site.session) == []


def test_another_study_is_not_a_version(site, core):
    with pytest.raises(Refused, match="runs the study “test”"):
        studies.add(site.session, core)
