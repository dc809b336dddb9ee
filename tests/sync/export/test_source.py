import gc
import json
import uuid
from dataclasses import replace

import pytest

from store.records import visits
from store.signed.crypto import canonical
from store.signed.envelope import Stored
from sync.export.formats import write
from sync.export.source import ExportRecord, ExportSource
from tests.support.exports import column, every_kind, signed

STUDY = every_kind(
    sdtm='scales.a = { form = "sheet", domain = "QS", category = "A", tests.dose = {code="D", name="D"} }',
    pds="""
    day_zero = ["Baseline"]
    visits = [{ type = "Baseline", name = "Baseline", code = "BL" }]
    files.data = { each = "visit", columns = [{ forms = ["sheet"], take = "dose" }] }
    """,
)
FORMATS = ("csv", "odm", "sdtm", "pds")


@pytest.fixture
def copy(new_site):
    """Makes another participant's record from a real one, as a hub might have been sent it."""
    site = new_site(STUDY)
    (envelope,) = visits.signed_revisions(site.session, signed(site, {"gate": 1, "dose": 5}))

    def make(number, **changes):
        own = {"participant": f"P{number:03}", "record": str(uuid.UUID(int=number))}
        payload = canonical(json.loads(envelope.signed) | own | changes)
        return Stored(own["participant"], [replace(envelope, signed=payload)], "signed")

    return make


@pytest.mark.parametrize("format", FORMATS)
def test_records_are_let_go_as_they_are_written(copy, tmp_path, format):
    held = []

    def stored():
        yield from map(copy, range(30))
        gc.collect()
        held.append(sum(type(each) is ExportRecord for each in gc.get_objects()))

    assert write(ExportSource([STUDY], stored, lambda: b"secret"), format, tmp_path / "out").records == 30
    assert held[0] <= 3


def test_a_record_that_does_not_fit_its_study_is_named_and_spoils_no_other(copy, tmp_path):
    stored = [
        copy(1, type="Unheard of"),
        copy(2, forms=[{"name": "other"}]),
        copy(3, forms=[{"name": "sheet", "answers": {"gate": "1", "dose": "much"}}]),
        copy(4),
    ]
    for format in FORMATS:
        report = write(ExportSource([STUDY], lambda: stored, lambda: b"secret"), format, tmp_path / format)
        (fault,) = report.faults
        assert report.records == 1
        assert all(str(uuid.UUID(int=number)) in fault for number in (1, 2, 3))
    assert column(tmp_path / "csv/sheet.csv", "subjid") == ["P004"]
