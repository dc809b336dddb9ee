"""Whole visits of the shipped studies, signed, delivered, and found again in every format."""

import re
from datetime import date, timedelta

import pytest

from forms.answers import NONE_SELECTED, Key
from forms.engine.examples import example_answers
from forms.spreadsheets.source import MatchedTable, Options
from forms.values import column_text
from store.importing.running import import_table
from store.records import record_forms
from sync.client.rounds import sync_now
from sync.export.formats import write
from sync.hub.records import reading
from tests.support.delivery import enrol
from tests.support.exports import column, export, find, sound_odm, table
from tests.support.hdclarity import eligible_answers
from tests.support.sites import PARTICIPANT

START = date(2025, 3, 1)
VISITS = {
    "enroll-hd": {"General": 0, "Baseline": 0, "Family Hx": 0},
    "hdclarity": {
        "Screening Y0": 0,
        "Sampling Y0": 9,
        "Phone Contact Y0": 11,
        "Events": 12,
        "Screening Y1": 365,
    },
}


def enter(site, visit_type, day):
    """Returns the evaluation of what was signed."""
    record = site.start(visit_type=visit_type, day=day)
    for slot in site.view(record).addable:
        record_forms.include(site.session, record, slot)
    fixed = {
        "General": {"hdcc.hdtest": 1, "demog.brthdtc": "1980-03-01"},
        "Baseline": {"enrollment.hdcat": 3},
    }
    if given := fixed.get(visit_type) or eligible_answers(visit_type, day):
        site.answer(record, given)
    site.answer(record, dict(example_answers(site.view(record).evaluation, 1, alerts=True, optional=1)))
    site.sign(record)
    return site.view(record).evaluation


def from_tables(out, study):
    return {
        (row["visit"], Key(name, field.name, int(row["enr"]) if field.repeat else 0)): row[field.name]
        for name, form in study.forms.items()
        for row in table(out / f"{name}.csv")
        for field in form.fields.values()
        if row[field.name]
    }


def from_odm(path):
    found = {}
    for item in find(sound_odm(path), "//o:FormData[@FormOID!='F.visit']//o:ItemData[@Value]"):
        _kind, form, name = item.get("ItemOID").split(".")
        variable, _mark, option = name.partition("__")
        visit = find(item, "string(ancestor::o:StudyEventData/@StudyEventOID)").removeprefix("SE.")
        place = (visit, Key(form, variable, int(item.getparent().get("ItemGroupRepeatKey", 0))))
        if not option:
            found[place] = item.get("Value")
        elif found.setdefault(place, NONE_SELECTED) and item.get("Value") == "1":
            found[place] = f"{found[place]};{option}".removeprefix(f"{NONE_SELECTED};")
    return found


@pytest.mark.parametrize("name", VISITS)
def test_whole_visits_are_intact_at_the_site_at_the_hub_and_after_an_import(
    new_site, new_hub, tmp_path, name
):
    site, hub = new_site(name), new_hub(name)
    study = site.casebook.study()
    entered = {visit: enter(site, visit, START + timedelta(days)) for visit, days in VISITS[name].items()}
    expected = {
        (visit, key): column_text(study.field(key), answer)
        for visit, evaluation in entered.items()
        for form in evaluation.forms
        for key, answer in evaluation.data(form).items()
    }
    assert len(expected) > 350
    # ODM has no value for an exceptional answer, but a flag.
    plain = {place: text for place, text in expected.items() if entered[place[0]].value(place[1])}
    enrol(site, hub)
    assert sync_now(site.session).complete

    tables, odm = export(site, "csv")[0], export(site, "odm")[0]
    assert from_tables(tables, study) == expected
    assert from_odm(odm / f"{name}.xml") == plain
    sound_odm(odm / "details/history.xml")
    source, _left_out = reading.source(hub.hub)
    for format in ("csv", "odm", "sdtm", "pds"):
        write(source, format, tmp_path / format)
    assert from_tables(tmp_path / "csv", study) == expected
    assert from_odm(tmp_path / "odm" / f"{name}.xml") == plain

    visit = "Baseline" if name == "enroll-hd" else "Sampling Y0"
    total = expected[visit, Key("motor", "motscore")]
    assert [row["RSSTRESN"] for row in table(tmp_path / "sdtm/rs.csv") if row["RSTESTCD"] == "UHDR184"] == [
        total
    ]
    assert total in column(
        tmp_path / "pds" / ("enroll.csv" if name == "enroll-hd" else "visits.csv"), "motscore"
    )
    cells = {cell for path in (tmp_path / "pds").iterdir() for row in table(path) for cell in row.values()}
    texts = {text for (_visit, key), text in expected.items() if study.field(key).type == "text"}
    assert not cells & {PARTICIPANT, *texts}
    assert [cell for cell in cells if re.search(r"\d{4}-\d\d|\d:\d\d", cell)] == []

    problems = []
    for form in study.forms:
        file = MatchedTable(tables / f"{form}.csv", study, Options([form]))
        import_table(site.session, file, file.survey(date.today()), each_problem=problems.append)
    assert [problem for problem in problems if problem.level == "error"] == []
    assert set(column(export(site, "csv")[0] / "details/records.csv", "record_state")) == {"signed"}


