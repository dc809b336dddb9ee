"""A visit in parts, in every format."""

from datetime import date

import pytest

from store import studies
from store.delivery import signing
from store.records import visits
from store.signed.statements import StatementType
from tests.store.participants.test_statements import state
from tests.support.exports import column, export, find, hand_over, sound_odm, table
from tests.support.shared_visit import ELSEWHERE, MOOD, MOVING, part, shared_study
from tests.support.sites import PARTICIPANT
from tests.support.terminal import Terminal

NEUROLOGIST, PSYCHOLOGIST = "Test Neurologist", "Test Psychologist"
both_kinds = pytest.mark.parametrize("leaving", [False, True])


@pytest.fixture
def site(new_site):
    return new_site(shared_study(), name=NEUROLOGIST)


@pytest.fixture
def other(new_site):
    return new_site(shared_study(), user="second", name=PSYCHOLOGIST)


def share(site, other, ours=MOVING, theirs=MOOD, *where, **how):
    records = part(site, ours, PARTICIPANT, *where, **how), part(other, theirs, PARTICIPANT, *where, **how)
    hand_over(records[1], other, site)
    return records


def cells(path, *names):
    return [tuple(row[name] for name in names) for row in table(path)]


@both_kinds
def test_each_form_has_one_row_with_its_own_people_and_scores_read_the_whole_visit(site, other, leaving):
    moving, mood = share(site, other, leaving=leaving)
    out, report = export(site, "csv")
    last = ("record_id", "record_state", "record_rater", "record_signed_by")
    assert cells(out / "moving.csv", "steps", *last) == [("5", moving, "signed", NEUROLOGIST, NEUROLOGIST)]
    assert cells(out / "mood.csv", "both", *last) == [("7", mood, "signed", PSYCHOLOGIST, PSYCHOLOGIST)]
    assert cells(out / "details/forms.csv", "form", "status") == [
        ("moving", "answered"),
        ("mood", "answered"),
        ("sleep", "outstanding" if leaving else "not done"),
    ]
    assert cells(out / "details/remarks.csv", "form", "text") == ([] if leaving else [("sleep", ELSEWHERE)])
    assert column(out / "details/records.csv", "visit_id") == [min(moving, mood)] * 2
    assert (report.conflicts, report.faults, len(report.notes)) == (0, [], leaving)


def test_the_tables_of_a_visit_in_parts_import_as_one_visit(site, other, new_site):
    share(site, other)
    out, _report = export(site, "csv")
    fresh = new_site(shared_study())
    for form in ("moving", "mood"):
        Terminal(fresh.folder)("import", "--form", form, out / f"{form}.csv")
    again, _report = export(fresh, "csv")
    assert (column(again / "mood.csv", "both"), len(table(again / "details/records.csv"))) == (["7"], 1)


@both_kinds
def test_odm_has_one_event_whose_forms_carry_their_own_signatures(site, other, leaving):
    share(site, other, MOVING, MOOD, "Later", leaving=leaving)
    share(site, other, MOVING, MOOD, "Later", date(2026, 3, 9), leaving=leaving)
    out, _report = export(site, "odm")
    document = sound_odm(out / "test.xml")
    assert find(document, "//o:StudyEventData/@StudyEventRepeatKey") == ["1", "2"]
    event = find(document, "//o:StudyEventData")[0]
    assert find(event, "o:FormData/@FormOID") == ["F.visit", "F.moving", "F.mood"]
    signers = find(event, "o:FormData/o:Signature/o:UserRef/@UserOID")
    names = [find(document, f"//o:User[@OID='{each}']/o:FullName/text()")[0] for each in signers]
    assert names == find(event, ".//*[@ItemOID='I.visit.form_rater']/@Value") == [NEUROLOGIST, PSYCHOLOGIST]
    assert find(event, ".//*[@ItemOID='I.mood.both']/@Value") == ["7"]
    assert not find(event, "o:Signature | .//o:Comment")
    history = sound_odm(out / "details/history.xml")
    assert find(history, "//o:StudyEventData/@StudyEventRepeatKey") == ["1", "1", "2", "2"]
    assert set(find(history, "//o:StudyEventData/@TransactionType")) == {"Upsert"}


