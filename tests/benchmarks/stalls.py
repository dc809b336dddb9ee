"""The longest time for which the window takes no input while work goes on beside it."""

import time
from contextlib import closing
from datetime import date
from itertools import count
from pathlib import Path

from PySide6.QtCore import Qt, QTimer

from desktop import tasks
from desktop.pages.data.importing import ImportDialog
from store.access import opening
from store.records import visits
from sync.client import connection
from tests.benchmarks import probe, stores
from tests.benchmarks.results import Row
from tests.support.sites import PASSWORD, USER

_THREE_FRAMES = 3 * 1000 / 60
_IMPORTED = 200
_BETWEEN_ANSWERS = 0.1


def rows(work, visits=stores.SIZES[0]):
    table = stores.write_visits(work / "more.csv", _IMPORTED, first=visits)
    stalls = _during_sync(work, stores.copy_of(work, visits), visits)
    stalls["import"] = probe.run(import_table, stores.copy_of(work, visits), table=table)
    stalls["backup, answering"] = probe.run(back_up, stores.copy_of(work, visits))
    for name, longest in stalls.items():
        yield Row(f"Longest stall: {name}", longest, "ms", _THREE_FRAMES, "three frames", 1)


def _during_sync(work, folder, visits):
    from tests.support.hubs import RunningHub

    session = opening.unlock(folder, USER, PASSWORD)
    with closing(RunningHub(stores.emptied(work / "hub"), session.casebook.study(), process=True)) as hub:
        with closing(session.casebook):
            connection.connect(session, hub.url, hub.invite())
        return probe.run(deliver, folder, visits=visits)


class _Pulse:
    """A timer that would fire every millisecond. What holds it up would hold up a key too."""

    def __init__(self):
        self.longest, self._last = 0, time.perf_counter()
        self._timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._beat)
        self._timer.start()

    def _beat(self):
        now = time.perf_counter()
        self.longest, self._last = max(self.longest, (now - self._last) * 1000), now

    def stop(self):
        self._timer.stop()
        self._beat()
        return self.longest


def _open_new_visit(rater):
    rater.open_visit(
        visits.create(rater.context.session, stores.participant(0), "Unscheduled", date.today()).id
    )


def _while_answering(rater, finished):
    ratings = rater.context.casebook.study().forms["motor"].groups["ratings"].fields
    pulse, numbers = _Pulse(), count()
    while not finished():
        turn, item = divmod(next(numbers), len(ratings))
        rater.answer(ratings[item].key(), 1 + turn % 2)
        rater.rest(_BETWEEN_ANSWERS)
    return pulse.stop()


def deliver(rater, visits):
    """A third of the visits each with the home screen in view, with the outbox, and while a rater answers."""
    rater.unlock()
    background, stalls = rater.context.background, {}
    for page, left in (("home", visits * 2 / 3), ("outbox", visits / 3)):
        rater.workspace.show_page(page)
        rater.rest(_BETWEEN_ANSWERS)
        pulse = _Pulse()
        rater.wait_until(lambda left=left: background.status.backlog.records <= left, _BETWEEN_ANSWERS)
        stalls[f"sync, {page} in view"] = pulse.stop()
    _open_new_visit(rater)
    assert background.status.backlog.records, "nothing is left to send"
    stalls["sync, answering"] = _while_answering(rater, lambda: not background.status.backlog.records)
    return stalls


def back_up(rater):
    rater.unlock()
    _open_new_visit(rater)
    rater.context.background.back_up(now=True)
    longest = _while_answering(rater, lambda: not tasks.busy())
    assert not rater.context.background.backup_problem
    return longest


def import_table(rater, table):
    """From the dialog's button to its report."""
    rater.unlock()
    dialog, outcomes = ImportDialog(rater.workspace, rater.context.session), []
    dialog.accepted.connect(lambda: outcomes.append(True))
    dialog.open()
    dialog.file.set(Path(table))
    rater.wait_until(lambda: dialog.source)
    rater.rest(_BETWEEN_ANSWERS)
    pulse = _Pulse()
    dialog.submit()
    rater.wait_until(lambda: not tasks.busy(), _BETWEEN_ANSWERS)
    rater.rest(_BETWEEN_ANSWERS)
    assert outcomes
    return pulse.stop()
