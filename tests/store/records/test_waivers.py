"""A waiver covers only the criteria that were not met when it was answered."""

import json

import pytest

from forms.errors import Refused, SpecError
from forms.spreadsheets.source import MatchedTable, Options
from store.audit import audit_log, verification
from store.corrections import amendments
from store.importing.running import import_table
from store.records import record_forms, visits
from tests.support.parts import as_colleague, carry, fill_forms, last_envelope
from tests.support.sites import DAY, PARTICIPANT, key
from tests.support.specs import inline_study

LAB = """items = [
  { name = "count", label = "Count", type = "integer" },
  { name = "countok", label = "Count passes", type = "yesno", compute = "count >= 150 or blank(count)" },
]"""
ITEMS = """items = [
  { name = "adult", label = "Adult", type = "yesno" },
  { name = "exclusions", items = [
    { name = "headache", label = "Headaches", type = "yesno" },
    { name = "drug", label = "Anticoagulant", type = "yesno" },
  ] },
  { name = "eligible", label = "Fits", type = "yesno", compute = "adult == yes and yes not in exclusions" },
  { name = "waived", label = "Waived", type = "yesno", show_if = "eligible == no" },
  { name = "cleared", label = "May go on", type = "yesno", compute = "yes if eligible == yes else waived" },
]
"""
WAIVER = 'waivers.waived = { unmet_if_no = ["adult", "lab.countok"], unmet_if_yes = ["exclusions"] }'
WAIVED = {"check.adult": 1, "check.headache": 1, "check.drug": 0, "check.waived": 1}


def study():
    return inline_study(lab=LAB, check=ITEMS + WAIVER)


@pytest.fixture
def site(new_site):
    return new_site(study())


@pytest.fixture
def record(site):
    site.answer(record := site.start(visit_type="Visit"), WAIVED | {"lab.count": 200})
    return record


def cleared(site, record):
    return site.view(record).evaluation.value(key("check.cleared"))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"check.drug": 1}, "Anticoagulant"),
        ({"check.adult": 0}, "Adult"),
        ({"lab.count": 20}, "Count passes"),
    ],
)
def test_a_criterion_that_fails_later_takes_back_the_yes_until_it_is_given_again(site, record, change, named):
    changed = site.answer(record, change)
    (notice,) = changed.view.taken_back
    assert cleared(site, record) is None and key("check.waived") in changed.keys
    assert named in notice.message and "Headaches" not in notice.message
    last = audit_log.of_record(site.session, record, key("check.waived"))[-1]
    assert (last.new, next(iter(change)).partition(".")[0] in last.reason) == ("", True)
    with pytest.raises(Refused, match="Waived"):
        site.sign(record)
    assert not site.answer(record, {"check.waived": 1}).view.taken_back and cleared(site, record) == "1"
    site.sign(record)
    assert last_envelope(site, record).faults(site.casebook.study()) == []
    assert not verification.verify(site.session)


def test_a_hidden_yes_does_not_come_back_for_another_criterion(site, record):
    site.answer(record, {"check.headache": 0})
    site.answer(record, {"check.drug": 1})
    assert cleared(site, record) is None


def test_what_was_covered_or_is_met_leaves_the_yes_alone(site, record):
    for change in ({"lab.count": 180}, {"check.headache": 0}, {"check.headache": 1}):
        site.answer(record, change)
    record_forms.deactivate(site.session, record, "check", "By mistake")
    record_forms.restore(site.session, record, "check")
    assert cleared(site, record) == "1"


def test_an_amendment_takes_it_back_on_another_computer_too_and_can_be_discarded(site, record, new_site):
    site.sign(record)
    carry(site, laptop := new_site(study()), record)
    visits.amend(laptop.session, record, "Found in the notes")
    laptop.answer(record, {"check.drug": 1})
    assert cleared(laptop, record) is None
    assert not amendments.discard(laptop.session, record, "Wrong person").taken_back
    assert cleared(laptop, record) == "1"


def test_a_signed_part_is_reopened_when_a_colleagues_part_fails_a_criterion(site):
    check = fill_forms(site, site.start(visit_type="Visit"), ["check"], WAIVED)
    site.sign(check, partial=True)
    site.answer(lab := site.start(visit_type="Visit"), {"lab.count": 200})
    assert site.view(check).signed
    site.answer(lab, {"lab.count": 20})
    view = site.view(check)
    assert (view.signed, cleared(site, check), len(view.taken_back)) == (False, None, 1)


def test_a_waived_value_stays_waived_when_the_parts_are_split_and_carried(site, new_site):
    as_colleague(site).answer(record := site.start(visit_type="Visit"), {"lab.count": 20})
    site.answer(record, WAIVED)
    site.sign(record, partial=True, own_forms=True)
    (lab,) = set(site.view(record).parts) - {record}
    site.sign(lab)
    laptop = new_site(study())
    for each in (record, lab):
        carry(site, laptop, each)
    assert [(each.view(record).signed, cleared(each, record)) for each in (site, laptop)] == [(True, "1")] * 2


@pytest.mark.parametrize(
    ("columns", "cells", "verdict"), [("drug", "1", None), ("count", "20", None), ("drug,waived", "1,1", "1")]
)
def test_a_table_takes_it_back_unless_its_row_gives_the_waiver(
    site, record, tmp_path, columns, cells, verdict
):
    path = tmp_path / "table.csv"
    path.write_text(f"subjid,visit,visdat,{columns}\n{PARTICIPANT},Visit,{DAY},{cells}\n")
    table = MatchedTable(path, site.casebook.study(), Options(["lab" if columns == "count" else "check"]))
    outcome = import_table(site.session, table, table.survey(DAY), overwrite="Corrected")
    assert (outcome.imported, cleared(site, record)) == (1, verdict)
    assert any("taken back" in each.message for each in outcome.problems) == (verdict is None)


def test_a_packed_study_keeps_the_key_from_release_0_1(tmp_path):
    from forms.spec.bundle import bundle_folder, forms_section

    visit = '[[visits]]\nname = "Visit"\nforms = ["lab", "check"]'
    (tmp_path / "study.toml").write_text(f'id = "test"\ntitle = "Test"\n{visit}')
    for name, text in (("lab", LAB), ("check", ITEMS + WAIVER)):
        (tmp_path / f"{name}.toml").write_text(f'title = "{name}"\n{text}')
    document = json.loads(bundle_folder(tmp_path))
    assert "waivers" not in document["forms"]["check"] and "waivers" in forms_section(document)["check"]


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ('waivers.cleared.unmet_if_no = ["adult"]', "that a person answers"),
        ("waivers.waived = {}", "names no criterion"),
        ('waivers.waived.unmet_if_no = ["lab.nothing"]', "no field or group"),
        ('waivers.waived.unmet_if_no = ["lab.count"]', "lacks the codes"),
    ],
)
def test_a_fault_in_the_spec_is_named(line, fault):
    with pytest.raises(SpecError, match=fault):
        inline_study(lab=LAB, check=ITEMS + line)
