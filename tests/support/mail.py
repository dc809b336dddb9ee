"""A real mail server and a webhook on loopback, which keep what they are sent."""

import asyncio
import json
import socket
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.smtp import SMTP, AuthResult

LOOPBACK = "127.0.0.1"
PATIENCE = 30


class Received(NamedTuple):
    to: list[str]
    subject: str
    body: str
    content_type: str
    raw: str

    @property
    def text(self):
        """All of it, both as it was sent and decoded, for a search for what it must not hold."""
        return f"{self.subject}\n{self.body}\n{self.raw}"


class _Receiver:
    """Starts with `with`. It keeps its port when it is stopped and started again."""

    def __init__(self):
        self.port, self.messages, self._arrival, self._thread = 0, [], threading.Condition(), None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_error):
        self.stop()

    def wait_for(self, count=1):
        """Waits until that many messages have arrived in all, and returns them."""
        with self._arrival:
            arrived = self._arrival.wait_for(lambda: len(self.messages) >= count, PATIENCE)
        assert arrived, f"{len(self.messages)} of {count} messages arrived"
        return list(self.messages)

    def _keep(self, message):
        with self._arrival:
            self.messages.append(message)
            self._arrival.notify_all()


class MailServer(_Receiver):
    """While `refusing` is set, it turns every message away. With a `password`, it demands a login.

    While `stalling` is set, a sender must wait before it can hand its message over.
    """

    def __init__(self, password=None):
        super().__init__()
        self.password, self.refusing, self.stalling = password, False, False

    def url(self, to="safety@example.org", password=None):
        login = f"hub:{password or self.password}@" if password or self.password else ""
        return f"mailto://{login}{LOOPBACK}:{self.port}?smtp={LOOPBACK}&from=hub@example.org&to={to}"

    def start(self):
        listener, running = socket.create_server((LOOPBACK, self.port)), threading.Event()
        self.port = listener.getsockname()[1]
        self._thread = threading.Thread(
            target=asyncio.run, args=(self._serve(listener, running),), daemon=True
        )
        self._thread.start()
        running.wait()

    def stop(self):
        if self._thread:
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()
            self._thread = None

    async def _serve(self, listener, running):
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        server = await self._loop.create_server(self._session, sock=listener)
        running.set()
        await self._stopping.wait()
        server.close()

    def _session(self):
        return SMTP(self, hostname="localhost", auth_require_tls=False, authenticator=self._authenticate)

    def _authenticate(self, _server, _session, _envelope, _mechanism, login):
        return AuthResult(success=login.password.decode() == self.password, handled=False)

    async def handle_MAIL(self, _server, _session, envelope, address, _options):
        while self.stalling:
            await asyncio.sleep(0.05)
        envelope.mail_from = address
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        if self.refusing:
            return "451 Try again later"
        mail = message_from_bytes(envelope.content, policy=policy.default)
        body, raw = mail.get_body().get_content(), envelope.content.decode()
        self._keep(Received(envelope.rcpt_tos, mail["Subject"], body, mail.get_content_type(), raw))
        return "250 OK"


class Webhook(_Receiver):
    """It keeps each message, and answers with `status`. While `answering` is clear, the sender must wait."""

    def __init__(self):
        super().__init__()
        self.status, self.answering = 200, threading.Event()
        self.answering.set()

    def url(self, path="hook"):
        return f"json://{LOOPBACK}:{self.port}/{path}?rto={PATIENCE}"

    def start(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                raw = self.rfile.read(int(self.headers["Content-Length"])).decode()
                sent = json.loads(raw)
                hook._keep(Received([self.path], sent["title"], sent["message"], "application/json", raw))
                hook.answering.wait(PATIENCE)
                self.send_response(hook.status)
                self.end_headers()

            def log_message(self, *_arguments):
                pass

        self._server = ThreadingHTTPServer((LOOPBACK, self.port), Handler)
        # A sender that was killed has closed its connection.
        self._server.handle_error = lambda *_arguments: None
        self.port = self._server.server_port
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True)
        self._thread.start()

    def stop(self):
        if self._thread:
            self.answering.set()
            self._server.shutdown()
            self._server.server_close()
            self._thread = None
