import json

import pytest

from tests.support.commands import visitbook
from tests.support.delivery import held, participant, small_study, spoil_signature, visit
from tests.support.sites import PASSWORD, USER


def run(site, *arguments, then=""):
    login = ("--data", site.folder, "--user", USER, "--password-stdin")
    return visitbook(*login, *arguments, stdin=f"{PASSWORD}\n{then}\n")


@pytest.mark.parametrize("from_environment", [True, False])
def test_connect_takes_the_invitation_unseen_and_says_where_the_token_is(
    new_site, hub, monkeypatch, from_environment
):
    site, invitation = new_site(small_study()), hub.invite()
    monkeypatch.setenv("VISITBOOK_TOKEN", invitation if from_environment else "")
    result = run(site, "connect", hub.url, then="" if from_environment else invitation)
    assert result.status == 0 and "encrypted casebook" in result.out
    assert invitation not in result.out + result.err
    assert run(site, "test-connection").status == 0
    assert run(site, "disconnect").status == 0
    assert run(site, "test-connection").status == 2


def test_what_cannot_run_ends_with_2_and_one_line(new_site, hub):
    site = new_site(small_study())
    for arguments, words in [
        (["sync"], "No EDC"),
        (["reconcile"], "No EDC"),
        (["connect", "http://edc.example.org"], "https://"),
        (["connect", hub.url], "invitation"),
        (["decide", "12345678", "--keep", "ours", "--reason", "Why not"], "no entry"),
    ]:
        result = run(site, *arguments, then="wrong")
        assert (result.status, result.err.count("\n"), words in result.err) == (2, 1, True), result


@pytest.mark.field_failure(11)
def test_sync_ends_with_1_until_everything_has_arrived(laptop, hub, proxy):
    for number in range(5):
        visit(laptop, number)
    proxy.down()
    status, out, err = run(laptop, "sync")
    assert (status, out) == (1, "0 sent, 5 still waiting.\n") and "cannot be reached" in err
    assert "5 visits waiting.\nThe EDC cannot be reached" in run(laptop, "outbox").err

    proxy.up()
    spoil_signature(proxy, 3)
    status, out, err = run(laptop, "sync")
    assert (status, out) == (1, "4 sent, 1 failed.\n") and participant(3) in err and "signature" in err
    [listed] = json.loads(run(laptop, "outbox", "--json").out)
    assert (listed["participant"], listed["state"]) == (participant(3), "refused")
    assert "signature" in run(laptop, "outbox").out
    assert run(laptop, "reconcile").status == 1

    proxy.alter = lambda body: body
    assert run(laptop, "sync")[:2] == (0, "1 sent.\n")
    assert json.loads(run(laptop, "reconcile", "--json").out) == {"matching": 5, "differences": []}
    assert len(held(hub)) == 5


def test_a_stick_goes_out_and_comes_back(laptop, hub, tmp_path):
    visit(laptop, 1)
    written = tmp_path / run(laptop, "usb", "write", tmp_path).out.strip()
    written.with_suffix(".receipts").write_bytes(hub.load(written.read_bytes()))
    assert run(laptop, "usb", "read", tmp_path)[:2] == (0, "1 sent.\n")


def test_connect_needs_no_invitation_for_the_same_hub_at_a_new_address(laptop, hub, new_hub):
    moved = run(laptop, "connect", hub.url)
    assert moved.status == 0 and "no invitation was needed" in moved.out
    other = new_hub(small_study())
    assert run(laptop, "connect", other.url).status == 2
    assert run(laptop, "connect", other.url, then=other.invite()).status == 0
