"""A bad line on loopback: a proxy in front of one of the tests' servers, which spoils requests to order.

with FaultProxy(server.url) as proxy:      # connect the site to proxy.url
    proxy.script(None, "lost reply")       # the next request passes, and the one after loses its reply
"""

import random
import re
import select
import socket
import threading
from collections import Counter, deque
from contextlib import suppress
from urllib.parse import urlsplit

from sync.http.network import Network
from tests.support.certificates import Authority

_PAGE = b"<!DOCTYPE html><html><title>Guest Wi-Fi</title><form>Accept the terms</form></html>"


def _reply(status, body=b"", *headers):
    head = [f"HTTP/1.1 {status} Status", f"Content-Length: {len(body)}", *headers]
    return "\r\n".join(head).encode() + b"\r\n\r\n" + body


_ANSWERS = {
    "login page": _reply(200, _PAGE, "Content-Type: text/html"),
    "redirect": _reply(302, b"", "Location: /wifi-login"),
    "proxy login": _reply(407, _PAGE, "Proxy-Authenticate: Basic"),
    "too fast": _reply(429, b"", "Retry-After: 1"),
    "unavailable": _reply(503, _PAGE, "Retry-After: 1"),
    "bad gateway": _reply(502, _PAGE),
    "server error": _reply(500),
    "revoked token": _reply(401, b'{"problem": "revoked", "message": "Revoked."}'),
    "empty success": _reply(200, b"{}", "Content-Type: application/json"),
}
UNSEEN = (*(name for name in _ANSWERS if name != "revoked token"), "reset", "cut request")
"""The server does not get the request, or not whole."""
STORED = ("lost reply", "cut reply", "stall", "dripping head", "dripping body")
"""The server acts on the request, and the client never learns that."""
FAULTS = (*UNSEEN, *STORED)
"""Each makes its request fail. Besides these there are "sent twice", "old reply", "garbled reply", a hub's
"revoked token" and, with `tls`, "wrong certificate".
A fault may also be a function from the reply's body to another."""


def impatient():
    """A line on which a stall ends within a second."""
    return Network(patience=0.6, slowest=1e7)


