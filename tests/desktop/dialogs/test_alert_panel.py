from types import SimpleNamespace

import pytest
from PySide6.QtCore import QRect, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QScrollArea, QWidget

from desktop.dialogs.safety.panel import AlertPanel
from forms import i18n
from store import settings
from store.records import visits
from store.safety import alerts
from tests.support.findings import import_rows, table_row
from tests.support.keyboard import Keyboard, dialog, show
from tests.support.sites import PASSWORD, HandClock
from tests.support.specs import inline_study

RULES = """
[[alerts]]
name = "attempt"
level = "urgent"
forms = ["risk"]
on = ["attempt"]
when = "this == yes"
message = "Suicide attempt"
report_hours = 48
happened_on = ["day"]

[[alerts]]
name = "plan"
level = "urgent"
forms = ["risk"]
on = ["plan"]
when = "this == yes"
message = "A plan"
"""
FORM = """
lifetime = true
items = [
  { name = "attempt", label = "Attempt", type = "yesno" },
  { name = "day", label = "Day", type = "date", required = false },
  { name = "plan", label = "Plan", type = "yesno" },
]
"""


@pytest.fixture
def site(new_site):
    return new_site(inline_study(RULES, risk=FORM), clock=HandClock())


@pytest.fixture
def record(site):
    record = site.start(visit_type="Visit")
    site.answer(record, {"risk.attempt": 1, "risk.plan": 0})
    return record


@pytest.fixture
def keys(qtbot):
    qtbot.addWidget(window := QWidget())
    return Keyboard(show(window))


@pytest.fixture
def open_panel(site, keys):
    def opened(record, on=site, **options):
        panel = AlertPanel(keys.widget, on.session, on.view(record).alerts[0].id, **options)
        panel.open()
        return panel

    return opened


def attempt(site, record):
    return site.view(record).alerts[0]


def listed(panel):
    return "\n".join(map(panel.findings.spoken, panel.findings.rows))


def test_no_typed_text_ever_answers_whether_it_is_recent(site, record, open_panel, keys):
    panel = open_panel(record)
    keys.write("Notified duty psychiatrist")
    keys.press("Ctrl+Return")
    assert "Say whether it is recent" in panel.error.text()
    assert keys.target() is panel.recency
    keys.write(" No. 2")
    keys.press("Tab", "Down")
    keys.write("n, y")
    assert (panel.recency.value(), attempt(site, record).open) == (None, True)
    assert panel.action.text() == "Notified duty psychiatrist No. 2n, y"


@pytest.mark.parametrize("recent", [True, False])
def test_the_answer_decides_whether_the_clock_goes_on(site, record, open_panel, keys, recent):
    panel = open_panel(record)
    keys.write("Seen")
    QTest.mouseClick(panel.recency.yes if recent else panel.recency.no, Qt.MouseButton.LeftButton)
    keys.press("Ctrl+Return")
    assert (attempt(site, record).recent, bool(attempt(site, record).report_by)) == (recent, recent)


def test_an_error_puts_the_focus_on_the_empty_action(record, open_panel, keys):
    panel = open_panel(record)
    keys.press("Tab", "Space", "Ctrl+Return")
    assert (panel.error.text(), keys.target()) == ("Say what was done about the alert.", panel.action)


def test_a_date_settles_the_recency_and_nothing_is_asked(site, record, open_panel, keys):
    site.answer(record, {"risk.day": "2026-02-20"})
    panel = open_panel(record)
    assert not panel.recency.isVisible()
    assert "that date settles" in panel.recency_note.text()
    assert "Dated 2026-02-20. It is recent." in listed(panel)
    keys.write("Seen")
    keys.press("Ctrl+Return")
    assert attempt(site, record).recent is True


def test_the_panel_stays_and_says_so_while_a_report_is_due(record, open_panel, keys):
    panel = open_panel(record)
    assert panel.phone.text() == "This site has not set whom to phone."
    keys.write("Seen")
    keys.press("Tab", "Space", "Ctrl+Return", "Ctrl+Return", "Space")
    assert dialog() is panel
    assert "This is not finished" in panel.advice.text()
    assert "Nobody has been told" in panel.told.text()
    assert "Report within 48 h 0 min" in panel.told.text()


def test_the_recency_of_a_signed_visit_can_be_corrected_with_a_reason(site, record, open_panel, keys):
    alerts.acknowledge(site.session, attempt(site, record).id, "Seen", recent=False)
    site.sign(record)
    site.casebook.clock.move(hours=10)
    panel = open_panel(record)
    assert panel.recency_note.text().endswith("before the visit? No.")
    panel.correct_button.click()
    keys.press("Tab", "Space", "Ctrl+Return")
    assert "Reason" in dialog().error.text()
    keys.write("Misheard the year")
    keys.press("Ctrl+Return")
    assert "Report within 38 h 0 min" in panel.told.text()
    assert "must be signed again" in panel.advice.text()
    assert not visits.view(site.session, record).signed


