"""Turns a template into a response. Every value is escaped, and the browser is told to run nothing."""

import re
from pathlib import Path

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from sync.hub.db.models import short_key
from sync.hub.notify import addresses
from sync.hub.times import readable
from sync.hub.web import lists
from sync.hub.web.access import NotLoggedIn, Viewer, form_token

FOLDER = Path(__file__).parent / "templates"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _moment(stamped: str | None) -> str:
    return readable(stamped) if stamped else "never"


def _abridged(text: str) -> str:
    return re.sub(r"\b(?:[0-9a-f]{64}|[0-9a-f-]{36})\b", lambda whole: short_key(whole[0]), text)


_templates = Environment(
    loader=FileSystemLoader(FOLDER),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {"moment": _moment, "short": short_key, "abridged": _abridged}


def page(viewer: Viewer, template: str, status: int = 200, /, **values: object) -> Response:
    frame = {"monitor": viewer.monitor, "token": form_token(viewer.hub, viewer.secret)}
    warnings = addresses.warnings(viewer.hub, viewer.monitor.sites)
    return bare_page(template, status, **frame, waiting=lists.waiting(viewer), warnings=warnings, **values)


def bare_page(template: str, status: int = 200, /, **values: object) -> Response:
    defaults: dict[str, object] = {"monitor": None, "refusal": "", "warnings": []}
    text = _templates.get_template(f"{template}.html").render(defaults | values)
    return HTMLResponse(text, status, _HEADERS)


def go_to(address: str) -> Response:
    return RedirectResponse(address, 303)


def refusal_page(request: Request, error: Exception, status: int, message: str) -> Response:
    if isinstance(error, NotLoggedIn):
        return go_to("/login")
    if status < 500 and (viewer := getattr(request.state, "viewer", None)):
        return page(viewer, "refusal", status, message=message)
    return bare_page("refusal", status, message=message)
