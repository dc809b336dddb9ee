import re
from datetime import date

import pytest

from forms.answers import NONE_SELECTED, ROW
from forms.errors import Refused
from forms.loading import load_study
from store.records import record_forms
from sync.export.dataset.writing import checked_layout
from tests.support.exports import column, every_kind, export, rivals, signed, table
from tests.support.sites import PARTICIPANT
from tests.support.specs import MISSING

BASELINE = date(2014, 11, 1)
LAYOUT = """
day_zero = ["Baseline"]
visits = [
  { type = "Baseline", name = "Baseline", code = "BL" },
  { type = "Later", name = "Later", code = "L" },
]
aggregate.dose = { above = 70, below = 18 }

[files.data]
each = "visit"
columns = [
  { name = "subjid", fact = "identifier" },
  { name = "seq", fact = "number" },
  { name = "visdy", fact = "visit day" },
  { forms = ["sheet"], take = "dose senses since" },
]
"""


@pytest.fixture
def site(new_site):
    return new_site(every_kind(pds=LAYOUT))


def exported(site):
    return export(site, "pds")[0] / "data.csv"


def test_dates_become_the_days_of_the_dictionarys_examples(site):
    """Its third example says 15, against its own rule."""
    signed(site, {"since": MISSING}, PARTICIPANT, "Baseline", BASELINE)
    for month, since in enumerate(["2014-11-01", "2014-11-12", "2014-11", "2014"], 1):
        signed(site, {"since": since}, PARTICIPANT, "Later", date(2015, month, 1))
    path = exported(site)
    assert column(path, "since") == ["9998", "0", "11", "14", "-123"]
    assert column(path, "visdy") == ["0", "61", "92", "120", "151"]
    assert column(path, "seq") == ["1", "2", "3", "4", "5"]


@pytest.mark.field_failure(26)
def test_limits_aggregate_values_but_not_codes_and_options_get_columns(site):
    given = [(17, "2"), (18, NONE_SELECTED), (70, MISSING), (71, None), (MISSING, "1;2")]
    for day, (dose, senses) in enumerate(given, 1):
        signed(site, {"gate": 1, "dose": dose, "senses": senses}, PARTICIPANT, "Later", date(2026, 1, day))
    out, report = export(site, "pds")
    assert column(out / "data.csv", "dose") == ["<18", "18", "70", ">70", "9998"]
    assert column(out / "data.csv", "senses__2") == ["1", "0", "9998", "", "1"]
    assert column(out / "data.csv", "visdy") == [""] * 5
    assert report.notes == ["Participants with no visit of the type Baseline, whose days are left blank: 1."]


def test_identifiers_last_differ_between_sites_and_decide_the_order(site, new_site):
    other = new_site(every_kind(pds=LAYOUT))
    for number in range(6):
        for each in (site, other):
            signed(each, {"gate": 0}, f"P{number}")
    codes = column(exported(site), "subjid")
    assert codes == sorted(set(codes))
    assert [bool(re.fullmatch(r"R\d{12}", code)) for code in codes] == [True] * 6
    site.reopen()
    assert column(exported(site), "subjid") == codes
    assert not set(codes) & set(column(exported(other), "subjid"))


def test_two_participants_never_share_a_code(site, monkeypatch):
    monkeypatch.setattr("sync.export.dataset.writing.recoded", lambda *_arguments: "R1")
    for participant in ("P1", "P2"):
        signed(site, {"gate": 0}, participant)
    with pytest.raises(Refused, match="same code"):
        exported(site)


def test_a_conflict_is_left_out_and_reported(new_site):
    out, report = export(rivals(new_site, every_kind(pds=LAYOUT)), "pds")
    assert table(out / "data.csv") == []
    assert "2 records are in conflict" in report.faults[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("senses since", "remark", "column 4: sheet.remark is free text"),
        ("senses since", "clock", "sheet.clock is a time of day"),
        ("senses since", "year", "sheet.year is a calendar year"),
        ("senses since", "sense", "none of the column's forms has a variable sense"),
        ("senses since", "dose", "the column dose is there twice"),
        ("aggregate.dose", "aggregate.dos", "aggregate: no file has a column dos"),
        ('["Baseline"]', '["Start"]', "there is no visit type Start"),
        ('fact = "number"', 'fact = "age"', "column seq: an age needs the layout's birth"),
        ('fact = "number"', 'forms = ["sheet"], compute = "remark"', "cannot read free text"),
        ('fact = "number"', 'compute = "participant.id"', "cannot read free text or the participant"),
        ('fact = "number"', 'fact = "number", text = "x"', "give one of"),
        ('each = "visit"', 'each = "row"', "go together"),
        ('each = "visit"', 'each = "week"', "files.data.each"),
    ],
)
def test_a_fault_in_the_layout_is_named(old, new, message):
    year = '{ name = "year", label = "Year", type = "integer", min = 1900 }'
    with pytest.raises(Refused, match=f"export/pds.toml: .*{message}"):
        checked_layout([every_kind(extra=year, pds=LAYOUT.replace(old, new))])


