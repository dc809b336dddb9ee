"""Gives the user interface's thread priority over background threads."""

import threading
import time

_PAUSE_SECONDS = 0.03
"""About as long as a window takes to show what it has just read or written."""


class Precedence:
    """Threads share one interpreter and one write connection, so background work can delay each answer."""

    def __init__(self) -> None:
        self._priority_thread: int | None = None
        self._busy_until = 0.0

    def claim(self) -> None:
        """Gives priority to the calling thread."""
        self._priority_thread = threading.get_ident()

    def take_turn(self) -> None:
        """Call before a transaction. Other threads pause briefly if the priority thread just began one."""
        if threading.get_ident() == self._priority_thread:
            self._busy_until = time.monotonic() + _PAUSE_SECONDS
        elif (left := self._busy_until - time.monotonic()) > 0:
            time.sleep(left)