def test_the_optional_scales_reach_sdtm_and_the_dataset_but_the_companions_answers_do_not(new_site):
    site = new_site("enroll-hd")
    record = site.start(day=START)
    for form in ("mmse", "sf12", "wpai", "careqol"):
        record_forms.include(site.session, record, form)
    points = [name for name in site.casebook.study().forms["mmse"].fields if name[-1].isdigit()]
    site.answer(record, {f"mmse.{name}": 1 for name in points} | {"mmse.mmse11": 0, "enrollment.hdcat": 3})
    site.answer(record, {"sf12.scoring": 1, "sf12.pcs": "41.5", "wpai.wpai06": 3, "careqol.cqol22": 9})

    dataset, sdtm, tables = (export(site, format)[0] for format in ("pds", "sdtm", "csv"))
    (visit,), (forms,) = table(dataset / "enroll.csv"), table(dataset / "assessment.csv")
    assert [visit[name] for name in ("mmsetotal", "pcs", "wpaiscr4")] == ["29", "41.5", "30"]
    assert [forms[name] for name in ("mmse", "sf12", "wpaishp", "careqol", "csri")] == [*"1111", ""]
    assert "cqol22" not in visit
    results = {
        row[f"{domain}TESTCD"]: row[f"{domain}STRESN"]
        for domain in ("QS", "RS")
        for row in table(sdtm / f"{domain.lower()}.csv")
    }
    assert [results[code] for code in ("MMSETOT", "SF12PCS", "WPAIS4")] == ["29", "41.5", "30"]
    assert [(row["cqolresp"], row["cqol22"]) for row in table(tables / "careqol.csv")] == [("2", "9")]


def test_an_old_registry_visit_is_intact_in_every_export_of_the_hub(new_site, new_hub, tmp_path):
    site, hub = new_site("registry"), new_hub("registry")
    study, record = site.casebook.study(), site.start(visit_type="Follow Up", day=date(2009, 5, 12))
    record_forms.include(site.session, record, "cognitive")
    given = {"behaviour.qsdtc": "2009-05", "behaviour.deprfr": 2, "cognitive.hvlt": 1, "cognitive.hvlt1": 7}
    site.answer(record, given)
    site.answer(record, dict(example_answers(site.view(record).evaluation, 1, alerts=True)))
    site.sign(record)
    signed = site.view(record).evaluation
    expected = {
        ("Follow Up", key): column_text(study.field(key), answer)
        for form in study.forms
        for key, answer in signed.data(form).items()
    }
    enrol(site, hub)
    assert sync_now(site.session).complete
    source, _left_out = reading.source(hub.hub)
    for format in ("csv", "odm", "sdtm", "pds"):
        write(source, format, tmp_path / format)

    assert from_tables(tmp_path / "csv", study) == expected
    in_odm = from_odm(tmp_path / "odm/registry.xml")
    assert {key: text for (_visit, key), text in in_odm.items()} == {
        key: text for (_visit, key), text in expected.items()
    }
    (mood,) = [row for row in table(tmp_path / "sdtm/rs.csv") if row["RSTESTCD"] == "UHDR125A"]
    assert (mood["RSSTRESN"], mood["RSDTC"]) == ("2", "2009-05")
    (visit,) = table(tmp_path / "pds/registry.csv")
    assert [visit[name] for name in ("studyid", "visdy", "deprfr", "hvlt1")] == ["R3", "0", "2", "7"]
    assert visit["behaviour_depscore"] == expected["Follow Up", Key("behaviour", "depscore")]


def test_hdclarity_counts_days_from_the_first_screening_and_rows_by_cycle(new_site):
    site = new_site("hdclarity")
    for visit, days in {"Screening Y0": 0, "Sampling Y0": 9, "Screening Y1": 365}.items():
        day = START + timedelta(days)
        site.answer(record := site.start(visit_type=visit, day=day), eligible_answers(visit, day))
        if visit == "Sampling Y0":
            site.answer(record, {"csfquality.erycnt1": 12, "csf.csfpdtc": "2025-03-10T09:30"})
    site.answer(record, {"safetylab.wbcres1": "10.5", "safetylab.hbres1": "3.9"})
    out, _report = export(site, "pds")
    (code,) = column(out / "profile.csv", "usubjid")

    def cells(file, names):
        return [[row[name] for name in names.split()] for row in table(out / f"{file}.csv")]

    assert cells("visits", "subjid visit seq visdy age hdcat csfpdy wbcres1c hbres1c") == [
        [f"{code}#1", "Screening", "1", "0", "45", "3", "", "", ""],
        [f"{code}#1", "Sampling", "2", "9", "45", "3", "9", "", ""],
        [f"{code}#2", "Screening", "1", "365", "46", "3", "", "high", "low"],
    ]
    assert cells("participation", "rfstdy visitcnt visit2 vis2smpl") == [
        ["0", "2", "BS", "1"],
        ["365", "1", "", ""],
    ]
    assert cells("csfquality", "visdy erycnt1") == [["9", "12"]]
    assert not (out / "enroll.csv").exists()
