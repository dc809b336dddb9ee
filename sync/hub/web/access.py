"""Who is asking for a page, and whether a posted form came from one of ours."""

import hmac
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import parse_qsl

import anyio
from fastapi import Depends, Request
from sqlalchemy import true
from sqlmodel import col

from forms.errors import Refused
from store.errors import Denied
from store.identifiers import RecordId
from sync.hub.db.database import Hub
from sync.hub.db.models import Monitor, Record
from sync.hub.errors import NotFound
from sync.hub.review import monitors
from sync.hub.web.limits import address_of, read_body
from sync.protocol.messages import Malformed

COOKIE = "visitbook_hub"
FORM_BYTES, FORM_FIELDS = 200_000, 20
REPORT_BYTES, REPORT_FIELDS = 2_000_000, 50_000
LOGIN_CHANGED = "login changed"


class NotLoggedIn(Refused):
    """The response to this is a redirect to the login page."""


@dataclass(frozen=True)
class Viewer:
    hub: Hub
    monitor: Monitor
    secret: str

    def sees(self, site: Any) -> Any:
        """Returns an SQL condition that limits a site column to the monitor's sites."""
        return col(site).in_(self.monitor.sites) if self.monitor.sites else true()

    def may_see(self, site: str) -> bool:
        return not self.monitor.sites or site in self.monitor.sites

    def record(self, record_id: RecordId) -> Record:
        with self.hub.read() as db:
            record = db.get(Record, record_id)
        if not record or not self.may_see(record.site):
            raise NotFound("There is no such record.")
        return record


class Form(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return ""


def hub_of(request: Request) -> Hub:
    hub: Hub = request.app.state.hub
    return hub


def form_token(hub: Hub, secret: str) -> str:
    return hub.derive("form", secret)


async def check_request(request: Request) -> None:
    """Applies the rate limit and refuses an address with a NUL character. It runs before every page."""
    request.app.state.rate.count(address_of(request))
    if "\0" in request.scope["path"] or b"%00" in request.scope["query_string"]:
        raise Malformed("The address is malformed.")


def _viewer(request: Request) -> Viewer:
    return viewer_of(request)


def viewer_of(request: Request, new_secret: str = "") -> Viewer:
    hub, secret = hub_of(request), new_secret or request.cookies.get(COOKIE, "")
    if not (monitor := monitors.logged_in(hub, secret)):
        raise NotLoggedIn
    request.state.viewer = viewer = Viewer(hub, monitor, secret)
    return viewer


async def _posted(request: Request) -> Form:
    return _genuine(request, await _read_form(request, FORM_BYTES, FORM_FIELDS))


async def _posted_report(request: Request) -> Form:
    """A page from before a new login has an old token. Its entries are shown again, but nothing is saved."""
    form = await _read_form(request, REPORT_BYTES, REPORT_FIELDS)
    try:
        return _genuine(request, form)
    except Denied:
        await anyio.to_thread.run_sync(viewer_of, request)
        if request.headers.get("sec-fetch-site") != "same-origin" or not form["visit"]:
            raise
        return Form(form, action=LOGIN_CHANGED)


async def _read_form(request: Request, size: int, fields: int) -> Form:
    body = (await read_body(request, size)).decode(errors="replace")
    try:
        pairs = parse_qsl(body, max_num_fields=fields)
    except ValueError:
        raise Malformed("The form is malformed.") from None
    return Form((name, value.replace("\0", "")) for name, value in pairs)


def _genuine(request: Request, form: Form) -> Form:
    secret = request.cookies.get(COOKIE, "")
    genuine = hmac.compare_digest(form["token"].encode(), form_token(hub_of(request), secret).encode())
    if not secret or not genuine or request.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        raise Denied(
            "This form did not come from the hub's own page, or is out of date. Nothing was changed."
        )
    return form


LoggedIn = Annotated[Viewer, Depends(_viewer)]
Posted = Annotated[Form, Depends(_posted)]
PostedReport = Annotated[Form, Depends(_posted_report)]
