from unittest import mock

import pytest

from forms.errors import Refused
from store import credentials
from store.access import accounts, opening
from store.audit import audit_log
from store.audit.verification import verify
from store.db import keyfile
from store.delivery import outbox, signing
from store.errors import Denied, MustWait, NoStore, WrongPassword
from store.records import participants
from store.roles import Role
from tests.support.sites import PASSWORD, USER, HandClock, Site

NEW = "battery staple"


def actions(site, text=""):
    return [event.action for event in reversed(audit_log.search(site.session, text))]


def test_a_wrong_user_and_a_wrong_password_get_the_same_sentence(site, tmp_path):
    for user, password in ((USER, "wrong one"), ("nobody", PASSWORD)):
        with pytest.raises(WrongPassword, match=r"^The user name or password is wrong\.$"):
            opening.unlock(site.folder, user, password)
    assert "nobody" not in (site.folder / "keys.json").read_text()
    assert opening.sign_in(site.casebook, " RATER ", PASSWORD).person.user == USER
    with pytest.raises(NoStore):
        opening.unlock(tmp_path / "nowhere", USER, PASSWORD)


def test_the_delay_grows_survives_a_restart_and_goes_on_record(new_site):
    clock = HandClock()
    site = new_site(clock=clock)
    site.close()
    waits = []
    while len(waits) < 3:
        try:
            opening.unlock(site.folder, USER, "wrong one", clock)
        except MustWait as delay:
            waits.append(delay.seconds)
            with pytest.raises(MustWait):
                opening.unlock(site.folder, USER, PASSWORD, clock)
            clock.move(seconds=delay.seconds)
        except WrongPassword:
            pass
    assert waits == [5, 10, 20]
    site.reopen()
    assert audit_log.search(site.session, "wrong passwords")[0].new.startswith("5, ")
    assert accounts.wrong_passwords(site.casebook) == {}


def test_a_locked_session_can_do_nothing_while_the_outbox_stays_open(site):
    record = site.signed_visit()
    opening.lock(site.session)
    with pytest.raises(Denied):
        site.view(record)
    assert outbox.backlog(site.casebook).records == 1


def test_a_changed_password_keeps_the_signing_key(site):
    key_before = site.signer().key.public
    accounts.change_password(site.session, PASSWORD, NEW)
    assert signing.signer(site.casebook, USER, NEW).key.public == key_before
    with pytest.raises(WrongPassword):
        site.signer()


def test_a_password_change_cut_off_half_way_leaves_the_old_one_working(site):
    slot = keyfile.user_slot(USER, NEW, site.casebook.key, site.signer().key)
    with keyfile.changing(site.folder) as keys:
        keys.users[USER].insert(0, slot)
    site.reopen()
    with pytest.raises(WrongPassword):
        opening.sign_in(site.casebook, USER, NEW)


def test_a_disabled_account_is_out_at_once_and_its_password_opens_nothing(site):
    session = site.colleague("leaver", Role.RATER)
    accounts.disable(site.session, "leaver", "Left the clinic")
    with pytest.raises(Denied):
        participants.search(session)
    assert keyfile.read(site.folder).open("leaver", PASSWORD) is None
    with pytest.raises(Refused, match="at least one administrator"):
        accounts.disable(site.session, USER, "Last one out")
    assert verify(site.session) == []


def test_a_reset_key_signs_only_after_a_second_person_approves(site):
    owner, chief = site.colleague("owner", Role.INVESTIGATOR), site.colleague("chief", Role.INVESTIGATOR)
    record = site.fill(site.start())
    signing.sign(site.signer("owner"), record)
    accounts.reset(site.session, "owner", PASSWORD)
    with pytest.raises(Denied, match="no longer signed in"):
        participants.search(owner)
    with pytest.raises(Denied, match="second person"):
        site.signer("owner")
    puppet = site.colleague("puppet", Role.INVESTIGATOR)
    for unfit in (site.session, puppet, opening.sign_in(site.casebook, "owner", PASSWORD)):
        with pytest.raises(Denied, match="second person"):
            accounts.approve_key(unfit, "owner")
    accounts.approve_key(chief, "owner")
    signing.countersign(site.signer("owner"), record)
    old, new = outbox.envelope(site.casebook, site.view(record).revision).signatures
    assert old.key != new.key
    assert verify(site.session) == []
    assert {"Password reset", "Signing key approved"} <= set(actions(site, "owner"))


@pytest.mark.field_failure(23)
def test_the_recovery_key_opens_the_data_but_signs_as_nobody(site):
    record = site.signed_visit()
    site.close()
    with pytest.raises(WrongPassword, match="recovery key"):
        opening.recover(site.folder, credentials.new_recovery_key(), USER, PASSWORD)
    site.session = opening.recover(site.folder, site.recovery_key.lower().replace("-", " "), USER, PASSWORD)
    assert site.view(record).state == "signed"
    with pytest.raises(Denied):
        site.signer()
    with pytest.raises(Refused, match="Another account signs as"):
        accounts.add(site.session, accounts.NewAccount("double", "test  rater", "", NEW), [Role.RATER])
    (pending,) = accounts.pending_keys(site.casebook)
    accounts.approve_key_from_edc(site.casebook, pending.key, "Test Monitor")
    assert site.signer().key.public == pending.key


def test_a_replaced_recovery_key_no_longer_opens_the_store(site):
    accounts.replace_recovery_key(site.session, new := credentials.new_recovery_key())
    assert keyfile.read(site.folder).recover(new) == site.casebook.key
    with pytest.raises(WrongPassword):
        keyfile.read(site.folder).recover(site.recovery_key)


@pytest.mark.parametrize(
    ("account", "cause"),
    [
        (("two words", "A", "1", NEW), "user name"),
        (("a", " ", "1", NEW), "full name"),
        (("a", "A", "12345", NEW), "four digits"),
        (("a", "A", "1", "short"), "between 8"),
        (("RATER", "A", "1", NEW), "taken"),
    ],
)
def test_a_bad_account_is_refused_and_leaves_no_slot(site, account, cause):
    with pytest.raises(Refused, match=cause):
        accounts.add(site.session, accounts.NewAccount(*account), [Role.RATER])
    assert list(keyfile.read(site.folder).users) == [USER]
    assert site.signer()


def test_passwords_are_hashed_at_the_stated_cost(tmp_path, quick_passwords):
    with mock.patch.multiple(credentials, **quick_passwords):
        Site.create(tmp_path).close()
    (slot,) = keyfile.read(tmp_path).users[USER]
    assert (slot.memory_kib, slot.passes) == (65536, 3)