def test_enroll_hd_gives_ages_days_and_aggregates_as_its_dictionary_says(new_site):
    site = new_site("enroll-hd")
    site.answer(site.start("999-999-999", day=BASELINE), {"enrollment.hdcat": 6})
    log = site.start(visit_type="General")
    site.answer(log, {"demog.brthdtc": "1997-08-15", "demog.race": 14, "hdcc.hdtest": 1, "hdcc.ccdep": 1})
    site.answer(log, {"hdcc.ccdepyr": 2012, "hdcc.hddiagn": "2013-08", "cag.lbrpt": 1, "cag.allele1l": 28})
    site.answer(log, {"cag.allele2l": 71})
    (group,) = site.casebook.study().forms["nutsuppl"].repeats
    record_forms.open_form(site.session, log, "nutsuppl")
    dose = {"cmdostxt": "2.5", "cmfrq_1": 1, "cmfrq_3": 2, "cmstdtc": "2014", group: ROW}
    site.answer(log, {f"nutsuppl.{name}.1": value for name, value in dose.items()})
    depression = {f"hadssis.hads{number}d": 1 for number in range(1, 8)}
    visit = {"enrollment.hdcat": 3, "variablebl.height": 170, "pbas.pbas10sv": 1, "pbas.pbas10sm": "1"}
    site.answer(site.start(day=BASELINE), visit | depression)
    site.answer(site.start(PARTICIPANT, "Follow Up", date(2015, 11, 2)), {"motor.gait": MISSING})
    site.answer(site.start(PARTICIPANT, "Premature End", date(2015, 11, 3)), {"end.dsterm": 4})
    out, report = export(site, "pds")

    def cells(file, names):
        return [[row[name] for name in names.split()] for row in table(out / f"{file}.csv")]

    assert cells("profile", "race caghigh caglow ccdepage hddiagn") == [["16", ">70", "28", "14", "16"]]
    assert cells("nutsuppl", "seq cmdostot cmstdy") == [["1", "7.5", "-123"]]
    assert cells("enroll", "visit seq visdy age height hads_depscore pbas10sm__1 pbas10sm__2 gait") == [
        ["Baseline", "1", "0", "<18", "170", "7", "1", "0", ""],
        ["Follow Up", "2", "366", "18", "", "", "", "", "9998"],
    ]
    assert cells("participation", "subjstat hdcat_0 age_0 visitnum visit3 vis3dy visit4") == [
        ["violator", "3", "<18", "3", "E", "367", ""]
    ]
    assert cells("assessment", "pbas motor") == [["1", ""], ["", "1"]]
    assert "Participants whom the layout leaves out: 1." in report.notes


@pytest.mark.parametrize(
    ("name", "dictionary", "unreadable"),
    [
        ("hd-core", "enroll-hd-pds4", set()),
        ("enroll-hd", "enroll-hd-pds4", set()),
        ("hdclarity", "hdclarity-pds", {"sacinitv"}),
    ],
)
def test_every_column_is_a_variable_of_the_dictionary(shared, name, dictionary, unreadable):
    """The dictionaries' text breaks names across lines, and its scan has spoilt one."""
    text = (shared / f"reference/{dictionary}-dictionary.txt").read_text(encoding="utf-8")
    squeezed = re.sub(r"[ |]", "", text)
    names = {column.name for file in checked_layout([load_study(name)])[1] for column in file.columns}
    numbered = r"visit\d+|vis\d+(dy|smpl)"
    assert {each for each in names if each not in squeezed and not re.fullmatch(numbered, each)} == unreadable
