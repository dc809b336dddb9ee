from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from forms.answers import Answer, Key
from forms.errors import Refused
from sync.hub.db.models import Monitor
from sync.hub.reports import saving, versions
from sync.hub.review import monitors
from tests.support.delivery import small_study
from tests.support.reports import CHECK, ENOUGH, ReportPage, new_monitor, with_reports
from tests.support.sites import PASSWORD, HandClock
from tests.sync.hub.conftest import NAMING, enrolled, on_both_databases

CHANGE = "?change=1"


@on_both_databases
def test_a_draft_is_kept_and_completed_in_the_name_of_whoever_completes_it(hub, record, monitor):
    assert "Start the report" in monitor.get(f"/visits/{record}").text
    page = ReportPage(monitor, record).add_row({"pages": "3"})
    page.save({"what[1]": NAMING, "tick.where[1]:1": "1", "tick.where[1]:2": "1"})
    assert "The draft is saved." in page.text and "Report in draft" in monitor.get("/visits").text
    page = ReportPage(new_monitor(hub, "Test Colleague"), record)
    assert page.typed == {"pages": "3", "seen[1]": "1", "what[1]": NAMING}
    assert page.complete(ENOUGH).shown == {
        "Day": "2026-03-05",
        "All is right": "Yes",
        "Pages": "3",
        "What": NAMING,
        "Where": "1 – Paper; 2 – Screen",
    }
    assert "Completed by Test Colleague" in page.text and not page.page.xpath("//script | //b")
    assert page.versions == ["Version 2 · Completed", "Version 1 · Draft"]
    assert "Report complete" in monitor.get("/visits").text and "Report completed" in monitor.get("/log").text
    assert hub.verify() == []


def test_errors_stand_beside_their_fields_and_nothing_typed_is_lost(record, monitor):
    page = ReportPage(monitor, record).add_row()
    assert page.said("right") == []
    page.complete({"day": "2026-03-01", "pages": "many"})
    assert (page.status, page.versions) == (400, [])
    assert page.typed == {"day": "2026-03-01", "pages": "many", "seen[1]": "1"}
    assert (page.said("day"), page.said("pages")) == (["Before the visit."], ["“many” is not a number."])
    assert page.said("right") == page.said("what", 1) == ["An answer is needed."]
    assert page.save().status == 400
    assert page.complete({"pages": "4"}).status == 400
    assert page.save().versions == ["Version 1 · Draft"]


def test_a_question_that_appears_and_a_warning_are_seen_before_completion(record, monitor):
    page = ReportPage(monitor, record)
    assert "The fault" not in page.text
    assert page.complete(ENOUGH | {"right": "0"}).versions == [] and "The fault" in page.text
    assert page.complete({"pages": "51"}).versions == []
    assert page.said("pages") == ["Warning: That is many."]
    assert page.complete().versions == ["Version 1 · Completed"]


def test_a_hidden_answer_comes_back_with_its_question_and_is_not_saved(record, monitor):
    page = ReportPage(monitor, record).press("Show what follows", ENOUGH | {"right": "0"})
    assert "The fault" not in page.press("Show what follows", {"fault": "A slip", "right": "1"}).text
    assert page.press("Show what follows", {"right": "0"}).typed["fault"] == "A slip"
    assert "fault" not in page.save({"right": "1"}).typed


def test_rows_are_added_up_to_their_limit_and_removed_with_their_answers(record, monitor):
    page = ReportPage(monitor, record).add_row().add_row({"what[1]": "A"}).add_row({"what[2]": "B"})
    assert "Add a row" not in page.text
    page.press("Remove row 2 of Seen", {"what[3]": "C"})
    assert page.save().typed == {"seen[1]": "1", "what[1]": "A", "seen[3]": "1", "what[3]": "C"}


def test_an_exceptional_value_needs_a_reason_and_no_answer_beside_it(record, monitor):
    page = ReportPage(monitor, record).complete(ENOUGH | {"kind.right": "missing"})
    assert "but not both" in page.said("right")[0]
    assert page.complete({"right": ""}).said("right") == ["An exceptional value needs a reason."]
    assert page.complete({"why.right": "No file"}).shown["All is right"] == "Missing (No file)"


