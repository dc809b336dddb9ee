"""Hubs and laptops of release 0.1."""

import json
import lzma
import shutil
import sqlite3
from contextlib import closing
from importlib.resources import files
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, select

from forms.loading import study_from_bundle
from store.signed.envelope import Envelope, Redaction
from sync.hub import backup, studies, verification
from sync.hub.db import engines
from sync.hub.db.database import MIGRATIONS, Hub
from sync.hub.findings import listing
from sync.hub.intake import devices
from sync.hub.records import reading
from sync.hub.times import utc
from sync.protocol.messages import ALL_FINDINGS
from tests.support.hubs import MONITOR
from tests.support.wire import WireDevice
from tests.sync.hub.conftest import enrolled, on_both_databases
from tests.sync.hub.findings.conftest import OTHER_RECORD, RECORD, at, timed_study

RELEASE = Path(__file__).parents[3] / "released" / "0.1"
SHIPPED = sorted((files("resources") / "released_studies").iterdir())


def copy_as_first_release(hub, place, audit=(), **old_columns):
    """Fills the tables of migration 0001 with the hub's rows. `audit` has times, actions and subjects."""
    engine, tables = engines.connect(engines.address(place)), MetaData()
    with engine.begin() as connection, hub.engine.connect() as source:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS.folder))
        command.upgrade(config, "0001")
        tables.reflect(connection, only=["secret", "spec", "ledger", "device", "record", "revision"])
        (newer := MetaData()).reflect(source)
        for name, table in tables.tables.items():
            ledger = {"entries": len(audit), "head": "", "changes": 0, "mark": ""}
            changes = {"record": old_columns, "ledger": ledger}
            rows = source.execute(select(newer.tables[name])).mappings()
            connection.execute(table.insert(), [dict(row) | changes.get(name, {}) for row in rows])
        tables.reflect(connection, only=["audit"])
        for number, (time, action, subject) in enumerate(audit, 1):
            entry = {"site": "S01", "number": number, "at": utc(time), "action": action, "subject": subject}
            connection.execute(
                tables.tables["audit"].insert().values(**entry, actor=MONITOR, detail="", hash="")
            )
    engine.dispose()


@on_both_databases
def test_an_upgrade_shows_the_deaths_that_were_hidden_and_keeps_what_was_seen(
    database, new_hub, records, tmp_path
):
    first = new_hub(timed_study())
    device, urgent = enrolled(first), records.alert()
    device.sync(
        records.visit(
            device,
            urgent,
            records.alert(rule="death", level="review", variable="remark", report_by=at(hours=24)),
        )
    )
    shown = [{"place": "sheet.score", "message": urgent["message"], "raised": urgent["raised"]}]
    copy_as_first_release(
        first.hub, place := database or tmp_path, alerts=shown, urgent=True, alerts_seen_by=MONITOR
    )
    with closing(Hub(place)) as hub:
        assert [(row.rule, row.seen_by) for row in listing.listed(hub)] == [("death", None), ("top", MONITOR)]
        with hub.read() as db:
            assert len(listing.changed_after(db, devices.listed(hub)[0], ALL_FINDINGS)) == 2


def test_an_upgrade_keeps_the_time_at_which_a_record_was_last_marked_as_seen(hub, one, records, tmp_path):
    one.sync(records.visit(one, alert := records.alert()))
    audit = [
        (at(hours=1), "urgent alert seen", RECORD),
        (at(hours=2), "urgent alert seen", RECORD),
        (at(hours=3), "urgent alert seen", OTHER_RECORD),
        (at(hours=4), "record viewed", RECORD),
    ]
    shown = [{"place": "sheet.score", "raised": alert["raised"]}]
    copy_as_first_release(hub.hub, tmp_path, audit, alerts=shown, urgent=True, alerts_seen_by=MONITOR)
    with closing(Hub(tmp_path)) as upgraded:
        assert [listing.status_of(row).seen_at for row in listing.listed(upgraded)] == [at(hours=2)]


