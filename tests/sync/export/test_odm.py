from datetime import date

import pytest

from forms.answers import NONE_SELECTED, ROW
from store import studies
from store.delivery import signing
from store.records import answers, visits
from tests.support.exports import AWKWARD, every_kind, export, find, rivals, signed, sound_odm
from tests.support.sites import PARTICIPANT, HandClock, key
from tests.support.specs import MISSING


@pytest.fixture
def site(new_site):
    return new_site(every_kind(), clock=HandClock())


def documents(site):
    """The snapshot and the history."""
    return [sound_odm(path) for path in export(site, "odm")[1].files]


def name_of(document, holder):
    (user,) = find(holder, "o:UserRef/@UserOID")
    return find(document, f"string(//o:User[@OID='{user}']/o:FullName)")


@pytest.mark.field_failure(24, 29)
def test_the_snapshot_holds_each_value_as_it_was_given(site):
    given = {"gate": 1, "dose": "1.5", "senses": "2", "since": "2019-11", "remark": AWKWARD}
    signed(site, given | {"drugs.1": ROW, "drug.1": "One", "drugs.2": ROW, "drug.2": "Two"})
    snapshot, _history = documents(site)
    items = find(snapshot, "//o:FormData[@FormOID='F.sheet']//o:ItemData")
    assert [
        (each.get("ItemOID"), each.getparent().get("ItemGroupRepeatKey"), each.get("Value")) for each in items
    ] == [
        ("I.sheet.gate", None, "1"),
        ("I.sheet.dose", None, "1.5"),
        ("I.sheet.twice", None, "3"),
        ("I.sheet.senses__1", None, "0"),
        ("I.sheet.senses__2", None, "1"),
        ("I.sheet.since", None, "2019-11"),
        ("I.sheet.remark", None, AWKWARD),
        ("I.sheet.drug", "1", "One"),
        ("I.sheet.drug", "2", "Two"),
    ]
    (dose,) = find(snapshot, "//o:ItemDef[@OID='I.sheet.dose']")
    assert (dose.get("DataType"), find(dose, ".//o:CheckValue/text()")) == ("float", ["-9", "99"])


@pytest.mark.field_failure(26)
def test_unanswered_none_selected_and_refused_stay_distinct(site):
    for number, given in enumerate([{}, {"senses": NONE_SELECTED}, {"senses": MISSING}]):
        signed(site, {"gate": 0} | given, f"P{number}")
    subjects = find(documents(site)[0], "//o:SubjectData")
    found = [find(each, ".//o:ItemData[@ItemOID='I.sheet.senses__1']") for each in subjects]
    assert [[(item.get("Value"), item.get("IsNull")) for item in each] for each in found] == [
        [],
        [("0", None)],
        [(None, "Yes")],
    ]
    assert find(found[2][0], "o:Annotation//text()[normalize-space()]") == ["Too tired", "missing"]


def test_the_author_signs_the_event_and_the_investigator_its_forms(site):
    record = signed(site, {"gate": 0})
    site.colleague("chief", "investigator")
    signing.countersign(site.signer("chief"), record)
    snapshot, _history = documents(site)
    (author,), (approval,) = (
        find(snapshot, f"//o:{tag}/o:Signature") for tag in ("StudyEventData", "FormData")
    )
    assert (name_of(snapshot, author), name_of(snapshot, approval)) == ("Test Rater", "Test Chief")
    assert find(author, "*/text()") == ["2026-03-02T10:00:00+01:00", f"sha256:{site.view(record).revision}"]
    assert find(snapshot, "//o:SignatureRef/@SignatureOID") == ["SD.author", "SD.approval"]


@pytest.mark.field_failure(20)
def test_the_history_has_every_change_and_the_snapshot_the_last(site):
    record = signed(site, {"gate": 1, "dose": 7, "remark": "Gone later"})
    site.casebook.clock.move(days=1)
    site.amend(record, {"sheet.gate": 0, "sheet.remark": None}, "Misread <the> sheet")
    snapshot, history = documents(site)
    (item,) = find(snapshot, "//o:FormData[@FormOID='F.sheet']//o:ItemData")
    assert find(item, "o:AuditRecord/*/text()")[:2] == ["2026-03-03T10:00:00+01:00", "Misread <the> sheet"]
    changes = [
        [each.get(name) for name in ("ItemOID", "TransactionType", "Value")]
        for each in find(history, "//o:ItemData")
    ]
    assert changes == [
        ["I.sheet.gate", "Insert", "1"],
        ["I.sheet.dose", "Insert", "7"],
        ["I.sheet.remark", "Insert", "Gone later"],
        ["I.sheet.gate", "Update", "0"],
        ["I.sheet.remark", "Remove", None],
    ]
    assert len(find(history, "//o:StudyEventData/o:Signature")) == 2


def test_a_draft_has_no_signature_and_a_void_record_is_only_history(site):
    visits.void(site.session, signed(site, {"gate": 0}), "Wrong person")
    draft = site.start()
    site.answer(draft, {"sheet.gate": 1})
    answers.set_note(site.session, draft, key("sheet.dose"), "Ask the carer")
    snapshot, history = documents(site)
    assert find(snapshot, "//o:ItemData[@ItemOID='I.visit.record_state']/@Value") == ["editing"]
    assert find(snapshot, "//o:Signature") == []
    assert find(snapshot, "string(//o:ItemData[@ItemOID='I.sheet.dose']//o:Comment)").endswith(
        "Ask the carer"
    )
    assert find(history, "//o:StudyEventData/@TransactionType") == ["Insert", "Update", "Remove", "Insert"]


def test_each_version_has_its_own_metadata_and_data(new_site):
    site = new_site(every_kind("1", '{ name = "old", label = "Old" }'))
    signed(site, {"old": "before"})
    moved = site.start(PARTICIPANT, "Later", date(2026, 3, 9))
    site.answer(moved, {"sheet.old": "dropped", "sheet.gate": 0})
    studies.add(site.session, every_kind("2"))
    studies.switch_on(site.session, every_kind("2").hash)
    studies.move_draft(site.session, moved, "New version")
    snapshot, history = documents(site)
    assert find(snapshot, "//o:MetaDataVersion/@Name") == ["test 1", "test 2"]
    assert [find(each, ".//@StudyEventOID") for each in find(snapshot, "//o:ClinicalData")] == [
        ["SE.Baseline"],
        ["SE.Later"],
    ]
    assert any("dropped" in text for text in find(history, "//o:Comment/text()"))


def test_the_sides_of_a_conflict_are_events_of_their_own(new_site):
    snapshot, _history = documents(rivals(new_site, every_kind()))
    assert find(snapshot, "//@StudyEventRepeatKey") == ["1", "2"]
    assert find(snapshot, "//o:ItemData[@ItemOID='I.visit.record_state']/@Value") == ["conflict"] * 2


def test_an_empty_casebook_gives_the_metadata_alone(site):
    snapshot, _history = documents(site)
    assert find(snapshot, "//o:FormDef/@OID") == ["F.visit", "F.sheet"]
    assert find(snapshot, "//o:ClinicalData") == []
