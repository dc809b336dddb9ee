"""The pages of a visit in parts, and of a statement about a participant."""

import lxml.html
import pytest

from store.delivery import queries, signing
from store.parts import contested_forms
from store.signed.statements import StatementType
from sync.client.rounds import sync_now
from sync.export.formats import write
from sync.hub.records import reading
from tests.store.participants.test_statements import state
from tests.support.delivery import enrol
from tests.support.exports import table
from tests.support.shared_visit import MOOD, MOVING, part, shared_study
from tests.sync.hub.conftest import on_both_databases
from tests.sync.hub.web.test_pages import logged_in


@pytest.fixture
def hub(database, new_hub):
    return new_hub(shared_study(), database=database)


@pytest.fixture
def laptops(hub, new_site):
    sites = [new_site(shared_study(), name=name) for name in ("Test Neurologist", "Test Psychologist")]
    for site in sites:
        enrol(site, hub)
    return sites


def deliver(laptops, *given, leaving=True):
    records = [part(site, each, leaving=leaving) for site, each in zip(laptops, given, strict=False)]
    for site in laptops:
        sync_now(site.session)
    return records


def texts(answer, path):
    assert answer.status_code == 200
    return [" ".join(each.text_content().split()) for each in lxml.html.fromstring(answer.text).xpath(path)]


FORMS, ROWS, BANNERS = "//section[table[@class='answers']]", "//tbody/tr | //table/tr", "//p/strong"


@on_both_databases
@pytest.mark.parametrize("leaving", [False, True])
def test_the_list_has_one_row_and_each_parts_page_shows_the_whole_visit(hub, laptops, leaving):
    records, monitor = deliver(laptops, MOVING, MOOD, leaving=leaving), logged_in(hub)
    (row,) = texts(monitor.get("/visits"), ROWS)
    assert "in 2 parts" in row and ("Outstanding: sleep" in row) == leaving
    assert texts(monitor.get("/"), "(//table)[1]/tr/td")[2:4] == ["1", "1"]
    for record in records:
        page = monitor.get(f"/visits/{record}")
        moving, mood = texts(page, FORMS)
        assert "Rater: Test Neurologist · Signed by Test Neurologist Steps 5" in moving
        assert "Signed by Test Psychologist" in mood and "Both 7" in mood
        assert page.text.count("Deactivated:") == (not leaving)
        assert ("Outstanding: sleep." in texts(page, BANNERS)) == leaving


def test_a_query_and_a_review_go_to_the_part_that_holds_the_form(hub, laptops):
    (moving, mood), monitor = deliver(laptops, MOVING, MOOD), logged_in(hub)
    (link,) = lxml.html.fromstring(monitor.get(f"/visits/{moving}").text).xpath(
        "//a[@aria-label='Query Low']/@href"
    )
    assert link.startswith(f"/visits/{mood}?")
    assert texts(monitor.get(link), "//select/optgroup/option") == ["Low", "Both"]
    revision = laptops[1].view(mood).revision
    monitor.post(f"/visits/{mood}", action="ask", field="mood.low", question="Sure?", revision=revision)
    assert "Low 2 Queried" in texts(monitor.get(f"/visits/{moving}"), FORMS)[1]
    sync_now(laptops[1].session)
    assert [laptops[1].view(each).state for each in (moving, mood)] == ["signed", "reviewing"]
    assert len(queries.of_record(laptops[1].session, mood)) == 1
    assert [len(texts(monitor.get(f"/visits?state={each}"), ROWS)) for each in ("signed", "reviewing")] == [
        1,
        1,
    ]


def test_a_form_that_an_alert_asks_for_is_named_until_a_part_answers_it(hub, laptops):
    monitor, (record,) = logged_in(hub), deliver(laptops[:1], {"mood.low": 9})
    assert "Asked for: risk" in monitor.get("/visits").text
    assert "An alert asks for risk." in texts(monitor.get(f"/visits/{record}"), BANNERS)
    (other,) = deliver(laptops[1:], {"risk.wish": 0})
    page = monitor.get(f"/visits/{other}")
    assert "Asked for" not in monitor.get("/visits").text and "An alert asks" not in page.text
    assert "The mood is very low" in page.text


def test_a_conflict_names_its_form_and_compares_only_that(hub, laptops):
    (first, _second), monitor = deliver(laptops, MOVING, MOOD | {"moving.steps": 6}), logged_in(hub)
    assert "Two parts of the visit answer moving." in monitor.get("/conflicts").text
    page = monitor.get(f"/visits/{first}")
    assert texts(page, "//section[contains(header/h2, 'Another part answers moving')]//td") == [
        "moving: Steps",
        "5",
        "6",
    ]
    assert ["Conflict" in each for each in texts(page, FORMS)] == [True, True, False]


def test_an_approval_by_the_author_is_marked(hub, laptops):
    records, monitor = deliver(laptops, MOVING, MOOD), logged_in(hub)
    for site in laptops[::-1] * 2:
        sync_now(site.session)
    for record in records:
        signing.countersign(laptops[0].signer(), record)
    sync_now(laptops[0].session)
    for tab in ("", "/history"):
        pages = [monitor.get(f"/visits/{record}{tab}").text.lower() for record in records]
        assert ["by the author" in page for page in pages] == [True, False]


def test_a_statement_is_shown_and_exported_as_what_it_is_and_as_no_finding(hub, laptops, tmp_path):
    record, monitor = state(laptops[0], StatementType.MERGE, participant="KEPT"), logged_in(hub)
    sync_now(laptops[0].session)
    (row,) = texts(monitor.get("/visits"), ROWS)
    assert "Merge" in row and "Statement" in row and "Finding" not in row
    (shown,) = texts(monitor.get(f"/visits/{record}"), "//section[h2='Merge']")
    assert "Asked" in shown and "KEPT" in shown
    assert [hub.status()[name] for name in ("statements", "notices", "urgent")] == [1, 0, 0]
    write(reading.source(hub.hub)[0], "csv", tmp_path / "out")
    remarks = [(each["kind"], each["text"]) for each in table(tmp_path / "out/details/remarks.csv")]
    assert remarks == [("merge", "Asked"), ("merge", "KEPT")]


def test_a_form_that_both_parts_gave_up_is_shown_with_both_sets_of_answers(hub, laptops):
    records, monitor = deliver(laptops, MOVING, MOOD | {"moving.steps": 6}), logged_in(hub)
    sync_now(laptops[0].session)
    for site, kept, dropped in zip(laptops, records, records[::-1], strict=True):
        contested_forms.settle_form(site.session, kept, "moving", "Ours")
        site.sign(dropped)
    for site in laptops:
        sync_now(site.session)
    assert "each took out the other copy" in monitor.get("/conflicts").text
    cells = texts(monitor.get(f"/visits/{records[0]}"), "//section[contains(header/h2, 'given up')]//td")
    assert cells == ["moving: Steps", "5", "6"]
