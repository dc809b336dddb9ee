"""Who belongs to a pairing, and who cannot add an account."""

import json
import os
import zlib

import pytest

from forms.errors import Refused
from store.access import accounts, opening
from store.audit.verification import verify
from store.backups import backup_files
from store.db.shared_changes import Change
from store.pairing import computers, joining, notices, sealing, sharing
from store.pairing.state import State
from store.roles import Role
from store.signed import crypto
from tests.support.pairing import exchange, invitation, join, opens, pair, paired_sites, people, tell
from tests.support.sites import PASSWORD, USER, HandClock, Site


def states(site):
    return {each.device: each.put_out for each in computers.listed(site.casebook)}


def restored(site, folder):
    backup_files.back_up(site.session, path := folder.with_suffix(".vbbackup"))
    return Site(folder, opening.restore(path, folder, USER, PASSWORD), site.recovery_key)


def test_the_list_names_each_computer_and_when_it_was_heard_from(two, tmp_path):
    a, b = two
    invitation(a, tmp_path / "spare.pairing", name="Spare")
    own, other, spare = computers.listed(a.casebook)
    assert (own.is_this, own.last_heard, other.name, other.device) == (True, None, "b", b.casebook.device)
    assert other.last_heard
    assert (spare.name, spare.awaited) == ("Spare", True)
    with pytest.raises(Refused, match="itself"):
        computers.put_out(a.session, own.device[:8], "Lost")
    with pytest.raises(Refused, match="No paired computer"):
        computers.put_out(a.session, "", "Lost")


def test_another_site_cannot_add_an_account(two, tmp_path, closing):
    a, _b = two
    closing += paired_sites(tmp_path / "other")
    closing[-1].colleague("intruder", Role.ADMINISTRATOR)
    with pytest.raises(Refused, match="not paired with this one"):
        tell(closing[-1], a)
    assert list(people(a)) == [USER]


def test_a_hub_cannot_add_an_account(two):
    """It sees every sealed file, and so the device keys. It can seal a key of its own to them."""
    a, b = two
    b.colleague("intruder", Role.ADMINISTRATOR)
    data, hub, key = sharing.outgoing(b.casebook), crypto.SigningKey(), os.urandom(32)
    magic, line, _sealed = data.split(b"\n", 2)
    sealed_keys = {a.casebook.device: crypto.seal_to(a.casebook.device, key, "site key")}
    header = json.dumps(json.loads(line) | {"key": crypto.sha256(key), "sealed_keys": sealed_keys})
    plain = sealing.unseal(b.casebook, data)[1]
    signature = crypto.from_base64(hub.sign("site file", header, crypto.sha256(plain)))
    for writer, cause in ((hub.public, "not paired with this one"), (b.casebook.device, "damaged")):
        content = crypto.encrypt(key, bytes.fromhex(writer) + signature + plain, "site file")
        with pytest.raises(Refused, match=cause):
            sharing.take(a.casebook, b"\n".join([magic, header.encode(), content]))
    assert list(people(a)) == [USER]


def test_a_member_cannot_write_a_change_in_anothers_name(two):
    a, b = two
    b.colleague("intruder", Role.ADMINISTRATOR)
    sharing.digest(b.casebook)
    with b.casebook.read() as db:
        known = sharing.knowledge(db, State.load(db))
    facts = [Change(*each).facts for each in known.changes]
    created = next(each for each in facts if each.subject.startswith("intruder"))
    forged = Change.make(created.model_copy(update={"device": a.casebook.device}), b.casebook.device_key)
    known.changes.append((forged.text, forged.signature))
    with pytest.raises(Refused, match="damaged"):
        sharing.take(a.casebook, sealing.seal(b.casebook, zlib.compress(known.model_dump_json().encode())))


def test_a_computer_that_is_out_reads_nothing_new(three):
    a, b, lost = three
    computers.put_out(a.session, "c", "Lost")
    tell(a, b)
    for site in (a, b):
        with pytest.raises(Refused, match="cannot read it"):
            sealing.unseal(lost.casebook, sealing.seal(site.casebook, b"records"))
        with pytest.raises(Refused, match="put out"):
            sealing.unseal(site.casebook, sealing.seal(lost.casebook, b"records"))
    assert sealing.unseal(a.casebook, sealing.seal(b.casebook, b"records"))[1] == b"records"


def test_two_computers_put_out_at_once_both_read_nothing_new(tmp_path, closing):
    closing += paired_sites(tmp_path, 4)
    a, b, c, d = closing
    computers.put_out(a.session, "c", "Lost")
    computers.put_out(b.session, "d", "Lost")
    exchange(a, b)
    for writer, reader in ((a, c), (a, d), (b, c), (b, d)):
        with pytest.raises(Refused, match="cannot read it"):
            tell(writer, reader)