def test_a_later_change_needs_a_reason_and_the_earlier_version_stays(record, monitor):
    ReportPage(monitor, record).complete(ENOUGH | {"pages": "3"})
    page = ReportPage(monitor, record, CHANGE).change({"pages": "4"}, " ")
    assert (page.status, page.typed["pages"]) == (400, "4") and "needs a reason" in page.text
    as_draft = page.posted | {"action": "save", "reason": "To hide it"}
    assert "cannot become a draft" in monitor.post(f"/visits/{record}/report", **as_draft).text
    page.change({}, "Miscounted")
    assert "Reason: Miscounted" in page.text and "3 → 4" in page.text
    assert ReportPage(monitor, record, "?version=1").shown["Pages"] == "3"
    assert ReportPage(monitor, record, "?version=3").status == 404


def test_a_form_that_is_sent_twice_saves_one_version(record, monitor):
    fields = ReportPage(monitor, record).posted | {"value.pages": "3", "action": "save"}
    assert [monitor.post(f"/visits/{record}/report", **fields).status_code for _ in range(2)] == [200, 200]
    assert ReportPage(monitor, record).versions == ["Version 1 · Draft"]


@on_both_databases
@pytest.mark.parametrize("begun", [False, True])
def test_the_second_of_two_monitors_gets_both_peoples_entries_to_save_again(hub, record, monitor, begun):
    if begun:
        ReportPage(monitor, record).save({"pages": "1"})
    first, second = (ReportPage(each, record) for each in (monitor, new_monitor(hub, "Test Colleague")))
    second.add_row({"pages": "7"})
    first.add_row().save({"pages": "5", "right": "1", "what[1]": "Mine"})
    second.add_row({"what[1]": "Theirs"}).press("Remove row 2 of Seen")
    assert second.save({"day": "2026-03-05"}).status == 409
    assert ReportPage(monitor, record).typed["pages"] == "5"
    assert second.said("pages") == ["Test Monitor saved “5”. Saving again replaces that."]
    assert second.said("right") == ["Changed by Test Monitor."]
    rows = {"seen[1]": "1", "what[1]": "Mine", "seen[2]": "1", "what[2]": "Theirs"}
    assert second.save().typed == ENOUGH | {"pages": "7"} | rows
    assert len(second.versions) == 2 + begun


def test_a_row_that_one_removes_and_another_changes_is_kept(hub, record, monitor):
    ReportPage(monitor, record).add_row().add_row().save({"what[1]": "A", "what[2]": "B"})
    first, second = (ReportPage(each, record) for each in (monitor, new_monitor(hub, "Test Colleague")))
    first.press("Remove row 1 of Seen").press("Remove row 2 of Seen").save()
    assert second.save({"what[2]": "C"}).typed == {"seen[2]": "1", "what[2]": "C"}


@on_both_databases
def test_of_saves_at_the_same_moment_only_one_is_taken(hub, record, monitor):
    def visit():
        with hub.hub.read() as db:
            return versions.monitored(hub.hub, db, record)

    def save(pages):
        with suppress(Refused):
            given = saving.Submission({Key("check", "pages"): Answer(str(pages))}, False, mark)
            return saving.save(hub.hub, record, Monitor(user="monitor", name="Test Monitor"), given)

    mark = visit().mark
    with ThreadPoolExecutor(4) as pool:
        saved = [each for each in pool.map(save, range(4)) if each]
    assert [(each.id, len(each.versions)) for each in visit().reports] == [(*saved, 1)]


def test_an_amendment_stops_a_save_once_and_shows_on_a_report_from_before(one, signed, record, monitor):
    page = ReportPage(monitor, record)
    one.sync(second := one.amended(signed))
    assert page.complete(ENOUGH).status == 409 and "amended this record meanwhile" in page.text
    assert "amended" not in page.complete().text
    one.sync(one.amended(second))
    assert "amended this record after the report" in ReportPage(monitor, record).text
    assert "Amended since" in monitor.get(f"/visits/{record}").text
    page = ReportPage(monitor, record, CHANGE).change({}, "Checked again")
    assert len(page.versions) == 2 and "amended" not in page.text


def test_a_void_record_keeps_its_report_and_takes_no_change(one, signed, record, monitor):
    page = ReportPage(monitor, record).save({"pages": "3"})
    one.sync(one.amended(signed, void="Twice"))
    page.save({"pages": "4"})
    assert page.save().status == 400 and ReportPage(monitor, record).shown["Pages"] == "3"


