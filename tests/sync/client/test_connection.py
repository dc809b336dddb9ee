import json
import os

import keyring
import pytest
from keyring.backends import SecretService, null

from forms.errors import Refused
from store import settings
from store.errors import Denied
from store.roles import Role
from sync.client import connection, tokens
from sync.client.rounds import sync_now
from sync.failures import ConnectionLost, SignInAgain, TryLater
from tests.support.delivery import enrol, held, signed, small_study, visit


@pytest.fixture
def use_keyring():
    before = keyring.get_keyring()
    yield keyring.set_keyring
    keyring.set_keyring(before)


@pytest.fixture
def real_keyring(use_keyring):
    if not os.environ.get("VISITBOOK_TEST_KEYRING"):
        pytest.skip("no throw-away gnome-keyring is running (.ci/run starts one)")
    use_keyring(SecretService.Keyring())


def test_without_a_keyring_the_token_is_in_the_encrypted_store_and_that_is_said(laptop):
    edc = connection.info(laptop.casebook)
    assert "encrypted casebook" in edc.token_place
    token = tokens.read(edc.kept)
    assert token not in repr(edc)
    assert not any(token.encode() in path.read_bytes() for path in laptop.folder.rglob("*") if path.is_file())


def test_a_keyring_that_keeps_nothing_is_not_believed(use_keyring):
    use_keyring(null.Keyring())
    assert tokens.read(tokens.keep("secret")) == "secret"


def test_with_a_keyring_the_token_is_there_alone_until_it_is_forgotten(real_keyring, laptop):
    edc = connection.info(laptop.casebook)
    assert "system keyring" in edc.token_place
    assert keyring.get_password("Visitbook", edc.kept.entry) not in json.dumps(
        settings.load_value(laptop.casebook, "edc")
    )
    assert sync_now(laptop.session).complete
    connection.disconnect(laptop.session)
    assert keyring.get_password("Visitbook", edc.kept.entry) is None


def test_a_token_gone_from_the_keyring_asks_for_connecting_again(real_keyring, laptop, hub):
    tokens.forget(connection.info(laptop.casebook).kept)
    assert isinstance(sync_now(laptop.session).trouble, SignInAgain)
    enrol(laptop, hub)
    assert sync_now(laptop.session).complete


def test_a_keyring_that_cannot_be_opened_is_tried_again_later():
    with pytest.raises(TryLater, match="keyring"):
        tokens.read(tokens.KeptToken(entry="any"))


def test_a_wrong_invitation_changes_nothing(laptop, hub):
    before = connection.info(laptop.casebook)
    for secret in ("not-the-invitation", "  ", "x" * 5000, "a\x00b"):
        with pytest.raises(Refused, match="nvitation"):
            connection.connect(laptop.session, hub.url, secret)
    assert connection.info(laptop.casebook) == before


def test_an_invitation_still_works_after_its_reply_was_lost(new_site, hub, proxy):
    site, invitation = new_site(small_study()), hub.invite()
    proxy.script("lost reply")
    with pytest.raises(ConnectionLost):
        connection.connect(site.session, proxy.url, invitation)
    assert connection.info(site.casebook) is None
    connection.connect(site.session, proxy.url, f" {invitation}\n")
    assert sync_now(site.session).complete


def test_only_an_administrator_connects_or_disconnects(laptop, hub):
    rater = laptop.colleague("second", Role.RATER)
    with pytest.raises(Denied):
        connection.connect(rater, hub.url, hub.invite())
    with pytest.raises(Denied):
        connection.disconnect(rater)


def test_testing_the_connection_says_what_is_wrong(laptop, hub, proxy):
    def finding():
        [found] = connection.check(laptop.casebook)
        return " ".join(found)

    assert finding().startswith("ok") and "S01" in finding()
    proxy.script("login page")
    assert "login page" in finding()
    hub.revoke(laptop.casebook.device)
    assert finding().startswith("error The hub has revoked")


def test_another_edc_gets_everything_and_the_same_one_at_a_new_address_nothing(laptop, hub, new_hub):
    visit(laptop, 1)
    sync_now(laptop.session)
    enrol(laptop, hub)
    assert sync_now(laptop.session).sent == 0
    connection.disconnect(laptop.session)
    enrol(laptop, other := new_hub(small_study()))
    assert sync_now(laptop.session).summary == "1 sent."
    assert held(other) == [*signed(laptop)]
