"""Answers of Central that a real server cannot be made to give on demand, and accounts with few rights."""

import pytest

from forms.errors import Refused
from store import studies
from sync.client import connection
from sync.connectors.odk.xform import xform
from tests.support.edc_study import kinds_study, kinds_text
from tests.support.odk import COLLECTOR, EMAIL, MANAGER, PASSWORD, VIEWER, Central, rosa
from tests.sync.connectors.contract.clinic import Clinic


@pytest.fixture
def server():
    with Central() as server:
        yield server


@pytest.fixture
def clinic(server, kinds_site):
    connection.connect(kinds_site.session, server.url, PASSWORD, "odk", {"email": EMAIL})
    return Clinic(kinds_site, server, "P-1")


def submissions(server):
    return list(server.forms["visitbook-kinds"]["submissions"].values())


def submits(request):
    return request.path.endswith("/submission")


@pytest.mark.field_failure(8)
@pytest.mark.parametrize("kept", [(), ("xml_submission_file",)])
def test_a_201_without_the_visit_or_without_its_payload_is_no_delivery(clinic, server, kept):
    def forgetful(request):
        if submits(request):
            server.answer(request._replace(files={name: request.files[name] for name in kept}))
            return rosa(201, "full submission upload was successful!")
        return None

    clinic.visit()
    server.interfere = forgetful
    assert "does not hold what was sent" in clinic.stuck().message
    server.interfere = lambda request: None
    clinic.deliver()
    (submission,) = submissions(server)
    assert len(submission["versions"]) == 1 and all(submission["files"].values())


def test_a_false_has_been_deleted_is_seen_through(clinic, server):
    server.interfere = lambda request: submits(request) and server.answer(request) and rosa(409, "deleted")
    clinic.delivered_visit()
    assert [len(each["versions"]) for each in submissions(server)] == [1]


@pytest.mark.field_failure(13)
def test_an_edit_between_reading_and_sending_becomes_a_conflict(clinic, server):
    def edit_first(request):
        versions = submissions(server)[0]["versions"]
        if submits(request) and len(versions) == 1:
            ((name, xml),) = versions.items()
            versions["uuid:edit"] = xml.replace(name.encode(), b"uuid:edit").replace(b">70.5<", b">75<")

    clinic.site.amend(clinic.delivered_visit(), {"body.mood": 0})
    server.interfere = edit_first
    assert clinic.conflict() == [("weight", "70.5", "75")]


def test_a_session_is_used_until_it_expires(clinic, server):
    clinic.delivered_visit()
    server.requests.clear()
    clinic.delivered_visit(days=-1)
    server.sessions.clear()
    clinic.delivered_visit(days=-2)
    assert sum(request.path == "/v1/sessions" for request in server.requests) == 1


@pytest.mark.parametrize(("verbs", "said"), [(VIEWER, "Data Collector"), (COLLECTOR, "Project Viewer")])
def test_a_lacking_role_is_named_by_the_test_and_by_delivery(clinic, server, kinds, verbs, said):
    server.create(xform(kinds))
    server.verbs = verbs
    clinic.visit()
    assert said in connection.check(clinic.casebook)[-1].text and said in str(clinic.sync().trouble)
    assert submissions(server) == []


def test_an_account_that_cannot_publish_waits_for_a_manager(clinic, server, kinds):
    server.verbs = VIEWER | COLLECTOR
    clinic.visit()
    assert "odk xform" in connection.check(clinic.casebook)[-1].text and "odk xform" in clinic.stuck().message
    server.verbs = MANAGER
    server.create(xform(kinds))
    server.verbs = VIEWER | COLLECTOR
    clinic.deliver()


def test_someones_draft_is_not_replaced(clinic, server, tmp_path):
    clinic.delivered_visit()
    server.forms["visitbook-kinds"]["draft"] = b"theirs"
    new = kinds_study(tmp_path / "new", body=kinds_text("body").replace("Woke", "Awoke"))
    studies.add(clinic.session, new)
    studies.switch_on(clinic.session, new.hash)
    clinic.visit(days=-1)
    assert "someone's draft" in clinic.stuck().message
    assert server.forms["visitbook-kinds"]["draft"] == b"theirs"


def test_a_comment_without_a_review_state_is_found_in_turn(clinic, server, monkeypatch):
    monkeypatch.setattr("sync.connectors.odk.review.IN_TURN", 1)
    for days in range(3):
        clinic.visit(days=-days)
    clinic.deliver()
    for each in submissions(server):
        each["comments"].append({"body": "Why?", "createdAt": "2026-03-02T10:00:00.000Z"})
    assert [clinic.sync().received for _round in range(4)] == [1, 1, 1, 0]


@pytest.mark.parametrize(
    ("path", "email", "said"),
    [
        ("", EMAIL, "project's address"),
        ("/v1/projects/1", "", "e-mail address"),
        ("/v1/key/abc/projects/1", EMAIL, "web user"),
        ("/v1/projects/2", EMAIL, "no project with this number"),
    ],
)
def test_a_wrong_address_says_what_is_wanted(clinic, server, path, email, said):
    with pytest.raises(Refused, match=said):
        connection.connect(clinic.session, server.address + path, PASSWORD, "odk", {"email": email})