@both_kinds
def test_sdtm_and_the_dataset_have_one_visit_and_call_no_answered_form_not_done(site, other, leaving):
    share(site, other, leaving=leaving)
    share(site, other, MOVING, MOOD, "Later", date(2026, 3, 9), leaving=leaving)
    out, report = export(site, "sdtm")
    rows = cells(out / "qs.csv", "VISITNUM", "QSCAT", "QSORRES", "QSSTAT", "QSEVALID", "QSSIGNER")
    assert [row for row in rows if row[0] == "1" and not row[3]] == [
        ("1", "MOVING", "5", "", NEUROLOGIST, NEUROLOGIST),
        ("1", "MOOD", "7", "", PSYCHOLOGIST, PSYCHOLOGIST),
    ]
    assert [row[1] for row in rows if row[3]] == ([] if leaving else ["SLEEP"])
    assert not report.faults
    out, _report = export(site, "pds")
    assert cells(out / "data.csv", "seq", "steps", "low", "both") == [
        ("1", "5", "2", "7"),
        ("2", "5", "2", "7"),
    ]
    [(rater, signer)] = set(cells(out / "data.csv", "moving_rater", "mood_signer"))
    assert rater and signer and rater != signer and "Test" not in rater + signer


@both_kinds
def test_a_form_that_two_parts_answer_is_held_back_alone_with_the_scores_that_read_it(site, other, leaving):
    share(site, other, MOVING | {"sleep.hours": 8}, MOOD | {"moving.steps": 6}, leaving=leaving)
    out, report = export(site, "sdtm")
    assert cells(out / "qs.csv", "QSCAT", "QSORRES") == [("MOOD", ""), ("SLEEP", "8")]
    (fault,) = report.faults
    assert fault.endswith(f"{PARTICIPANT}, Baseline, 2026-03-02: moving.")
    out, report = export(site, "pds")
    assert (cells(out / "data.csv", "steps", "low", "both"), report.faults) == ([("", "2", "")], [fault])

    out, report = export(site, "csv")
    assert sorted(cells(out / "moving.csv", "steps", "record_state")) == [
        ("5", "conflict"),
        ("6", "conflict"),
    ]
    assert (column(out / "sleep.csv", "record_state"), report.faults) == (["signed"], [])
    assert "moving" in report.notes[0]
    (event,) = find(sound_odm(export(site, "odm")[0] / "test.xml"), "//o:StudyEventData")
    assert find(event, "o:FormData[@FormRepeatKey]/@FormOID") == ["F.moving", "F.moving"]


def test_a_part_that_was_amended_two_ways_is_held_back_and_its_forms_are_not_called_not_done(site, other):
    moving, _mood = share(site, other)
    hand_over(moving, site, other)
    site.amend(moving, {"moving.steps": 6})
    other.amend(moving, {"moving.steps": 7})
    hand_over(moving, other, site)
    out, report = export(site, "sdtm")
    assert "MOVING" not in column(out / "qs.csv", "QSCAT")
    assert (report.conflicts, cells(export(site, "pds")[0] / "data.csv", "low", "both")) == (2, [("2", "")])


def test_a_draft_joins_its_visit_unless_only_signed_records_are_wanted(site, other):
    site.answer(site.start(), MOVING)
    hand_over(part(other, MOOD), other, site)
    assert cells(export(site, "pds")[0] / "data.csv", "steps", "both") == [("5", "7")]
    assert cells(export(site, "pds", drafts=False)[0] / "data.csv", "steps", "both") == [("", "")]