def test_a_monitor_of_another_site_and_a_forged_form_get_nowhere(hub, record, monitor):
    fields = ReportPage(monitor, record).posted | {"value.pages": "3", "action": "save"}
    hub.invite("S02")
    address, other = f"/visits/{record}/report", new_monitor(hub, "Test Stranger", ["S02"])
    assert other.post(address, **fields).status_code == 403
    assert monitor.post(address, {"Sec-Fetch-Site": "cross-site"}, **fields).status_code == 403
    fields["token"] = other.token
    assert [other.get(address).status_code, other.post(address, **fields).status_code] == [404, 404]
    assert other.post(f"{address}/resume", **fields, user="stranger", password=PASSWORD).status_code == 404
    assert ReportPage(monitor, record).versions == []


def test_odd_entries_are_refused_or_left_out(record, monitor):
    address, fields = f"/visits/{record}/report", ReportPage(monitor, record).posted
    odd = {"value.gone": "1", "value.day[2]": "x", "value.what": "x", "value.what[9]": "x", "version": "²"}
    for action in ("add day", "remove day", "remove seen[7]", "fly"):
        assert monitor.post(address, **fields | odd | {"action": action}).status_code == 200
    for wrong in ({"value.right": "7"}, {"kind.day": "odd"}, {"value.day": "31.02.2026"}):
        assert monitor.post(address, **fields | wrong | {"action": "save"}).status_code == 400
    rows = {f"value.seen[{row}]": "1" for row in range(1, 502)}
    assert "at most 500 rows" in monitor.post(address, **fields | rows | {"action": "save"}).text
    assert ReportPage(monitor, record).versions == []


def test_what_was_typed_outlasts_the_end_of_the_login(new_hub, model):
    hub = new_hub(with_reports(small_study(), "Baseline"), clock=(clock := HandClock()))
    (device := enrolled(hub)).sync(signed := device.signed(model))
    page = ReportPage(new_monitor(hub), signed.payload.record).add_row()
    clock.move(minutes=31)
    assert page.save({"what[1]": NAMING}).status == 403 and "Your login has ended" in page.text
    assert "password is wrong" in page.press("Log in", user="monitor", password="wrong horse").text
    assert page.press("Log in", password=PASSWORD).typed["what[1]"] == NAMING
    assert page.add_row().save().versions == ["Version 1 · Draft"]
    monitors.disable(hub.hub, "monitor")
    assert page.save({"pages": "2"}).press("Log in", user="monitor", password=PASSWORD).status == 403


def test_a_page_from_before_a_new_login_saves_nothing_and_loses_nothing(record, monitor):
    page = ReportPage(monitor, record)
    monitor.log_in()
    monitor.session.headers["Sec-Fetch-Site"] = "same-origin"
    assert (page.save({"pages": "3"}).status, page.typed, page.versions) == (400, {"pages": "3"}, [])
    assert page.save().versions == ["Version 1 · Draft"]


def test_a_report_starts_with_the_newest_form_and_keeps_it(hub, one, model, record, monitor):
    assert "from version 2 of the study" in ReportPage(monitor, record).save({"pages": "3"}).text
    newer = CHECK.replace('"Pages"', '"Sheets"\ndefault = "12"').replace("max_rows = 3", "min_rows = 1")
    hub.add_study(with_reports(small_study(), "Baseline", report=newer, version="3"))
    assert "Sheets" not in ReportPage(monitor, record).text
    one.sync(other := one.signed(model, participant="100-000-009"))
    page = ReportPage(monitor, other.payload.record)
    assert "Sheets" in page.text and page.typed == {"pages": "12", "seen[1]": "1"}


def test_a_version_without_reports_says_so(new_hub, model):
    hub = new_hub(small_study())
    (device := enrolled(hub)).sync(signed := device.signed(model))
    monitor, address = new_monitor(hub), f"/visits/{signed.payload.record}"
    assert "This version of the study has no report for Baseline." in monitor.get(address).text
    assert "has no monitoring report for Baseline" in monitor.get(f"{address}/report").text
    assert monitor.post(f"{address}/report", action="save").status_code == 400
