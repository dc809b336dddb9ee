"""From starting the process to the first painted screen, beside an empty Qt window."""

import os
import subprocess
import sys
import time
from statistics import median

from tests.benchmarks import display, stores
from tests.benchmarks.results import Row
from tests.support.sites import Site

_RUNS, _WARMING = 23, 2

# Both programs are watched by the same lines. They report once the window's first frame is finished.
_WATCH = """
import os, sys, time
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication, QWidget

def report():
    print(time.monotonic(), flush=True)
    os._exit(0)

class Watch(QObject):
    def eventFilter(self, window, event):
        if event.type() == QEvent.Type.Paint:
            QTimer.singleShot(0, report)
        return False

def watched(loop=QApplication.exec, watch=Watch()):
    (window,) = (each for each in QApplication.topLevelWidgets() if each.isVisible())
    window.installEventFilter(watch)
    return loop()

QApplication.exec = staticmethod(watched)
"""
_EMPTY = f"""
application, window = QApplication([]), QWidget()
window.resize({display.WIDTH}, {display.HEIGHT})
window.show()
application.exec()
"""
_VISITBOOK = """
from visitbook.__main__ import main
main()
"""


def rows(work):
    site = Site.create(stores.emptied(work / "start"))
    site.close()
    pairs = [[_started(program, site.folder) for program in (_VISITBOOK, _EMPTY)] for _run in range(_RUNS)]
    ours, empty = map(median, zip(*pairs[_WARMING:], strict=True))
    yield Row("Start to the unlock screen", ours, "ms", empty, "empty window", 1.5)


def _started(program, folder):
    environment, started = {**os.environ, "VISITBOOK_DATA": str(folder)}, time.monotonic()
    painted = subprocess.check_output([sys.executable, "-c", _WATCH + program], env=environment, timeout=60)
    return (float(painted) - started) * 1000
