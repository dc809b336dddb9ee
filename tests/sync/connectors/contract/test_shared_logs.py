"""Two laptops add to one participant's log, and deliver it to an EDC that cannot join it by itself."""

import pytest

from store import logs
from store.participants import merging
from store.records import visits
from store.records.shared_logs import settling
from sync.client.reconciliation import Gap, reconcile
from tests.support.shared_logs import carry, exchange
from tests.support.sites import PARTICIPANT, key
from tests.sync.connectors.contract.clinic import drug
from tests.sync.connectors.contract.test_parts import laptops  # noqa: F401

pytestmark = pytest.mark.parametrize("edc", ["redcap", "odk"], indirect=True)


def unlocked(clinic):
    found = visits.find(clinic.session, PARTICIPANT, "Diary")
    record = found.id if found else clinic.site.start(PARTICIPANT, "Diary")
    if found:
        visits.amend(clinic.session, record, "New information")
    return record, clinic.site.view(record).evaluation


def add(clinic, name):
    record, evaluation = unlocked(clinic)
    row = evaluation.next_row("meta", "drugs")
    clinic.site.answer(record, {"meta.treated": 1, **drug(row, name), f"meta.dose.{row}": 1})
    clinic.site.sign(record)
    return record


def change(clinic, name, dose):
    record, evaluation = unlocked(clinic)
    (row,) = [n for n in evaluation.rows("meta", "drugs") if evaluation.value(key(f"meta.drug.{n}")) == name]
    clinic.site.answer(record, {f"meta.dose.{row}": dose})
    clinic.site.sign(record)


def held(clinic):
    """Each drug that the EDC holds, with its place there and its dose."""
    found = [
        (value, ((record, name), values[name.replace("drug", "dose")]))
        for record, values in clinic.visits().items()
        for name, value in values.items()
        if name.startswith("meta.drug.")
    ]
    assert len(dict(found)) == len(found), found
    return dict(found)


def doses(clinic):
    return {name: dose for name, (_place, dose) in held(clinic).items()}


def deliver(*clinics):
    for clinic in clinics:
        clinic.deliver()


@pytest.fixture(params=["one record", "two records"])
def pair(request, laptops):  # noqa: F811
    one, two = laptops
    add(one, "Old")
    one.deliver()
    if request.param == "one record":
        carry(one.site, two.site)
    add(one, "First")
    add(two, "Second")
    deliver(one, two)
    return one, two


def test_each_row_is_there_once_and_keeps_its_place(pair):
    one, two = pair
    before = held(one)
    assert doses(one) == {"Old": "1", "First": "1", "Second": "1"}
    assert all(row.gap is Gap.ONLY_THERE for each in pair for row in reconcile(each.session).rows)
    exchange(one.site, two.site)
    change(one, "Second", 2)
    add(one, "Third")
    change(two, "First", 3)
    add(two, "Fourth")
    deliver(two, one)
    assert doses(one) == {"Old": "1", "First": "3", "Second": "2", "Third": "1", "Fourth": "1"}
    assert all(held(one)[name][0] == place for name, (place, _dose) in before.items())
    exchange(one.site, two.site)
    deliver(one, two)
    assert [reconcile(each.session).rows for each in pair] == [[], []]


def test_a_dose_changed_two_ways_holds_back_no_other_row_and_is_reported(pair):
    one, two = pair
    exchange(one.site, two.site)
    change(one, "Old", 2)
    change(two, "Old", 3)
    add(two, "Third")
    one.deliver()
    assert any("changed the same part" in line for line in two.sync().lines())
    assert set(doses(one)) == {"Old", "First", "Second", "Third"}
    exchange(one.site, two.site)
    record = visits.find(two.session, PARTICIPANT, "Diary").id
    (dispute,) = logs.disputes(two.session, record)
    chosen = next(each.revision for each in dispute.versions if each.text == "3")
    two.site.sign(settling.settle(two.session, record, {dispute.place: chosen}, "Asked").view.id)
    two.deliver()
    assert doses(one)["Old"] == "3"


def test_the_logs_of_two_merged_participants_become_one(laptops):  # noqa: F811
    one, _two = laptops
    add(one, "First")
    one.visit({"meta.treated": 1, **drug(1, "Second"), "meta.dose.1": 2}, "Diary", participant="987-654-321")
    one.deliver()
    merging.merge(one.site.signer(), "987-654-321", PARTICIPANT, "One person")
    one.deliver()
    assert doses(one) == {"First": "1", "Second": "2"}
    assert not any(one.edc.visits("987-654-321").values())
    assert reconcile(one.session).rows == []
