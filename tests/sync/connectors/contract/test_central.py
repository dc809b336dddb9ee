"""What only ODK Central does. The stand-in and a real server must both pass."""

import pytest

from forms.answers import Key
from store import studies
from store.delivery import queries
from sync.client import connection
from sync.failures import SignInAgain
from tests.support.edc_study import kinds_study, kinds_text
from tests.sync.connectors.contract.clinic import HELD
from tests.sync.connectors.contract.edcs import only

pytestmark = only("odk")


def state(clinic, record):
    return clinic.site.view(record).state


def test_a_comment_is_answered_offline_with_an_amendment_and_the_visit_is_completed(clinic, edc):
    record = clinic.delivered_visit()
    edc.comment(record, "weight: <b>Really</b> 70.5?")
    edc.review(record, "hasIssues")
    assert clinic.sync().received
    (query,) = queries.waiting(clinic.session)
    assert (query.key, query.messages[0].text) == (Key("body", "weight"), "weight: <b>Really</b> 70.5?")
    assert state(clinic, record) == "reviewing"

    queries.reply(clinic.session, query.id, "No: 75.\nCorrected.")
    clinic.site.amend(record, {"body.weight": 75})
    clinic.deliver()
    assert not clinic.sync().received
    reply, _question = edc.call("GET", f"{edc.path(record)}/comments").json()
    assert reply["body"].startswith("No: 75.\nCorrected.\n\n(Reply by Test Rater")
    assert [each.state for each in queries.of_record(clinic.session, record)] == ["answered"]
    assert not queries.unsent(clinic.casebook)

    edc.review(record, "approved")
    clinic.deliver()
    assert [each.state for each in queries.of_record(clinic.session, record)] == ["closed"]
    assert state(clinic, record) == "completed"

    clinic.site.amend(record, {"body.mood": 0})
    clinic.deliver()
    assert (state(clinic, record), queries.waiting(clinic.session)) == ("signed", [])


def test_a_comment_after_approval_opens_the_review_again(clinic, edc):
    record = clinic.delivered_visit()
    edc.review(record, "approved")
    clinic.deliver()
    edc.comment(record, "Was consent renewed?")
    clinic.deliver()
    assert [each.key for each in queries.waiting(clinic.session)] == [None]
    assert state(clinic, record) == "reviewing"


def test_an_edit_in_central_comes_down_as_a_conflict_and_its_approval_does_not_count(clinic, edc):
    record = clinic.delivered_visit()
    edc.edit(clinic.participant, record, "body.mood", "2")
    edc.review(record, "approved")
    assert clinic.conflict() == [("mood", "1", "2")]
    assert state(clinic, record) == "reviewing"


def test_an_amendment_is_one_new_version_that_deprecates_the_last(clinic, edc):
    record = clinic.delivered_visit()
    clinic.site.amend(record, {"body.mood": 0}, "Misread")
    clinic.deliver()
    data = edc.xml(record)
    assert (data.findtext("meta/deprecatedID"), data.findtext("visit/reason")) == (
        f"uuid:{record}",
        "Misread",
    )
    assert len(edc.versions(record)) == 2


def test_a_closed_form_is_named_and_delivery_resumes_when_it_opens(clinic, edc):
    clinic.delivered_visit()
    edc.call("PATCH", edc.form, json={"state": "closed"})
    clinic.visit(days=-1)
    assert "is closed" in str(clinic.sync().trouble)
    assert "is closed" in connection.check(clinic.casebook)[-1].text
    edc.call("PATCH", edc.form, json={"state": "open"})
    clinic.deliver()


def test_a_deleted_submission_is_named_and_takes_its_amendment_once_restored(clinic, edc):
    record = clinic.delivered_visit()
    edc.call("DELETE", edc.path(record))
    clinic.site.amend(record, {"body.mood": 0})
    assert "was deleted" in clinic.stuck().message
    edc.call("POST", f"{edc.path(record)}/restore")
    clinic.deliver()
    assert clinic.visits() == {record: HELD | {"body.mood": "0"}}


def test_a_new_version_of_the_study_is_published_and_old_visits_keep_theirs(clinic, edc, tmp_path):
    old = clinic.delivered_visit()
    body = kinds_text("body").replace('name = "woke"', 'name = "slept"')
    new = kinds_study(
        tmp_path / "new", body=body, study=kinds_text("study").replace('"kinds"', f'"{edc.study.id}"')
    )
    studies.add(clinic.session, new)
    studies.switch_on(clinic.session, new.hash)
    later = clinic.visit({"body.slept": "22:00"}, days=-1)
    clinic.site.amend(old, {"body.woke": "06:00"})
    clinic.deliver()
    assert clinic.visits() == {old: HELD | {"body.woke": "06:00"}, later: HELD | {"body.slept": "22:00"}}
    assert [edc.xml(each).get("version") for each in (old, later)] == [edc.study.hash[:16], new.hash[:16]]


def test_a_wrong_password_is_refused_at_once(edc, new_site):
    with pytest.raises(SignInAgain, match="e-mail address and password"):
        connection.connect(new_site(edc.study).session, edc.url, "not the password", "odk", edc.options)


def test_the_address_may_be_copied_from_the_browser(edc, new_clinic):
    clinic = new_clinic(edc.url.replace("/v1/", "/") + "/forms")
    record = clinic.delivered_visit()
    assert clinic.visits() == {record: HELD}
