from datetime import date

from desktop.demo.keyboard import wait_until
from desktop.visit.dialogs.settlement import SettlementDialog
from forms.loading import load_study
from store import studies
from store.records import autosave, visits
from store.safety import alerts
from tests.support.keyboard import dialog
from tests.support.participants import released_core, typed_again, typed_once
from tests.support.sites import PARTICIPANT, key


def kinds(screen):
    return [tuple(row[:2]) for row in screen.page.worklist.texts()]


def test_a_filter_shows_one_kind_and_says_when_it_hides_alerts(site, open_window):
    site.answer(site.start(day=date.today()), {"pbas.pbas2sv": 3})
    screen = open_window(site.folder).unlock()
    screen.select("Filter the worklist", "Alerts")
    assert kinds(screen) == [("Urgent", PARTICIPANT)]
    screen.select("Filter the worklist", "Unsigned")
    assert kinds(screen) == [("Alert", ""), ("Unsigned", PARTICIPANT)]
    screen.choose("Worklist", "The filter hides 1 alert.")
    assert kinds(screen) == [("Urgent", PARTICIPANT), ("Unsigned", PARTICIPANT)]


def test_second_entries_queue_oldest_first_until_they_are_typed(site, open_window):
    newer = typed_once(site, site.start("111-111-111"), "motor", {"motor.gait": 1})
    older = typed_once(site, site.start("222-222-222", day=date(2026, 1, 5)), "motor", {"motor.gait": 1})
    typed_once(site, site.start("333-333-333"), "motor", {})
    void = typed_once(site, site.start("444-444-444"), "motor", {"motor.gait": 1})
    visits.void(site.session, void, "Wrong participant")
    screen = open_window(site.folder).unlock()
    queue = [("Second entry", "222-222-222"), ("Second entry", "111-111-111")]
    assert [each for each in kinds(screen) if each[0] not in ("Due", "Overdue")] == [
        *queue,
        ("Unsigned", "333-333-333"),
    ]
    screen.select("Filter the worklist", "Second entries")
    assert kinds(screen) == queue
    typed_again(site, older, "motor", {"motor.gait": 1})
    screen.go("home")
    assert kinds(screen) == queue[1:]
    screen.choose("Worklist", "UHDRS Motor")
    assert screen.visit.record.id == newer


def test_a_second_entry_opens_at_the_form_that_waits_and_writes_nothing(site, open_window):
    record = typed_once(site, site.start(), "pbas", {"pbas.pbas1sv": 0})
    head = site.view(record).head
    screen = open_window(site.folder).unlock()
    screen.choose("Worklist", "Second entry")
    assert (screen.visit.pane.name, site.view(record).head) == ("pbas", head)


def test_entries_that_differ_stay_in_the_queue_and_open_the_comparison(site, open_window):
    record = typed_once(site, site.start(), "pbas", {"pbas.pbas1sv": 0})
    typed_again(site, record, "pbas", {"pbas.pbas1sv": 1})
    autosave.clear_bookmark(site.session)
    screen = open_window(site.folder).unlock()
    screen.select("Filter the worklist", "Second entries")
    screen.choose("Worklist", "Entries differ")
    assert isinstance(dialog(), SettlementDialog) and screen.visit.pane.name == "pbas"


def test_a_record_is_ready_to_sign_only_when_nothing_stops_signing(site, open_window):
    record = site.fill(site.start(day=date.today()), {"pbas.pbas2sv": 2})
    screen = open_window(site.folder).unlock()
    assert ("Unsigned", PARTICIPANT) in kinds(screen)
    assert "is not yet acknowledged" in screen.text()
    for alert in alerts.waiting(site.session):
        alerts.acknowledge(site.session, alert.id, "Talked it over")
    screen.go("home")
    assert kinds(screen) == [("Ready to sign", PARTICIPANT)]
    autosave.keep(site.session, record, key("motor.gait"), "7")
    screen.go("home")
    assert kinds(screen) == [("Unsigned", PARTICIPANT)]


def test_each_of_many_complete_records_is_checked(site, open_window):
    for number in range(6):
        site.fill(site.start(f"111-111-11{number}", day=date.today()))
    screen = open_window(site.folder).unlock()
    wait_until(lambda: "Unsigned" not in dict(kinds(screen)))
    assert [kind for kind, _participant in kinds(screen)] == ["Ready to sign"] * 6


def test_a_released_study_that_arrives_later_is_not_offered_as_new(site, open_window):
    studies.add(site.session, released_core())
    assert "A new version of the study" not in open_window(site.folder).unlock().text()


def test_the_present_study_is_offered_to_a_site_that_runs_the_released_one(new_site, open_window):
    site = new_site(released_core())
    studies.add(site.session, present := load_study("hd-core"))
    text = open_window(site.folder).unlock().text()
    assert f"Version {present.spec.version} corrects safety rules" in text and "not switched on" not in text
