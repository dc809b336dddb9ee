"""A laptop that stored an erasure under release 0.1, which erases nothing."""

from contextlib import closing

import pytest

from store.access import opening
from store.audit.verification import verify
from store.backups.backup_files import SUFFIX
from store.participants import erasure_report
from sync.hub.intake.devices import invite
from sync.hub.review import erasures
from tests.campaigns.team.released import ReleasedDesk, release
from tests.store.participants.test_erasure_elsewhere import PERSON, erase
from tests.support.moving import connected, filed, moving_study, sync, visit
from tests.support.sites import PASSWORD, HandClock, Site


def test_the_hub_names_it_and_it_erases_at_the_first_unlock_after_the_upgrade(new_site, new_hub, tmp_path):
    hub, folder = new_hub(moving_study()), tmp_path / "old"
    [laptop] = connected(new_site, hub, "S01")
    record = visit(laptop, PERSON)
    sync(laptop)
    with release(tmp_path / "release") as process:
        if not process:
            pytest.skip("Git does not have release 0.1.")
        old = ReleasedDesk(process, folder, "nurse", HandClock(), 1)
        old.create(moving_study().bundle, "S01", "Demo Nurse")
        old.connect(hub.url, invite(hub.hub, "S01"))
        old.sync()
        erase(laptop)
        sync(laptop)
        old.sync()
        assert record in [each[0] for each in old.records()]
        old.close()
    [row] = erasures.listed(hub.hub)
    with closing(Site(folder, opening.unlock(folder, "nurse", PASSWORD), "")) as upgraded:
        assert (row.devices, row.not_upgraded) == ([], [upgraded.casebook.device[:12]])
        assert (filed(upgraded), verify(upgraded.session)) == ({}, [])
        assert not list(folder.rglob(f"before-upgrade-*{SUFFIX}"))
        assert not any("hub runs" in each for each in erasure_report.report(upgraded.session, PERSON).waiting)
        sync(upgraded)
    assert erasures.listed(hub.hub)[0].not_upgraded == []
