"""What every EDC must do with a site's records: hold each once, in order, as it was signed."""

import pytest

from forms.answers import NONE_SELECTED, Answer, Exceptional
from store.delivery import outbox, redaction, signing
from store.records import record_forms, visits
from store.safety import notices
from sync.client import connection
from sync.client.reconciliation import reconcile
from tests.support.sites import DAY
from tests.sync.connectors.contract.clinic import ANSWERS, HELD, drug


def test_a_sound_set_up_tests_without_a_complaint(clinic):
    findings = connection.check(clinic.casebook)
    assert {finding.level for finding in findings} == {"ok"}, findings


def test_a_visit_arrives_once_with_its_signed_payload_however_often_it_is_sent(clinic):
    record = clinic.delivered_visit()
    outbox.send_again(clinic.casebook, "a test")
    clinic.deliver()
    assert clinic.visits() == {record: HELD}
    (held,) = clinic.revisions()
    held.check()
    assert held.signed == visits.signed_revisions(clinic.session, record)[0].signed


def test_visits_of_one_type_stay_apart(clinic):
    first = clinic.visit({"meta.treated": 1} | drug(1, "a"), "Year's end", days=-400)
    second = clinic.visit({"meta.treated": 1} | drug(1, "b") | drug(2, "c"), "Year's end")
    third, fourth = clinic.visit(days=-1), clinic.visit({"body.mood": 0})
    clinic.deliver()
    assert clinic.visits() == {
        first: HELD | {"meta.treated": "1", "meta.drug.1": "a"},
        second: HELD | {"meta.treated": "1", "meta.drug.1": "b", "meta.drug.2": "c"},
        third: HELD,
        fourth: HELD | {"body.mood": "0"},
    }


def test_amendments_arrive_in_order_and_sending_all_again_undoes_none(clinic):
    record = clinic.visit()
    for text in ("second", "third"):
        clinic.site.amend(record, {"body.remark": text})
    for _round in range(2):
        clinic.deliver()
        assert clinic.visits() == {record: HELD | {"body.remark": "third"}}
        assert [each.payload.revision for each in clinic.revisions()] == [1, 2, 3]
        outbox.send_again(clinic.casebook, "a test")


@pytest.mark.field_failure(24)
def test_any_text_and_every_type_of_answer_arrives_unchanged(clinic):
    given = {
        "body.remark": "Größe ñ 日本語 שלום 😀 <b>&amp;</b> \"a\", 'b' =1+1 %20 \\n\nsecond line",
        "body.senses": "1;-2;a b",
        "body.onset": "2019-05",
        "body.seen": "1999-12-31",
        "body.woke": "07:05",
    }
    record = clinic.delivered_visit(given | {"body.drawn": "2026-03-01T23:59:30"})
    held = clinic.visits()[record]
    assert held.pop("body.drawn").replace(" ", "T") == "2026-03-01T23:59:30"
    assert held == HELD | given


@pytest.mark.field_failure(25)
def test_an_answer_that_is_cleared_or_hidden_is_cleared_there(clinic):
    record = clinic.delivered_visit({"body.why": "tired", "body.senses": "1;-2"})
    clinic.site.amend(record, {"body.weight": None, "body.mood": 2, "body.senses": "-2"})
    clinic.deliver()
    assert clinic.visits() == {record: {"body.mood": "2", "body.remark": "first", "body.senses": "-2"}}


@pytest.mark.field_failure(26)
def test_unanswered_none_selected_skipped_and_refused_stay_distinguishable(clinic):
    answers = [
        None,
        NONE_SELECTED,
        Answer(None, Exceptional.NOT_APPLICABLE, "Skipped"),
        Answer(None, Exceptional.MISSING, "Refused"),
    ]
    made = [clinic.visit({"body.senses": answer}, days=-days) for days, answer in enumerate(answers)]
    clinic.deliver()
    held = clinic.visits()
    assert [held[record].get("body.senses") for record in made] == [None, "NONE", "NOTAPPL", "MISSING"]


def test_a_log_grows_and_shrinks_by_amendments(clinic):
    log = clinic.delivered_visit({"meta.treated": 1} | drug(1, "a") | drug(2, "b"), "Diary")
    clinic.site.amend(log, drug(3, "c") | {"meta.drugs.1": None})
    clinic.deliver()
    assert clinic.visits() == {log: {"meta.treated": "1", "meta.drug.2": "b", "meta.drug.3": "c"}}


def test_a_form_that_is_deactivated_leaves(clinic):
    record = clinic.delivered_visit({"meta.treated": 1} | drug(1, "a"), "Entry")
    visits.amend(clinic.session, record, "Not done after all")
    record_forms.deactivate(clinic.session, record, "meta", "Belongs to another day")
    clinic.site.sign(record)
    clinic.deliver()
    assert clinic.visits() == {record: HELD}


def test_a_voided_record_stops_counting_and_can_come_back(clinic):
    record = clinic.delivered_visit()
    for change, expected in ((visits.void, {}), (visits.reinstate, {record: HELD})):
        change(clinic.session, record, "Entered by mistake")
        clinic.site.sign(record)
        clinic.deliver()
        assert clinic.visits() == expected
    assert [each.payload.revision for each in clinic.revisions()] == [1, 2, 3]


def test_a_moved_record_leaves_its_old_place(clinic):
    record, other = clinic.delivered_visit(), f"{clinic.participant}0"
    for move in ({"day": DAY.replace(day=1)}, {"participant": other}):
        visits.move(clinic.session, record, "Filed wrongly", **move)
        clinic.site.sign(record)
        clinic.deliver()
    assert (clinic.visits(), clinic.edc.visits(other)) == ({}, {record: HELD})


def test_a_safety_notice_arrives_before_its_visit_is_signed(clinic):
    record = clinic.site.start(clinic.participant, "Phone")
    clinic.site.answer(record, ANSWERS | {"body.weight": 500})
    notices.send_notice(clinic.site.signer(), [clinic.site.view(record).alerts[0].id], "Doctor called.")
    clinic.deliver()
    (notice,) = clinic.revisions()
    assert (notice.payload.about, notice.text(notice.payload.message)) == (record, "Doctor called.")
    assert clinic.visits() == {}


def test_a_countersignature_joins_the_same_revision(clinic):
    record = clinic.delivered_visit()
    clinic.site.colleague("investigator", "investigator")
    signing.countersign(clinic.site.signer("investigator"), record)
    clinic.deliver()
    (held,) = clinic.revisions()
    held.check()
    assert [each.meaning for each in held.signatures] == ["author", "approval"]


@pytest.mark.parametrize("amended", [{"body.mood": 0}, {"body.remark": "second"}])
def test_a_redacted_text_leaves_the_values_and_every_payload(clinic, amended):
    record = clinic.delivered_visit({"body.remark": "Erika Muster"})
    clinic.site.amend(record, amended)
    clinic.deliver()
    texts = redaction.texts_of(clinic.session, record)
    redaction.redact(clinic.session, [digest for digest in texts if "Erika" in texts[digest]], "A name")
    clinic.deliver()
    assert clinic.visits()[record]["body.remark"] == amended.get("body.remark", "[redacted]")
    assert [b"Erika" in each.to_bytes() or each.check() for each in clinic.revisions()] == [None, None]


def test_reconciliation_agrees_once_all_has_arrived(clinic):
    record = clinic.delivered_visit()
    clinic.site.amend(record, {"body.mood": 0})
    assert not reconcile(clinic.session).agrees
    clinic.deliver()
    assert reconcile(clinic.session).agrees
