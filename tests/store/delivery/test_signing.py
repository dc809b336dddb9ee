import json
import zlib
from dataclasses import replace
from datetime import date

import pytest

from forms.answers import Answer
from forms.errors import Refused
from store.audit import audit_log
from store.audit.verification import verify
from store.delivery import outbox, redaction, signing
from store.errors import BadEnvelope, ReasonNeeded, WrongPassword
from store.records import answers, autosave, readiness, record_forms, visits, worklist
from store.roles import Role
from store.signed.crypto import SigningKey, canonical, sha256
from store.signed.envelope import Envelope, Signature
from tests.support.sites import NAME, PARTICIPANT, USER, key

GAIT, COMMENT = key("motor.gait"), key("pbas.coval")


def present(site, record):
    return outbox.envelope(site.casebook, site.view(record).revision)


def test_signing_freezes_the_visit_and_fills_the_outbox(site, core):
    anxiety = {f"hadssis.hads{item}a": item % 4 for item in range(1, 8)}
    record = site.signed_visit(given=anxiety)
    envelope = Envelope.from_bytes(present(site, record).to_bytes())
    envelope.check()
    payload = envelope.payload
    assert (payload.participant, payload.spec, payload.revision) == (PARTICIPANT, core.hash, 1)
    assert payload.forms[2].scores["anxscore"] == "12"
    assert [(each.name, each.meaning) for each in envelope.signatures] == [(NAME, "author")]
    assert envelope.faults(core) == []
    assert [item.revision for item in outbox.undelivered(site.casebook)] == [envelope.hash]
    assert len(zlib.compress(envelope.to_bytes())) < 5000
    site.reopen()
    assert present(site, record).to_bytes() == envelope.to_bytes()


def test_signing_needs_the_password(site):
    with pytest.raises(WrongPassword):
        signing.signer(site.casebook, USER, "not the password")


def test_each_obstacle_is_named_and_nothing_is_signed(site):
    record = site.start()
    site.answer(record, {GAIT: 1, "motor.qsdtc": "2099-01-01", "pbas.pbas2sv": 1})
    autosave.keep(site.session, record, COMMENT, "typed")
    with pytest.raises(readiness.NotReady) as refusal:
        signing.sign(site.signer(), record)
    for cause in (
        "not yet acknowledged",
        "lacks 31 answers",
        "in the future",
        "HADS-SIS is empty",
        "alert asks",
        "not yet an answer",
    ):
        assert cause in str(refusal.value)
    assert outbox.backlog(site.casebook).records == 0


def test_only_what_was_reviewed_is_signed(site):
    record = site.fill(site.start(), {GAIT: 0})
    seen = site.view(record).head
    site.answer(record, {GAIT: 4})
    with pytest.raises(Refused, match="changed since"):
        site.sign(record, seen=seen)


@pytest.mark.parametrize(("ideation", "signs"), [(0, True), (2, False)])
def test_deactivating_empty_forms_spares_one_that_an_alert_asks_for(site, ideation, signs):
    record = site.start()
    items = [
        name for name in site.casebook.study().forms["hadssis"].fields if name.startswith(("hads", "sis"))
    ]
    site.answer(record, {f"hadssis.{name}": 0 for name in items} | {"hadssis.sis4": ideation})
    if signs:
        site.sign(record, deactivate_empty="Not done")
    else:
        with pytest.raises(readiness.NotReady, match="an alert asks for it"):
            site.sign(record, deactivate_empty="Not done")
    reasons = [form.deactivated for form in site.view(record).forms]
    assert reasons == (["Not done", "Not done", None, "Not done"] if signs else [None] * 4)


def test_a_visit_without_any_answer_is_not_signed_by_deactivating_it_all(site):
    with pytest.raises(readiness.NotReady):
        site.sign(site.start(), deactivate_empty="Not done")


CHANGES = {
    "edit": lambda site, record: site.answer(record, {GAIT: 4}),
    "removal": lambda site, record: site.answer(record, {COMMENT: None}),
    "note": lambda site, record: answers.set_note(site.session, record, GAIT, "With a stick"),
    "deactivation": lambda site, record: record_forms.deactivate(
        site.session, record, "motor", "Other person"
    ),
    "restoring": lambda site, record: record_forms.restore(site.session, record, "hadssis"),
}


@pytest.mark.field_failure(27)
@pytest.mark.parametrize("change", CHANGES)
def test_any_change_supersedes_the_signature_and_keeps_it(site, core, change):
    record = site.fill(site.start(), {GAIT: 0, COMMENT: "Calm"})
    record_forms.deactivate(site.session, record, "hadssis", "Too tired")
    first = site.sign(record)
    if change != "deactivation":
        with pytest.raises(ReasonNeeded):
            CHANGES[change](site, record)
        visits.amend(site.session, record, "Checked against the source")
    assert site.view(record).state == "signed"
    assert CHANGES[change](site, record).view.state == "plausible"
    site.reopen()
    second = outbox.envelope(site.casebook, site.sign(record))
    second.check()
    assert (second.payload.previous, second.payload.revision, second.faults(core)) == (first, 2, [])
    assert second.text(second.payload.reason) in ("Checked against the source", "Other person")
    assert all(entry.reason for entry in second.payload.trail.entries)
    assert [each.hash for each in visits.signed_revisions(site.session, record)] == [first, second.hash]
    assert site.view(record).locked
    assert verify(site.session) == []


def test_a_signed_visit_is_not_touched_by_looking_or_by_the_same_answer(site):
    record = site.signed_visit(given={GAIT: 2})
    visits.amend(site.session, record, "Perhaps")
    record_forms.open_form(site.session, record, "motor")
    site.answer(record, {GAIT: 2})
    assert visits.cancel_amendment(site.session, record).locked
    with pytest.raises(readiness.NotReady, match="has not changed"):
        site.sign(record)


