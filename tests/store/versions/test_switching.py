"""A site that release 0.1 set up switches on the corrected study, and moves its drafts and logs."""

from contextlib import closing
from datetime import date

import pytest

from forms.answers import ROW
from forms.errors import Refused
from forms.loading import load_study, study_from_bundle
from store import studies
from store.audit.verification import verify
from store.corrections import amendments
from store.records import readiness, record_forms, visits
from store.roles import Role
from store.versions import moving, switching
from tests.store.test_study_versions import ANSWERS, NEW, OLD
from tests.studies.hdclarity.participant import Participant
from tests.studies.released import released_study
from tests.support import shared_logs
from tests.support.pairing import exchange, pair
from tests.support.specs import inline_study

NO_BLOOD = {"safetylab.lbsmpl1": 0}
SERIOUS = {"aeser": 1, "aesev": 3, "aeout": 1}


def switch(site):
    switching.switch_to(site.session, switching.correction(site.casebook).study)


def warnings(site, record):
    return " ".join(each.message for each in readiness.review(site.session, record).warnings)


@pytest.fixture
def she(new_site):
    return Participant(new_site, released_study("hdclarity"))


def test_a_rater_is_told_of_safety_and_whom_to_ask(new_site):
    site = new_site(released_study("hd-core"))
    found = switching.correction(site.casebook)
    told = switching.notice(site.colleague("nurse", Role.RATER), found)
    assert "corrects safety rules" in told and told.endswith("switch it on: Test Rater.")
    assert "Ask" not in switching.notice(site.session, found)
    assert len(studies.versions(site.casebook)) == 1


def test_the_centres_own_version_is_neither_outdated_nor_passed_over_in_silence(new_site):
    old = released_study("hd-core")
    site, own = new_site(old), study_from_bundle(old.bundle.replace(b'"version":"1"', b'"version":"1b"', 1))
    studies.receive(site.casebook, own.bundle)
    assert "also holds version 1b" in switching.doubts(site.casebook, load_study())[0]
    assert "may lack its corrections" in switching.doubts(site.casebook, own)[0]
    studies.switch_on(site.session, own.hash)
    assert switching.correction(site.casebook) is None


def test_a_correction_that_the_hub_has_sent_is_announced_once_and_going_back_is_questioned(new_site):
    site = new_site(old := released_study("hd-core"))
    studies.receive(site.casebook, load_study().bundle)
    assert (switching.other_new_version(site.casebook), switching.doubts(site.casebook, load_study())) == (
        None,
        [],
    )
    switch(site)
    assert "earlier release" in switching.doubts(site.casebook, old)[0]


@pytest.mark.parametrize("name", ["hd-core", "enroll-hd", "hdclarity"])
def test_a_paired_computer_follows(name, new_site, tmp_path):
    site = new_site(released_study(name))
    with closing(pair(site, tmp_path / "second")) as second:
        switch(site)
        exchange(site, second)
        assert second.casebook.study().hash == load_study(name).hash
        assert switching.correction(second.casebook) is None


def test_a_draft_that_clears_without_blood_says_so_before_and_after_the_switch_until_it_is_moved(she):
    draft = she.site.fill(she.begins("Screening Y0", "2025-03-01", NO_BLOOD))
    assert she.value(draft, "enrollment.cleared") == "1"
    for step in (lambda site: None, switch):
        step(she.site)
        assert "May go on: “Yes” in version 4.0, but “not known”" in warnings(she.site, draft)
        assert "Do not rely on" in warnings(she.site, draft)
    moved = moving.move_if_whole(she.site.session, draft, "Corrected study")
    assert not moved.obstacle and "May go on: “Yes” in version 4.0" in " ".join(moved.effects)
    assert she.value(draft, "enrollment.cleared") is None
    assert "Do not rely on" not in warnings(she.site, draft)


def test_a_sampling_draft_is_doubted_only_if_its_screening_lacks_blood(new_site):
    for blood, doubted in ((NO_BLOOD, True), ({}, False)):
        she = Participant(new_site, released_study("hdclarity"))
        she.attends("Screening Y0", "2025-03-01", blood)
        draft = she.begins("Sampling Y0", "2025-03-10")
        assert ("May go on: “Yes” in version 4.0" in warnings(she.site, draft)) == doubted


def test_a_draft_names_the_urgent_alert_that_its_version_misses(new_site):
    site = new_site(released_study("hd-core"))
    draft = site.start()
    site.answer(draft, {"pbas.pbas2sv": 3, "pbas.pbas2wo": 2})
    assert "raises" not in warnings(site, draft)
    site.answer(draft, {"pbas.pbas2sv": 4, "pbas.pbas2wo": 4})
    assert warnings(site, draft).count("raises an urgent alert: A rating of 4") == 1
    switch(site)
    moving.move_if_whole(site.session, draft, "Corrected study")
    assert {each.level for each in site.view(draft).alerts if each.holds} == {"urgent"}


