import gettext
import threading

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QShortcut
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QDialog

from desktop import tasks
from desktop.appearance import theme
from desktop.appearance.preferences import Preferences
from desktop.context import OpenRequest
from desktop.demo.keyboard import wait_until
from desktop.shell.faults import Faults
from desktop.visit.keys import KEYS
from desktop.widgets.buttons import Button
from forms import i18n
from forms.errors import Refused
from store.audit import audit_log
from store.file_names import FAULT_LOG
from store.roles import Role
from tests.support import assistive
from tests.support.keyboard import dialog
from tests.support.screen import name_of
from tests.support.sites import PARTICIPANT

ADMINISTRATION = [
    f"admin/{part}" for part in ("accounts", "computers", "site", "edc", "backups", "study", "audit")
]
PAGES = ["home", "due", "outbox", "data", "settings", *ADMINISTRATION]
NO_DIALOG = ("Save", "Save as PDF", "Send now", "Connection…", "Connect", "Home", "USB stick")
NO_DIALOG += ("More for this participant",)


def check_controls(screen):
    controls = {
        each
        for each in screen.shown()
        if each.isEnabled()
        and (each.focusPolicy() & Qt.FocusPolicy.TabFocus or isinstance(each, QAbstractButton))
        and not each.focusProxy()
    }
    assert [each for each in controls if not name_of(each)] == []
    reached = set()
    for _each in range(len(controls) + 1):
        screen.keys.press("Tab")
        reached.add(screen.keys.target())
    assert [name_of(each) for each in controls - reached] == []


def test_every_control_of_every_page_and_its_dialogs_has_a_name_and_is_reached_by_tab(site, open_window):
    site.fill(site.start())
    screen = open_window(site.folder)
    check_controls(screen)
    screen.unlock()
    dialogs = 0
    for page in [*PAGES, PARTICIPANT]:
        if page in PAGES:
            screen.go(page)
        else:
            screen.window.workspace.show_participant(page)
        check_controls(screen)
        assert not screen.window.grab().isNull()
        for button in screen.page.findChildren(Button):
            if button.isVisible() and button.isEnabled() and button.text() not in NO_DIALOG:
                button.click()
                check_controls(screen)
                dialogs += isinstance(dialog(), QDialog)
                screen.press("Esc")
    for tab in range(screen.page.tabs.count()):
        screen.page.tabs.setCurrentIndex(tab)
        check_controls(screen)
    assert dialogs >= 17


def test_no_page_is_cut_off_at_twice_the_text_size(site, screen):
    screen.press(*["Ctrl++"] * len(theme.TEXT_SCALES))
    assert Preferences.load(site.folder).text_scale == 2
    for page in PAGES:
        screen.go(page)
        wait_until(lambda: screen.page.width() > 0)
        assert screen.window.width() == 1366
        assert screen.page.minimumSizeHint().width() <= 1366 - screen.window.workspace.side_bar.width(), page


def test_a_monitor_is_offered_nothing_that_changes_data(site, open_window):
    site.colleague("monitor", Role.MONITOR)
    screen = open_window(site.folder).unlock("monitor")
    offered = set()
    for page in ("home", "outbox", "data", "admin"):
        screen.go(page)
        offered |= {each.text() for each in screen.page.findChildren(Button) if each.isVisible()}
    assert offered == {
        "Template…",
        "Export…",
        "Blank forms…",
        "Verify…",
        "Save the whole trail…",
        "Show older entries",
    }
    screen.press("Ctrl+N")
    assert dialog() is None


def test_the_window_locks_when_idle_and_leaves_no_dialog_in_view(site, screen):
    site.start()
    now = [0.0]
    screen.window.idle.clock = lambda: now[0]
    screen.window.idle.start(10)
    now[0] = 590
    QTest.keyClick(screen.window.windowHandle(), Qt.Key.Key_Shift)
    now[0] = 1180
    assert not screen.window.idle.check()

    screen.press("Ctrl+N")
    screen.write(PARTICIPANT)
    now[0] = 1800
    assert screen.window.idle.check()
    assert dialog() is None
    assert "Locked" in screen.text()
    assert PARTICIPANT not in screen.text()
    assert audit_log.search(site.session)[0].action == "Locked"


def test_the_colours_follow_the_setting_and_are_remembered(site, screen):
    screen.go("settings")
    screen.select("Colours", "Dark")
    assert screen.window.grab().toImage().pixelColor(1000, 700) == theme.DARK.window
    assert Preferences.load(site.folder).mode == "dark"


