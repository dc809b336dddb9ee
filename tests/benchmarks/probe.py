"""The real program in a process of its own, with a script in the rater's place.

`run` starts this module, which loads little but the program, so that the memory is the program's.
"""

import importlib
import json
import subprocess
import sys
import time
import traceback
from pathlib import Path

from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from desktop import tasks
from desktop.shell import app
from desktop.shell.window import Window
from store.file_names import FAULT_LOG

_PATIENCE_SECONDS = 600


def run(script, folder, **options):
    """Calls `script(probe, **options)` in a new process, with the window open on a site. Gives its result."""
    named = [script.__module__, script.__name__]
    command = [sys.executable, "-Xfaulthandler", "-m", __name__, *named, str(folder)]
    return json.loads(subprocess.check_output(command, input=json.dumps(options, default=str), text=True))


class Probe(QObject):
    def __init__(self, window):
        super().__init__()
        self.window, self._frames = window, 0
        window.installEventFilter(self)

    def eventFilter(self, _window, event):
        self._frames += event.type() == QEvent.Type.UpdateRequest
        return False

    @property
    def workspace(self):
        return self.window.workspace

    @property
    def context(self):
        return self.window.workspace.context

    def timed(self, action):
        """Milliseconds until all that `action` changed is painted and handed to the display."""
        self.rest()
        before, started = self._frames, time.perf_counter()
        action()
        self._paint()
        assert self._frames > before, "nothing was painted"
        return (time.perf_counter() - started) * 1000

    def _paint(self):
        seen = None
        while seen != self._frames:
            seen = self._frames
            QApplication.sendPostedEvents()

    def rest(self, seconds=0.016):
        loop, timer = QEventLoop(), QTimer(timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(loop.quit)
        timer.start(round(seconds * 1000))
        loop.exec()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def wait_until(self, condition, step=0.002):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline, "it did not come about"
            self.rest(step)

    def press(self, key):
        QTest.keyClick(self.window.focusWidget(), key)

    def unlock(self):
        """Milliseconds from Enter, with the password typed, to the next screen."""
        from tests.support.sites import PASSWORD, USER

        step = self.window.login.step
        step.user.setText(USER)
        step.password.setText(PASSWORD)
        step.password.setFocus()
        return self.timed(lambda: (self.press(Qt.Key.Key_Return), self.wait_until(lambda: self.workspace)))

    def open_visit(self, record):
        if self.workspace.visit:
            self.workspace.visit.leave()
        taken = self.timed(lambda: self.context.open_record(record))
        view = self.workspace.visit.pane.view
        filled = sum(line.height() for line in view.built_lines() if line.isVisible())
        assert view.isVisible()
        assert filled >= view.viewport().height() > 0, "the form does not fill the screen"
        return taken

    def answer(self, key, code):
        """By its key on the keyboard, which also moves on to the next item."""
        view = self.workspace.visit.pane.view
        if view.context.current != key or not view.control(key).hasFocus():
            view.go_to(key)
        taken = self.timed(lambda: self.press(str(code)))
        assert self.workspace.visit.record.view.evaluation.value(key) == str(code)
        return taken


def _main(module, name, folder, options):
    application = app.application()
    window = Window(Path(folder))

    def perform():
        status = 1
        try:
            probe = Probe(window)
            window.activateWindow()
            probe.rest(0.1)
            # The program loads its libraries while the password is typed.
            probe.wait_until(lambda: window.isActiveWindow() and not tasks.busy())
            script = getattr(importlib.import_module(module), name)
            print(json.dumps(script(probe, **options)))
            assert not (window.folder / FAULT_LOG).exists(), (window.folder / FAULT_LOG).read_text()
            status = 0
        except Exception:
            traceback.print_exc()
        if window.workspace and window.workspace.visit:
            window.workspace.visit.leave()
        window.close_anyway()
        application.exit(status)

    window.first_painted.connect(lambda: QTimer.singleShot(0, perform))
    return app.run(window)


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:], json.load(sys.stdin)))
