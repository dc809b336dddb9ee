"""The web application, and how a refusal becomes a status."""

import logging
import re

import anyio
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from forms.errors import Refused
from store.errors import Denied
from sync.hub.db.database import Hub
from sync.hub.errors import NotAdmitted, NotFound, TooFast, Unavailable
from sync.hub.web import login, monitoring, notifications, reports
from sync.hub.web.access import check_request
from sync.hub.web.limits import RateLimiter
from sync.hub.web.rendering import refusal_page
from sync.hub.web.routes import device_routes
from sync.protocol.messages import REQUESTS_A_MINUTE, Problem, ProblemCode, TooLarge

_RETRY_SECONDS = 30
_LOGINS_AT_ONCE = 2


def create_app(hub: Hub, requests_a_minute: int = REQUESTS_A_MINUTE) -> FastAPI:
    app, rate = FastAPI(openapi_url=None, redirect_slashes=False), RateLimiter(requests_a_minute)
    app.state.hub, app.state.rate, app.state.logins = hub, rate, anyio.CapacityLimiter(_LOGINS_AT_ONCE)
    app.include_router(device_routes(hub, rate))
    for router in (login.router, monitoring.router, notifications.router, reports.router):
        app.include_router(router, dependencies=[Depends(check_request)])
    for kind in (Refused, HTTPException, RequestValidationError, ClientDisconnect, TimeoutError):
        app.add_exception_handler(kind, _refusal)
    return app


def _refusal(request: Request, error: Exception) -> Response:
    status, code, message = _explained(error)
    if not re.search(r"/v[0-9]+/", request.url.path):
        return refusal_page(request, error, status, message)
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    if status in (429, 503):
        headers["Retry-After"] = str(error.seconds if isinstance(error, TooFast) else _RETRY_SECONDS)
    return JSONResponse(Problem(problem=code, message=message).model_dump(), status, headers)


def _explained(error: Exception) -> tuple[int, ProblemCode, str]:
    match error:
        case NotAdmitted():
            return 403 if error.code == "invitation" else 401, error.code, str(error)
        case TooLarge():
            return 413, "too large", str(error)
        case TooFast():
            return 429, "too fast", str(error)
        case Unavailable():
            logging.getLogger(__name__).error("%s", error)
            return 503, "unavailable", "The hub cannot use its database just now. Try again later."
        case NotFound():
            return 404, "no route", str(error)
        case HTTPException():
            return error.status_code, "no route", "The hub has nothing at this address."
        case Refused():
            return 403 if isinstance(error, Denied) else 400, "malformed", str(error)
        case RequestValidationError():
            return 400, "malformed", "The request is malformed."
        case _:
            return 408, "unavailable", "The request did not arrive whole."
