"""Runs the web application: in the foreground with one or more workers, or in a thread."""

import os
import socket
import ssl
import threading
from collections.abc import Callable
from typing import Any

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from forms.errors import Refused
from sync.hub.db.database import Hub
from sync.hub.notify.notifier import Notifier
from sync.hub.web.app import create_app

LOOPBACK = "127.0.0.1"
_EVERY_INTERFACE = ("", "0.0.0.0", "::")
_ADDRESS_VARIABLE = "VISITBOOK_HUB_DATABASE"
# A URL can name a participant, so there is no access log. The keep-alive is long for slow networks.
_OPTIONS: dict[str, Any] = {
    "access_log": False,
    "server_header": False,
    "log_level": "warning",
    "lifespan": "off",
    "ws": "none",
    "timeout_keep_alive": 75,
}


def serve(
    hub: Hub, host: str, port: int, workers: int, tls: tuple[str, str] | None, ready: Callable[[str], None]
) -> None:
    """Serves, and sends the hub's messages, until interrupted.

    `tls` names the certificate and key files, and `ready` is called with the URL.
    """
    options = dict(_OPTIONS)
    if tls:
        _check_certificate(*tls)
        options["ssl_certfile"], options["ssl_keyfile"] = tls
    with _listening(host, port) as listener:
        ready(_url(host, listener, secure=bool(tls)))
        reached_as = socket.gethostname() if host in _EVERY_INTERFACE else host
        notifier = Notifier(hub, _url(reached_as, listener, secure=bool(tls)))
        notifier.start()
        try:
            _run(hub, listener, workers, options)
        finally:
            notifier.stop()


def _run(hub: Hub, listener: socket.socket, workers: int, options: dict[str, Any]) -> None:
    if workers == 1:
        uvicorn.Server(uvicorn.Config(create_app(hub), **options)).run([listener])
        return
    os.environ[_ADDRESS_VARIABLE] = hub.url.render_as_string(hide_password=False)
    config = uvicorn.Config(
        f"{__name__}:worker_app", factory=True, workers=workers, timeout_worker_healthcheck=60, **options
    )
    Multiprocess(config, sockets=[listener]).run()


def worker_app() -> FastAPI:
    return create_app(Hub(os.environ[_ADDRESS_VARIABLE]))


class BackgroundServer:
    """Serves a hub on loopback in a thread, for the demo and tests. It keeps its port when restarted."""

    def __init__(
        self, hub: Hub, port: int = 0, app: Callable[[Hub], FastAPI] = create_app, notify: bool = True
    ) -> None:
        self.hub, self.port, self._app, self._notify = hub, port, app, notify
        self._notifier: Notifier | None = None
        self._running: tuple[uvicorn.Server, threading.Thread] | None = None

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}"

    def start(self) -> None:
        """Requests can be made as soon as it returns."""
        if self._running:
            return
        listener = _listening(LOOPBACK, self.port)
        self.port = listener.getsockname()[1]
        config = uvicorn.Config(self._app(self.hub), **_OPTIONS, log_config=None, timeout_graceful_shutdown=2)
        server = uvicorn.Server(config)
        self._running = (
            server,
            threading.Thread(target=server.run, args=([listener],), name="hub", daemon=True),
        )
        self._running[1].start()
        while not server.started and self._running[1].is_alive():
            self._running[1].join(0.005)
        if self._notify:
            self._notifier = Notifier(self.hub, self.url)
            self._notifier.start()

    def stop(self) -> None:
        if self._notifier:
            self._notifier.stop()
            self._notifier = None
        if self._running:
            (server, thread), self._running = self._running, None
            server.should_exit = True
            thread.join()


def _listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise Refused(f"The hub cannot listen on {host}, port {port}: {cause}.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_certificate(certificate: str, key: str) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError:
        raise Refused(f"{certificate} and {key} are not a certificate and its unencrypted key.") from None


def _url(host: str, listener: socket.socket, *, secure: bool) -> str:
    name = f"[{host}]" if ":" in host else host
    return f"{'https' if secure else 'http'}://{name}:{listener.getsockname()[1]}"
