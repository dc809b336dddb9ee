import shutil

import pytest

from store.delivery import queries
from store.records import visits
from sync.client.rounds import sync_now
from sync.hub.review import monitors
from tests.support.delivery import SCORE, enrol, participant, small_study, visit
from tests.support.hubs import MONITOR
from tests.support.reports import with_reports
from tests.support.sites import PASSWORD
from tests.sync.hub.conftest import NAMING


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--no-proxy-server"])


@pytest.fixture
def page(browser, hub):
    monitors.add(hub.hub, "monitor", MONITOR, PASSWORD)
    page = browser.new_page()
    page.goto(hub.url)
    yield page
    page.close()


def press(page, name, role="button"):
    with page.expect_navigation() as navigation:
        page.get_by_role(role, name=name, exact=True).click()
    return navigation.value


def log_in(page, password=PASSWORD):
    page.get_by_label("User name").fill("monitor")
    page.get_by_label("Password").fill(password)
    press(page, "Log in")


def test_after_login_text_is_shown_as_text_and_a_forged_post_is_refused(page, hub, one, model):
    one.sync(visit := one.signed(model))
    hub.raise_query(record := visit.payload.record, text=NAMING)
    log_in(page, "wrong horse")
    assert page.get_by_role("alert").inner_text() == "The user name or password is wrong."
    log_in(page)
    assert page.evaluate("document.cookie") == ""
    for path in ("/queries", *(f"/visits/{record}{tab}" for tab in ("/history", "/texts", ""))):
        page.goto(hub.url + path)
        assert NAMING in page.inner_text("main") and page.locator("script, b").count() == 0

    forged = f"""<form method="post" action="{hub.url}/visits/{record}">
        <input name="question" value="Forged"><button name="action" value="ask">Send</button></form>"""
    # A page from another port of this host, so the browser does send the cookie along.
    elsewhere = "http://127.0.0.1:1024/forged"
    page.route(elsewhere, lambda route: route.fulfill(body=forged, content_type="text/html"))
    page.goto(elsewhere)
    assert press(page, "Send").status == 403
    assert hub.status()["queries"] == 1


def test_a_query_is_answered_offline_with_an_amendment_and_the_visit_is_completed(page, hub, new_site):
    site = new_site(small_study())
    enrol(site, hub)
    record = visit(site, 1, score=41)
    sync_now(site.session)

    log_in(page)
    press(page, "Visits", "link")
    press(page, participant(1), "link")
    press(page, "Query Score", "link")
    page.get_by_label("Question").fill("The source says 14.")
    press(page, "Raise query")
    press(page, "Complete")
    assert "while a query is open" in page.get_by_role("alert").inner_text()

    sync_now(site.session)
    [query] = queries.waiting(site.session)
    assert (query.key, query.messages[0].name, query.record.state) == (SCORE, MONITOR, "reviewing")
    hub.stop()
    queries.reply(site.session, query.id, "Two digits were swapped.")
    site.amend(record, {SCORE: 14}, "Answer to a query")
    assert not sync_now(site.session).complete
    hub.start()
    assert sync_now(site.session).complete

    page.goto(f"{hub.url}/visits/{record}")
    assert page.get_by_role("row", name="Score").get_by_role("cell").first.inner_text().strip() == "14"
    for shown in ("Two digits were swapped.", "Amended: Answer to a query", "Revision 2", "they match"):
        assert shown in page.inner_text("aside")
    press(page, "Close query")
    press(page, "Complete")
    sync_now(site.session)
    [summary], [query] = visits.listed(site.session), queries.of_record(site.session, record)
    assert (summary.state, query.state) == ("completed", "closed")
    assert hub.status()["revisions"] == 2 and hub.verify() == []


def test_a_monitoring_report_is_filled_in_without_scripts_and_enter_saves_nothing(page, hub, one, model):
    hub.add_study(with_reports(small_study(), "Baseline", version="2"))
    one.sync(signed := one.signed(model))
    log_in(page)
    page.goto(f"{hub.url}/visits/{signed.payload.record}")
    press(page, "Start the report", "link")
    page.get_by_label("Day", exact=True).fill("2026-03-05")
    page.get_by_role("radio", name="No").check()
    press(page, "Show what follows")
    page.get_by_label("The fault").fill(NAMING)
    press(page, "Add a row to Seen")
    page.get_by_label("Screen").check()
    with page.expect_navigation():
        page.get_by_label("Pages", exact=True).last.press("Enter")
    assert "Not saved yet" in page.inner_text("aside")
    assert press(page, "Complete report").status == 400
    assert page.get_by_label("What", exact=True).get_attribute("aria-invalid") == "true"
    page.get_by_label("What", exact=True).fill("The notes")
    press(page, "Complete report")
    for shown in (f"Completed by {MONITOR}", NAMING, "2026-03-05", "2 – Screen"):
        assert shown in page.inner_text("main")
