"""Limits on requests: how large, how slow and how many."""

import threading
import time
from collections.abc import Callable

import anyio
from fastapi import Request

from sync.hub.errors import TooFast
from sync.protocol.messages import TooLarge

STALL_SECONDS = 120
_CALLERS = 50_000


class RateLimiter:
    """Counts each caller's requests by the minute, in this process."""

    def __init__(self, limit: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._limit, self._clock, self._started = limit, clock, clock()
        self._counts: dict[str, int] = {}
        self._lock = threading.Lock()

    def count(self, caller: str) -> None:
        with self._lock:
            now = self._clock()
            if now - self._started >= 60 or len(self._counts) > _CALLERS:
                self._started, self._counts = now, {}
            self._counts[caller] = self._counts.get(caller, 0) + 1
            if self._counts[caller] > self._limit:
                raise TooFast(int(self._started + 60 - now) + 1)


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


async def read_body(request: Request, limit: int) -> bytes:
    """Reads a request's body up to the limit, whether or not its length was announced.

    A slow upload is allowed as long as it does not stall.
    """
    too_large = TooLarge(f"This request has at most {limit:,} bytes.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body, chunks = bytearray(), request.stream()
    while True:
        with anyio.fail_after(STALL_SECONDS):
            chunk = await anext(chunks, None)
        if chunk is None:
            return bytes(body)
        body += chunk
        if len(body) > limit:
            raise too_large