@pytest.mark.parametrize(
    ("steps", "both", "events"),
    [
        ('type = "integer" }, { name = "falls", label = "Falls", required = false', "7", 1),
        ('type = "decimal"', "", 2),
    ],
)
def test_parts_may_be_of_different_versions_of_the_study(site, new_site, steps, both, events):
    moving = f'items = [{{ name = "steps", label = "Steps", {steps} }}]'
    mood = 'items = [{ name = "low", type = "decimal", label = "Low" }]'
    newer = shared_study("2", moving=moving, **({"mood": mood} if events == 2 else {}))
    other = new_site(newer)
    part(site, MOOD)
    studies.add(site.session, newer)
    hand_over(part(other, MOVING), other, site)
    assert cells(export(site, "csv")[0] / "mood.csv", "low", "both") == [("2", both)]
    out, _report = export(site, "odm")
    sound_odm(out / "details/history.xml")
    assert len(find(sound_odm(out / "test.xml"), "//o:StudyEventData")) == events


def test_a_colleagues_answer_hides_no_signed_answer(new_site):
    sleep = (
        'items = [{ name = "hours", type = "integer", label = "Hours", show_if = "not moving.steps > 1" }]'
    )
    site, other = (new_site(shared_study(sleep=sleep)) for _each in range(2))
    share(site, other, {"sleep.hours": 8}, MOVING)
    assert column(export(site, "csv")[0] / "sleep.csv", "hours") == ["8"]


def test_a_record_that_is_being_moved_is_exported_under_the_participant_for_whom_it_was_signed(site):
    moved = part(site, {"moving.steps": 1}, "A")
    part(site, {"moving.steps": 2}, "B", "Later", date(2026, 3, 9))
    visits.move(site.session, moved, "The wrong participant", participant="B")
    assert cells(export(site, "pds", drafts=False)[0] / "data.csv", "seq", "steps").count(("1", "2")) == 1
    for participant, steps in (("A", "1"), ("B", "2")):
        out, _report = export(site, "csv", participant=participant, drafts=False)
        assert cells(out / "moving.csv", "subjid", "steps") == [(participant, steps)]
    assert column(export(site, "csv")[0] / "moving.csv", "subjid") == ["B", "B"]


def test_an_answer_that_a_colleagues_part_asked_for_stays_when_that_part_is_voided(new_site):
    sleep = 'items = [{ name = "hours", type = "integer", label = "Hours", show_if = "moving.steps > 1" }]'
    site = new_site(shared_study(sleep=sleep))
    moving = part(site, MOVING | MOOD, leaving=True)
    part(site, {"sleep.hours": 8}, leaving=True)
    visits.void(site.session, moving, "The wrong participant")
    site.sign(moving)
    assert column(export(site, "csv")[0] / "sleep.csv", "hours") == ["8"]


def test_an_approval_by_the_author_is_marked(site, other):
    moving, mood = share(site, other)
    for record in (moving, mood):
        signing.countersign(site.signer(), record)
    out, _report = export(site, "csv")
    assert cells(out / "details/forms.csv", "form", "approved_by_author")[:2] == [
        ("moving", "1"),
        ("mood", "0"),
    ]
    document = sound_odm(export(site, "odm")[0] / "test.xml")
    assert find(document, "//o:FormData[contains(o:Annotation, 'by the author')]/@FormOID")[0] == "F.moving"
    assert not find(document, "//o:FormData[@FormOID='F.mood'][contains(o:Annotation, 'by the author')]")
    assert find(document, "//o:FormData[@FormOID='F.mood']/*/o:Signature/*/@SignatureOID") == ["SD.approval"]


def test_odm_has_a_statement_as_a_comment_on_the_participant(site):
    part(site, MOVING)
    state(site, StatementType.WITHDRAWAL, since=date(2026, 3, 3))
    (subject,) = find(sound_odm(export(site, "odm")[0] / "test.xml"), "//o:SubjectData")
    (comment,) = find(subject, "o:Annotation/o:Comment/text()")
    assert comment.startswith(f"Withdrawal since 2026-03-03, signed by {NEUROLOGIST}")
    assert len(find(subject, "o:StudyEventData")) == 1
