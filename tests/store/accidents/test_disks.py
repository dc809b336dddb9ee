import shutil
from types import SimpleNamespace

import pytest

from store import settings
from store.accidents import places
from store.backups import automatic
from store.db import reserve
from tests.support.delivery import draft, small_study
from tests.support.sites import HandClock


@pytest.fixture
def site(new_site):
    return new_site(small_study(), clock=HandClock())


def test_a_full_disk_gets_room_from_the_reserve_for_unlocking_and_never_for_an_answer(site, monkeypatch):
    path = site.folder / reserve.FILE_NAME
    with monkeypatch.context() as full:
        full.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=0))
        full.setattr(reserve, "ROOM", 100)
        draft(site, 1)
        assert path.stat().st_size == reserve.SIZE
        site.reopen()
        assert path.stat().st_size == reserve.SIZE - 100 and places.full_disk_warning(site.folder)
    site.reopen()
    assert path.stat().st_size == reserve.SIZE and not places.full_disk_warning(site.folder)


def test_while_the_second_drive_is_unplugged_only_the_copy_is_tried_again(site, tmp_path):
    (drive := tmp_path / "drive").mkdir()
    settings.change_settings(site.session, settings.SiteSettings(backup_folder=str(drive)))
    drive.rmdir()
    for _attempt in range(6):
        assert "plugged in" in automatic.back_up_if_due(site.casebook).problem
        site.casebook.clock.move(minutes=10)
    [first] = (site.folder / "backups").iterdir()
    site.casebook.clock.move(days=1)
    automatic.back_up_if_due(site.casebook)
    drive.mkdir()
    site.casebook.clock.move(minutes=10)
    assert automatic.back_up_if_due(site.casebook).problem == ""
    kept = sorted((site.folder / "backups").iterdir())
    assert (len(kept), kept[0], [each.name for each in drive.iterdir()]) == (2, first, [kept[1].name])
