"""The text that REDCap's and Central's own alerts watch, and the same facts in the CSV export."""

from dataclasses import replace

import pytest

from store.delivery import outbox, redaction
from store.safety import notices
from sync.connectors.revision import Revision, last_delivered, stored_revision
from sync.export.details import details
from sync.export.report import ExportReport
from sync.export.site import site_source
from sync.export.visits import ExportVisit
from tests.support import odk, redcap
from tests.support.edc_study import kinds_study, kinds_text
from tests.support.exports import table
from tests.sync.connectors.contract.clinic import Clinic
from tests.sync.connectors.contract.edcs import OdkEdc, RedcapEdc

RULES = """
[[alerts]]
name = "noted"
level = "review"
forms = ["body"]
on = ["mood"]
when = "weight > 100"
message = "Worth a look"

[[alerts]]
name = "due"
level = "review"
forms = ["body"]
on = ["weight"]
when = "this > 200"
message = "To be reported"
report_hours = 48
"""
CALL = {"reported_by": "Dr Ito", "reported_at": "2026-03-05T09:00:00+00:00"}


@pytest.fixture(params=["redcap", "odk"])
def clinic(request, new_site, tmp_path, monkeypatch):
    study = kinds_study(tmp_path / "study", study=kinds_text("study") + RULES)
    monkeypatch.setattr("sync.connectors.redcap.pace.BURST", 10_000)
    with redcap.generated_project(study) if request.param == "redcap" else odk.Central() as server:
        if request.param == "redcap":
            edc = RedcapEdc(server.url, redcap.TOKEN, study, server)
        else:
            edc = OdkEdc(server.url, odk.EMAIL, odk.PASSWORD, study, server)
        site = new_site(study)
        edc.connect(site)
        yield Clinic(site, edc, "P-1")


def watched(clinic, record):
    if clinic.edc.kind == "odk":
        return clinic.edc.xml(record).findtext("visit/alerts", "")
    return [row for row in clinic.edc.rows("P-1") if row["vb_sig_record"] == record][-1]["vb_sig_alerts"]


def words(text):
    return [line.partition(":")[0] for line in text.splitlines()]


def delivered_by_the_first_release(clinic, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Revision, "alerts", Revision.alerts_as_first_released)
        record = clinic.delivered_visit({"body.weight": 250})
    action = "Action: Seen by the site's psychiatrist."
    assert sorted(watched(clinic, record).splitlines()) == [
        f"REVIEW: To be reported (body.weight). {action}",
        f"REVIEW: Worth a look (body.mood). {action}",
    ]
    return record


def with_call(envelope):
    """Changes the parsed payload, so that the test does not depend on how the store records a call."""
    copy, payload = replace(envelope), envelope.payload
    alerts = [each.model_copy(update=CALL) if each.report_by else each for each in payload.alerts]
    vars(copy)["payload"] = payload.model_copy(update={"alerts": alerts})
    return copy


@pytest.mark.parametrize(
    ("weight", "expected"),
    [(70, []), (150, ["REVIEW"]), (250, ["DEADLINE", "REVIEW"]), (450, ["URGENT", "DEADLINE", "REVIEW"])],
)
def test_the_first_word_says_whether_there_is_a_finding_and_of_which_level(clinic, weight, expected):
    assert words(watched(clinic, clinic.delivered_visit({"body.weight": weight}))) == expected


def test_a_safety_notice_is_urgent_whatever_its_alerts_are(clinic):
    record = clinic.site.start("P-1", "Phone")
    clinic.site.answer(record, {"body.weight": 150})
    notice = notices.send_notice(clinic.site.signer(), [clinic.site.view(record).alerts[0].id], "Called.")
    clinic.deliver()
    assert words(watched(clinic, notice)) == ["URGENT", "REVIEW"]


def test_an_amendment_to_what_the_first_release_delivered_is_no_conflict(clinic, monkeypatch):
    record = delivered_by_the_first_release(clinic, monkeypatch)
    clinic.site.amend(record, {"body.remark": "second"})
    clinic.deliver()
    assert words(watched(clinic, record)) == ["DEADLINE", "REVIEW"]


@pytest.mark.parametrize("clinic", ["odk"], indirect=True)
def test_sending_again_what_the_first_release_delivered_makes_no_new_version(clinic, monkeypatch):
    record = delivered_by_the_first_release(clinic, monkeypatch)
    outbox.send_again(clinic.casebook, "a test")
    clinic.deliver()
    assert len(clinic.edc.versions(record)) == 1


@pytest.mark.parametrize("clinic", ["odk"], indirect=True)
def test_an_edit_of_the_alerts_in_central_is_still_a_conflict(clinic, monkeypatch):
    record = delivered_by_the_first_release(clinic, monkeypatch)
    clinic.edc.edit("P-1", record, "visit.alerts", "Nothing to see")
    assert [theirs for _name, _ours, theirs in clinic.conflict()] == ["Nothing to see"]


def test_a_redaction_reaches_the_alerts_that_the_first_release_delivered(clinic, monkeypatch):
    record = delivered_by_the_first_release(clinic, monkeypatch)
    texts = redaction.texts_of(clinic.session, record)
    redaction.redact(clinic.session, [each for each in texts if "psychiatrist" in texts[each]], "A name")
    clinic.deliver()
    assert "psychiatrist" not in watched(clinic, record)


@pytest.mark.parametrize("clinic", ["redcap"], indirect=True)
def test_the_text_and_the_export_give_the_deadline_and_a_report_by_phone(clinic, tmp_path):
    record = clinic.delivered_visit({"body.weight": 250})
    revision = stored_revision(clinic.casebook, last_delivered(clinic.casebook)[record])
    (deadline,) = [each.report_by for each in revision.payload.alerts if each.report_by]
    assert f"(body.weight). Report by {deadline}. Action" in watched(clinic, record)
    text = Revision(with_call(revision.envelope), revision.study).alerts
    assert f"{deadline}. Reported by phone or another way (Dr Ito, 2026-03-05T09:00:00+00:00)" in text

    (exported,) = site_source(clinic.session).records()
    with details(tmp_path, ExportReport()) as add:
        add(ExportVisit([replace(exported, revisions=[with_call(exported.envelope)])]))
    rows = [(row["kind"], row["name"], row["time"]) for row in table(tmp_path / "details" / "remarks.csv")]
    assert [row for row in rows if row[0] in ("deadline", "reported another way")] == [
        ("deadline", "", deadline),
        ("reported another way", *CALL.values()),
    ]
