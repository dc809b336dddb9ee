"""Sends requests to one EDC, and explains network failures in plain words. No body is logged or quoted."""

import ipaddress
import json
import ssl
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3.exceptions
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from forms.errors import Refused
from forms.i18n import _
from sync.failures import ConnectionLost, NeedsPerson, Offline, ServerFault, TooLarge, TryLater
from sync.http.network import DeadlineAdapter, Network, ReplyTooLarge, TimedOut

REPLY_BYTES = 32_000_000
LONGEST_RETRY_AFTER = 3600
_CLOCK_CODES = (9, 10)
"""OpenSSL's "not yet valid" and "expired"."""


@dataclass(frozen=True, repr=False)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes

    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except (ValueError, RecursionError):
            raise not_the_edc() from None


def not_the_edc() -> TryLater:
    """Returns the failure for a response that lacks the expected body."""
    return TryLater(
        _(
            "Something answered, but not as the EDC does. If this network has a login page, "
            "sign in with a browser. Otherwise check the EDC's address."
        )
    )


def checked_url(typed: str) -> str:
    """Checks that it is safe to send a token and visits to this address. The default scheme is HTTPS."""
    url = typed.strip()
    url = url if "://" in url else f"https://{url}"
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        requests.Request("GET", url).prepare()
    except ValueError:
        valid = False
    if not valid or len(url) > 2000 or not url.isprintable() or any(each in url for each in " \\"):
        raise Refused(_("That is not a web address. It should look like https://edc.example.org."))
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise Refused(_("Give the address alone, without a password or anything from “?” or “#” on."))
    if parts.scheme == "http" and not _is_loopback(url):
        raise Refused(_("The address must start with https://, so that nobody can read what is sent."))
    return parts.geturl()


def authority_text(data: bytes) -> str:
    """Converts a certificate file to PEM text. The file may be PEM, or DER as Windows exports it."""
    try:
        found = (
            x509.load_pem_x509_certificates(data)
            if b"-----BEGIN" in data
            else [x509.load_der_x509_certificate(data)]
        )
    except ValueError:
        raise Refused(_("The authority's file is not a certificate in the PEM or DER format.")) from None
    return "".join(each.public_bytes(Encoding.PEM).decode() for each in found)


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Transport:
    """An HTTP client for one EDC.

    `proxy` replaces the system's proxy. `authority` is a PEM certificate that is trusted in addition to the
    system's.
    """

    def __init__(
        self, url: str, line: Network | None = None, *, proxy: str = "", authority: str = ""
    ) -> None:
        self.url, self.line = checked_url(url), line or Network()
        secure = self.url.startswith("https:")
        try:
            self._wire = DeadlineAdapter(self.line, secure, authority)
        except (ssl.SSLError, TypeError):
            raise NeedsPerson(_("The authority's certificate is not in the PEM format.")) from None
        self._proxies = {"https": proxy} if proxy and secure else {}
        if not proxy and not _is_loopback(self.url):
            self._proxies = requests.utils.get_environ_proxies(self.url)

    def request(
        self,
        method: str,
        path: str = "",
        *,
        headers: Mapping[str, str] | None = None,
        limit: int = REPLY_BYTES,
        **content: Any,
    ) -> Reply:
        """Returns a 2xx or 4xx reply. Failures that mean the same for every EDC are raised instead.

        `path` is added to the address. `content` is `params`, `data`, `files` or `json`, as in requests.
        """
        if not self.line.plugged:
            raise _unreachable()
        url = f"{self.url.rstrip('/')}/{path.lstrip('/')}" if path else self.url
        sent = {"User-Agent": "Visitbook", "Accept-Encoding": "gzip", **(headers or {})}
        try:
            request = requests.Request(method, url, headers=sent, **content).prepare()
            response, body = self._wire.call(request, self._proxies, limit)
        except ReplyTooLarge:
            raise ServerFault(_("The EDC's answer is larger than Visitbook accepts.")) from None
        except (TimedOut, OSError, UnicodeEncodeError, urllib3.exceptions.HTTPError) as error:
            raise _network_failure(error) from None
        reply = Reply(response.status_code, response.headers, body)
        if failure := _status_failure(reply):
            raise failure
        return reply

    def at(self, url: str) -> "Transport":
        """Moves to another path on the same server, for an address that names more than the API's root."""
        if urlsplit(url)[:2] != urlsplit(self.url)[:2]:
            raise ValueError("a transport stays with one server")
        self.url = url
        return self

    @property
    def broken_off(self) -> bool:
        return self._wire.broken_off

    def break_off(self) -> None:
        """Cancels the current request and all later ones. Any thread may call it."""
        self._wire.break_off()

    def close(self) -> None:
        self._wire.close()


