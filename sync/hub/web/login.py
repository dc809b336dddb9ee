"""Logging in and out, and changing one's password."""

import secrets

import anyio
from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from forms.errors import Refused
from store.errors import WrongPassword
from sync.hub.errors import TooFast, Unavailable
from sync.hub.review import monitors
from sync.hub.web.access import COOKIE, Form, LoggedIn, Posted, form_token, hub_of
from sync.hub.web.rendering import FOLDER, bare_page, go_to, page

router = APIRouter()


@router.get("/style.css")
def style() -> Response:
    return FileResponse(
        FOLDER / "style.css", media_type="text/css", headers={"Cache-Control": "max-age=3600"}
    )


@router.get("/login")
def login_page(request: Request) -> Response:
    return _login_page(request)


@router.post("/login")
async def log_in(request: Request, form: Posted) -> Response:
    try:
        secret = await new_login(request, form)
    except (WrongPassword, TooFast) as refusal:
        return _login_page(request, 429 if isinstance(refusal, TooFast) else 403, str(refusal), form["user"])
    return with_cookie(request, go_to("/"), secret)


async def new_login(request: Request, form: Form) -> str:
    """Returns the cookie's secret. Checking a password takes much memory, so only a few run at once."""
    return await anyio.to_thread.run_sync(
        monitors.log_in, hub_of(request), form["user"], form["password"], limiter=request.app.state.logins
    )


@router.post("/logout")
def log_out(viewer: LoggedIn, _form: Posted) -> Response:
    monitors.log_out(viewer.hub, viewer.monitor, viewer.secret)
    response = go_to("/login")
    response.delete_cookie(COOKIE)
    return response


@router.get("/account")
def account(viewer: LoggedIn) -> Response:
    return page(viewer, "account")


@router.post("/account")
def change_password(request: Request, viewer: LoggedIn, form: Posted) -> Response:
    hub, monitor = viewer.hub, viewer.monitor
    try:
        if form["new"] != form["again"]:
            raise Refused("The two entries of the new password differ.")
        monitors.authenticate(hub, monitor.user, form["old"])
        monitors.set_password(hub, monitor.user, form["new"], monitor.name)
    except Unavailable:
        raise
    except Refused as refusal:
        return page(viewer, "account", 400, refusal=str(refusal))
    return _login_page(request, notice="Your password is changed. Log in with the new one.")


def _login_page(
    request: Request, status: int = 200, refusal: str = "", user: str = "", notice: str = ""
) -> Response:
    """Renders the login page. Its cookie only ties the form to this browser, and logging in replaces it."""
    secret = request.cookies.get(COOKIE, "")
    secret = secret if secret.isascii() and secret else secrets.token_urlsafe(32)
    token = form_token(hub_of(request), secret)
    response = bare_page("login", status, token=token, refusal=refusal, user=user[:64], notice=notice)
    return with_cookie(request, response, secret)


def with_cookie(request: Request, response: Response, secret: str) -> Response:
    response.set_cookie(COOKIE, secret, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return response
