import re

from markupsafe import escape

from sync.hub.notify import addresses
from tests.support.delivery import participant
from tests.support.hubs import MONITOR
from tests.sync.hub.conftest import on_both_databases
from tests.sync.hub.findings.conftest import OTHER_RECORD, RECORD, at, facts, tell
from tests.sync.hub.web.test_pages import logged_in


def buttons(page):
    """What each button for marking an episode would send."""
    return [
        {"site": site, "findings": names, "action": "seen"}
        for site, names in re.findall(
            r'name="site" value="(.*?)">\s*<input type="hidden" name="findings" value="(.*?)"', page.text
        )
    ]


@on_both_databases
def test_the_page_shows_the_call_the_missed_deadline_and_the_action(hub, one, records, clock):
    clock.move(hours=60)
    phoned = facts(
        reported_by="Test Chief",
        reported_at=at(hours=51),
        reported_how="Phoned <b>Dr Example</b>",
        acknowledged_by="Test Rater",
    )
    one.sync(visit := records.visit(one), findings=[one.report(phoned)])
    visitor, action = logged_in(hub), escape(visit.text(records.text))
    for path in ("/alerts", f"/visits/{RECORD}"):
        for shown in ("Phoned &lt;b&gt;", "Test Chief", "Reported 3 hours late", "By signed record", action):
            assert shown in visitor.get(path).text
    hub.redact(RECORD, records.text["t"])
    assert action not in visitor.get("/alerts").text


def test_one_button_marks_one_episode_but_nothing_that_came_or_changed_after_the_page(hub, one):
    tell(
        one,
        facts(),
        facts(rule="second", level="review"),
        facts(record=None, level="review", report_by=at(hours=1)),
    )
    visitor = logged_in(hub)
    record, refused_row = buttons(visitor.get("/alerts"))
    tell(one, facts(rule="second"), facts(rule="third"))
    assert "look at it again" in visitor.post("/alerts", **record).text
    assert [row.id for row in hub.findings() if row.seen_by == MONITOR] == [facts().id]
    assert visitor.post("/alerts", **refused_row).status_code == 200 and hub.status()["urgent"] == 2
    assert visitor.post("/alerts", site="S01", findings="x.y").status_code == 400


def test_the_page_tells_a_slip_from_a_voided_record(hub, one, records):
    one.sync(records.visit(one, records.alert(holds=False)))
    assert "The answer was corrected" in (visitor := logged_in(hub)).get("/alerts").text
    one.sync(records.visit(one, record=OTHER_RECORD, void=records.text))
    assert "The record was voided" in visitor.get(f"/visits/{OTHER_RECORD}").text


def test_a_moved_records_earlier_finding_names_its_own_participant(hub, one, records):
    one.sync(visit := records.visit(one), one.amended(visit, participant=participant(3)))
    page = logged_in(hub).get("/alerts").text
    assert f">{participant(3)}</a>" in page and f">{participant(2)}</a>" in page
    assert page.count("<h2>") == 2


def test_a_notices_page_leads_with_its_findings_and_marks_them(hub, one, records):
    one.sync(notice := records.notice(one, records.alert()))
    visitor, path = logged_in(hub), f"/visits/{notice.payload.record}"
    assert path in visitor.get("/alerts").text
    [button] = buttons(visitor.get(path))
    assert MONITOR in visitor.post(path, **button).text and hub.status()["urgent"] == 0


def test_a_monitor_of_one_site_sees_no_other_sites_findings_and_no_address(hub, one, stranger, hook):
    tell(one, facts())
    tell(stranger, other := facts(record=OTHER_RECORD, participant=participant(7)))
    hub.add_address(hook.url(), "S02")
    visitor = logged_in(hub, ["S01"])
    page = visitor.get("/alerts").text
    assert participant(2) in page and "Nobody is told of the findings of S01" in page
    assert participant(7) not in page and "S02" not in page
    for site in ("S01", "S02"):
        assert visitor.post("/alerts", site=site, findings=f"{other.id}.1").status_code == 404
    assert visitor.get("/notifications").status_code == 403
    assert visitor.post("/notifications", action="remove", address="1").status_code == 403
    assert hub.status()["urgent"] == 2 and len(addresses.listed(hub.hub)) == 1


def test_addresses_are_managed_on_their_page_and_a_failure_shows_on_every_page(hub, one, hook):
    visitor = logged_in(hub)
    refused = visitor.post("/notifications", action="add", url="nothing://user:secret@127.0.0.1")
    assert refused.status_code == 400 and "secret" not in refused.text
    assert "secret" not in visitor.post("/notifications", action="add", url=hook.url("secret")).text
    hook.status = 500
    assert "on its way" in visitor.post("/notifications", action="test").text and hook.messages == []
    hub.notify_once()
    for path in ("/", "/visits", "/alerts", "/log", "/notifications"):
        page = visitor.get(path).text
        assert "Messages to address 1 are failing" in page and "secret" not in page
    assert (
        visitor.post("/notifications", action="settings", repeat_minutes="often", silent_days="3").status_code
        == 400
    )
    assert "S01: never" in visitor.post("/notifications", action="silence", site="S01", silent_days="0").text
    assert "failing" not in visitor.post("/notifications", action="remove", address="1").text
