"""Keeps requests far below REDCap's rate limit. Exceeding it gets the whole hospital's IP address banned."""

import threading
import time
from collections.abc import Callable
from functools import cache

# At most 180 requests in any minute. REDCap's default limit is 600.
BURST, PER_SECOND = 60, 2


class RequestThrottle:
    def __init__(
        self, clock: Callable[[], float] = time.monotonic, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        self._clock, self._sleep, self._lock = clock, sleep, threading.Lock()
        self._next_slot = clock()

    def wait(self) -> None:
        with self._lock:
            now = self._clock()
            self._next_slot = max(self._next_slot, now) + 1 / PER_SECOND
            delay = self._next_slot - now - BURST / PER_SECOND
        if delay > 0:
            self._sleep(delay)


@cache
def throttle_for(server: str) -> RequestThrottle:
    """Returns the server's rate limiter, which all rounds and connection tests in this process share."""
    return RequestThrottle()
