import pytest

from store.pairing import computers
from sync.client import connection
from sync.client.rounds import sync_now
from tests.support.accidents import copy_of, level, opened
from tests.support.delivery import enrol, held, signed, small_study, visit
from tests.support.faults import FaultProxy


@pytest.mark.parametrize("original", ["invited", "introduced"])
def test_a_copy_of_a_paired_computer_stays_paired_and_delivers(a, b, hub, go_round, tmp_path, original):
    enrol(a, hub)
    go_round(a, b)
    level(a, b)
    copied = a if original == "invited" else b
    copy = opened(copy_of(copied, tmp_path / "copy"), copied)
    for number, site in enumerate((a, b, copy)):
        visit(site, number)
    level(copy, a, b, copy, a)
    assert signed(a) == signed(b) == signed(copy) == set(held(hub)) and len(held(hub)) == 3
    assert copy.casebook.device in [each.device for each in computers.listed(a.casebook)]
    copy.close()


def test_an_address_from_a_colleague_is_sent_no_token_before_it_proves_itself(a, b, hub, new_hub, go_round):
    other = new_hub(small_study())
    enrol(a, hub)
    go_round(a, b)
    level(a, b)
    with FaultProxy(hub.url) as moved:
        connection.change_address(a.session, moved.url)
        go_round(a, b)
        hub.stop()
        other.stop()
        other.port = hub.port
        other.start()
        moved.requests.clear()
        assert "Another hub" in str(sync_now(b.session).trouble)
        assert moved.requests and not any(b"Bearer" in each for each in moved.requests)