def test_a_call_is_recorded_with_its_time_and_a_bad_time_is_refused(site, record, open_panel, keys):
    site.casebook.clock.move(days=5)
    panel = open_panel(record)
    panel.reported_button.click()
    keys.write("Phoned the monitor")
    keys.press("Tab")
    keys.write("noon")
    keys.press("Ctrl+Return")
    assert ("Give the time like" in dialog().error.text(), keys.target()) == (True, dialog().time)
    dialog().time.setText("2026-03-06 12:00")
    keys.press("Ctrl+Return")
    assert "Reported another way on 2026-03-06 12:00" in panel.told.text()
    assert "after the deadline" in panel.told.text()
    assert not panel.reported_button.isVisible()


def test_esc_asks_before_it_discards_a_typed_action(record, open_panel, keys):
    panel = open_panel(record)
    keys.write("Half a sentence")
    keys.press("Esc", "Esc", "Esc", "Ctrl+Return")
    assert (dialog(), panel.action.text()) == (panel, "Half a sentence")
    keys.press("Esc")
    dialog().risky_button.click()
    assert dialog() is None


def test_an_alert_that_the_panel_did_not_show_is_not_acknowledged(site, record, open_panel, keys):
    panel = open_panel(record)
    keys.write("Seen")
    keys.press("Tab", "Space")
    site.answer(record, {"risk.plan": 1})
    keys.press("Ctrl+Return")
    assert [each.open for each in site.view(record).alerts] == [False, True]
    assert (dialog(), panel.recency.value()) == (panel, None)
    panel.reuse_button.click()
    keys.press("Tab", "Space", "Ctrl+Return")
    assert [each.action for each in site.view(record).alerts] == ["Seen", "Seen"]


def test_an_alert_that_appears_during_typing_is_pointed_out_first(site, record, open_panel, keys):
    panel = open_panel(record)
    keys.write("Seen")
    site.answer(record, {"risk.plan": 1})
    panel.refresh()
    keys.press("Tab", "Space", "Ctrl+Return")
    assert "a new alert" in panel.error.text()
    keys.press("Ctrl+Return")
    assert not any(each.open for each in site.view(record).alerts)


def test_a_slip_is_listed_as_corrected_and_closed_without_the_question(site, record, open_panel, keys):
    site.answer(record, {"risk.attempt": 0})
    panel = open_panel(record)
    assert listed(panel).startswith("Corrected: Suicide attempt")
    assert not panel.recency.isVisible()
    keys.write("Wrong key")
    keys.press("Ctrl+Return")
    assert (dialog(), alerts.waiting(site.session)) == (None, [])


@pytest.mark.parametrize("language", ["en", "de"])
@pytest.mark.parametrize("size", [(1366, 728), (910, 485)], ids=["100 %", "150 %"])
def test_only_the_list_scrolls_on_a_small_screen(new_site, open_panel, keys, monkeypatch, size, language):
    room = QRect(0, 0, *size)
    monkeypatch.setattr(AlertPanel, "screen", lambda _self: SimpleNamespace(availableGeometry=lambda: room))
    site = new_site()
    procedure = "Stay with the participant. Call the psychiatrist on call before they leave."
    settings.change_settings(site.session, settings.SiteSettings(procedure, "Ward 4, 555 0100"))
    names = ("sid1", "sid2", "sid3", "sid4", "sid5", "sbh1", "sbh2", "sbh3", "sbh4", "sbh5", "sbh6")
    site.answer(record := site.start(), {f"cssrsbl.{name}": 1 for name in names})
    i18n.set_language(language)
    try:
        panel = open_panel(record, site, unasked=True)
        for step in ((), ("F8", "x", "Ctrl+Return"), ("Down", "Space", "Ctrl+Return")):
            keys.press(*step)
            QTest.qWait(0)
            others = [each for each in panel.findChildren(QScrollArea) if each is not panel.list_area]
            assert not any(each.verticalScrollBar().maximum() for each in others if each.isVisible())
            assert room.contains(panel.rect())
            assert panel.list_area.height() > 80
    finally:
        i18n.set_language("en")


def test_a_notice_that_holds_the_password_is_not_sent(site, record, open_panel, keys):
    open_panel(record).notice_button.click()
    notice = dialog()
    keys.write(f"Doctor called {PASSWORD}")
    notice.credentials.password.setText(PASSWORD)
    keys.press("Ctrl+Return")
    assert "holds your password" in notice.error.text()
    assert attempt(site, record).notice is None


def test_a_voided_finding_warns_that_acknowledging_ends_its_clock(site, record, open_panel):
    visits.void(site.session, record, "To be repeated")
    panel = open_panel(record)
    assert "Voided: Suicide attempt" in listed(panel)
    assert "Acknowledging ends the reporting clock" in panel.advice.text()
    assert not panel.withdraw_button.isVisible()


def test_the_alert_of_a_refused_row_is_withdrawn_with_a_reason(site, keys, tmp_path):
    (refused,) = import_rows(site.session, tmp_path, [table_row(attempt="1", plan="x")]).alerts[:1]
    (panel := AlertPanel(keys.widget, site.session, refused.id)).open()
    panel.withdraw_button.click()
    keys.write("A row from another study")
    keys.press("Ctrl+Return")
    assert alerts.waiting(site.session) == []