class _Listener:
    def __init__(self):
        self.port = 0
        self._closing = threading.Event()

    def up(self):
        self._closing = closing = threading.Event()
        self._socket = listening = socket.create_server(("127.0.0.1", self.port))
        self.port, self._clients = listening.getsockname()[1], set()

        def accept():
            with listening:
                while not closing.is_set():
                    if select.select([listening], [], [], 0.02)[0]:
                        threading.Thread(
                            target=self._handle, args=listening.accept()[:1], daemon=True
                        ).start()

        self._thread = threading.Thread(target=accept, daemon=True)
        self._thread.start()
        return self

    def down(self, *_):
        """No route, until `up`."""
        self._closing.set()
        self._thread.join()
        for client in list(self._clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    __enter__, __exit__ = up, down

    def _handle(self, client):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with client, client.dup() as handle, suppress(OSError):
            self._clients.add(handle)
            try:
                self._serve(client)
            finally:
                self._clients.discard(handle)


def _read_head(source):
    lines = []
    while (line := source.readline()) not in (b"\r\n", b""):
        lines.append(line)
    return b"".join(lines) if line else b""


class FaultProxy(_Listener):
    """`rate` is in bytes a second, `round_trip` in seconds. With `tls`, clients trust `authority.pem`."""

    def __init__(self, target, *, rate=None, round_trip=0, tls=False, seed=0):
        super().__init__()
        self._target, self.rate, self.round_trip = urlsplit(target), rate, round_trip
        self.authority = Authority() if tls else None
        self.certificate = self.authority.server() if tls else None
        self.always = lambda: None
        """Names the fault for a request that the script does not cover."""
        self.alter = lambda body: body
        """Gives another body for a request, or the name of the fault that this body meets."""
        self.cut_at = None
        """The byte at which to cut. Without it, any."""
        self.longest = None
        """A request of more bytes is cut."""
        self.requests, self.replies, self.injected = [], [], Counter()
        self._script, self._random = deque(), random.Random(seed)

    @property
    def url(self):
        return f"{'https' if self.authority else 'http'}://127.0.0.1:{self.port}{self._target.path}"

    @property
    def carried(self):
        """Bytes both ways, with HTTP's headers."""
        return sum(map(len, self.requests + self.replies))

    def script(self, *faults):
        self._script = deque(faults)

    def spoil(self, fault):
        """Every request from now on; None mends the line."""
        self.script()
        self.always = lambda: fault

    def _next(self):
        fault = self._script.popleft() if self._script else self.always()
        self.injected[fault] += bool(fault)
        return fault

    def _serve(self, client):
        self._closing.wait(self.round_trip * (2 if self.authority else 1))
        drawn = []
        if self.authority:
            drawn.append(self._next())
            context = Authority().server() if drawn == ["wrong certificate"] else self.certificate
            client = context.wrap_socket(client, server_side=True)
        with client, client.makefile("rb") as source:
            while head := _read_head(source):
                length = re.search(rb"(?im)^content-length: *(\d+)", head)
                head = re.sub(rb"(?im)^connection:.*\n", b"", head)
                body = source.read(int(length[1])) if length else b""
                self.requests.append(head + b"\r\n" + body)
                self._carry(len(self.requests[-1]))
                fault, altered = drawn.pop() if drawn else self._next(), body and self.alter(body)
                if isinstance(altered, str):
                    fault = altered
                elif altered != body:
                    head, body = head.replace(length[0], b"Content-Length: %d" % len(altered)), altered
                if not self._answer(client, head + b"Connection: close\r\n\r\n" + body, fault):
                    return

    def _answer(self, client, request, fault):
        """Tells whether the connection lives on."""
        if fault == "cut request" or (self.longest and len(request) > self.longest):
            with socket.create_connection(("127.0.0.1", self._target.port)) as server:
                server.sendall(self._cut(request))
            return False
        if fault in ("reset", "wrong certificate"):
            return False
        if fault == "sent twice":
            self._forward(request)
        if fault == "old reply" and self.replies:
            reply = self._random.choice(self.replies)
        else:
            reply = _ANSWERS.get(fault) or self._forward(request)
        head, gap, body = reply.partition(b"\r\n\r\n")
        if fault == "garbled reply" and body:
            place = self._random.randrange(len(body))
            reply = head + gap + body[:place] + bytes([body[place] ^ 1]) + body[place + 1 :]
        elif callable(fault):
            reply = _reply(200, fault(body))
        if fault in STORED:
            self._withhold(client, fault, reply)
            return False
        self.replies.append(reply)
        self._closing.wait(self.round_trip)
        for start in range(0, len(reply), step := 500 if self.rate else len(reply) + 1):
            self._carry(len(piece := reply[start : start + step]))
            client.sendall(piece)
        return bool(re.search(rb"(?im)^(content-length|transfer-encoding):", head))

    def _withhold(self, client, fault, reply):
        if fault == "cut reply":
            client.sendall(self._cut(reply))
        elif fault == "stall":
            client.recv(1)
        elif fault != "lost reply":
            client.sendall(b"HTTP/1.1 200 OK\r\n")
            client.sendall(b"Padding: " if fault == "dripping head" else b"Content-Length: 99999\r\n\r\n")
            while not self._closing.wait(0.05):
                client.sendall(b" ")

    def _forward(self, request):
        with socket.create_connection(("127.0.0.1", self._target.port)) as server:
            server.sendall(request)
            head, gap, body = b"".join(iter(lambda: server.recv(65536), b"")).partition(b"\r\n\r\n")
        return re.sub(rb"(?i)\r\nconnection: *close", b"", head) + gap + body

    def _cut(self, data):
        return data[
            : self._random.randrange(len(data)) if self.cut_at is None else min(self.cut_at, len(data) - 1)
        ]

    def _carry(self, size):
        if self.rate:
            self._closing.wait(size / self.rate)


class Tunnel(_Listener):
    """A hospital's web proxy, which leads to one port on loopback. It may ask for `credentials`."""

    def __init__(self, port, credentials=b""):
        super().__init__()
        self._onward, self._credentials, self.tunnels = port, credentials, 0

    def _serve(self, client):
        with client.makefile("rb", buffering=0) as source:
            head = _read_head(source)
        if not head.startswith(b"CONNECT ") or self._credentials not in head:
            client.sendall(_ANSWERS["proxy login"])
            return
        self.tunnels += 1
        with socket.create_connection(("127.0.0.1", self._onward)) as server:
            client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            while data := (ready := select.select([client, server], [], [])[0][0]).recv(65536):
                (server if ready is client else client).sendall(data)