def test_a_delivered_visit_is_moved_and_voided_by_signed_amendments(site):
    record = site.signed_visit()
    outbox.mark_delivered(site.casebook, (sent := present(site, record)).hash, sent.edition, {})
    visits.move(site.session, record, "Mixed up", participant="999-999-999", day=date(2026, 3, 1))
    moved = outbox.envelope(site.casebook, site.sign(record)).payload
    assert (moved.record, moved.participant, moved.date) == (record, "999-999-999", date(2026, 3, 1))
    assert visits.void(site.session, record, "A test entry").view.state == "plausible"
    voided = outbox.envelope(site.casebook, site.sign(record))
    assert (voided.text(voided.payload.void), site.view(record).state) == ("A test entry", "void")
    assert (outbox.backlog(site.casebook).records, worklist.state_counts(site.session)["signed"]) == (1, 0)
    assert verify(site.session) == []


def test_a_countersignature_sends_the_same_revision_again(site):
    record = site.signed_visit()
    sent = present(site, record)
    outbox.mark_delivered(site.casebook, sent.hash, sent.edition, {})
    site.colleague("chief", Role.INVESTIGATOR)
    signing.countersign(site.signer("chief"), record)
    outbox.mark_delivered(site.casebook, sent.hash, sent.edition, {})
    again = present(site, record)
    again.check()
    assert (again.signed, [each.meaning for each in again.signatures]) == (
        sent.signed,
        ["author", "approval"],
    )
    assert site.view(record).delivery == "waiting"


def test_redacted_text_is_gone_while_signatures_and_chains_hold(site, core):
    record = site.signed_visit(given={COMMENT: "Came with Secretname"})
    sent = present(site, record)
    outbox.mark_delivered(site.casebook, sent.hash, sent.edition, {})
    texts = redaction.texts_of(site.session, record)
    redaction.redact(
        site.session, [each for each in texts if "Secretname" in texts[each]], "Names a relative"
    )
    after = present(site, record)
    after.check()
    assert after.hash == sent.hash and b"Secretname" not in after.to_bytes()
    assert sent.merged(redactions=after.redactions).to_bytes() == after.to_bytes()
    view, trail = site.view(record), audit_log.of_record(site.session, record)
    assert (view.evaluation.answer(COMMENT), view.state, view.delivery) == (
        Answer("[redacted]"),
        "signed",
        "waiting",
    )
    assert "Secretname" not in str(trail) and "Names a relative" in trail[-1].reason
    assert verify(site.session) == after.faults(core) == []


def test_a_redaction_also_clears_a_conflict_that_quotes_the_text(site):
    record = site.signed_visit(given={COMMENT: "Secretname"})
    revision = site.view(record).revision
    outbox.mark_undelivered(site.casebook, revision, "conflict", "Edited there", {"ours": "Secretname"})
    redaction.redact(site.session, list(redaction.texts_of(site.session, record)), "A name")
    assert [(each.state, each.details) for each in outbox.undelivered(site.casebook)] == [("waiting", None)]


def test_a_redaction_also_drops_a_draft_that_holds_the_text(site):
    record = site.start()
    site.answer(record, {COMMENT: "Secretname"})
    autosave.keep(site.session, record, COMMENT, "Secretname came along")
    redaction.redact(site.session, list(redaction.texts_of(site.session, record)), "A name")
    assert autosave.kept(site.session, record) == {}


def test_a_record_that_no_edc_would_take_is_not_signed(site, monkeypatch):
    record = site.fill(site.start())
    monkeypatch.setattr("store.signed.envelope.ENVELOPE_BYTES", 1000)
    with pytest.raises(Refused, match="at most 1,000 bytes"):
        site.sign(record)
    assert (site.view(record).state, outbox.backlog(site.casebook).records) == ("plausible", 0)


FORGERIES = {
    "answer": lambda sent: replace(sent, signed=sent.signed.replace(b'"gait":"0"', b'"gait":"1"')),
    "signer": lambda sent: replace(
        sent, signatures=[sent.signatures[0].model_copy(update={"name": "Another"})]
    ),
    "no signature": lambda sent: replace(sent, signatures=[]),
    "text": lambda sent: replace(
        sent, salted={each: (salt, "Other") for each, (salt, _) in sent.salted.items()}
    ),
    "dropped text": lambda sent: replace(sent, salted={}),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_changed_envelope_fails_its_check(site, forgery):
    sent = present(site, site.signed_visit(given={GAIT: 0, COMMENT: "Calm"}))
    with pytest.raises(BadEnvelope):
        FORGERIES[forgery](sent).check()


@pytest.mark.parametrize(
    "data", [b"", b"[]", b"\xff", b'{"format": 1}', b"[" * 100_000, b" " * 8_000_001], ids=len
)
def test_what_is_no_envelope_is_refused(data):
    with pytest.raises(BadEnvelope):
        Envelope.from_bytes(data)


def test_validating_again_finds_what_a_faulty_program_signed(site, core):
    sent = present(site, site.signed_visit(given={GAIT: 0}))
    document = json.loads(sent.signed)
    del document["forms"][0]["answers"]["gait"]
    document["forms"][1]["answers"]["pbas2sv"] = "4"
    signed, signer = canonical(document), SigningKey()
    signature = Signature.make(sha256(signed), USER, NAME, "author", "", signer, site.casebook.device_key)
    faulty = replace(sent, signed=signed, signatures=[signature])
    faulty.check()
    faults = "\n".join(faulty.faults(core))
    assert "motor.gait: An answer is needed" in faults and "motor.motscore: signed as" in faults
    assert "pbas.pbas2sv: the alert" in faults
