import base64
import gzip
import logging
import socket
import ssl
import threading
from contextlib import closing

import pytest

from forms.errors import Refused
from sync.failures import ConnectionLost, NeedsPerson, Offline, ServerFault, TooLarge, TryLater
from sync.http.network import Network
from sync.http.transport import Transport, authority_text, checked_url
from tests.support.certificates import Authority
from tests.support.faults import FaultProxy, Tunnel, impatient
from tests.support.standin import Reply, StandIn


class Echo(StandIn):
    def answer(self, request):
        return Reply(int(request.query.get("status", 200)), request.body, "application/octet-stream")


class Canned(FaultProxy):
    """Answers every request with the same bytes."""

    def __init__(self, status, *headers, body=b""):
        super().__init__("")
        head = [f"HTTP/1.1 {status} Status", f"Content-Length: {len(body)}", *headers]
        self._forward = lambda request: "\r\n".join(head).encode() + b"\r\n\r\n" + body


@pytest.fixture
def server():
    with Echo() as running:
        yield running


@pytest.fixture
def proxy(server):
    with FaultProxy(server.address) as running:
        yield running


@pytest.fixture
def secure(server):
    with FaultProxy(server.address, tls=True) as running:
        yield running


def post(url, data=b"hello", line=None, params=None, limit=10**6, **options):
    with closing(Transport(url, line, **options)) as transport:
        return transport.request("POST", "path", data=data, params=params, limit=limit)


@pytest.mark.parametrize("status", [200, 201, 400, 401, 404, 409])
def test_success_and_client_errors_are_handed_to_the_connector(proxy, status):
    reply = post(proxy.url, params={"status": status})
    assert (reply.status, reply.body) == (status, b"hello")


@pytest.mark.field_failure(9)
@pytest.mark.parametrize(
    ("fault", "kind", "words"),
    [
        ("login page", TryLater, "login page"),
        ("redirect", TryLater, "login page"),
        ("proxy login", Offline, "proxy"),
        ("too fast", TryLater, "busy"),
        ("unavailable", TryLater, "busy"),
        ("bad gateway", TryLater, "not answering"),
        ("server error", ServerFault, "500"),
        ("reset", ConnectionLost, "broke off"),
        ("cut request", ConnectionLost, "broke off"),
        ("lost reply", ConnectionLost, "broke off"),
        ("stall", ConnectionLost, "stalled"),
        ("dripping head", ConnectionLost, "too slow"),
        ("dripping body", ConnectionLost, "too slow"),
    ],
)
def test_each_fault_has_its_kind_and_plain_words(proxy, fault, kind, words):
    proxy.script(fault)
    with pytest.raises(kind, match=words):
        post(proxy.url, line=impatient() if "drip" in fault or fault == "stall" else None)
    assert len(proxy.requests) == 1


def test_a_reply_cut_at_any_byte_is_never_taken_for_a_whole_one(proxy):
    post(proxy.url)
    proxy.spoil("cut reply")
    for place in range(len(proxy.replies[0])):
        proxy.cut_at = place
        with pytest.raises(ConnectionLost):
            post(proxy.url)


def test_a_slow_honest_line_may_take_longer_than_the_patience(proxy):
    proxy.rate, data = 20_000, bytes(range(256)) * 60
    assert post(proxy.url, data, Network(patience=0.5, slowest=2000)).body == data


def test_without_a_route_or_when_unplugged_it_is_offline(proxy):
    with pytest.raises(Offline):
        post(proxy.url, line=Network(plugged=False))
    assert not proxy.requests
    proxy.down()
    with pytest.raises(Offline, match="cannot be reached"):
        post(proxy.url)


def test_another_thread_can_break_off_a_stalled_request(server, proxy):
    transport = Transport(proxy.url, Network(patience=3600))
    proxy.script("stall")
    server.interfere = lambda request: threading.Thread(target=transport.break_off).start()
    with pytest.raises(ConnectionLost):
        transport.request("GET")


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        (["Retry-After: 120"], 120),
        (["Retry-After: 999999999"], 3600),
        (["Retry-After: Mon, 02 Mar 2026 10:05:00 GMT", "Date: Mon, 02 Mar 2026 10:00:00 GMT"], 300),
        (["Retry-After: Mon, 02 Mar 1998 10:05:00 GMT"], 0),
        (["Retry-After: soon"], None),
        ([], None),
    ],
)
def test_retry_after_is_read_as_seconds_or_as_a_date(headers, seconds):
    with Canned(429, *headers) as busy, pytest.raises(TryLater) as caught:
        post(busy.url)
    assert caught.value.retry_after == seconds


