import shutil
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlmodel import select

from forms.errors import Refused
from store.errors import NewerStore
from sync.hub import backup, verification
from sync.hub.db.database import Hub
from sync.hub.db.models import Revision, Table
from sync.hub.records import reading
from tests.support.delivery import small_study
from tests.sync.hub.conftest import on_both_databases

FILLED = Path(__file__).parents[3] / "released" / "0.1" / "hub"


def run(hub, statement):
    with hub.engine.begin() as connection:
        connection.exec_driver_sql(statement)


@on_both_databases
def test_the_migrations_give_the_tables_that_the_models_describe(hub):
    with hub.hub.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Table.metadata) == []


@on_both_databases
def test_neither_a_new_hub_nor_a_backup_replaces_a_hub_and_a_newer_one_is_refused(hub):
    place = hub.database or hub.folder
    with pytest.raises(Refused, match="already"):
        Hub.create(place, small_study())
    with pytest.raises(Refused, match="already"):
        backup.restore(hub.backup(), place)
    run(hub.hub, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(NewerStore):
        Hub(place)


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("UPDATE audit SET actor = 'nobody' WHERE site = 'S01' AND number = 2", "S01: entry 2 was changed"),
        ("DELETE FROM audit WHERE site = 'S01' AND number > 4", "ends at entry 4, but"),
        ("DELETE FROM revision WHERE id = 2", "was stored, but is gone"),
        ("DELETE FROM record", "it was stored, but is gone"),
        ("UPDATE record SET date = '2026-01-01'", "listed otherwise"),
        ("UPDATE record SET revision = (SELECT hash FROM revision WHERE id = 1)", "not the latest"),
        ("UPDATE spec SET bundle = CAST(bundle || ' ' AS BLOB)", "does not match its hash"),
        ("DELETE FROM device", "not the site's"),
        (
            "UPDATE revision SET envelope = CAST(replace(envelope, 'Baseline', 'Baselime') AS BLOB)",
            "signature does not match",
        ),
        (
            "UPDATE revision SET envelope = CAST(replace(envelope, 'Typing error', 'No reason') AS BLOB)",
            "free text differs",
        ),
    ],
)
def test_verify_says_where_something_was_changed(tmp_path, statement, said):
    with closing(Hub(shutil.copytree(FILLED, tmp_path / "hub"))) as hub:
        run(hub, statement)
        assert said in "\n".join(verification.faults(hub))


def test_verify_notices_a_countersignature_that_was_taken_away(hub, one, model):
    one.sync(one.countersigned(visit := one.signed(model)))
    with hub.hub.change("S01", "") as transaction:
        row = transaction.db.exec(select(Revision)).one()
        row.envelope, row.edition = visit.to_bytes(), visit.edition
    assert "other signatures" in hub.verify()[0]
    with pytest.raises(Refused, match="damaged"):
        backup.restore(hub.backup(), hub.folder.with_name("elsewhere"))


@on_both_databases
def test_a_backup_is_one_file_that_holds_the_whole_hub(hub, one, model, tmp_path):
    one.sync(visit := one.signed(model))
    hub.raise_query(visit.payload.record)
    (folder := tmp_path / "backups").mkdir()
    backup.back_up(hub.hub, folder / "monday")
    assert [path.name for path in folder.iterdir()] == ["monday"]
    backup.restore(folder / "monday", tmp_path / "restored")
    with closing(Hub(tmp_path / "restored")) as restored:
        assert (restored.identity, restored.recoding_secret) == (hub.hub.identity, hub.hub.recoding_secret)
        assert reading.status(restored) == hub.status()
        assert list(reading.stored(restored)) == list(reading.stored(hub.hub))
