"""The page that says who is told of findings. Only monitors of all sites may see and change that."""

from fastapi import APIRouter, Response

from forms.errors import Refused
from store.errors import Denied
from sync.hub.errors import Unavailable
from sync.hub.notify import addresses, settings
from sync.hub.web import lists
from sync.hub.web.access import Form, LoggedIn, Posted, Viewer
from sync.hub.web.rendering import go_to, page

router = APIRouter()


@router.get("/notifications")
def notifications(viewer: LoggedIn) -> Response:
    _require_all_sites(viewer)
    return _page(viewer)


@router.post("/notifications")
def change(viewer: LoggedIn, form: Posted) -> Response:
    _require_all_sites(viewer)
    try:
        _change(viewer, form)
    except Unavailable:
        raise
    except Refused as refusal:
        # What was typed is not shown again, because an address may hold a password.
        return _page(viewer, 400, str(refusal))
    return go_to("/notifications")


def _require_all_sites(viewer: Viewer) -> None:
    if viewer.monitor.sites:
        raise Denied("Only a monitor of all sites can see and change who is told.")


def _page(viewer: Viewer, status: int = 200, refusal: str = "") -> Response:
    return page(
        viewer,
        "notifications",
        status,
        addresses=addresses.listed(viewer.hub),
        settings=settings.current(viewer.hub),
        sites=lists.site_names(viewer),
        refusal=refusal,
    )


def _change(viewer: Viewer, form: Form) -> None:
    hub, name = viewer.hub, viewer.monitor.name
    match form["action"]:
        case "add":
            addresses.add(hub, form["url"], form["site"], name)
        case "remove":
            addresses.remove(hub, form["address"], name)
        case "test":
            addresses.request_test(hub, name)
        case "settings":
            minutes, days = _number(form["repeat_minutes"]), _number(form["silent_days"])
            settings.change(hub, link=form["link"], repeat_minutes=minutes, silent_days=days, actor=name)
        case "silence":
            settings.change(hub, silent_days=_number(form["silent_days"]), site=form["site"], actor=name)
        case _:
            raise Refused("The hub has no such action.")


def _number(typed: str) -> int:
    if not typed.strip().isdecimal() or len(typed) > 9:
        raise Refused("Give the minutes and the days as whole numbers.")
    return int(typed)
