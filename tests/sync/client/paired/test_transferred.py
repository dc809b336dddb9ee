from store.delivery import outbox
from store.participants import merging
from store.participants.transfer import transfer
from store.safety import alerts, history
from tests.support.moving import WHY, connected, filed, moving_study, sync, visit


def test_a_transferred_participant_reaches_a_paired_computer_by_stick(
    new_site, new_hub, paired_with, go_round
):
    old, new = connected(new_site, new_hub(moving_study()), "S01", "S02")
    offline, record = paired_with(new, "offline"), visit(old, "AB21", score=99)
    merging.merge(old.signer(), "AB21", "AB12", WHY, new=True)
    transfer(old.signer(), "AB12", "S02", WHY)
    sync(old, new)
    go_round(new, offline)
    assert (filed(offline), len(history.findings_of(offline.session, "AB12"))) == ({record: "AB12"}, 1)
    assert (alerts.waiting(offline.session), outbox.undelivered(offline.casebook)) == ([], [])
