from datetime import date

import pytest

from forms.errors import Refused
from store.errors import Duplicate
from store.records import participants, record_forms, visits
from store.records.parts import leaving
from store.records.readiness import NotReady
from tests.support.parts import as_colleague, carry, fill_forms, last_envelope, signed_part
from tests.support.sites import PARTICIPANT

REST = ["pbas", "hadssis", "cssrsbl"]


def test_a_part_names_the_slots_that_it_leaves(site):
    record = signed_part(site, ["motor"])
    envelope = last_envelope(site, record)
    assert [form.name for form in envelope.payload.forms] == ["motor"]
    assert envelope.payload.left == ["pbas", "hadssis", "cssrs"]
    assert envelope.faults(site.casebook.study()) == []
    assert site.view(record).outstanding == ("pbas", "hadssis", "cssrs")


def test_a_begun_form_stops_a_part_and_nothing_is_left(site):
    record = fill_forms(site, site.start(), ["motor"], {"pbas.pbas1sv": 0})
    with pytest.raises(NotReady, match="lacks"):
        site.sign(record, partial=True)
    assert len(site.view(record).forms) == 4


def test_a_record_without_a_complete_form_is_not_signed_as_a_part(site):
    with pytest.raises(NotReady, match="is empty"):
        site.sign(site.start(), partial=True)


def test_a_begun_form_cannot_be_left(site):
    record = site.start()
    site.answer(record, {"motor.gait": 1})
    with pytest.raises(Refused, match="is begun"):
        leaving.leave(site.session, record, ["motor"])


def test_a_colleague_on_the_same_laptop_gets_a_record_for_the_outstanding_forms(site):
    first, colleague = signed_part(site, ["motor"]), as_colleague(site)
    second = colleague.start()
    assert [form.name for form in colleague.view(second).forms] == REST
    with pytest.raises(Duplicate) as refusal:
        site.start()
    assert refusal.value.record == second
    colleague.sign(colleague.fill(second))
    assert last_envelope(site, second).payload.left == ["motor"]
    assert [(site.view(each).outstanding, site.view(each).conflict) for each in (first, second)] == [
        ((), False)
    ] * 2
    assert len(visits.signed_revisions(site.session, first)) == 1
    assert participants.search(site.session)[0].visits == 1
    with pytest.raises(Duplicate):
        site.start()


def test_a_draft_is_ready_once_the_forms_that_it_has_not_touched_arrive(laptops):
    one, two = laptops()
    draft = fill_forms(two, two.start(), REST)
    record_forms.open_form(two.session, draft, "motor")
    carry(one, two, first := signed_part(one, ["motor"]))
    assert (two.view(draft).state, two.view(draft).conflict) == ("plausible", False)
    two.sign(draft)
    carry(two, one, draft)
    assert one.view(first).outstanding == () and one.view(first).parts == (first, draft)


def test_an_empty_draft_is_voided_when_the_whole_visit_arrives(laptops):
    one, two = laptops()
    draft = two.start()
    carry(one, two, whole := one.signed_visit())
    assert (two.view(draft).state, two.view(whole).parts, two.view(whole).conflict) == ("void", (), False)


def test_the_last_part_may_only_deactivate(site):
    first = signed_part(site, ["motor", "pbas", "cssrsbl"])
    site.sign(last := site.start(), deactivate_empty="The participant was tired.")
    assert [(form.name, bool(form.deactivated)) for form in last_envelope(site, last).payload.forms] == [
        ("hadssis", True)
    ]
    assert site.view(first).outstanding == ()


def test_voiding_a_part_makes_its_forms_outstanding_again(site):
    first, second = signed_part(site, ["motor"]), signed_part(site, REST)
    visits.void(site.session, first, "Another participant")
    assert site.view(second).outstanding == ("motor",)
    visits.reinstate(site.session, first, "It was right")
    assert site.view(second).outstanding == ()


def test_another_part_is_not_an_earlier_visit(site):
    signed_part(site, ["cssrsbl"])
    later = signed_part(site, ["motor"], visit_type="Follow Up", day=date(2026, 3, 3))
    record = site.start(visit_type="Follow Up", day=date(2026, 3, 3))
    assert site.view(record).forms[-1].name == "cssrsfup"
    assert "previous:motor.motscore" not in site.view(record).evaluation.context.outside
    assert participants.search(site.session, PARTICIPANT)[0].visits == 2
    assert site.view(later).parts == (later, record)


def test_records_that_deactivate_each_others_forms_are_one_visit(laptops):
    one, two = laptops()
    first, second = fill_forms(one, one.start(), ["motor"]), fill_forms(two, two.start(), REST)
    one.sign(first, deactivate_empty="By a colleague")
    two.sign(second, deactivate_empty="By a colleague")
    carry(two, one, second)
    assert (one.view(first).conflict, one.view(first).parts) == (False, (first, second))


def test_a_form_that_another_part_deactivated_can_be_taken_but_an_answered_one_cannot(laptops):
    one, two = laptops()
    draft = fill_forms(two, two.start(), ["pbas"])
    one.sign(first := fill_forms(one, one.start(), ["motor"]), deactivate_empty="By a colleague")
    carry(one, two, first)
    assert [form.name for form in leaving.take(two.session, draft, "cssrs").view.forms] == ["pbas", "cssrsbl"]
    with pytest.raises(Refused, match="Another part"):
        leaving.take(two.session, draft, "motor")
    with pytest.raises(Refused, match="another part"):
        two.answer(draft, {"motor.gait": 1})
