"""Values that were taken for one participant or date do not count for another."""

import pytest

from forms.answers import Answer
from forms.errors import Refused
from store.audit import audit_log, verification
from store.corrections.undo import UndoHistory
from store.installation import offers
from store.participants import merging
from store.records import readiness, record_forms, visits
from tests.support.parts import carry
from tests.support.sites import PARTICIPANT, key
from tests.support.two_studies import EXPECTED, TwoStudies, day, enrolled, general_log

OTHER = "999-000-111"


def take(both):
    offer = both.offer()
    return offers.take(both.clarity.session, offer, offer.for_empty).view


@pytest.fixture
def both(new_site):
    enrolled((both := TwoStudies(new_site)).enroll)
    take(both)
    return both


def move(both, **where):
    return visits.move(both.clarity.session, both.screening, "Filed wrongly", **where).view


def test_another_participant_gets_none_of_the_taken_values_but_keeps_a_typed_one(both):
    both.clarity.answer(both.screening, {"enrollhd.weight": 66})
    (notice,) = move(both, participant=OTHER).taken_back
    assert both.entered() == {"weight": "66"} and "another participant's" in notice.message
    last = audit_log.of_record(both.clarity.session, both.screening, key("enrollhd.caghigh"))[-1]
    assert (last.old, last.new, last.reason) == ("43", "", "Filed wrongly")
    review = readiness.review(both.clarity.session, both.screening)
    assert "enrollhd" in [each.form for each in review.obstacles]
    assert notice.message in [each.message for each in review.warnings]
    assert not verification.verify(both.clarity.session)


def test_hidden_and_deactivated_values_are_cleared_too(both):
    both.clarity.answer(both.screening, {"enrollhd.control": 1})
    record_forms.deactivate(both.clarity.session, both.screening, "enrollhd", "Later")
    move(both, participant=OTHER)
    assert both.entered() == {"control": "1"}


def test_an_undo_brings_no_value_to_the_other_participant(both):
    history, repeats = UndoHistory(both.clarity.session, both.screening), key("enrollhd.caghigh")
    history.set_answer(repeats, Answer("44"), Answer("43"))
    history.undo()
    history.set_answer(key("enrollhd.weight"), Answer("66"), Answer("70.5"))
    move(both, participant=OTHER)
    with pytest.raises(Refused, match="was moved"):
        history.undo()
    assert both.entered() == {"weight": "66"}


def test_a_signed_screening_loses_them_on_another_computer_too(both, new_site):
    both.clarity.sign(both.screening, partial=True)
    carry(both.clarity, laptop := new_site("hdclarity"), both.screening)
    both.clarity = laptop
    move(both, participant=OTHER)
    assert both.entered() == {}


def test_a_new_date_clears_what_was_read_at_a_visit_until_it_is_read_again(both):
    assert "visit date" in move(both, day=day(-3)).taken_back[0].message
    assert both.entered().keys() == {"brthdtc", "sex", "caghigh", "cagreport", "onsetage"}
    assert not take(both).taken_back and both.entered() == EXPECTED


def test_another_visit_type_and_a_merge_keep_them(both):
    move(both, visit_type="Screening Y1")
    merging.merge(both.clarity.signer(), PARTICIPANT, OTHER, "Entered twice", new=True)
    assert (both.clarity.view(both.screening).participant, both.entered()) == (OTHER, EXPECTED)


def test_what_was_filled_in_from_the_first_participants_earlier_screening_is_cleared(both):
    visits.move(both.clarity.session, both.screening, "A year earlier", day=day(-365))
    both.screening = both.clarity.start(visit_type="Screening Y1")
    record_forms.open_form(both.clarity.session, both.screening, "enrollhd")
    assert both.entered()["sex"] == "f" and not both.clarity.view(both.screening).form("enrollhd").started
    move(both, participant=OTHER)
    assert both.entered() == {}


def test_a_form_is_started_by_taken_values_whose_fields_have_defaults(new_site):
    general_log((both := TwoStudies(new_site)).enroll)
    assert take(both).form("enrollhd").started
