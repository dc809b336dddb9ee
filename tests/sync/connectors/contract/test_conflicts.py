"""When two sides disagree, both are kept and shown until a person decides."""

import pytest

from store.delivery import conflicts
from store.records import visits
from sync.client.reconciliation import reconcile, send_missing
from tests.sync.connectors.contract.clinic import HELD
from tests.sync.connectors.contract.edcs import only

# On the hub, nobody can edit an answer.
editable = only("redcap", "odk")


@pytest.fixture
def disputed(clinic):
    """The weight was changed in the EDC, and then the site amended the remark."""
    record = clinic.delivered_visit()
    clinic.edc.edit(clinic.participant, record, "body.weight", "75")
    clinic.site.amend(record, {"body.remark": "second"})
    assert clinic.conflict() == [("weight", "70.5", "75")]
    return record


@pytest.mark.field_failure(14)
def test_the_same_visit_from_two_laptops_is_flagged_and_neither_is_lost(new_clinic):
    one, other = new_clinic(), new_clinic()
    first, second = one.visit(), other.visit({"body.mood": 0})
    one.deliver()
    other.sync()
    flagged = [each.id for each in conflicts.in_conflict(other.session)]
    assert second in flagged + [each.record for each in other.waiting() if each.state == "conflict"]
    assert one.visits()[first] == HELD
    visits.void(other.session, second, "Entered twice")
    other.site.sign(second)
    other.deliver()
    assert one.visits() == {first: HELD}
    assert sorted(each.payload.record for each in one.revisions()) == sorted([first, second, second])


@editable
@pytest.mark.field_failure(13)
def test_an_edit_in_the_edc_is_kept_and_holds_up_no_other_visit(clinic, disputed):
    other = clinic.visit(days=-1)
    clinic.sync()
    assert clinic.visits() == {disputed: HELD | {"body.weight": "75"}, other: HELD}
    assert [each.record for each in clinic.waiting()] == [disputed]


@editable
@pytest.mark.parametrize(("send_ours", "weight"), [(True, "70.5"), (False, "75")])
def test_a_person_decides_which_value_stands(clinic, disputed, send_ours, weight):
    clinic.decide(send_ours)
    clinic.deliver()
    assert clinic.visits() == {disputed: HELD | {"body.weight": weight, "body.remark": "second"}}
    assert len(clinic.revisions()) == 2


@editable
def test_amending_to_the_edcs_value_settles_it(clinic, disputed):
    clinic.site.amend(disputed, {"body.weight": 75})
    clinic.deliver()
    assert clinic.visits()[disputed] == HELD | {
        "body.weight": "75",
        "body.double": "150",
        "body.remark": "second",
    }


@editable
def test_a_decision_does_not_cover_a_later_edit(clinic, disputed):
    clinic.decide(send_ours=True)
    clinic.edc.edit(clinic.participant, disputed, "body.weight", "80")
    assert clinic.conflict() == [("weight", "70.5", "80")]


@editable
def test_reconciliation_finds_an_edit_made_after_delivery(clinic):
    record = clinic.delivered_visit()
    clinic.edc.edit(clinic.participant, record, "body.remark", "")
    found = reconcile(clinic.session)
    assert not found.agrees
    send_missing(clinic.session, found)
    assert clinic.conflict() == [("remark", "first", "")]
    clinic.decide(send_ours=True)
    clinic.deliver()
    assert clinic.visits() == {record: HELD} and reconcile(clinic.session).agrees
