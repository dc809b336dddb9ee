"""What a person entered or reviewed does not change behind their back."""

import errno
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date

import pytest
from sqlmodel import Session as Database

from forms.answers import Answer
from forms.errors import Refused
from store import studies
from store.delivery import outbox, redaction, signing
from store.errors import Denied, SaveFailed
from store.records import answers, autosave, double_entry, record_forms, visits
from store.roles import Role
from tests.support.sites import key
from tests.support.specs import inline_study

SCORE = '{ name = "score", label = "Score", type = "integer" }'
STUDY = inline_study(
    'visits = [{ name = "Entry", forms = ["first"] }, { name = "Visit", forms = ["sheet", "both"] },'
    ' { name = "Short", forms = ["both"] }]\n'
    'series = [{ name = "both", label = "Both", first = "first", later = "later" }]',
    sheet=f"""items = [
      {{ name = "day", label = "Day", type = "date", default = "visit.date" }},
      {{ name = "code", label = "Code", type = "integer", default = "user.rater_code" }},
      {{ name = "initials", label = "Initials", type = "text", max_length = 3 }},
      {SCORE},
    ]""",
    first=f"items = [{SCORE}]",
    later=f"items = [{SCORE}]",
)


@pytest.fixture
def site(new_site):
    return new_site(STUDY)


@pytest.fixture
def record(site):
    return site.start(visit_type="Visit")


def test_a_corrected_default_outlasts_a_colleague_opening_the_form(site, record):
    site.answer(record, {"sheet.day": "2026-03-01"})
    view = record_forms.open_form(site.colleague("other", Role.RATER), record, "sheet").view
    assert [view.evaluation.value(key(name)) for name in ("sheet.day", "sheet.code")] == ["2026-03-01", "42"]


def test_a_moved_visit_keeps_the_form_of_the_series_that_was_answered(site, record):
    site.answer(record, {"first.score": 1})
    moved = site.start(visit_type="Entry", day=date(2026, 4, 1))
    site.answer(moved, {"first.score": 2})
    view = visits.move(site.session, moved, "Wrong type", visit_type="Short").view
    assert view.values == {"first": {"score": "2"}}


def test_a_change_made_while_signing_is_not_signed(site, record, monkeypatch):
    seen, editing = site.view(site.fill(record, {"sheet.score": 1})).head, signing.editing

    def then_change(*arguments):
        with editing(*arguments) as editor:
            yield editor
        site.answer(record, {"sheet.score": 2})

    monkeypatch.setattr(signing, "editing", contextmanager(then_change))
    with pytest.raises(Refused, match="changed since it was shown"):
        site.sign(record, seen=seen)


def test_restoring_an_active_form_leaves_a_signed_record_alone(site, record):
    site.sign(site.fill(record))
    assert record_forms.restore(site.session, record, "sheet").view.state == "signed"


def test_a_redacted_short_text_is_no_fault_at_the_hub(site, record):
    revision = site.sign(site.fill(record, {"sheet.initials": "ABC"}))
    redaction.redact(site.session, list(redaction.texts_of(site.session, record)), "Initials")
    assert outbox.envelope(site.casebook, revision).faults(STUDY) == []


def test_a_transcriber_cannot_alter_or_hide_a_direct_rating(site, record):
    site.answer(record, {"first.score": 1})
    typist, score = site.colleague("typist", Role.TRANSCRIBER), key("first.score")
    double_entry.begin(site.session, record, "first")
    for attempt in (
        lambda: answers.set_answer(typist, record, score, Answer("2"), second=True),
        lambda: double_entry.finish(typist, record, "first"),
    ):
        with pytest.raises(Denied):
            attempt()
    answers.set_answer(site.session, record, score, Answer("2"), second=True)
    double_entry.finish(site.session, record, "first")
    without = inline_study(sheet=f"items = [{SCORE}]")
    studies.add(site.session, without)
    studies.switch_on(site.session, without.hash)
    for attempt in (
        lambda: double_entry.settle(typist, record, score, Answer("2"), "Mine"),
        lambda: record_forms.deactivate(typist, record, "first", "Not done"),
        lambda: record_forms.include(typist, record, "later", "Done elsewhere"),
        lambda: studies.move_draft(typist, record, "New version"),
    ):
        with pytest.raises(Denied):
            attempt()
    assert site.view(record).values == {"first": {"score": "1"}}


def test_a_signing_that_could_not_be_saved_leaves_no_old_copy_to_sign(site, record, monkeypatch):
    site.fill(record, {"sheet.score": 1})
    signer = site.signer()

    def full(_db):
        raise OSError(errno.ENOSPC, "No space left")

    with ThreadPoolExecutor(1) as worker:
        with monkeypatch.context() as patch, pytest.raises(SaveFailed):
            patch.setattr(Database, "commit", full)
            worker.submit(signing.sign, signer, record).result()
        site.answer(record, {"sheet.score": 2})
        revision = worker.submit(signing.sign, signer, record).result()
    assert outbox.envelope(site.casebook, revision).answers()[key("sheet.score")] == Answer("2")


def test_text_being_typed_moves_to_a_new_version_with_its_field(site, record):
    for name in ("sheet.score", "sheet.initials"):
        autosave.keep(site.session, record, key(name), "1")
    shorter = inline_study(sheet=f"items = [{SCORE}]")
    studies.add(site.session, shorter)
    studies.switch_on(site.session, shorter.hash)
    studies.move_draft(site.session, record, "New version")
    assert (autosave.kept(site.session, record), autosave.position(site.session)) == (
        {key("sheet.score"): "1"},
        None,
    )
