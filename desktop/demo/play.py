"""Plays one visit through the real widgets: enter it offline, sign, fail to send, reconnect, deliver."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import qInstallMessageHandler
from PySide6.QtGui import QColor, QPainter, QPixmap
from PySide6.QtWidgets import QCheckBox

from desktop import tasks
from desktop.demo.keyboard import Keyboard, dialog, wait_until
from desktop.form.scores import scores_of
from desktop.shell.window import Window
from desktop.shell.workspace import Workspace
from desktop.visit.page import VisitPage
from forms.answers import Answer, Key
from forms.engine.examples import example_answers
from forms.errors import Refused
from store.access.accounts import NewAccount
from store.delivery import outbox
from store.identifiers import RecordId

SIZE = (1366, 768)
_SEVERITY = 0.4
_MOST_STEPS = 2000


def key_in(keys: Keyboard, page: VisitPage) -> dict[Key, Answer]:
    """Complete the visit with made-up answers, starting at the focused field. Returns the answers."""
    given: dict[Key, Answer] = {}
    for _step in range(_MOST_STEPS):
        if page.pane.end.isAncestorOf(keys.target()):
            if all(form.progress.complete for form in page.record.view.forms):
                return given
            keys.press("Return")
        if not (view := page.pane.view) or not view.isAncestorOf(keys.target()):
            return given
        name = view.form.name
        if not any(key.form == name for key in given):
            given |= example_answers(page.record.view.evaluation, name, forms=[name], severity=_SEVERITY)
        if view.context.current in given:
            keys.answer(view, given[view.context.current])
        else:
            keys.press("Tab")
    raise Refused("The demo's visit does not come to an end.")


class DemoScript:
    """Runs the scripted demo, and calls `say` with a description of each step."""

    def __init__(
        self, window: Window, network: QCheckBox, pictures: Path, say: Callable[[str], object]
    ) -> None:
        assert window.background
        self._window, self._network, self._pictures, self._say = window, network, pictures, say
        self._background, self._keys, self._taken = window.background, Keyboard(window), 0

    def visit(self, account: NewAccount, participant: str) -> None:
        qInstallMessageHandler(_filter_qt_message)
        self._window.resize(*SIZE)
        self._window.show()
        self._unlock(account)
        self._network.setChecked(False)
        self._say("The network is off.")
        page = self._enter(participant)
        record = page.record.id
        self._sign(page, account.password)
        self._fail_to_send()
        self._deliver(record)

    @property
    def _workspace(self) -> Workspace:
        if not self._window.workspace:
            raise Refused("The demo's window did not unlock.")
        return self._window.workspace

    def _press(self, *names: str) -> None:
        for name in names:
            self._keys.press(name)
            wait_until(lambda: not tasks.busy())

    def _picture(self, name: str) -> None:
        self._taken += 1
        path = self._pictures / f"{self._taken}-{name}.png"
        if not picture_of(self._window).save(str(path)):
            raise Refused(f"{path} cannot be written.")

    def _unlock(self, account: NewAccount) -> None:
        self._press("Ctrl+L")
        self._picture("unlock")
        self._keys.write(account.password)
        self._press("Return")
        self._say(f"{self._workspace.context.session.person.name} has unlocked the window.")
        self._picture("home")

    def _enter(self, participant: str) -> VisitPage:
        self._keys.write(participant)
        self._press("Return")
        self._picture("participant")
        self._press("Ctrl+N", "Return")
        if not (page := self._workspace.visit):
            raise Refused("The demo's visit did not open.")
        before = self._keys.keys
        given = key_in(self._keys, page)
        view, count = page.record.view, self._keys.keys - before
        self._say(f"Entered {view.visit_type} of {participant}: {len(given)} answers in {count} keys.")
        for form in view.forms:
            scores = [each for each in scores_of(view.evaluation, form.name) if each.value is not None]
            self._say(f"  {form.title}")
            for score in scores:
                self._say(f"    {score.field.spec.label}: {score.value} {score.detail}".rstrip())
        page.show_form(view.forms[0].name)
        self._picture("visit")
        return page

    def _sign(self, page: VisitPage, password: str) -> None:
        self._press("Ctrl+Return")
        self._keys.write(password)
        self._picture("sign")
        self._press("Return")
        if dialog() or not page.record.view.signed:
            raise Refused("The demo's visit could not be signed.")
        self._say(f"Signed. The payload's hash is {page.record.view.revision}")
        self._press("Esc", "Ctrl+3")

    def _fail_to_send(self) -> None:
        background = self._background
        wait_until(lambda: background.status.phase == "offline" and background.status.backlog.records)
        self._say(f"Not sent: {background.status.headline}. {background.status.detail}")
        self._picture("waiting")

    def _deliver(self, record: RecordId) -> None:
        self._network.setChecked(True)
        self._say("The network is back.")
        wait_until(
            lambda: self._background.status.phase == "idle" and not self._background.status.backlog.records
        )
        [item] = outbox.of_record(self._background.casebook, record)
        self._say(f"Delivered. The hub's receipt:\n{json.dumps(item.receipt, indent=2)}")
        self._picture("delivered")


def _filter_qt_message(_kind: object, _context: object, message: str) -> None:
    # In offscreen mode, Qt warns about every feature that needs a real screen.
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)


def picture_of(window: Window) -> QPixmap:
    """Take a screenshot of the window, with any open dialog drawn on top."""
    wait_until(lambda: not tasks.busy())
    picture = window.grab()
    if over := dialog():
        with QPainter(picture) as painter:
            painter.fillRect(window.rect(), QColor(10, 20, 30, 110))
            painter.drawPixmap(window.rect().center() - over.rect().center(), over.grab())
    return picture
