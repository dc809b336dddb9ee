"""HTTP over a slow or unreliable network.

Every request has a time limit, and another thread can cancel it.
"""

import socket
import ssl
import threading
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import requests
import truststore
from requests.adapters import HTTPAdapter


@dataclass
class Network:
    """The time limits for requests.

    A request may take `patience` seconds, plus the time that its bytes need at the `slowest` rate.
    """

    patience: float = 40
    slowest: float = 500
    """In bytes per second. The default is a tenth of a poor 2G connection."""
    plugged: bool = True
    """While False, nothing is sent, as if there were no network."""


class TimedOut(Exception):
    """The reply came too slowly or not at all, or the request was cancelled."""


class ReplyTooLarge(Exception):
    """The reply is larger than its limit."""


@dataclass
class _Call:
    deadline: float
    done: threading.Event = field(default_factory=threading.Event)
    result: tuple[requests.Response, bytes] | Exception = field(default_factory=TimedOut)


class DeadlineAdapter(HTTPAdapter):
    """An HTTP adapter that limits the total time of a request.

    The timeouts of `requests` restart with each byte, so they never end a very slow reply. Each request
    therefore runs on its own thread, and its sockets are shut down when its time is over.
    """

    def __init__(self, line: Network, secure: bool, authority: str = "") -> None:
        self._line = line
        self._sockets: weakref.WeakSet[socket.socket] = weakref.WeakSet()
        self._pools: list[Any] = []
        self._guard = threading.Lock()
        self._call: _Call | None = None
        self.broken_off = False
        self._trust = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if secure else None
        if self._trust and authority:
            self._trust.load_verify_locations(cadata=authority)
        super().__init__()

    def call(
        self, request: requests.PreparedRequest, proxies: dict[str, str], limit: int
    ) -> tuple[requests.Response, bytes]:
        allowed = self._line.patience + int(request.headers.get("Content-Length", 0)) / self._line.slowest
        self._call = call = _Call(time.monotonic() + allowed)
        if self.broken_off:
            raise TimedOut
        work = (call, request, proxies, allowed, limit)
        threading.Thread(target=self._perform, args=work, name="request", daemon=True).start()
        while not call.done.wait(max(0, call.deadline - time.monotonic())):
            if time.monotonic() >= call.deadline:
                self._shut_sockets()
                raise TimedOut
        if isinstance(call.result, Exception):
            raise call.result
        return call.result

    def break_off(self) -> None:
        """Cancels the current request and all later ones."""
        self.broken_off = True
        if call := self._call:
            call.done.set()
        self._shut_sockets()

    def close(self) -> None:
        self._shut_sockets()
        # urllib3 closes a pool only when it is collected, and its connections keep it alive through `_watch`.
        while self._pools:
            self._pools.pop().close()
        super().close()

    def _perform(
        self, call: _Call, request: requests.PreparedRequest, proxies: dict[str, str], wait: float, limit: int
    ) -> None:
        try:
            timeout = (self._line.patience / 2, wait)
            with self.send(request, stream=True, timeout=timeout, proxies=proxies) as response:
                body, start = bytearray(), call.deadline
                while piece := response.raw.read1(65536, decode_content=True):
                    body += piece
                    if len(body) > limit:
                        raise ReplyTooLarge
                    call.deadline = start + response.raw.tell() / self._line.slowest
                # http.client mistakes a disconnection within the headers for the end of the headers.
                if not body and response.raw.length_remaining is None and not response.raw.chunked:
                    raise ConnectionResetError
                call.result = (response, bytes(body))
        except Exception as error:
            call.result = error
        finally:
            call.done.set()

    def _shut_sockets(self) -> None:
        with self._guard:
            for each in self._sockets:
                with suppress(OSError):
                    socket.socket.shutdown(each, socket.SHUT_RDWR)

    def _watch(self, opened: object) -> None:
        if isinstance(opened, socket.socket):
            with self._guard:
                self._sockets.add(opened)

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, _defaults = super().build_connection_pool_key_attributes(request, verify, cert)
        return host, {"ssl_context": self._trust, "cert_reqs": "CERT_REQUIRED"} if self._trust else {}

    def cert_verify(self, conn: Any, url: Any, verify: Any, cert: Any) -> None:
        """Does nothing, so that the system's certificate authorities replace those of `requests`."""

    def get_connection_with_tls_context(self, *arguments: Any, **options: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*arguments, **options)
        if "ConnectionCls" not in vars(pool):
            plain, watch = pool.ConnectionCls, self._watch

            def connect(connection: Any) -> None:
                plain.connect(connection)
                watch(connection.sock)

            pool.ConnectionCls = type(plain.__name__, (plain,), {"connect": connect})
            self._pools.append(pool)
        return pool
