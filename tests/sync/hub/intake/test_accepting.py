"""A hub was rebuilt, and a dead laptop's visits survive only on another laptop."""

import re
import shlex

import pytest

from forms.errors import Refused
from store.delivery import outbox
from sync.client.rounds import sync_now
from sync.hub.intake import devices, introductions
from tests.support.commands import visitbook
from tests.support.delivery import enrol, held, signed, small_study, visit


@pytest.fixture
def rebuilt(new_hub, new_site):
    """The new hub, the laptop that is left, and the key of the dead one."""
    old, new = new_hub(small_study()), new_hub(small_study())
    dead, left = new_site(small_study()), new_site(small_study())
    for number, laptop in enumerate((dead, left)):
        enrol(laptop, old)
        visit(laptop, number)
        sync_now(laptop.session)
    enrol(left, new)
    return new, left, dead.casebook.device


def test_the_refusal_names_the_command_after_which_the_visits_are_taken_and_flagged(rebuilt):
    hub, left, dead = rebuilt
    report = sync_now(left.session)
    assert (report.sent, len(report.failed)) == (1, 1)
    command = shlex.split(re.search("`visitbook hub (.*)`", report.failed[0].message)[1])
    assert visitbook("hub", "--data", hub.folder, *command).status == 0

    report = sync_now(left.session)
    assert report.complete and "on the word of the hub's administrator" in report.warnings[0]
    assert held(hub) == sorted(signed(left)) and not outbox.undelivered(left.casebook)
    assert {each.key: each.standing for each in devices.listed(hub.hub)}[dead] == "accepted"
    assert hub.verify() == []


def test_only_a_device_that_was_refused_for_that_site_is_accepted_and_only_with_a_reason(rebuilt):
    hub, left, dead = rebuilt
    hub.invite("S02")
    with pytest.raises(Refused, match="No record"):
        introductions.accept(hub.hub, "S01", dead, "The laptop is broken")
    sync_now(left.session)
    for site, key, reason in (("S02", dead, "Broken"), ("S01", dead[:4], "Broken"), ("S01", dead, " ")):
        with pytest.raises(Refused):
            introductions.accept(hub.hub, site, key, reason)
    assert not sync_now(left.session).complete
