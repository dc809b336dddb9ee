"""On a bad line nothing is lost, doubled, or called delivered before it is."""

import re

import pytest

from store.records import visits
from tests.support.faults import UNSEEN, FaultProxy, impatient
from tests.support.sites import DAY
from tests.sync.connectors.contract.clinic import HELD, drug


@pytest.fixture
def proxy(edc):
    if not edc.url.startswith("http://127.0.0.1:"):
        pytest.skip("faults are injected only in front of a server on loopback")
    with FaultProxy(edc.url) as proxy:
        yield proxy


@pytest.fixture
def clinic(new_clinic, proxy):
    return new_clinic(proxy.url)


def persist(clinic):
    for _round in range(60):
        if clinic.sync().complete:
            return
    pytest.fail(clinic.waiting()[0].message)


@pytest.mark.field_failure(8, 9)
def test_no_answer_but_the_edcs_own_counts_as_delivery(clinic, proxy):
    record = clinic.visit()
    for fault in (*UNSEEN, lambda body: b"", lambda body: b"[]", lambda body: b"Database is down"):
        proxy.spoil(fault)
        report = clinic.sync()
        assert report.sent == 0 and (report.trouble or report.failed), fault
        assert [each.state for each in clinic.waiting()] == ["waiting"], fault
    proxy.spoil(None)
    clinic.deliver()
    assert (clinic.visits(), len(clinic.revisions())) == ({record: HELD}, 1)


@pytest.mark.field_failure(7)
def test_the_reply_to_every_request_can_be_lost(clinic, proxy):
    fault, seen, last = "lost reply", set(), [None]

    def each_new_request_once():
        # Without the boundary between a request's parts, which is new each time.
        request = re.sub(rb"(boundary=|--)[0-9a-f]{32}", b"", proxy.requests[-1])
        last[0] = fault if request not in seen and not last[0] else None
        seen.add(request)
        return last[0]

    proxy.always = each_new_request_once
    record, other = clinic.visit({"meta.treated": 1} | drug(1, "a"), "Year's end"), f"{clinic.participant}0"
    clinic.site.amend(record, {"body.remark": None})
    visits.move(clinic.session, record, "Filed wrongly", participant=other, day=DAY.replace(day=1))
    clinic.site.sign(record)
    persist(clinic)
    expected = HELD | {"meta.treated": "1", "meta.drug.1": "a"}
    del expected["body.remark"]
    assert (clinic.visits(), clinic.edc.visits(other)) == ({}, {record: expected})
    assert [each.payload.revision for each in clinic.revisions() + clinic.edc.revisions(other)] == [1, 2, 3]
    assert proxy.injected[fault] >= 3


def test_requests_that_arrive_twice_double_nothing(clinic, proxy):
    proxy.spoil("sent twice")
    record = clinic.visit()
    clinic.site.amend(record, {"body.mood": 0})
    persist(clinic)
    assert (clinic.visits(), len(clinic.revisions())) == ({record: HELD | {"body.mood": "0"}}, 2)


def test_no_route_and_a_stalled_reply_leave_the_visit_waiting(clinic, proxy):
    record = clinic.visit()
    proxy.down()
    assert "cannot be reached" in str(clinic.sync().trouble)
    proxy.up()
    proxy.script("stall", *["reset"] * 5)
    assert clinic.sync(impatient()).sent == 0
    proxy.spoil(None)
    clinic.deliver()
    assert clinic.visits() == {record: HELD}
