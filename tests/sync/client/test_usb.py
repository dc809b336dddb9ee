import pytest

from forms.errors import Refused
from store.audit.verification import verify
from store.delivery import outbox, queries
from sync.client import connection
from sync.client.rounds import sync_now
from sync.client.usb import enrol_by_file, read_stick, write_stick
from sync.failures import Unconnected
from sync.protocol import sealed_files
from tests.support.delivery import (
    SCORE,
    delivered,
    held,
    participant,
    score_of,
    signed,
    small_study,
    visit,
)


@pytest.fixture
def stick(tmp_path):
    (folder := tmp_path / "stick").mkdir()
    return folder


@pytest.fixture
def carry(hub, stick):
    """Takes a laptop's file to the hub, and returns the file of receipts."""

    def there_and_back(laptop):
        path = stick / f"{len(list(stick.iterdir()))}.receipts"
        path.write_bytes(hub.load(write_stick(laptop.session, stick).path.read_bytes()))
        return path

    return there_and_back


def test_visits_go_out_sealed_and_count_only_once_their_receipts_are_back(laptop, hub, proxy, stick):
    laptop.amend(visit(laptop, 1), {SCORE: 2})
    visit(laptop, 2)
    path, records = write_stick(laptop.session, stick)
    assert (records, delivered(laptop)) == (2, set())
    assert participant(1).encode() not in path.read_bytes()
    with pytest.raises(Refused):
        sealed_files.unseal(path.read_bytes(), laptop.casebook.device_key)

    (stick / "first.receipts").write_bytes(hub.load(path.read_bytes()))
    assert read_stick(laptop.session, stick).summary == "3 sent."
    (stick / "again.receipts").write_bytes(hub.load(path.read_bytes()))
    assert read_stick(laptop.session, stick).lines() == ["Nothing was waiting to be sent."]
    assert held(hub) == sorted(delivered(laptop)) and not proxy.requests
    assert verify(laptop.session) == hub.verify() == []


def test_one_stick_serves_two_laptops_and_carries_queries_and_replies(laptop, new_laptop, hub, stick, carry):
    record, second = visit(laptop, 1, score=6), new_laptop()
    carry(laptop)
    hub.raise_query(record, SCORE, "Sure?")
    carry(second)
    assert read_stick(laptop.session, stick).sent == 1
    assert read_stick(second.session, stick).received
    assert score_of(second, record) == 6
    queries.reply(second.session, queries.waiting(second.session)[0].id, "Yes.")
    read_stick(second.session, carry(second))
    assert not queries.unsent(second.casebook)


def test_a_laptop_that_never_has_a_line_enrols_by_stick(laptop, new_site, hub, stick, carry):
    keys, path = connection.info(laptop.casebook).options, stick / "invitation"
    path.write_text(
        sealed_files.InvitationFile(**keys, site="S01", invitation=hub.invite()).model_dump_json()
    )
    with pytest.raises(Refused, match="site S01, and this is site S02"):
        enrol_by_file(new_site(small_study(), site="S02").session, path)
    remote = new_site(small_study())
    enrol_by_file(remote.session, path)
    for number in (1, 2):
        visit(remote, number)
        assert read_stick(remote.session, carry(remote)).summary == "1 sent."
    with pytest.raises(Unconnected, match="USB"):
        sync_now(remote.session)


@pytest.mark.parametrize("crossed", [False, True])
def test_a_restored_hub_is_noticed_by_stick_too(laptop, hub, stick, carry, crossed):
    visit(laptop, 1)
    first, old = carry(laptop), hub.backup()
    if not crossed:
        read_stick(laptop.session, first)
    visit(laptop, 2)
    carry(laptop)
    assert read_stick(laptop.session, stick).complete
    hub.restore(old)
    assert "restored" in read_stick(laptop.session, carry(laptop)).warnings[0]
    assert read_stick(laptop.session, stick).waiting == 2
    assert read_stick(laptop.session, carry(laptop)).complete
    assert held(hub) == sorted(signed(laptop))


def test_a_wrong_or_damaged_file_is_refused_and_changes_nothing(laptop, new_laptop, stick, carry):
    visit(laptop, 1)
    theirs = carry(new_laptop())
    with pytest.raises(Refused, match="no readable receipts"):
        read_stick(laptop.session, stick)
    ours = carry(laptop)
    ours.write_bytes(ours.read_bytes()[:-1])
    own_key = laptop.casebook.device_key
    (forged := stick / "forged").write_bytes(
        sealed_files.seal([], own_key, sealed_files.sealing_key(own_key))
    )
    for path, words in [
        (theirs, "another hub or device"),
        (ours, "damaged"),
        (forged, "not from this site's hub"),
        (write_stick(laptop.session, stick).path, "Load it at the hub"),
        (stick / "absent", "cannot be read"),
    ]:
        with pytest.raises(Refused, match=words):
            read_stick(laptop.session, path)
    with pytest.raises(Refused, match="plugged in"):
        write_stick(laptop.session, stick / "absent")
    assert [item.state for item in outbox.undelivered(laptop.casebook)] == ["waiting"]
