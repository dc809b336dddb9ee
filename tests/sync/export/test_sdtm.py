import io

import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forms.errors import Refused
from forms.loading import load_study
from store.records import record_forms
from sync.export.sdtm.terms import scales_of
from sync.export.sdtm.transport import Variable, XptWriter
from tests.support.exports import every_kind, export, rivals, signed, table
from tests.support.specs import MISSING

TERMS = """
[scales.own]
form = "sheet"
domain = "QS"
category = "OWN"
tests.dose = { code = "DOSE", name = "Dose" }
tests.since = { code = "SINCE", name = "Since" }
tests.remark = { code = "REMARK", name = "Remark" }
"""


def test_a_visit_gives_the_same_findings_in_csv_and_in_sas_transport(site):
    record = site.start()
    record_forms.deactivate(site.session, record, "pbas", "No informant")
    depression = {f"hadssis.hads{number}d": 2 for number in range(1, 8)}
    site.fill(record, {"motor.gait": 3, "motor.luria": MISSING, "motor.qsdtc": "2026-03-01"} | depression)
    site.sign(record)
    out, _report = export(site, "sdtm")
    found = {}
    for domain in ("QS", "RS"):
        rows = table(out / f"{domain.lower()}.csv")
        frame, about = pyreadstat.read_xport(str(out / f"{domain.lower()}.xpt"))
        assert (about.table_name, about.column_names_to_labels["VISIT"]) == (domain, "Visit Name")
        texts = (
            frame.astype(object).fillna("").map(lambda cell: f"{cell:g}" if isinstance(cell, float) else cell)
        )
        assert texts.to_dict("records") == rows
        assert [row[f"{domain}SEQ"] for row in rows] == [str(number + 1) for number in range(len(rows))]
        found |= {
            row[f"{domain}TESTCD"]: {name.removeprefix(domain): row[name] for name in row} for row in rows
        }

    def cells(code, *names):
        return [found[code][name] for name in names]

    assert cells("UHDR113", "USUBJID", "CAT", "STRESN", "DTC") == [
        "123-456-789",
        "UHDRS 1999",
        "3",
        "2026-03-01",
    ]
    assert cells("UHDR108", "STRESN", "STAT", "REASND") == ["", "NOT DONE", "MISSING: Too tired"]
    assert cells("HADS0116", "STRESN", "DRVFL", "VISIT") == ["14", "Y", "Baseline"]
    assert cells("CSS0102", "ORRES", "STRESC") == ["No", "N"]
    assert cells("CSS0103", "STAT", "REASND") == ["NOT DONE", "LOGICALLY SKIPPED ITEM"]
    assert cells("QSALL", "CAT", "STAT", "REASND") == ["PBA-S", "NOT DONE", "No informant"]


def test_the_shipped_terms_are_those_of_cdisc_but_for_three_names(shared):
    terms = [row for row in table(shared / "reference/cdisc-terms-2025-03-25.csv") if row["enroll_variable"]]
    theirs = {
        (
            row["domain"],
            row["category"],
            row["enroll_variable"].removeprefix("hads_"),
            row["testcd"],
            row["test"],
        )
        for row in terms
    }
    ours = {
        (scale.domain, scale.category, variable, term.code, term.name)
        for scale in scales_of(load_study("enroll-hd"))
        for variable, term in scale.tests.items()
        if scale.category not in ("PBA-S", "SIS", "MMSE", "SF-12 V2", "WPAI-SHP")
    }
    assert {term[:4] for term in ours} == {term[:4] for term in theirs}
    assert {term[3] for term in ours - theirs} == {"HADS0102", "HADS0108", "UHDR165"}


def test_the_terms_of_the_behaviour_form_are_those_of_cdisc(shared):
    theirs = {(row["testcd"], row["test"]) for row in table(shared / "reference/cdisc-terms-2025-03-25.csv")}
    (scale,) = scales_of(load_study("registry"))
    assert len(theirs & {(term.code, term.name) for term in scale.tests.values()}) == len(scale.tests) == 29


@pytest.mark.field_failure(24, 29)
def test_a_long_text_is_cut_between_characters_in_transport_only_and_that_is_told(new_site):
    site = new_site(every_kind(sdtm=TERMS))
    signed(site, {"since": "2019", "remark": "日" * 100})
    out, report = export(site, "sdtm")
    assert [row["QSORRES"] for row in table(out / "qs.csv")] == ["", "2019", "日" * 100]
    assert list(pyreadstat.read_xport(str(out / "qs.xpt"))[0]["QSORRES"]) == ["", "2019", "日" * 66]
    assert "200 bytes" in report.notes[0]


@settings(max_examples=20)
@given(st.lists(st.decimals(-(10**15), 10**15, places=6), min_size=1, max_size=30))
def test_numbers_come_back_from_transport_exactly(tmp_path, numbers):
    transport = XptWriter("T", "Test", [Variable("N", "N", numeric=True), Variable("C", "C")], io.BytesIO())
    for number in numbers:
        transport.add([str(number), "x" * 80])
    transport.save(tmp_path / "t.xpt")
    assert list(pyreadstat.read_xport(str(tmp_path / "t.xpt"))[0]["N"]) == list(map(float, numbers))


def test_a_conflict_is_left_out_and_reported(new_site):
    out, report = export(rivals(new_site, every_kind(sdtm=TERMS)), "sdtm")
    assert table(out / "qs.csv") == []
    assert report.faults == ["2 records are in conflict and were left out. Settle that, and export again."]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tests.dose", "tests.dos", "scales.own: sheet has no variable dos"),
        ("tests.dose", "tests.drug", "drug lies in a repeating group"),
        ('"SINCE"', '"DOSE"', "the code DOSE is used twice"),
        ('"SINCE"', '"MUCHTOOLONG"', "tests.since.code"),
        ('"sheet"', '"other"', "none names a form of this study"),
        ('domain = "QS"', 'domain = "QS"\ndate = "dose"', "dose is not a date"),
    ],
)
def test_a_fault_in_the_terms_is_named(old, new, message):
    with pytest.raises(Refused, match=f"export/sdtm.toml: .*{message}"):
        scales_of(every_kind(sdtm=TERMS.replace(old, new)))