@on_both_databases
def test_a_backup_of_the_first_release_restores_with_its_finding(database, tmp_path):
    backup.restore(RELEASE / "hub.backup", place := database or tmp_path / "hub")
    with closing(Hub(place)) as hub:
        assert [(row.variable, row.seen_by) for row in listing.listed(hub)] == [("pbas2sv", None)]
        assert list(verification.faults(hub)) == []


def test_a_damaged_hub_of_the_first_release_still_opens_to_be_verified(tmp_path):
    folder = shutil.copytree(RELEASE / "hub", tmp_path / "hub")
    with closing(sqlite3.connect(folder / engines.FILE_NAME)) as connection, connection:
        connection.execute("UPDATE revision SET envelope = CAST('{' AS BLOB) WHERE id = 1")
    with closing(Hub(folder)) as hub:
        assert list(verification.faults(hub)) and len(listing.listed(hub)) == 1


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.name)
def test_a_released_version_is_added_as_the_oldest_and_only_to_a_hub_of_its_study(file, new_hub, hub):
    released = study_from_bundle(lzma.decompress(file.read_bytes()))
    assert file.name == f"{released.id}-0.1-{released.hash[:12]}.json.xz"
    assert not studies.add_released(hub.hub, released.hash)
    running = new_hub(current := later_version(released))
    assert studies.add_released(running.hub, released.hash)
    assert [spec for _study, _version, spec, _added in studies.versions(running.hub)] == [
        released.hash,
        current.hash,
    ]


def later_version(study):
    bundle = json.loads(study.bundle)
    bundle["study"]["version"] = "later"
    return study_from_bundle(json.dumps(bundle).encode())


@on_both_databases
def test_a_new_hub_validates_and_exports_the_visit_of_an_old_laptop(database, new_hub):
    with closing(sqlite3.connect(f"{(RELEASE / 'hub.backup').as_uri()}?immutable=1", uri=True)) as old:
        [bundle], [signed] = (
            old.execute(f"SELECT {each} ORDER BY id").fetchone()
            for each in ("bundle FROM spec", "envelope FROM revision")
        )
    hub = new_hub(current := later_version(study_from_bundle(bundle)), database=database)
    laptop, colleague, elsewhere = WireDevice(hub), WireDevice(hub), WireDevice(hub, "S02")
    visit = Envelope.from_bytes(signed)
    redactions = [
        Redaction.make(each.digest, MONITOR, each.at, "A name", laptop.key) for each in visit.redactions
    ]
    [result] = laptop.sync(
        laptop.signed(Envelope(visit.signed, visit.signatures, visit.salted, redactions))
    ).results
    assert result.receipt and result.flags == []
    hub.restore(hub.backup())
    assert hub.hub.current_study().hash == current.hash and reading.source(hub.hub)[1] == 0
    assert (colleague.sync().studies, elsewhere.sync().studies) == ([bundle.decode()], [])
    hub.add_study(timed_study())
    assert len(studies.versions(hub.hub)) == 3


def test_a_hub_of_the_first_release_with_an_unreadable_study_still_lists_its_finding(tmp_path):
    folder = shutil.copytree(RELEASE / "hub", tmp_path / "hub")
    with closing(sqlite3.connect(folder / engines.FILE_NAME)) as connection, connection:
        connection.execute("UPDATE spec SET bundle = CAST('{' AS BLOB)")
    with closing(Hub(folder)) as hub:
        assert len(listing.listed(hub)) == 1


def test_an_upgrade_keeps_the_mark_on_a_notice_that_names_no_alert(hub, one, records, tmp_path):
    one.sync(records.notice(one))
    copy_as_first_release(hub.hub, tmp_path, alerts=[], urgent=True, alerts_seen_by=MONITOR)
    with closing(Hub(tmp_path)) as upgraded:
        assert [row.seen_by for row in listing.listed(upgraded)] == [MONITOR]


def test_an_upgrade_lists_a_finding_that_its_record_leaves_out(hub, one, records, tmp_path):
    one.sync(records.visit(one, alerts=[], forms=records.forms(77)))
    copy_as_first_release(hub.hub, tmp_path, alerts=[], urgent=False)
    with closing(Hub(tmp_path)) as upgraded:
        assert [(row.rule, row.hours) for row in listing.listed(upgraded)] == [("death", 24)]