def test_a_computer_that_is_out_cannot_add_an_account_even_backdated_and_through_a_third(three):
    a, b, lost = three
    lost.colleague("earlier", Role.RATER)
    exchange(*three)
    computers.put_out(a.session, "c", "Lost")
    lost.casebook.clock = HandClock("2020-01-01T10:00:00+00:00")
    lost.colleague("intruder", Role.ADMINISTRATOR)
    accounts.disable(lost.session, "earlier", "Spite")
    with pytest.raises(Refused, match="put out"):
        tell(lost, a)
    tell(lost, b)
    exchange(a, b)
    for site in (a, b):
        assert (opens(site, "intruder"), opens(site, "earlier")) == (None, "earlier")
        assert verify(site.session) == []
    assert "no longer count" in notices.unread(a.session)[0].text


def test_a_computer_that_is_out_cannot_bring_in_another(three, tmp_path, closing):
    a, b, lost = three
    computers.put_out(a.session, "c", "Lost")
    closing += [pair(lost, tmp_path / "d"), restored(lost, tmp_path / "e")]
    for number, further in enumerate(closing[3:]):
        further.colleague(f"intruder{number}", Role.ADMINISTRATOR)
        tell(further, b)
    exchange(a, b)
    for further in closing[3:]:
        assert states(b)[further.casebook.device]
        with pytest.raises(Refused, match="put out"):
            tell(further, a)
        with pytest.raises(Refused, match="cannot read it"):
            tell(b, further)
    assert [user for user, each in people(b).items() if each.enabled] == list(people(a)) == [USER]


def test_the_first_computer_cannot_put_out_the_others_in_return(three):
    lost, b, c = three
    computers.put_out(b.session, lost.casebook.device, "Lost")
    tell(b, c)
    computers.put_out(lost.session, "b", "Spite")
    for site in (b, c):
        with pytest.raises(Refused, match="put out"):
            tell(lost, site)
        assert list(states(site).values()) == [True, False, False]


def test_a_removal_in_return_does_not_count_when_a_third_computer_brings_it(tmp_path, closing):
    closing += paired_sites(tmp_path, 4)
    lost, b, c, unaware = closing
    computers.put_out(b.session, lost.casebook.device, "Lost")
    tell(b, c)
    computers.put_out(lost.session, "b", "Spite")
    tell(lost, unaware)
    tell(unaware, c)
    exchange(b, c)
    assert list(states(b).values()) == list(states(c).values()) == [True, False, False, False]


def test_a_computer_that_believed_the_lost_one_comes_back_when_it_puts_that_out_too(three):
    a, b, lost = three
    computers.put_out(a.session, "c", "Lost")
    computers.put_out(lost.session, a.casebook.device, "Spite")
    tell(lost, b)
    with pytest.raises(Refused, match="put out"):
        tell(a, b)
    computers.put_out(b.session, "c", "Lost")
    exchange(b, a)
    assert list(states(a).values()) == list(states(b).values()) == [False, False, True]


def test_a_restored_computer_stays_paired_when_the_one_it_replaces_is_put_out(two, tmp_path, closing):
    a, b = two
    closing.append(heir := restored(b, tmp_path / "heir"))
    a.colleague("nurse", Role.RATER)
    exchange(heir, a)
    computers.put_out(a.session, b.casebook.device, "Broken")
    heir.colleague("typist", Role.TRANSCRIBER)
    exchange(heir, a)
    assert (opens(heir, "nurse"), opens(a, "typist")) == ("nurse", "typist")


def test_a_computer_that_was_put_out_and_found_joins_again_with_a_new_file(two):
    a, b = two
    computers.put_out(a.session, "b", "Lost")
    join(a, b)
    b.colleague("nurse", Role.RATER)
    tell(b, a)
    assert opens(a, "nurse") == "nurse"
    assert list(states(a).values()) == [False, True, False]
    assert verify(b.session) == []


def test_a_pairing_file_brings_in_one_computer_and_none_once_it_is_put_out(two, tmp_path, closing):
    a, _b = two
    twice, lost = invitation(a, tmp_path / "1.pairing"), invitation(a, tmp_path / "2.pairing", name="Spare")
    computers.put_out(a.session, "spare", "The stick is lost")
    for name, file in (("first", twice), ("second", twice), ("finder", lost)):
        joining.join_new(tmp_path / name, file)
        closing.append(Site(tmp_path / name, opening.unlock(tmp_path / name, USER, PASSWORD), ""))
    first, second, finder = closing[2:]
    tell(first, a)
    for late in (second, finder):
        with pytest.raises(Refused, match="no longer counts"):
            tell(late, a)
