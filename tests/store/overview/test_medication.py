import pytest

from store import logs
from store.overview.medication import medication
from tests.support.participants import drugs, typed_once
from tests.support.sites import PARTICIPANT, HandClock

SCOPE = "Supplements and other treatments that the study records separately are not listed."


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def enroll(new_site, clock):
    return new_site("enroll-hd", clock=clock)


def test_a_drug_is_current_until_somebody_says_that_it_has_ended(enroll):
    given = (
        drugs(["Ongoing"], cmenrf=1, cmfrq_1=2, cmfrq_2=0, cmfrq_3="0.0")
        | drugs(["Ended"], 2, cmenrf=0)
        | drugs(["Unsaid"], 3)
    )
    enroll.answer(enroll.start(visit_type="General"), given)
    assert [each[:3] for each in medication(enroll.session, PARTICIPANT).drugs] == [
        ("Ongoing", "12.5 mg", "Daily, Morning: 2, By mouth"),
        ("Unsaid", "12.5 mg", "Daily, By mouth"),
    ]


def test_a_drug_is_marked_if_nobody_has_said_whether_it_goes_on(enroll):
    given = drugs(["Ongoing"], cmenrf=1) | drugs(["Unsaid"], 2)
    enroll.answer(enroll.start(visit_type="General"), given)
    assert [bool(each.doubt) for each in medication(enroll.session, PARTICIPANT).drugs] == [False, True]


def test_an_empty_list_means_none_only_if_a_rater_said_so(enroll):
    visit = enroll.start()
    assert "does not mean that none is taken" in medication(enroll.session, PARTICIPANT).remarks[0]
    logs.review(enroll.session, visit, "pharmacotx", "none")
    assert medication(enroll.session, PARTICIPANT).remarks == [
        "There was none to record at the visit of 2026-03-02.",
        SCOPE,
    ]


def test_a_review_is_named_only_while_the_list_has_not_changed(enroll, clock):
    enroll.answer(log := enroll.start(visit_type="General"), drugs(["Sertraline"]))
    logs.review(enroll.session, enroll.start(), "pharmacotx", "unchanged")
    assert "last reviewed at the visit of 2026-03-02" in medication(enroll.session, PARTICIPANT).remarks[0]
    clock.move(hours=1)
    enroll.answer(log, drugs(["Olanzapine"], 2))
    assert medication(enroll.session, PARTICIPANT).remarks == [
        "The list is not signed, and may still change.",
        SCOPE,
    ]


def test_a_first_entry_is_not_shown(enroll):
    typed_once(enroll, enroll.start(visit_type="General"), "pharmacotx", drugs(["Sertraline"]))
    assert medication(enroll.session, PARTICIPANT) == (
        [],
        ["The list is not shown until its double entry is finished."],
    )


def test_a_study_that_names_no_list_has_none(site):
    site.start()
    assert medication(site.session, PARTICIPANT) is None
