import json

import pytest

from tests.support.commands import visitbook
from tests.sync.hub.findings.conftest import OTHER_RECORD, facts, tell


@pytest.fixture
def run(hub):
    return lambda *arguments, **options: visitbook("hub", "--data", hub.folder, *arguments, **options)


def test_findings_are_listed_and_marked_as_seen_by_name(run, one):
    assert run("alerts") == (0, "", "No finding has arrived.\n")
    tell(one, facts(), facts(record=OTHER_RECORD, level="review", holds=False))
    listed = run("alerts")
    assert "overdue, unconfirmed" in listed.out and "the answer was corrected" in listed.out
    assert "Nobody is told" in listed.err
    for wrong in (["abc", "--by", "A"], [facts().id, "--by", " "], [facts().id, "f" * 12, "--by", "A"]):
        assert run("seen", *wrong).status == 2
    assert json.loads(run("status", "--json").out)["urgent"] == 2
    assert run("seen", facts().id[:12], "--by", "Dr Example").status == 0
    assert [
        (each["level"], each["unconfirmed"], each["seen_by"])
        for each in json.loads(run("alerts", "--json").out)
    ] == [
        ("review", True, None),
        ("urgent", True, "Dr Example"),
    ]


def test_addresses_are_added_tried_and_removed_without_showing_a_secret(run, one, mail, hook):
    assert run("notify", "test").status == 2
    results = [
        run("notify", "add", mail.url()),
        run("notify", "add", "-", "--site", "S01", stdin=hook.url("secret-path") + "&+Token=secret-header\n"),
        run("notify", "test"),
    ]
    assert [each.status for each in results] == [0, 0, 0] and len(mail.messages) == len(hook.messages) == 1
    mail.refusing = True
    results += [failed := run("notify", "test"), listed := run("notify", "list"), status := run("status")]
    assert failed.status == 1 and ["Failed" in line for line in failed.out.splitlines()] == [True, False]
    assert "safety@example.org" in listed.out and "failing" in listed.out and "address 1" in status.err
    assert "secret" not in str(results)
    assert [run("notify", "remove", "1").status for _twice in range(2)] == [0, 2]
    assert run("notify", "test").status == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ["add", "safety@example.org"],
        ["add", "nothing://user:secret@127.0.0.1"],
        ["add", "json://"],
        ["add", "json://127.0.0.1:9/a json://127.0.0.1:9/secret"],
        ["add", "mailto://user:secret@127.0.0.1:9?smtp=127.0.0.1&from=a@example.org&to=nobody"],
        ["add", "json://127.0.0.1:9/secret", "--site", "S99"],
        ["settings", "--link", "https://user:secret@hub.example.org"],
        ["settings", "--repeat-minutes", "0"],
        ["settings", "--silent-days", "-1"],
        ["settings", "--repeat-minutes", "5", "--site", "S01"],
        ["settings", "--repeat-minutes", "5", "--silent-days", "5", "--site", "S01"],
    ],
)
def test_a_wrong_address_or_setting_is_refused(run, one, arguments):
    result = run("notify", *arguments)
    assert result.status == 2 and result.err and "secret" not in result.err
    assert run("notify", "list").out == ""


def test_the_settings_are_shown_and_changed(run, one):
    assert run("notify", "settings").out.split()[-4:] == ["repeat-minutes", "60", "silent-days", "3"]
    assert run("notify", "settings", "--silent-days", "30", "--site", "S01").out.split()[-2:] == ["S01", "30"]