def test_a_signed_log_is_moved_by_an_amendment_and_then_raises_the_second_serious_event(she):
    site, session = she.site, she.site.session
    visit = she.attends("Screening Y0", "2025-03-01")
    log = she.has_event("2025-03-05", SERIOUS)
    old = site.casebook.study().hash
    assert "1 signed log keeps" in " ".join(switching.consequences(session, load_study("hdclarity")))
    switch(site)
    assert [each.id for each in moving.waiting(session)] == [log]
    assert "keeps its version" in moving.move_if_whole(session, visit, "Corrected study").obstacle
    assert not moving.move_if_whole(session, log, "Corrected study").obstacle
    changed = [each.subject for each in amendments.changes(session, log) if not each.computed]
    assert changed == ["Version of the study"]
    site.answer(log, {"sae.reports.2": ROW, "sae.aedat.2": "2025-04-01"})
    assert ("sae", 2) in [(each.key.form, each.key.row) for each in site.view(log).alerts if each.report_by]
    site.sign(site.fill(log))
    assert [each.payload.spec == old for each in visits.signed_revisions(session, log)] == [True, False]
    assert (moving.waiting(session), verify(session)) == ([], [])


def test_moving_a_log_can_be_discarded(she):
    log, session = she.has_event("2025-03-05", SERIOUS), she.site.session
    old = she.site.casebook.study().hash
    switch(she.site)
    studies.move_draft(session, log, "Corrected study")
    view = amendments.discard(session, log, "Not yet")
    assert (view.spec, view.signed, verify(session)) == (old, True, [])


def test_a_draft_that_would_lose_an_answer_is_left(new_site):
    site = new_site(OLD)
    draft = site.fill(site.start(visit_type="Visit"), ANSWERS)
    switching.switch_to(site.session, NEW)
    assert "cannot be carried" in moving.move_if_whole(site.session, draft, "New version").obstacle
    assert site.view(draft).spec == OLD.hash


def test_a_signed_log_never_drops_an_answer(new_site):
    def version(name):
        study = 'id = "test"\ntitle = "Test"\n[[visits]]\nname = "Log"\nkind = "log"\nforms = ["sheet"]'
        return inline_study(
            study=study, sheet=f'items = [{{ name = "{name}", label = "A", type = "yesno" }}]'
        )

    site = new_site(version("before"))
    log = site.signed_visit(visit_type="Log", day=date(2026, 3, 2))
    switching.switch_to(site.session, version("after"))
    with pytest.raises(Refused, match="only if every answer"):
        studies.move_draft(site.session, log, "New version")
    assert site.view(log).signed


def test_a_log_that_one_computer_moves_still_joins_with_the_others_entries(she, new_site):
    site, other = she.site, new_site(released_study("hdclarity"), clock=she.site.casebook.clock)
    log = she.has_event("2025-03-05", {"aeser": 0, "aesev": 1, "aeout": 1})
    shared_logs.exchange(site, other)
    visits.amend(other.session, log, "Another event")
    other.answer(log, {"aelog.events.2": ROW, "aelog.aeser.2": 0, "aelog.aesev.2": 1, "aelog.aeout.2": 1})
    other.sign(other.fill(log))
    for each in (site, other):
        switch(each)
    studies.move_draft(site.session, log, "Corrected study")
    site.sign(site.fill(log))
    shared_logs.exchange(site, other)
    for each in (site, other):
        view = each.view(log)
        assert (view.conflict, len(view.evaluation.rows("aelog", "events"))) == (False, 2)
    for record in moving.waiting(other.session):
        assert not moving.move_if_whole(other.session, record.id, "Corrected study").obstacle
        other.sign(other.fill(record.id))
    shared_logs.exchange(site, other)
    for each in (site, other):
        assert (each.view(log).spec, verify(each.session)) == (load_study("hdclarity").hash, [])
        assert len(each.view(log).evaluation.rows("aelog", "events")) == 2


def test_a_moved_log_is_no_longer_counted_and_its_suicide_is_replaced_and_not_corrected(new_site):
    site = new_site(released_study("enroll-hd"))
    record_forms.include(site.session, log := site.start(visit_type="General"), "mortality")
    site.answer(log, {"mortality.dssdtc": "2026-03-01", "mortality.dsend": 6})
    (group,) = site.casebook.study().forms["event"].repeats
    site.sign(site.fill(log, {f"event.{group}.1": ROW, "event.evtcode.1": 2}))
    deadline = min(each.deadline for each in site.view(log).alerts if each.deadline)
    switch(site)
    assert moving.logs_with_other_safety(site.session) == 1
    alerts = studies.move_draft(site.session, log, "Corrected rules")[0].view.alerts
    assert moving.logs_with_other_safety(site.session) == 0
    lapsed = [each for each in alerts if not each.holds]
    assert [(each.superseded, each.report_by) for each in lapsed] == [(True, None)] * 2
    standing = [each for each in alerts if each.holds and each.is_finding]
    assert [each.level for each in standing] == ["urgent"] * 2
    assert all(each.open and each.report_by <= deadline for each in standing)
