"""An alert whose answer was a slip must not read like a true one."""

import csv

from sync.export import formats
from sync.export.site import site_source
from tests.support.findings import ATTEMPT, INTENT, risk_study, start_visit


def test_tables_and_odm_say_which_alert_was_corrected(new_site, tmp_path):
    site = new_site(risk_study())
    site.answer(record := start_visit(site), {ATTEMPT: 1, INTENT: 1})
    site.answer(record, {ATTEMPT: 0})
    site.sign(record)
    for name in ("odm", "csv"):
        formats.write(site_source(site.session), name, tmp_path / "out")
    with (tmp_path / "out" / "details" / "remarks.csv").open(encoding="utf-8") as file:
        kinds = {row["text"]: row["kind"] for row in csv.DictReader(file) if row["kind"].endswith("alert")}
    assert kinds == {"Attempt": "corrected alert", "Intent": "urgent alert"}
    odm = "".join(path.read_text("utf-8") for path in (tmp_path / "out").glob("*.xml"))
    assert "Alert (corrected): Attempt" in odm and "Alert (urgent): Intent" in odm
