"""Paired computers deliver for each other, whatever the EDC."""

from contextlib import closing

import pytest

from store.delivery import outbox
from sync.client import connection
from sync.client.exchange import exchange
from tests.support import pairing
from tests.sync.connectors.contract.clinic import HELD, Clinic


@pytest.fixture
def colleague(clinic, tmp_path):
    with closing(pairing.pair(clinic.site, tmp_path / "colleague")) as site:
        yield Clinic(site, clinic.edc, clinic.participant)


def carry(folder, *clinics):
    folder.mkdir(exist_ok=True)
    for each in clinics:
        assert exchange(each.session, folder).problems == []


def test_a_colleagues_record_is_delivered_and_the_author_learns_of_it(clinic, colleague, edc, tmp_path):
    record = colleague.visit()
    carry(tmp_path / "stick", colleague, clinic)
    clinic.deliver()
    carry(tmp_path / "stick", clinic, colleague)
    assert clinic.visits() == {record: HELD} and not colleague.waiting()
    assert bool(connection.info(colleague.casebook)) == (edc.kind == "hub")


def test_a_record_that_both_computers_send_is_held_once(clinic, colleague, edc, tmp_path):
    record = colleague.visit()
    colleague.site.amend(record, {"body.mood": 2})
    carry(tmp_path / "stick", colleague, clinic)
    edc.connect(colleague.site)
    clinic.deliver()
    assert len(outbox.undelivered(colleague.casebook)) == 2
    colleague.deliver()
    clinic.deliver()
    assert clinic.visits() == {record: HELD | {"body.mood": "2"}} and len(clinic.revisions()) == 2
