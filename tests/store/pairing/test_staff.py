import random
from contextlib import suppress

import pytest
from sqlmodel import select

from forms.errors import Refused
from store import settings
from store.access import accounts, opening
from store.audit.verification import verify
from store.casebook import Person, Session
from store.db import keyfile
from store.db.models import Account
from store.errors import Denied
from store.pairing import notices, sharing
from store.roles import Right, Role
from tests.store.access.prepared import version
from tests.support.pairing import exchange, opens, pair, paired_sites, people, tell
from tests.support.sites import PARTICIPANT, PASSWORD, USER, HandClock, Site

NEW = "battery staple"


def told(site):
    return " ".join(each.text for each in notices.unread(site.session))


def test_a_disabled_account_is_shut_out_everywhere_and_what_it_signed_meanwhile_is_pointed_out(two):
    a, b = two
    a.colleague("leaver", Role.RATER)
    tell(a, b)
    accounts.disable(a.session, "leaver", "Left")
    leaver = Site(b.folder, opening.sign_in(b.casebook, "leaver", PASSWORD), "")
    record = leaver.signed_visit()
    exchange(a, b)
    with pytest.raises(Denied, match="no longer signed in"):
        leaver.session.require(Right.READ)
    assert keyfile.read(b.folder).open("leaver", PASSWORD) is None
    assert b.view(record).state == "signed"
    assert f"should be reviewed: {PARTICIPANT} Baseline" in told(b)
    assert "Test Leaver signed on b" in told(a)
    assert verify(b.session) == []


def test_less_power_wins_whatever_the_clocks_say(tmp_path, closing):
    a = Site.create(tmp_path / "a", clock=HandClock())
    b = pair(a, tmp_path / "b", clock=HandClock())
    closing += [a, b]
    a.colleague("nurse", Role.RATER, Role.TRANSCRIBER)
    a.colleague("leaver", Role.RATER)
    tell(a, b)
    b.casebook.clock.move(days=400)
    accounts.update(a.session, "nurse", [Role.TRANSCRIBER])
    accounts.disable(a.session, "leaver", "Left")
    accounts.update(b.session, "nurse", [Role.INVESTIGATOR, Role.TRANSCRIBER])
    accounts.reset(b.session, "leaver", NEW)
    exchange(a, b)
    for site in (a, b):
        assert people(site)["nurse"].roles == {Role.TRANSCRIBER}
        assert opens(site, "leaver", NEW) is None
    assert "keeps the lesser" in told(a)
    accounts.update(a.session, "nurse", [Role.INVESTIGATOR])
    accounts.reset(a.session, "leaver", NEW)
    tell(a, b)
    assert people(b)["nurse"].roles == {Role.INVESTIGATOR}
    assert opens(b, "leaver", NEW) == "leaver"


def test_a_reset_wins_over_a_concurrent_change_of_password(two):
    a, b = two
    a.colleague("nurse", Role.RATER)
    tell(a, b)
    accounts.reset(a.session, "nurse", NEW)
    accounts.change_password(opening.sign_in(b.casebook, "nurse", PASSWORD), PASSWORD, "somebody else's")
    exchange(a, b)
    assert (opens(b, "nurse", NEW), opens(b, "nurse", "somebody else's")) == ("nurse", None)
    assert not people(b)["nurse"].approved


def test_administrators_who_disable_each_other_leave_one(two):
    a, b = two
    a.colleague("chief", Role.ADMINISTRATOR)
    tell(a, b)
    accounts.disable(a.session, "chief", "Left")
    accounts.disable(opening.sign_in(b.casebook, "chief", PASSWORD), USER, "Left")
    exchange(a, b)
    assert [(opens(site, USER), opens(site, "chief")) for site in two] == [(USER, None)] * 2
    assert "would have left no administrator" in told(a)
    a.colleague("deputy", Role.ADMINISTRATOR)
    exchange(a, b)
    assert (opens(b, USER), opens(b, "deputy")) == (USER, "deputy")
    assert verify(a.session) == verify(b.session) == []


def test_what_an_administrator_did_after_being_disabled_elsewhere_is_pointed_out(two):
    a, b = two
    a.colleague("chief", Role.ADMINISTRATOR)
    tell(a, b)
    accounts.disable(a.session, "chief", "Left")
    Site(b.folder, opening.sign_in(b.casebook, "chief", PASSWORD), "").colleague("friend", Role.RATER)
    exchange(a, b)
    assert "Test Chief changed the account or setting “friend”" in told(a)


