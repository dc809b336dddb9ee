from contextlib import closing

import pytest
import sqlcipher3

from store.audit import audit_log
from store.audit.verification import verify
from store.db import database
from tests.support.sites import PARTICIPANT

VISIT = f"{PARTICIPANT}, Baseline 2026-03-02: "
TAMPERING = {
    "UPDATE value SET cell = '\"4\"' WHERE variable = 'gait'": VISIT + "the stored answer motor.gait differs",
    "DELETE FROM value WHERE variable = 'gait'": VISIT + "the stored answer motor.gait differs",
    "UPDATE value SET cell = 'x' WHERE variable = 'gait'": VISIT + "its rows cannot be read",
    'UPDATE audit SET entry = replace(entry, \'"gait",0,null,"0"\', \'"gait",0,null,"4"\')': VISIT
    + "audit entry",
    "DELETE FROM audit WHERE entry LIKE '%\"gait\"%'": VISIT + "an entry of its audit trail is missing",
    'UPDATE revision SET payload = CAST(replace(payload, \'"gait":"0"\', \'"gait":"4"\') AS BLOB)': VISIT
    + "signed revision 1: The payload was changed",
    "UPDATE signed SET signature = replace(signature, 'Test Rater', 'Another')": VISIT
    + "signed revision 1: A signature",
    "DELETE FROM revision": "the revision or signature",
    "DELETE FROM delivery": VISIT + "signed revision 1 is missing from the outbox",
    "UPDATE text SET text = 'Other' WHERE text = 'Calm'": VISIT + "the free text",
    "UPDATE record SET date = '2026-01-01'": "its participant, type, date or version differs",
    "UPDATE record SET state = 'signed'": "marked as signed",
    "DELETE FROM record": "is missing",
    "UPDATE alert SET open = 0": "the alert at pbas.pbas2sv",
    "UPDATE account SET roles = '[\"rater\"]'": "Account rater",
    "UPDATE audit SET entry = replace(entry, 'S01', 'S02')": "The device's audit trail: entry 1 was changed",
    "DELETE FROM audit WHERE id = 2": "The device's audit trail: an entry is missing at number 2",
    "UPDATE spec SET bundle = CAST(bundle || ' ' AS BLOB)": "Study version",
}


@pytest.fixture
def filled(site):
    site.signed_visit(given={"motor.gait": 0, "pbas.coval": "Calm"})
    site.answer(site.start("111-111-111"), {"pbas.pbas2sv": 4})
    return site


def test_each_kind_of_tampering_is_found_and_placed(filled):
    assert verify(filled.session) == []
    with closing(database.connect(filled.casebook.path, filled.casebook.key)) as raw:
        for (trigger,) in raw.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            raw.execute(f"DROP TRIGGER {trigger}")
        for statement, expected in TAMPERING.items():
            table = statement.removeprefix("DELETE FROM ").removeprefix("UPDATE ").split()[0]
            raw.execute(f"CREATE TEMP TABLE sound AS SELECT * FROM {table}")
            raw.execute(statement)
            assert expected in "\n".join(verify(filled.session)), statement
            raw.executescript(
                f"DELETE FROM {table}; INSERT INTO {table} SELECT * FROM sound; DROP TABLE sound"
            )
    assert verify(filled.session) == []


@pytest.mark.parametrize(
    "statement",
    ["DELETE FROM audit", "UPDATE audit SET about = NULL", "DELETE FROM revision", "DELETE FROM signed"],
)
def test_the_database_itself_refuses_to_rewrite_history(filled, statement):
    with (
        closing(database.connect(filled.casebook.path, filled.casebook.key)) as raw,
        pytest.raises(sqlcipher3.IntegrityError, match="append-only"),
    ):
        raw.execute(statement)


def test_the_exported_trail_has_every_entry_with_site_and_utc(filled, tmp_path):
    audit_log.export(filled.session, tmp_path / "trail.csv")
    header, *lines = (tmp_path / "trail.csv").read_text(encoding="utf-8-sig").splitlines()
    assert header.startswith("entry,number,time,utc,site,field,user,name,role")
    assert [int(line.split(",")[0]) for line in lines] == list(
        range(1, audit_log.search(filled.session)[0].id + 1)
    )
    assert any("+00:00,S01,motor.gait,rater,Test Rater,rater,123-456-789" in line for line in lines)
