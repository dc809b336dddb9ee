"""What goes in by `import` comes out by `export`, and goes in again unchanged."""

import time

import pytest

from tests.support.tables import log_study, parsed, row, sample
from tests.support.terminal import Terminal

VISIT = {"visit": "Visit", "visdat": "2026-03-02"}
TYPED = {
    "weight": ["1,5", "70", "0,25", ""],
    "remark": ["Müßig, ça va", "疲れている مرحبا", '<b>x</b> "so"\nand more', "=1+1"],
    "sides": ["", "NONE", "9998", "2;1"],
    "onset": ["2019", "2019-04", "2019-04-30", ""],
}


def exported(run, form):
    out = run.folder.with_name(f"{run.folder.name}-export")
    if not out.exists():
        run("export", "--format", "csv", "--out", out)
    return parsed((out / f"{form}.csv").read_bytes().decode())


def without_origin(rows):
    return [{name: cell for name, cell in each.items() if not name.startswith("record_")} for each in rows]


@pytest.fixture(scope="module")
def came_out(tmp_path_factory):
    """`TYPED` by column, after import, signing and export, and the same again with that export."""
    folder = tmp_path_factory.mktemp("round-trip")
    study, exports = log_study(folder / "study"), []
    rows = [
        {"subjid": f"P{number}", **VISIT, **dict(zip(TYPED, cells, strict=True))}
        for number, cells in enumerate(zip(*TYPED.values(), strict=True))
    ]
    for run in (Terminal(folder / "first"), Terminal(folder / "second")):
        run.init(study)
        run.take("doses", rows)
        run.sign_all()
        exports.append(without_origin(rows := exported(run, "doses")))
    assert exports[0] == exports[1]
    return {name: [each[name] for each in rows] for name in TYPED}


def test_an_export_reads_back_into_its_own_site_and_into_another(run, tmp_path):
    forms, other = ["motor", "pbas", "hadssis", "cssrsbl", "cssrsfup"], Terminal(tmp_path / "other")
    other.init()
    for form in forms[:-1]:
        run.take(form, sample(form))
    assert exported(run, "cssrsfup") == []
    for form in forms:
        table = tmp_path / f"{run.folder.name}-export" / f"{form}.csv"
        again = run("import", "--form", form, table)
        assert again.out.startswith("Rows imported: 0.")
        assert again.err.startswith("Alerts that wait")
        other("import", "--form", form, table)
    for form in forms:
        assert without_origin(exported(other, form)) == without_origin(exported(run, form))


@pytest.mark.field_failure(17)
@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set here")
def test_a_date_is_the_same_in_every_time_zone(run, monkeypatch):
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "EAST-14")
            time.tzset()
            run.take("motor", [row("motor")])
            run.sign_all()
            patch.setenv("TZ", "WEST+12")
            time.tzset()
            (line,) = exported(run, "motor")
            assert line["visdat"] == line["qsdtc"] == run.json("visits")[0]["date"] == "2026-03-02"
    finally:
        time.tzset()


@pytest.mark.field_failure(21)
def test_a_decimal_comma_is_a_decimal(came_out):
    assert came_out["weight"] == ["1.5", "70", "0.25", ""]


@pytest.mark.field_failure(24)
def test_text_in_any_script_stays_that_text_and_is_no_formula(came_out):
    assert came_out["remark"] == [*TYPED["remark"][:3], "'=1+1"]


@pytest.mark.field_failure(26)
def test_unanswered_none_and_refused_stay_apart(came_out):
    assert came_out["sides"] == ["", "NONE", "9998", "1;2"]


@pytest.mark.field_failure(29)
def test_a_partial_date_gets_no_day(came_out):
    assert came_out["onset"] == TYPED["onset"]
