"""Runs slow work in background threads and delivers the results to the GUI thread.

All communication between the window and other threads goes through this module.
"""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

from PySide6.QtCore import QCoreApplication, QObject, Qt, Signal
from shiboken6 import isValid

from forms.errors import Refused
from forms.i18n import _

_Result = TypeVar("_Result")
_Arguments = ParamSpec("_Arguments")
_PROGRESS_SECONDS = 0.05

_running: set[threading.Thread] = set()


class _Bridge(QObject):
    posted = Signal(object)

    def __init__(self) -> None:
        super().__init__(QCoreApplication.instance())
        self.posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def _call(self, function: Callable[[], object]) -> None:
        function()


_bridge: _Bridge | None = None


def _poster() -> Callable[[Callable[[], object]], None]:
    global _bridge
    bridge = _bridge = _bridge if _bridge and isValid(_bridge) else _Bridge()

    def post(function: Callable[[], object]) -> None:
        if isValid(bridge):
            bridge.posted.emit(function)

    return post


def relay(owner: QObject, function: Callable[_Arguments, object]) -> Callable[_Arguments, None]:
    """Wrap `function` so that any thread may call it. It runs in the GUI thread, if `owner` still exists."""
    post = _poster()

    def relayed(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> None:
        post(lambda: isValid(owner) and function(*arguments, **named))

    return relayed


def progress(owner: QObject, show: Callable[[int, int], object]) -> Callable[[int, int], None]:
    """Like `relay`, for (done, total) progress reports, but throttled so as not to flood the window."""
    relayed, last = relay(owner, show), 0.0

    def report(done: int, total: int) -> None:
        nonlocal last
        if done >= total or time.monotonic() - last > _PROGRESS_SECONDS:
            last = time.monotonic()
            relayed(done, total)

    return report


def run(
    owner: QObject,
    work: Callable[[], _Result],
    done: Callable[[_Result], object] | None = None,
    refused: Callable[[Refused], object] | None = None,
) -> None:
    """Run `work` in a background thread, where it must not touch any widget.

    Afterwards either `done` or `refused` is called, unless `owner` has been deleted. An unexpected exception
    is reported to `refused` too, and is then raised in the GUI thread. Without `refused`, a refusal is raised
    there as well, so that the window shows it.
    """
    post = _poster()

    def finish(report: Callable[[], object], fault: Exception | None = None) -> None:
        _running.discard(thread)
        if isValid(owner):
            report()
        if fault:
            raise fault

    def refuse(refusal: Refused) -> None:
        if not refused:
            raise refusal
        refused(refusal)

    def perform() -> None:
        try:
            result = work()
        except Refused as refusal:
            post(partial(finish, partial(refuse, refusal)))
        except OSError as error:
            cause = ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)
            post(partial(finish, partial(refuse, Refused(f"{cause}."))))
        except Exception as fault:
            unfinished = Refused(_("This could not be finished."))
            post(partial(finish, lambda: refused and refused(unfinished), fault))
        else:
            post(partial(finish, lambda: done and done(result)))

    thread = threading.Thread(target=perform, name="task", daemon=True)
    _running.add(thread)
    thread.start()


def busy() -> bool:
    """Whether any task has not yet delivered its result."""
    return bool(_running)


def wait(seconds: float) -> None:
    """Wait for running tasks before the program exits.

    Slower tasks are cut off, which does not harm the store.
    """
    deadline = time.monotonic() + seconds
    for thread in list(_running):
        thread.join(max(deadline - time.monotonic(), 0))
