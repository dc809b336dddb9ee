"""What an import puts in, leaves out and never changes."""

from datetime import date

import pytest

from store.audit import audit_log, verification
from store.delivery import redaction
from store.errors import Denied, SaveFailed
from store.importing import running
from store.records import record_forms, visits
from store.records.editor import Editor
from store.records.views import Provenance
from store.roles import Role
from tests.support.sites import key
from tests.support.tables import problems, row, sample


def views(site):
    return [site.view(each.id) for each in visits.listed(site.session)]


def counts(outcome):
    return outcome.imported, outcome.unchanged, outcome.refused


def last_entry(site):
    return audit_log.search(site.session, limit=1)[0].id


@pytest.mark.parametrize("form", ["motor", "pbas", "hadssis", "cssrsbl", "cssrsfup"])
def test_every_cell_arrives_and_a_second_run_changes_nothing(site, take, form):
    rows = sample(form)
    first = take(site.session, rows, [form])
    assert (counts(first), first.complete) == ((3, 0, 0), True)
    for given, view in zip(rows, views(site), strict=True):
        assert (view.participant, view.visit_type, str(view.date)) == tuple(given.values())[:3]
        for name, cell in list(given.items())[3:]:
            answer = view.evaluation.answer(key(f"{form}.{name}"))
            assert (answer.value or answer.exceptional.number) == cell
    before = last_entry(site)
    again = take(site.session, rows, [form])
    assert (counts(again), again.alerts, last_entry(site)) == ((0, 3, 0), [], before)
    assert verification.verify(site.session) == []


def test_a_row_with_a_bad_cell_is_left_out_whole_until_it_is_mended(site, take):
    rows = [row("motor", 1), row("motor", 2, gait="7", tandem="x"), row("motor", 3, subjid="12")]
    outcome = take(site.session, rows)
    assert problems(outcome) == [(2, "gait", "error"), (2, "tandem", "error"), (3, "subjid", "error")]
    assert [view.participant for view in views(site)] == ["900-000-001"]
    assert counts(take(site.session, [row("motor", n) for n in (1, 2, 3)])) == (2, 1, 0)


def test_a_row_that_lacks_an_answer_is_a_draft_that_a_later_table_completes(site, take):
    outcome = take(site.session, [row("motor", gait="")])
    assert (problems(outcome), outcome.imported, outcome.complete) == ([(1, "gait", "missing")], 1, False)
    assert take(site.session, [row("motor", gait="2", tandem="")]).complete
    (view,) = views(site)
    assert (view.values["motor"]["motscore"], view.form("motor").progress.complete) == ("32", True)
    assert audit_log.of_record(site.session, view.id, key("motor.gait"))[-1].reason == "Added from a table."


def test_an_answer_changes_only_with_a_reason(site, take):
    take(site.session, [row("motor")])
    refused = take(site.session, [row("motor", gait="3")])
    assert problems(refused) == [(1, "gait", "error")]
    assert "has “1”, the table “3”" in refused.problems[0].message
    assert views(site)[0].values["motor"]["gait"] == "1"
    assert take(site.session, [row("motor", gait="3")], overwrite="Misread").overwritten == 1
    event = audit_log.of_record(site.session, views(site)[0].id, key("motor.gait"))[-1]
    assert (event.old[0], event.new[0], event.reason) == ("1", "3", "Misread")


@pytest.mark.parametrize("overwrite", ["", "Misread"])
def test_a_tables_own_rows_never_overwrite_each_other(site, take, overwrite):
    rows = [row("motor"), row("motor", gait="3")]
    assert counts(take(site.session, rows, overwrite=overwrite)) == (1, 0, 1)
    assert counts(take(site.session, rows, overwrite=overwrite)) == (0, 1, 1)
    assert views(site)[0].values["motor"]["gait"] == "1"


def test_a_signed_visit_is_amended_only_with_a_reason(site, take):
    take(site.session, [row("motor")])
    record = views(site)[0].id
    site.sign(record, deactivate_empty="Not done")
    assert counts(take(site.session, [row("motor")], overwrite="Late")) == (0, 1, 0)
    assert counts(take(site.session, [row("hadssis")])) == (0, 0, 1)
    assert site.view(record).signed
    assert counts(take(site.session, [row("hadssis")], overwrite="Late")) == (1, 0, 0)
    view = site.view(record)
    assert (view.state, view.amendment, view.values["hadssis"]["anxscore"]) == ("plausible", "Late", "7")
    assert view.form("hadssis").provenance.source == "table"
    site.sign(record)
    assert verification.verify(site.session) == []


def test_a_second_visit_of_a_type_that_occurs_once_is_refused(site, take):
    outcome = take(site.session, [row("motor"), row("motor", day="2026-03-09")])
    assert problems(outcome) == [(2, "visdat", "error")]


def test_the_rater_is_kept_apart_from_the_typist(site, take):
    typist = site.colleague("typist", Role.TRANSCRIBER)
    outcome = take(typist, [row("motor")], rater="Test Doctor")
    form = views(site)[0].form("motor")
    assert (form.provenance, form.typist) == (Provenance("table", "Test Doctor", "12"), "Test Typist")
    assert outcome.notes == []


