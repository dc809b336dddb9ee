import sys

import pytest

from store.delivery import outbox
from tests.campaigns import bad_line, kills
from tests.campaigns.tally import Tally
from tests.support.delivery import SCORE, enrol, participant, signed, small_study, visit


@pytest.mark.field_failure(1, 10)
@pytest.mark.skipif(sys.platform == "win32", reason="the processes are forked")
def test_killed_during_entry_signing_and_sync_nothing_is_lost_or_doubled(tmp_path, hub):
    tally = kills.run(tmp_path / "site", hub, kills=6, seed=1, at_once=1)
    assert tally.clean, tally
    assert tally.events == {"entry": 2, "signing": 2, "sync": 2}


@pytest.mark.field_failure(5, 7, 8, 9)
def test_on_a_bad_line_nothing_is_lost_or_doubled(tmp_path, hub):
    tally = bad_line.run(tmp_path / "site", hub, visits=12, seed=1, patience=1)
    assert tally.clean, tally
    assert tally.visits == 12 and tally.events


def test_the_tally_sees_a_false_receipt_and_a_lost_visit(new_site, new_hub):
    site, hub, tally = new_site(small_study()), new_hub(small_study()), Tally()
    enrol(site, hub)
    visit(site, 1)
    [item] = outbox.undelivered(site.casebook)
    outbox.mark_delivered(site.casebook, item.revision, item.edition, {})
    tally.close(site, hub, {participant(1): {SCORE: "1"}}, signed(site))
    assert tally.falsely_delivered == {item.revision}
    assert tally.lost == {item.revision, (participant(1), SCORE)}