def test_a_key_is_approved_only_by_a_second_person_whom_the_reset_had_seen(two):
    a, b = two
    a.colleague("nurse", Role.RATER)
    a.colleague("chief", Role.INVESTIGATOR)
    tell(a, b)
    accounts.reset(a.session, "nurse", NEW)
    made_meanwhile = b.colleague("puppet", Role.INVESTIGATOR)
    exchange(a, b)
    for session in (b.session, made_meanwhile):
        with pytest.raises(Denied, match="A second person"):
            accounts.approve_key(session, "nurse")
    accounts.approve_key(opening.sign_in(b.casebook, "chief", PASSWORD), "nurse")
    tell(b, a)
    assert people(a)["nurse"].approved
    assert verify(a.session) == verify(b.session) == []


def test_an_approval_does_not_cover_a_later_reset_elsewhere(two):
    a, b = two
    a.colleague("nurse", Role.RATER)
    chief = a.colleague("chief", Role.INVESTIGATOR)
    accounts.reset(a.session, "nurse", NEW)
    tell(a, b)
    accounts.approve_key(chief, "nurse")
    accounts.reset(b.session, "nurse", "a third password")
    exchange(a, b)
    assert not people(a)["nurse"].approved


def _act(chance, site, passwords):
    """One change by any administrator of that computer. Some are refused, as they would be for a user."""
    staff = {each.user: each for each in _staff(site)}
    chief = chance.choice(
        [each for each in staff.values() if each.enabled and Role.ADMINISTRATOR in each.roles]
    )
    held = keyfile.read(site.folder)
    password = next(
        each for each in passwords if (keys := held.open(chief.user, each)) and keys.user == chief.user
    )
    session, user = opening.sign_in(site.casebook, chief.user, password), chance.choice(list(staff))
    roles, new = chance.sample(list(Role), chance.randint(1, 4)), chance.choice(passwords)
    newcomer = accounts.NewAccount(chance.choice("xy"), f"Test {chance.choice('PQ')}", "", new)
    chance.choice(
        [
            lambda: accounts.add(session, newcomer, roles),
            lambda: accounts.add(session, newcomer, Role),
            lambda: accounts.update(session, user, roles, str(chance.randint(1, 99))),
            lambda: accounts.disable(session, user, "Left"),
            lambda: accounts.reset(session, user, new),
            lambda: accounts.approve_key(session, user),
            lambda: accounts.change_password(session, password, new),
            lambda: settings.change_settings(session, settings.SiteSettings(new, user, chance.randint(1, 9))),
        ]
    )()


def _staff(site):
    with site.casebook.read() as db:
        return [Person.of(each) for each in db.exec(select(Account).order_by(Account.user))]


@pytest.mark.parametrize("seed", range(6))
def test_computers_agree_in_whatever_order_they_hear_of_changes(tmp_path, closing, seed):
    chance, passwords, written = random.Random(seed), [PASSWORD, NEW], []
    closing += paired_sites(tmp_path, 3, study=version(1))
    for _step in range(50):
        site = chance.choice(closing)
        if chance.random() < 0.65:
            with suppress(Refused):
                _act(chance, site, passwords)
        elif written and chance.random() < 0.6:
            sharing.take(site.casebook, chance.choice(written))
        else:
            written.append(sharing.outgoing(site.casebook))
    exchange(*chance.sample(closing, 3))
    first = closing[0]
    assert any(each.enabled and Role.ADMINISTRATOR in each.roles for each in _staff(first))
    assert len({each.name for each in _staff(first)}) == len(_staff(first))
    for site in closing:
        assert _staff(site) == _staff(first)
        assert settings.site_settings(site.casebook) == settings.site_settings(first.casebook)
        held = keyfile.read(site.folder).users
        assert {user: slots[0] for user, slots in held.items()} == {
            user: slots[0] for user, slots in keyfile.read(first.folder).users.items()
        }
        assert held.keys() == {each.user for each in _staff(site) if each.enabled}
        with site.casebook.read() as db:
            anyone = db.get(Account, next(iter(held)))
        assert verify(Session(site.casebook, anyone)) == []
