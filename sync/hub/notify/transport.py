"""Hands a message to Apprise, which is slow to load and is therefore imported late.

An address may hold a password, and Apprise's log and errors may quote it. So none of their text is passed on.
"""

import logging
import re
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from forms.errors import Refused

if TYPE_CHECKING:
    from apprise import NotifyBase

TIMED_OUT = "The server did not answer in time."

_URL_LENGTH = 2000
_WEBHOOKS = ("json", "jsons", "form", "forms", "xml", "xmls")
_NOT_AN_ADDRESS = (
    "The hub cannot send to this address. Mail looks like "
    "mailtos://USER:PASSWORD@example.org?smtp=mail.example.org&to=safety@example.org, and a webhook like "
    "jsons://example.org/PATH. Apprise's manual lists the other services."
)
_CAUSES = {
    r"refused it|connection refused": "The server refused the connection. Is it down, or the port wrong?",
    r"timed out": TIMED_OUT,
    r"name or service|name resolution|getaddrinfo|nodename": "The server's name is not known.",
    r"unreachable|no route to host": "The server cannot be reached.",
    r"certificate.verify": "The server's certificate is not trusted.",
    r"starttls|\[ssl": "The server does not offer an encrypted connection on this port.",
    r"\(53[045],|auth extension": "The mail server did not accept the user name and password.",
    r"sending email to": "The mail server did not accept the message for a recipient.",
}


def _service(url: str) -> "NotifyBase | None":
    from apprise import Apprise, AppriseAsset

    logger = logging.getLogger("apprise")
    logger.propagate = False
    logger.setLevel(logging.DEBUG)
    # Apprise's shared threads stay unused, so that one address can never hold up another.
    asset = AppriseAsset(
        app_id="Visitbook", app_desc="Visitbook hub", app_url="", async_mode=False, service_timeout=0
    )
    try:
        return Apprise.instantiate(url, asset)
    except Exception:
        return None


def describe(url: str) -> str:
    """Returns the address without its secrets. Refuses one that Apprise cannot use."""
    from apprise.plugins.email import NotifyEmail

    well_formed = len(url) <= _URL_LENGTH and re.fullmatch(r"\w+://\S+", url) and url.isprintable()
    if not well_formed or (service := _service(url)) is None:
        raise Refused(_NOT_AN_ADDRESS)
    scheme = url.partition(":")[0].lower()
    port = f":{service.port}" if service.port else ""
    if isinstance(service, NotifyEmail):
        if not service.targets:
            raise Refused("The address names no valid recipient. Give one with to=name@example.org.")
        recipients = ", ".join(mailbox for _name, mailbox in service.targets)
        return f"Mail to {recipients} through {service.smtp_host}{port}"
    # Many services keep their token where others have the host's name. A webhook's is often in its path.
    if scheme in _WEBHOOKS and _has_one_host(url):
        return f"Webhook {scheme}://{service.host}{port}/…"
    return f"{service.service_name} {scheme}://…"


def _has_one_host(url: str) -> bool:
    """A password with an unescaped slash would be taken for a part of the host."""
    try:
        return urlsplit(url).netloc.count("@") == url.count("@")
    except ValueError:
        return False


def deliver(url: str, title: str, body: str) -> str:
    """Sends plain text. Returns why it failed, or an empty string."""
    from apprise import Apprise, NotifyFormat, NotifyType

    if (service := _service(url)) is None:
        return "This version of the hub cannot use the address."
    logged: list[str] = []
    try:
        sent = Apprise(service, asset=service.asset).notify(
            body,
            title,
            NotifyType.WARNING,
            NotifyFormat.TEXT,
            log_callback=lambda entry, _service: logged.append(entry.message),
            log_level=logging.DEBUG,
        )
    except Exception as error:
        return f"The message could not be sent ({type(error).__name__})."
    return "" if sent else _cause("\n".join(logged))


def _cause(logged: str) -> str:
    if status := re.search(r"error=([1-5][0-9]{2})\b", logged):
        return f"The server answered with status {status[1]}."
    causes = (cause for pattern, cause in _CAUSES.items() if re.search(pattern, logged, re.IGNORECASE))
    return next(causes, "The service did not accept the message.")
