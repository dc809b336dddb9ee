from dataclasses import replace

import pytest
from sqlalchemy import text

from forms.errors import Refused
from forms.wording import WordingPack
from store import credentials, settings, studies, wording
from store.access import accounts, opening
from store.audit import audit_log
from store.audit.verification import verify
from store.db import keyfile
from store.errors import WrongPassword
from store.pairing import notices, sealing, sharing
from store.roles import Role
from tests.store.access.prepared import version
from tests.support.pairing import exchange, opens, paired_sites, tell
from tests.support.sites import NAME, PASSWORD, USER

NEW = "battery staple"


def change(site, **values):
    settings.change_settings(site.session, replace(settings.site_settings(site.casebook), **values))


def test_an_account_made_on_one_computer_opens_the_other(two):
    a, b = two
    a.colleague("nurse", Role.RATER)
    assert tell(a, b) > 0
    assert tell(a, b) == 0
    assert opens(b, "nurse") == "nurse"
    assert b.signer("nurse").key.public == a.signer("nurse").key.public
    assert b.casebook.key != a.casebook.key
    assert verify(b.session) == []


def test_a_password_made_after_pairing_holds_no_computers_key(two):
    a, b = two
    a.colleague("nurse", Role.RATER)
    tell(a, b)
    (slot,) = keyfile.read(b.folder).users["nurse"]
    assert slot.unwrap(PASSWORD, "user nurse")[:32] == keyfile.NO_KEY


def test_a_changed_password_replaces_the_old_one_everywhere(three):
    a, b, c = three
    accounts.change_password(b.session, PASSWORD, NEW)
    tell(b, a)
    tell(a, c)
    for site in three:
        assert (opens(site, USER, NEW), opens(site, USER)) == (USER, None)
        assert keyfile.read(site.folder).open(USER, PASSWORD) is None


def test_settings_are_shared_except_the_backup_folder(two, tmp_path):
    a, b = two
    change(a, safety_contact="Ward 4", double_entry=True, backup_folder=str(tmp_path))
    tell(a, b)
    assert settings.site_settings(b.casebook) == replace(settings.site_settings(a.casebook), backup_folder="")
    change(b, safety_contact="", double_entry=False)
    tell(b, a)
    assert settings.site_settings(a.casebook) == settings.SiteSettings(backup_folder=str(tmp_path))


def test_concurrent_settings_end_alike_and_the_administrator_is_told(two):
    a, b = two
    change(a, safety_contact="Ward 4", idle_minutes=30)
    change(b, safety_contact="Ward 9", idle_minutes=5)
    exchange(a, b)
    for site in two:
        assert settings.site_settings(site.casebook) == settings.SiteSettings("", "Ward 4", 5)
    told = notices.unread(b.session)
    assert any("“Ward 4”" in each.text and "not “Ward 9”" in each.text for each in told)
    notices.dismiss(b.session, told)
    assert notices.unread(b.session) == []
    assert notices.unread(a.session) == told


def test_study_versions_and_wording_are_shared(tmp_path, closing):
    closing += paired_sites(tmp_path, study=version(1))
    a, b = closing
    studies.add(b.session, version(2))
    wording.use(b.session, pack := WordingPack("Licensed", {}))
    tell(b, a)
    assert [each.in_use for each in studies.versions(a.casebook)] == [True, False]
    assert wording.pack(a.casebook).hash == pack.hash
    studies.switch_on(a.session, version(2).hash)
    wording.use(a.session, None)
    tell(a, b)
    assert (b.casebook.study().hash, wording.pack(b.casebook)) == (version(2).hash, None)


def test_the_recovery_key_opens_every_computer_until_it_is_replaced(two):
    a, b = two
    assert keyfile.read(b.folder).recover(a.recovery_key) == b.casebook.key
    accounts.replace_recovery_key(b.session, new := credentials.new_recovery_key())
    exchange(a, b)
    for site in two:
        assert keyfile.read(site.folder).recover(new) == site.casebook.key
        with pytest.raises(WrongPassword):
            keyfile.read(site.folder).recover(a.recovery_key)
    opening.recover(a.folder, new, USER, NEW).casebook.close()
    tell(a, b)
    assert not opening.sign_in(b.casebook, USER, NEW).person.approved


def test_the_audit_trail_says_who_made_a_change_and_where(two):
    a, b = two
    b.colleague("nurse", Role.RATER)
    tell(b, a)
    (line,) = (each for each in audit_log.search(a.session) if "Test Nurse" in str(each) and "@" in str(each))
    assert f"{NAME} @ b ({b.casebook.device[:8]})" in str(line)


def test_a_fact_reaches_the_other_computer_and_their_digests_agree(two):
    a, b = two
    with b.casebook.change() as transaction:
        sharing.put(transaction, "hub", {"url": "https://hub.example"})
    assert sharing.digest(a.casebook) != sharing.digest(b.casebook)
    tell(b, a)
    assert sharing.value(a.casebook, "hub") == {"url": "https://hub.example"}
    assert sharing.digest(a.casebook) == sharing.digest(b.casebook)


def test_sealed_data_names_its_writer_and_shows_nothing_to_its_carrier(two):
    a, b = two
    sealed = sealing.seal(a.casebook, b"the records")
    assert b"the records" not in sealed
    assert sealing.unseal(b.casebook, sealed) == (a.casebook.device, b"the records")


@pytest.mark.parametrize("spoil", [lambda data: data[:-9], lambda data: data[:30], lambda data: b""])
def test_damaged_data_is_refused(two, spoil):
    a, b = two
    with pytest.raises(Refused, match="damaged"):
        sharing.take(b.casebook, spoil(sharing.outgoing(a.casebook)))


def test_verify_finds_a_shared_change_that_was_altered(two):
    a, _b = two
    with a.casebook.change() as transaction:
        transaction.db.connection().execute(
            text("UPDATE shared_change SET text = text || ' ' WHERE number = 2")
        )
    assert verify(a.session) == ["Shared change 2 was changed."]