def test_a_reply_is_limited_after_decompression_too():
    with Canned(200, "Content-Encoding: gzip", body=gzip.compress(bytes(2_000_000))) as large:
        assert len(post(large.url, limit=2_000_000).body) == 2_000_000
        with pytest.raises(ServerFault, match="larger"):
            post(large.url, limit=1_999_999)


def test_a_closed_transport_leaves_no_socket_open(proxy, monkeypatch):
    opened, connect = [], socket.socket.connect

    def note_and_connect(self, address):
        opened.extend([self] * (address[1] == proxy.port))
        connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", note_and_connect)
    post(proxy.url)
    assert [each.fileno() for each in opened] == [-1]


def test_a_request_that_is_too_large_is_told_apart(proxy):
    with pytest.raises(TooLarge):
        post(proxy.url, params={"status": 413})


@pytest.mark.field_failure(9)
def test_nothing_is_sent_to_a_server_with_a_wrong_certificate(secure):
    own = secure.authority
    assert post(secure.url, authority=own.pem).body == b"hello"
    for secure.certificate, words in [
        (Authority().server(), "not trusted"),
        (own.server("another.example"), "not trusted"),
        (own.server(days=-1), "computer's date"),
    ]:
        with pytest.raises(Offline, match=words):
            post(secure.url, authority=own.pem)
    assert len(secure.requests) == 1


def test_a_dripping_reply_ends_under_tls_too(secure):
    secure.script("dripping head")
    with pytest.raises(ConnectionLost):
        post(secure.url, line=impatient(), authority=secure.authority.pem)


def test_an_authority_that_is_no_certificate_is_refused(secure):
    with pytest.raises(NeedsPerson, match="PEM"):
        Transport(secure.url, authority="not a certificate")


def test_an_authority_is_read_as_people_save_it():
    pem = Authority().pem
    windows = b"\xef\xbb\xbf" + pem.replace("\n", "\r\n").encode()
    assert {*map(authority_text, (pem.encode(), windows, ssl.PEM_cert_to_DER_cert(pem)))} == {pem}
    for data in (b"", pem[:200].encode(), pem.encode("utf-16")):
        with pytest.raises(Refused, match="not a certificate"):
            authority_text(data)


def test_a_proxy_is_used_and_its_refusal_is_named(secure):
    with Tunnel(secure.port, base64.b64encode(b"clinic:secret")) as tunnel:
        address, pem = f"127.0.0.1:{tunnel.port}", secure.authority.pem
        assert post(secure.url, proxy=f"http://clinic:secret@{address}", authority=pem).body == b"hello"
        assert tunnel.tunnels == 1
        with pytest.raises(Offline, match="proxy"):
            post(secure.url, proxy=f"http://{address}", authority=pem)


def test_plain_http_on_loopback_never_goes_through_the_systems_proxy(proxy, monkeypatch):
    with Tunnel(proxy.port) as tunnel:
        for name in ("http_proxy", "HTTP_PROXY"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{tunnel.port}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert post(proxy.url).body == b"hello"


def test_neither_secret_nor_body_reaches_a_log_or_message(proxy, caplog):
    caplog.set_level(logging.DEBUG)
    transport, told = Transport(proxy.url), []
    for fault, token in [
        ("server error", "hush"),
        ("cut reply", "hush"),
        (None, "hush\nmore"),
        (None, "hush€"),
    ]:
        proxy.script(fault)
        with pytest.raises(Refused) as caught:
            transport.request("POST", headers={"Authorization": token}, data=b"hush")
        told.append(str(caught.value))
    assert "hush" not in caplog.text + "".join(told)


@pytest.mark.parametrize(
    ("typed", "url"),
    [
        (" edc.example.org ", "https://edc.example.org"),
        ("HTTPS://edc.example.org/api/", "https://edc.example.org/api/"),
        ("http://localhost:8000", "http://localhost:8000"),
        ("http://[::1]:8000", "http://[::1]:8000"),
    ],
)
def test_an_address_is_read_as_people_type_it(typed, url):
    assert checked_url(typed) == url


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("http://edc.example.org", "https://"),
        ("http://localhost.example.org", "https://"),
        ("http://127.0.0.1.example.org", "https://"),
        ("https://me:secret@edc.example.org", "without a password"),
        ("https://edc.example.org/?token=1", "without a password"),
        ("ftp://edc.example.org", "not a web address"),
        ("https://edc.example.org:port", "not a web address"),
        ("https://[", "not a web address"),
        ("two words", "not a web address"),
        ("", "not a web address"),
    ],
)
def test_an_unsafe_or_malformed_address_is_refused(typed, words):
    with pytest.raises(Refused, match=words):
        checked_url(typed)
