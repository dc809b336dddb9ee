"""The longest time for which the window takes no input while work goes on beside it."""

import time
from contextlib import closing
from datetime import date
from itertools import count
from pathlib import Path

from PySide6.QtCore import Qt, QTimer

from desktop import tasks
from desktop.pages.importing import ImportDialog
from store import opening, records
from sync import connection
from tests.benchmarks import probe, stores
from tests.benchmarks.results import Row
from tests.support.sites import PASSWORD, USER

_THREE_FRAMES = 3 * 1000 / 60
_IMPORTED = 200
_BETWEEN_ANSWERS = 0.1


def rows(work, visits=stores.SIZES[0]):
    table = stores.write_visits(work / "more.csv", _IMPORTED, first=visits)
    for name, stall in (
        ("sync", lambda folder: _during_sync(work, folder, visits)),
        ("import", lambda folder: probe.run(import_table, folder, table=table)),
        ("backup", lambda folder: probe.run(back_up, folder)),
    ):
        longest = stall(stores.copy_of(work, visits))
        yield Row(f"Longest stall during {name}", longest, "ms", _THREE_FRAMES, "three frames", 1)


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
        records.create(rater.desk.session, stores.participant(0), "Unscheduled", date.today()).id
    )


def _while_answering(rater, finished):
    ratings = rater.desk.casebook.study().forms["motor"].groups["ratings"].fields
    pulse = _Pulse()
    for number in count():
        turn, item = divmod(number, len(ratings))
        rater.answer(ratings[item].key(), 1 + turn % 2)
        rater.rest(_BETWEEN_ANSWERS)
        if finished():
            return pulse.stop()


def deliver(rater, visits):
    """The first half with the lists of the home screen in view, the second while a rater answers."""
    rater.unlock()
    background, pulse = rater.desk.background, _Pulse()
    rater.wait_until(lambda: background.status.backlog.records <= visits / 2, _BETWEEN_ANSWERS)
    at_home = pulse.stop()
    assert background.status.backlog.records, "nothing is left for the second half"
    _open_new_visit(rater)
    return max(at_home, _while_answering(rater, lambda: not background.status.backlog.records))


def back_up(rater):
    rater.unlock()
    _open_new_visit(rater)
    rater.desk.background.back_up(now=True)
    longest = _while_answering(rater, lambda: not tasks.busy())
    assert not rater.desk.background.backup_problem
    return longest


def import_table(rater, table):
    """From the dialog's button to its report."""
    rater.unlock()
    dialog, outcomes = ImportDialog(rater.workspace, rater.desk.session), []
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
