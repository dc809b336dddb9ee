"""Locking while a dialog is open, or while something is not saved."""

import threading

import pytest

from desktop.context import OpenRequest
from desktop.demo.keyboard import wait_until
from desktop.widgets.task_dialog import TaskDialog
from forms.errors import Refused
from forms.wording import Wording, WordingPack
from store import wording
from store.records import autosave
from store.roles import Role
from tests.store.db.test_machine import pragma
from tests.support.keyboard import dialog
from tests.support.sites import PARTICIPANT, key


@pytest.fixture
def record(site, screen):
    started = site.start()
    screen.window.workspace.open_record(OpenRequest(started))
    return started


def full_disk(screen):
    return pragma(screen.session, "query_only", "ON", "OFF")


def go_idle(screen):
    watch = screen.window.idle
    later = watch.clock() + 100_000
    watch.clock = lambda: later
    assert watch.check()


def test_ctrl_l_locks_from_a_dialog(screen):
    screen.press("F1", "Ctrl+L")
    assert (screen.window.workspace, dialog()) == (None, None)
    assert "Everything is saved" in screen.text()


def test_ctrl_l_waits_for_a_dialogs_work(screen):
    finish = threading.Event()

    class Slow(TaskDialog):
        def prepare(self):
            return finish.wait

    slow = Slow(screen.window.workspace, "Slow", confirm="Start")
    slow.open()
    wait_until(slow.focusWidget().hasFocus)
    slow.submit()
    try:
        screen.keys.press("Ctrl+L")
        assert screen.window.workspace
    finally:
        finish.set()
    screen.wait_for("Locked")


def test_a_dialog_with_typed_text_comes_back_for_its_user_alone(site, screen, record):
    site.colleague("other", Role.RATER)
    screen.press("F2")
    screen.write("Tired today")
    screen.press("Ctrl+L")
    assert "What Test Rater entered last is not saved yet" in screen.text()
    screen.unlock("other")
    assert (dialog(), screen.visit) == (None, None)
    screen.press("Ctrl+L")
    screen.unlock()
    screen.write(", said so")
    note = dialog()
    assert screen.keys.target().text() == "Tired today, said so"
    note.submit()
    assert [each.text for each in site.view(record).notes.values()] == ["Tired today, said so"]


def test_typing_goes_on_where_the_lock_interrupted_it(screen):
    screen.press("Ctrl+N")
    screen.write("123")
    screen.press("Ctrl+L")
    screen.unlock()
    screen.write("-456")
    assert screen.keys.target().text() == "123-456"


def test_the_idle_lock_keeps_an_answer_that_a_full_disk_refused(site, screen, record):
    session = screen.session
    with full_disk(screen):
        screen.press("2")
        go_idle(screen)
    assert PARTICIPANT not in screen.text()
    assert "Everything is saved" not in screen.text()
    assert session.ended
    screen.unlock()
    assert screen.visit.header.saved.text() == "Not saved"
    screen.press("F5")
    assert site.view(record).evaluation.value(key("motor.ocularh")) == "2"


def test_half_a_number_that_the_disk_refused_stays_half_a_number(site, screen, record):
    screen.visit.go_to(key("motor.raterid"))
    with full_disk(screen):
        screen.write("4")
        go_idle(screen)
    screen.unlock()
    screen.write("2")
    assert screen.window.workspace.flush()
    assert autosave.kept(site.session, record) == {key("motor.raterid"): "42"}


def test_a_participants_refused_answer_waits_for_the_rater(site, screen):
    wording.use(site.session, WordingPack("ours", {("hadssis", "hads1a", "en"): Wording("A question")}))
    screen.window.workspace.open_record(OpenRequest(record := site.start()))
    screen.visit.show_form("hadssis")
    screen.visit.handover.begin(screen.visit.pane.form)
    screen.visit.handover.report.debounce_ms = 0
    with full_disk(screen):
        screen.press("Return", "a")
        go_idle(screen)
    assert dialog() is None
    screen.unlock()
    screen.press("F5")
    assert site.view(record).evaluation.value(key("hadssis.hads1a")) == "3"


def test_closing_the_locked_window_asks_before_unsaved_work_is_lost(screen, record):
    with full_disk(screen):
        screen.press("2")
        go_idle(screen)
    screen.press("Ctrl+Q")
    assert "What Test Rater entered last is not saved, and will be lost." in screen.text()
    screen.press("Esc")
    assert screen.window.isVisible()


def test_an_ended_session_goes_on_only_for_the_same_user(site, screen):
    session = screen.session
    screen.press("Ctrl+L")
    for later in (site.colleague("other", Role.RATER), session):
        with pytest.raises(Refused):
            session.continue_as(later)
    assert session.ended