def test_the_accounts_code_fills_in_for_a_lacking_column_but_not_for_an_empty_cell(site, take):
    without = {name: cell for name, cell in row("motor").items() if name != "raterid"}
    assert "your own (17)" in take(site.session, [without]).notes[0]
    assert problems(take(site.session, [row("motor", 2, raterid="")])) == [(1, "raterid", "missing")]
    assert [view.values["motor"].get("raterid") for view in views(site)] == ["17", None]


def test_a_form_that_was_only_opened_takes_the_tables_heading(site, take):
    record = site.start("900-000-001")
    record_forms.open_form(site.session, record, "motor")
    assert take(site.session, [row("motor")]).complete
    view = site.view(record)
    assert (view.values["motor"]["raterid"], view.form("motor").provenance.source) == ("12", "table")


def test_a_heading_that_someone_changed_is_an_answer_like_any_other(site, take):
    site.answer(site.start("900-000-001"), {"motor.qsdtc": "2026-03-01"})
    assert problems(take(site.session, [row("motor", raterid="17")])) == [(1, "qsdtc", "error")]


def test_rights_hold_for_tables_too(site, take):
    site.answer(site.start("900-000-001"), {"motor.gait": 1})
    outcome = take(site.colleague("typist", Role.TRANSCRIBER), [row("motor", raterid="17")])
    assert "rated directly" in outcome.problems[0].message
    with pytest.raises(Denied):
        take(site.colleague("monitor", Role.MONITOR), [row("motor", 2)])


def test_an_alert_is_told_whether_or_not_its_row_goes_in(site, take):
    marked = {"pbas2sv": "3", "pbas2fr": "1", "pbas2wo": "3"}
    outcome = take(site.session, [row("pbas", **marked), row("pbas", 2, **marked, pbas1sv="?")])
    urgent = [alert for alert in outcome.alerts if alert.level == "urgent"]
    assert {(alert.row, alert.participant) for alert in urgent} == {(1, "900-000-001"), (2, "900-000-002")}
    assert urgent[0].id in [alert.id for alert in views(site)[0].alerts]
    assert "NOT imported" in str(urgent[-1])


@pytest.mark.field_failure(26)
def test_a_code_in_a_skipped_field_does_not_become_its_answer(site, take):
    take(site.session, [row("cssrsbl", sid3="9997")], ["cssrsbl"])
    record = views(site)[0].id
    assert site.answer(record, {"cssrsbl.sid2": 1}).view.evaluation.answer(key("cssrsbl.sid3")) is None


def test_a_redacted_text_does_not_come_back(site, take):
    rows = [row("pbas", coval="A name")]
    take(site.session, rows)
    record = views(site)[0].id
    redaction.redact(site.session, list(redaction.texts_of(site.session, record)), "Identifying")
    assert counts(take(site.session, rows, overwrite="Again")) == (0, 1, 0)


def test_a_voided_visit_is_entered_anew_with_a_warning(site, take):
    take(site.session, [row("motor")])
    visits.void(site.session, views(site)[0].id, "Wrong sheet")
    assert problems(take(site.session, [row("motor")])) == [(1, "visit", "warning")]


@pytest.mark.parametrize("failure", [SaveFailed("The disk is full."), KeyboardInterrupt()])
def test_an_interrupted_import_leaves_whole_rows_and_can_be_run_again(site, take, monkeypatch, failure):
    rows, real = [row("motor", n) for n in range(1, 6)], Editor.answer

    def failing(editor, place, *rest, **options):
        if (editor.record.participant, place.variable) == ("900-000-004", "gait"):
            raise failure
        real(editor, place, *rest, **options)

    monkeypatch.setattr(running, "BATCH", 2)
    with monkeypatch.context() as patch:
        patch.setattr(Editor, "answer", failing)
        try:
            outcome = take(site.session, rows)
            assert (outcome.imported, outcome.stopped) == (2, "The disk is full.")
        except KeyboardInterrupt:
            assert isinstance(failure, KeyboardInterrupt)
    assert [view.values["motor"]["motscore"] for view in views(site)] == ["31", "31"]
    assert counts(take(site.session, rows)) == (3, 2, 0)
    assert verification.verify(site.session) == []


def test_cancelling_keeps_what_was_reported_as_done(site, take, monkeypatch):
    monkeypatch.setattr(running, "BATCH", 2)
    steps = []
    rows = [row("motor", n) for n in range(1, 6)]
    outcome = take(
        site.session, rows, progress=lambda *step: steps.append(step), cancelled=lambda: bool(steps)
    )
    assert (steps, outcome.imported, outcome.complete) == ([(2, 5)], 2, False)
    assert [view.date for view in views(site)] == [date(2026, 3, 2)] * 2


def test_an_accent_is_the_same_however_it_is_composed(site, take):
    take(site.session, [row("pbas", coval="Mu\u0308de")])
    assert views(site)[0].evaluation.value(key("pbas.coval")) == "M\u00fcde"
