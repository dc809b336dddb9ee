import shutil

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from forms.errors import Refused
from store import settings
from store.access import opening
from store.audit.verification import verify
from store.backups import automatic, backup_files
from store.db.models import Row
from store.delivery import outbox
from store.errors import Damaged, Denied, NewerStore, WrongPassword
from store.migrating import CASEBOOK, Migrations
from store.records import autosave
from store.signed.crypto import is_signed
from tests.support.sites import PASSWORD, USER, HandClock, Site, key

NEXT_MIGRATION = """
import os
import sqlalchemy as sa
from alembic import op
revision, down_revision = "9999", "{previous}"
def upgrade():
    op.add_column("record", sa.Column("later", sa.String()))
    if os.environ.get("CUT_MIGRATION"):
        raise KeyboardInterrupt
"""


@pytest.mark.field_failure(23)
@pytest.mark.parametrize("by_recovery_key", [False, True])
def test_a_backup_restores_whole_as_a_new_device(site, tmp_path, by_recovery_key):
    signed, draft = site.signed_visit(given={"motor.gait": 0}), site.start("111-111-111")
    site.amend(signed, {"motor.gait": 1})
    autosave.keep(site.session, draft, key("pbas.coval"), "half typed")
    backup_files.back_up(site.session, path := tmp_path / "site.vbbackup")
    folder, recovery_key = tmp_path / "new laptop", site.recovery_key if by_recovery_key else ""
    new = Site(folder, opening.restore(path, folder, USER, PASSWORD, recovery_key), "")
    new.reopen()
    assert outbox.undelivered(new.casebook) == outbox.undelivered(site.casebook)
    assert autosave.kept(new.session, draft) == {key("pbas.coval"): "half typed"}
    ((old_key, handover),) = new.casebook.predecessors()
    assert old_key == site.casebook.device != new.casebook.device
    assert is_signed(old_key, handover, "handover", new.casebook.device)
    if by_recovery_key:
        with pytest.raises(Denied):
            new.signer()
    else:
        new.amend(signed, {"motor.gait": 2})
    assert verify(new.session) == []
    new.close()


def test_neither_a_store_nor_a_backup_is_overwritten(site, tmp_path):
    backup_files.back_up(site.session, path := tmp_path / "site.vbbackup")
    record = site.start()
    with pytest.raises(Refused, match="exists already"):
        backup_files.back_up(site.session, path)
    with pytest.raises(Refused, match="holds a site already"):
        opening.restore(path, site.folder, USER, PASSWORD)
    site.reopen()
    assert site.view(record).state == "editing"


def test_a_failed_restore_leaves_the_folder_free_for_another_try(site, tmp_path):
    backup_files.back_up(site.session, path := tmp_path / "site.vbbackup")
    whole, folder = path.read_bytes(), tmp_path / "new"
    for spoiled in (b"", whole[:-1], whole[5000:], b"\0" * 16 + whole[16:], b"subjid,visit\n" * 10):
        (tmp_path / "spoiled").write_bytes(spoiled)
        with pytest.raises(Damaged, match="not a whole Visitbook backup"):
            opening.restore(tmp_path / "spoiled", folder, USER, PASSWORD)
    with pytest.raises(WrongPassword):
        opening.restore(path, folder, USER, "wrong one")
    opening.restore(path, folder, USER, PASSWORD).casebook.close()
    assert (folder / "casebook.db").is_file()


def test_automatic_backups_thin_out_with_age_and_reach_the_second_drive(new_site, tmp_path):
    clock = HandClock("2026-03-25T00:00:00+00:00")
    site, drive = new_site(clock=clock), tmp_path / "drive"
    drive.mkdir()
    settings.change_settings(site.session, settings.SiteSettings(backup_folder=str(drive)))
    for hours in [24] * 14 + [4, 1, 3, 4, 4]:
        clock.move(hours=hours)
        assert automatic.back_up_if_due(site.casebook).problem == ""
    days = ["0331T00", *(f"040{day}T00" for day in range(2, 8))]
    for folder in (drive, site.folder / "backups"):
        kept = sorted(path.stem[-12:-5] for path in folder.iterdir())
        assert kept == [*days, "0408T04", "0408T08", "0408T12", "0408T16"]
    shutil.rmtree(drive)
    clock.move(hours=4)
    assert (
        "plugged in"
        in automatic.back_up_if_due(site.casebook).problem
        == automatic.backup_state(site.casebook).problem
    )
    assert len(list((site.folder / "backups").glob("*0408T20*"))) == 1


def test_the_migrations_make_the_tables_of_the_models(site):
    with site.casebook.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Row.metadata) == []


@pytest.mark.field_failure(6)
def test_an_upgrade_backs_up_survives_interruption_and_shuts_out_the_older_program(
    site, tmp_path, monkeypatch
):
    record = site.signed_visit()
    site.close()
    newer = Migrations(shutil.copytree(CASEBOOK.folder, tmp_path / "migrations"))
    (newer.folder / "versions" / "9999_later.py").write_text(
        NEXT_MIGRATION.format(previous=CASEBOOK.known[-1])
    )
    with monkeypatch.context() as patch:
        patch.setattr(opening, "CASEBOOK", newer)
        patch.setenv("CUT_MIGRATION", "1")
        with pytest.raises(KeyboardInterrupt):
            site.reopen()
        patch.delenv("CUT_MIGRATION")
        site.reopen()
        assert (site.view(record).delivery, verify(site.session)) == ("waiting", [])
    with pytest.raises(NewerStore):
        site.reopen()
    before = min((site.folder / "backups").glob("before-upgrade-*"))
    site.session = opening.restore(before, tmp_path / "older", USER, PASSWORD)
    assert site.view(record).state == "signed"
