"""Each study of release 0.1 is switched to its corrected version, with each kind of EDC."""

from datetime import date

import pytest

from forms.loading import load_study, study_from_bundle
from store.audit.verification import verify
from store.delivery import outbox
from store.versions import moving, switching
from sync.client import connection, rounds
from sync.hub import studies as hub_studies
from sync.hub.records import reading
from tests.studies.released import released_study
from tests.support import odk, redcap
from tests.support.exports import export, sound_odm, table
from tests.support.hdclarity import eligible_answers
from tests.sync.hub.web.test_pages import logged_in

DAY = date(2026, 3, 2)
FIRST_VISIT = {"hd-core": "Baseline", "enroll-hd": "Baseline", "hdclarity": "Screening Y0"}
LOG = {"enroll-hd": "General", "hdclarity": "Events"}
each_study = pytest.mark.parametrize("name", FIRST_VISIT)


def attend(site, participant):
    visit_type = FIRST_VISIT[site.casebook.study().id]
    return site.signed_visit(participant, visit_type, DAY, eligible_answers(visit_type, DAY))


def work_across_the_switch(site, name, deliver=lambda: None):
    """Signs under each version, and moves any log. Returns how many revisions have the new version."""
    attend(site, "100-000-001")
    if name in LOG:
        site.signed_visit("100-000-001", LOG[name], DAY)
    deliver()
    switching.switch_to(site.session, load_study(name))
    for log in moving.waiting(site.session):
        assert not moving.move_if_whole(site.session, log.id, "Corrected study").obstacle
        site.sign(site.fill(log.id))
    attend(site, "100-000-002")
    return 1 + (name in LOG)


def delivers_all(site):
    report = rounds.sync_now(site.session)
    assert outbox.backlog(site.casebook).records == 0, report
    return report


@each_study
def test_a_hub_takes_the_visits_before_it_knows_the_version_and_validates_them_after(name, new_site, new_hub):
    site, hub = new_site(released_study(name)), new_hub(released_study(name))
    connection.connect(site.session, hub.url, hub.invite())
    assert "hub study add" in switching.for_the_centre(site.casebook)
    assert "It corrects safety rules." in logged_in(hub).get("/").text
    signed = work_across_the_switch(site, name, lambda: delivers_all(site))
    assert "Ask the study centre to add the version" in str(delivers_all(site))
    assert hub_studies.add(hub.hub, load_study(name)) == signed
    assert (hub_studies.corrections(hub.hub), reading.status(hub.hub)["conflicts"]) == ([], 0)
    attend(site, "100-000-003")
    assert "Ask the study centre" not in str(delivers_all(site))
    assert (verify(site.session), hub.verify()) == ([], [])


@each_study
def test_redcap_gets_the_visits_once_its_dictionary_has_the_new_fields(name, new_site, monkeypatch):
    monkeypatch.setattr("sync.connectors.redcap.pace.BURST", 10_000)
    site = new_site(released_study(name))
    with redcap.generated_project(released_study(name)) as server:
        connection.connect(site.session, server.url, redcap.TOKEN, "redcap", {})
        assert "redcap dictionary" in switching.for_the_centre(site.casebook)
        signed = work_across_the_switch(site, name, lambda: delivers_all(site))
        if name != "hd-core":
            assert "the study centre must update the project" in str(rounds.sync_now(site.session))
            assert outbox.backlog(site.casebook).records == signed
            with redcap.generated_project(load_study(name)) as new:
                server.metadata, server.events, server.repeating = new.metadata, new.events, new.repeating
        delivers_all(site)
        assert {place[0] for place in server.rows} == {"100-000-001", "100-000-002"}


@each_study
def test_central_gets_the_visits_once_the_new_form_is_published(name, new_site):
    site = new_site(released_study(name))
    with odk.Central() as server:
        connection.connect(site.session, server.url, odk.PASSWORD, "odk", {"email": odk.EMAIL})
        signed = work_across_the_switch(site, name, lambda: delivers_all(site))
        server.verbs.remove("form.update")
        assert "Give a project manager the file" in str(rounds.sync_now(site.session))
        assert outbox.backlog(site.casebook).records == signed
        server.verbs.add("form.update")
        delivers_all(site)


@each_study
def test_every_export_holds_both_versions(name, new_site):
    site = new_site(released_study(name))
    work_across_the_switch(site, name)
    form = "enrollment" if name == "hdclarity" else "motor"
    for format in ("csv", "odm", "sdtm", *(["pds"] if name in LOG else [])):
        folder, report = export(site, format)
        assert report.faults == []
        if format == "csv":
            assert [row["subjid"] for row in table(folder / f"{form}.csv")] == ["100-000-001", "100-000-002"]
        if format == "odm":
            sound_odm(folder / f"{name}.xml")
        if format == "pds":
            assert len(table(folder / "profile.csv")) == 2


def test_a_hub_whose_newest_version_is_the_centres_own_is_not_called_outdated(new_hub):
    hub = new_hub(old := released_study("hd-core"))
    assert hub_studies.corrections(hub.hub)
    hub.add_study(study_from_bundle(old.bundle.replace(b'"version":"1"', b'"version":"1b"', 1)))
    assert hub_studies.corrections(hub.hub) == []
