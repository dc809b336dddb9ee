import subprocess
import sys
from pathlib import Path

import pytest

from store.records import visits
from store.roles import Role
from tests.desktop.visit.test_keeping import full_disk
from tests.support.sites import PARTICIPANT, key

RATE_AND_WAIT = """
import sys, pathlib
from desktop.shell.app import application
from tests.support.screen import Screen
application()
screen = Screen(pathlib.Path(sys.argv[1])).unlock()
screen.write(sys.argv[2])
screen.press("Return", "Return", "3", "1", "4")
print("answered", flush=True)
sys.stdin.read()
"""


@pytest.mark.field_failure(1)
def test_after_a_kill_the_window_reopens_on_the_next_field_with_every_answer(site, open_window):
    command = [sys.executable, "-c", RATE_AND_WAIT, site.folder, PARTICIPANT]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], text=True, **pipes) as program:
        assert program.stdout.readline() == "answered\n"
        program.kill()

    screen = open_window(site.folder).unlock()
    evaluation = screen.visit.record.view.evaluation
    assert [evaluation.value(key(f"motor.{name}")) for name in ("ocularh", "ocularv", "sacinith")] == [
        "3",
        "1",
        "4",
    ]
    screen.press("2")
    assert site.view(screen.visit.record.id).evaluation.value(key("motor.sacinitv")) == "2"


def test_a_change_of_user_keeps_each_ones_place_and_half_typed_text(site, open_window):
    site.colleague("second", Role.RATER)
    screen = open_window(site.folder).unlock()
    screen.write(PARTICIPANT)
    screen.press("Return", "Return", "Up", "Up", "Ctrl+A")
    screen.write("2026-0")
    screen.press("Ctrl+L")
    assert screen.unlock("second").visit is None
    screen.press("Ctrl+L")
    screen.unlock()
    assert screen.keys.target().text() == "2026-0"


@pytest.mark.field_failure(4)
def test_the_window_asks_before_it_closes_on_an_answer_that_the_disk_refused(site, screen):
    screen.write(PARTICIPANT)
    screen.press("Return", "Return")
    with full_disk(screen.session):
        screen.press("3")
        assert not screen.window.close()
        assert "Not everything is saved" in screen.text()
        screen.press("Esc")
    assert screen.window.close()
    [record] = visits.listed(site.session)
    assert record.values["motor"]["ocularh"] == "3"
