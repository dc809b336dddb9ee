"""A session has the rights that its account has now."""

import pytest

from store import settings
from store.access import accounts
from store.audit import audit_log
from store.delivery import edc
from store.errors import Denied
from store.records import participants
from store.roles import Right, Role
from tests.support.delivery import participant, small_study
from tests.support.sites import PASSWORD


@pytest.fixture
def site(new_site):
    return new_site(small_study())


def test_a_change_of_roles_holds_from_the_next_operation(site):
    session = site.colleague("other", Role.RATER)
    assert (session.may(Right.SIGN), session.may(Right.ADMINISTER)) == (True, False)
    accounts.update(site.session, "other", [Role.ADMINISTRATOR])
    with pytest.raises(Denied, match="may enter data"):
        participants.add(session, participant(1))
    assert (session.may(Right.SIGN), session.may(Right.ADMINISTER)) == (False, True)


def test_the_audit_trail_names_the_person_and_the_role_that_allowed_the_change(site):
    session = site.colleague("other", Role.TRANSCRIBER, Role.ADMINISTRATOR)
    participants.add(session, participant(1))
    settings.change_settings(session, settings.SiteSettings(idle_minutes=5))
    assert [(each.name, each.role) for each in audit_log.search(session, limit=2)] == [
        ("Test Other", "administrator"),
        ("Test Other", "transcriber"),
    ]


@pytest.mark.parametrize(
    "end",
    [
        lambda session: accounts.disable(session, "other", "Left the clinic"),
        lambda session: accounts.reset(session, "other", PASSWORD),
    ],
    ids=["disabled", "reset"],
)
def test_a_session_neither_reads_nor_writes_once_its_password_is_gone(site, end):
    session = site.colleague("other", Role.RATER)
    participants.add(session, participant(1))
    end(site.session)
    with pytest.raises(Denied, match="no longer signed in"):
        participants.search(session)
    with pytest.raises(Denied, match="no longer signed in"):
        participants.add(session, participant(2))


def test_only_an_administrator_changes_the_address_of_the_same_edc(site):
    edc.save_connection(site.session, "hub", "https://first.invalid", "the hub", {})
    with pytest.raises(Denied):
        edc.save_connection(site.colleague("other", Role.INVESTIGATOR), "hub", "", "the hub", {})
    assert edc.saved_connection(site.casebook)["url"] == "https://first.invalid"