def test_a_change_of_language_redraws_the_window_and_is_remembered(site, screen, monkeypatch):
    class Capitals(gettext.NullTranslations):
        def gettext(self, message):
            return message if "{" in message else message.upper()

    monkeypatch.setattr(
        i18n, "set_language", lambda code: vars(i18n).update(_catalogue=Capitals(), _language=code)
    )
    screen.go("settings")
    screen.reach("Language")
    screen.press("Down")
    monkeypatch.undo()
    assert "MY SETTINGS" in screen.text()
    assert "Outbox" not in screen.text()
    assert Preferences.load(site.folder).language == "de"


def test_f1_lists_the_keys_of_the_window_and_of_a_visit(screen):
    screen.press("F1")
    assert "Ctrl+L" in screen.text()
    assert "F2" in screen.text()


def test_f1_names_every_shortcut_of_a_visit(site, screen):
    screen.window.workspace.open_record(OpenRequest(site.start()))
    bound = {each.key().toString() for each in screen.visit.findChildren(QShortcut)}
    listed = {name for keys, _meaning in KEYS for name in keys.split(", ")}
    assert bound - listed == {"PgDown", "Ctrl+Return", "Ctrl+Shift+Z"}, "These are other names of listed keys"


def test_the_key_bar_and_its_last_hint_fit_a_small_screen_at_150_percent(site, screen):
    room = QRect(0, 0, 911, 432)
    screen.window.workspace.open_record(OpenRequest(site.start()))
    screen.window.resize(room.size())
    hints = screen.visit.hints
    wait_until(lambda: hints.width() < room.width())
    assert room.contains(QRect(hints.mapTo(screen.window, QPoint()), hints.size()))
    assert len(hints.fitting()) < len(hints.hints)
    assert hints.fitting()[-1] == ("F1", "All keys")


def test_a_dialog_shows_its_title_once_and_stays_on_the_screen(screen):
    screen.press("F1")
    assert screen.text().splitlines().count("Keys") == 1
    assert dialog().windowFlags() & Qt.WindowType.FramelessWindowHint
    assert dialog().screen().availableGeometry().contains(dialog().frameGeometry())


def test_assistive_software_finds_the_open_page_checked_and_can_open_another(screen):
    entries = screen.window.workspace.side_bar.entries

    def checked():
        return [name for name, each in entries.items() if assistive.interface(each).state().checked]

    assert checked() == ["home"]
    assistive.act(assistive.interface(entries["outbox"]))
    wait_until(lambda: checked() == ["outbox"], 10)
    assert type(screen.page).__name__ == "OutboxPage"
    screen.push("Outbox")
    assert checked() == ["outbox"]


def test_a_refused_task_without_a_handler_is_shown(site, screen, monkeypatch):
    def refuse():
        raise Refused("The stick was pulled out.")

    faults = Faults(screen.window, site.folder)
    monkeypatch.setattr("sys.excepthook", lambda _kind, error, _trace: faults.report(error))
    tasks.run(screen.window, refuse)
    screen.wait_for("The stick was pulled out.")


def test_a_fault_gives_a_plain_message_and_a_log_without_data(site, screen):
    try:
        int(PARTICIPANT)
    except ValueError as error:
        Faults(screen.window, site.folder).report(error)
    screen.wait_for("Visitbook met a fault of its own")
    log = (site.folder / FAULT_LOG).read_text(encoding="utf-8")
    assert "ValueError" in log
    assert "test_window.py" in log
    assert PARTICIPANT not in log + screen.text()


def test_a_task_works_on_another_thread_and_reports_on_the_windows(screen):
    threads = []
    tasks.run(
        screen.window,
        threading.current_thread,
        lambda worker: threads.extend([worker, threading.current_thread()]),
    )
    wait_until(lambda: threads)
    assert threads[0] is not threads[1] is threading.main_thread()


def test_a_task_that_breaks_frees_its_dialog_and_is_still_reported(screen, qtbot):
    refusals = []
    with qtbot.captureExceptions() as caught:
        tasks.run(screen.window, lambda: 1 / 0, refused=refusals.append)
        wait_until(lambda: refusals)
    assert isinstance(refusals[0], Refused)
    assert [kind for kind, _error, _trace in caught] == [ZeroDivisionError]
