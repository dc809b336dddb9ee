"""Keeps requests far below REDCap's rate limit, beyond which it bans the whole hospital's address."""

import threading
import time
from collections.abc import Callable
from functools import cache

# At most 180 requests in any minute. REDCap's default limit is 600.
BURST, PER_SECOND = 60, 2


class Pace:
    def __init__(
        self, clock: Callable[[], float] = time.monotonic, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        self._clock, self._sleep, self._lock = clock, sleep, threading.Lock()
        self._paid_until = clock()

    def wait(self) -> None:
        with self._lock:
            now = self._clock()
            self._paid_until = max(self._paid_until, now) + 1 / PER_SECOND
            delay = self._paid_until - now - BURST / PER_SECOND
        if delay > 0:
            self._sleep(delay)


@cache
def pace_for(server: str) -> Pace:
    """One for all the rounds and tests of the connection in this process."""
    return Pace()