def _unreachable() -> Offline:
    return Offline(_("The EDC cannot be reached. Everything is kept here until there is a connection."))


def _proxy_failure() -> Offline:
    return Offline(_("This network's proxy does not let Visitbook through. Ask IT for the proxy settings."))


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _network_failure(error: Exception) -> Refused:
    causes = list(_causes(error))

    def among(*kinds: type[BaseException]) -> bool:
        return any(isinstance(cause, kinds) for cause in causes)

    if any(getattr(cause, "verify_code", None) in _CLOCK_CODES for cause in causes):
        return Offline(
            _(
                "The EDC's certificate is not valid today, so nothing was sent. Check this computer's "
                "date. If it is right, tell the EDC's administrator."
            )
        )
    if among(ssl.SSLCertVerificationError):
        return Offline(
            _(
                "The server's certificate is not trusted, so nothing was sent. If this network has a "
                "login page, sign in with a browser. Otherwise ask IT to check the certificate."
            )
        )
    if among(requests.exceptions.InvalidHeader, UnicodeEncodeError):
        return NeedsPerson(_("The token holds characters that no token has. Connect again."))
    if among(
        requests.exceptions.ProxyError, requests.exceptions.InvalidURL, requests.exceptions.InvalidSchema
    ):
        return _proxy_failure()
    if among(urllib3.exceptions.ConnectTimeoutError):
        return _unreachable()
    if any(isinstance(cause, ssl.SSLError) and cause.reason == "WRONG_VERSION_NUMBER" for cause in causes):
        return not_the_edc()
    if among(TimedOut, TimeoutError):
        return ConnectionLost(_("The connection is too slow or has stalled. Visitbook will try again."))
    return ConnectionLost(_("The connection broke off. Visitbook will try again."))


def _status_failure(reply: Reply) -> Refused | None:
    status = reply.status
    if status in (429, 503):
        return TryLater(
            _("The EDC is busy or under maintenance. Visitbook will try again."), _retry_after(reply)
        )
    if status == 407:
        return _proxy_failure()
    if status == 408:
        return ConnectionLost(_("The connection is too slow or has stalled. Visitbook will try again."))
    if status == 413:
        return TooLarge(_("The record is larger than the EDC accepts. Tell the EDC's administrator."))
    if status in (502, 504):
        return TryLater(_("The EDC is not answering behind its web server. Visitbook will try again."))
    if 300 <= status < 400:
        return TryLater(
            _(
                "The request was redirected, and Visitbook does not follow. If this network has a login "
                "page, sign in with a browser. Otherwise check the EDC's address."
            )
        )
    # Some EDCs label every response as HTML, so only the body shows whether it is a web page.
    if status == 511 or (status < 500 and _is_web_page(reply.body)):
        return not_the_edc()
    if status >= 500:
        message = _("The EDC had an error of its own ({status}). If this lasts, tell its administrator.")
        return ServerFault(message.format(status=status))
    return None


def _is_web_page(body: bytes) -> bool:
    start = body[:200].removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    return start.startswith((b"<!doctype html", b"<html", b"<head", b"<meta", b"<script"))


def _retry_after(reply: Reply) -> float | None:
    """Returns the seconds of Retry-After. A date counts from the server's clock, since ours may be wrong."""
    asked = reply.headers.get("Retry-After", "").strip()
    try:
        if asked.isdecimal():
            return min(int(asked), LONGEST_RETRY_AFTER)
        now = parsedate_to_datetime(reply.headers["Date"]) if "Date" in reply.headers else datetime.now(UTC)
        return min(max(0, (parsedate_to_datetime(asked) - now).total_seconds()), LONGEST_RETRY_AFTER)
    except (ValueError, TypeError):
        return None
