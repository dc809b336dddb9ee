"""Lets the thread that a person waits for go before those that work in the background."""

import threading
import time

_PAUSE_SECONDS = 0.03
"""About as long as a window takes to show what it has just read or written."""


class Precedence:
    """Threads share one interpreter and one writer, so a busy one would slow each answer severalfold."""

    def __init__(self) -> None:
        self._first: int | None = None
        self._busy_until = 0.0

    def claim(self) -> None:
        """For the calling thread."""
        self._first = threading.get_ident()

    def take_turn(self) -> None:
        """Before a transaction. Any other thread pauses once, briefly, if the first has just begun one."""
        if threading.get_ident() == self._first:
            self._busy_until = time.monotonic() + _PAUSE_SECONDS
        elif (left := self._busy_until - time.monotonic()) > 0:
            time.sleep(left)
