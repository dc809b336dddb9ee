import pytest

from forms.errors import Refused
from store.access import opening
from store.audit.verification import verify
from store.pairing import computers, sealing, sharing
from store.roles import Role
from tests.support.pairing import tell
from tests.support.sites import PASSWORD


def test_an_account_made_on_one_computer_opens_the_other(two):
    a, b = two
    a.colleague("nurse", Role.RATER)
    assert tell(a, b) > 0
    assert tell(a, b) == 0
    session = opening.unlock(b.folder, "nurse", PASSWORD)
    assert session.casebook.key != a.casebook.key
    assert verify(session) == []
    session.casebook.close()


def test_a_fact_reaches_the_other_computer_and_their_digests_agree(two):
    a, b = two
    with b.casebook.change() as transaction:
        sharing.put(transaction, "hub", {"url": "https://hub.example"})
    assert sharing.digest(a.casebook) != sharing.digest(b.casebook)
    tell(b, a)
    assert sharing.value(a.casebook, "hub") == {"url": "https://hub.example"}
    assert sharing.digest(a.casebook) == sharing.digest(b.casebook)


def test_sealed_data_names_its_writer_and_is_closed_to_a_computer_that_is_out(three):
    a, b, c = three
    computers.put_out(a.session, "c", "Lost")
    sealed = sealing.seal(a.casebook, b"records")
    assert sealing.unseal(b.casebook, sealed) == (a.casebook.device, b"records")
    with pytest.raises(Refused, match="put out"):
        sealing.unseal(c.casebook, sealed)
    with pytest.raises(Refused, match="put out"):
        sealing.unseal(a.casebook, sealing.seal(c.casebook, b"records"))
