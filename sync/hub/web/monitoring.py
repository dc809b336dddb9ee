"""The pages behind the login, and what their forms do."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from forms.answers import Key
from forms.errors import Refused
from store.identifiers import RecordId
from store.signed.payload import key_from
from sync.hub import studies
from sync.hub.errors import NotFound, Unavailable
from sync.hub.intake import keys
from sync.hub.review import monitor_actions, queries
from sync.hub.web import episodes, lists
from sync.hub.web.access import Form, LoggedIn, Posted, Viewer
from sync.hub.web.rendering import go_to, page
from sync.hub.web.visit import visit_of
from sync.hub.web.whole_visit import whole_visit_of

router = APIRouter()
PageNumber = Annotated[int, Query(alias="page", ge=1, le=1_000_000)]


@router.get("/")
def sites(viewer: LoggedIn) -> Response:
    return page(viewer, "sites", sites=lists.sites(viewer), corrections=studies.corrections(viewer.hub))


@router.get("/visits")
def visits(
    viewer: LoggedIn, search: str = "", site: str = "", state: str = "", number: PageNumber = 1
) -> Response:
    chosen = {"search": search, "site": site, "state": state}
    found = lists.visits(viewer, search, site, state, number)
    choices: dict[str, Any] = {"chosen": chosen, "sites": lists.site_names(viewer), "states": lists.STATES}
    records = [part for row in found.rows for part in row.parts]
    choices["reported"] = lists.reported(viewer, records)
    choices["standings"] = lists.standings(viewer, records)
    return page(viewer, "visits", found=found, with_findings=lists.with_findings(viewer, records), **choices)


@router.get("/alerts")
def alerts(viewer: LoggedIn, number: PageNumber = 1) -> Response:
    return page(viewer, "alerts", found=lists.alerts(viewer, number))


@router.post("/alerts")
def mark_seen(viewer: LoggedIn, form: Posted) -> Response:
    if episodes.mark_seen(viewer, form):
        return page(viewer, "alerts", 400, found=lists.alerts(viewer, 1), refusal=episodes.CHANGED_MEANWHILE)
    return go_to("/alerts")


@router.get("/conflicts")
def conflicts(viewer: LoggedIn) -> Response:
    return page(viewer, "conflicts", conflicts=lists.conflicts(viewer))


@router.get("/queries")
def open_queries(viewer: LoggedIn, number: PageNumber = 1) -> Response:
    return page(viewer, "queries", found=lists.open_queries(viewer, number))


@router.get("/keys")
def pending_keys(viewer: LoggedIn) -> Response:
    return page(viewer, "keys", keys=lists.pending_keys(viewer))


@router.post("/keys")
def approve_key(viewer: LoggedIn, form: Posted) -> Response:
    if not viewer.may_see(form["site"]):
        raise NotFound("No such key awaits approval.")
    keys.approve(viewer.hub, form["site"], form["key"], viewer.monitor.name)
    return go_to("/keys")


@router.get("/log")
def audit(viewer: LoggedIn, search: str = "", number: PageNumber = 1) -> Response:
    return page(viewer, "log", found=lists.audit(viewer, search, number), chosen={"search": search})


@router.get("/visits/{record_id}")
def visit(viewer: LoggedIn, record_id: RecordId, revision: str = "", field: str = "") -> Response:
    shown = visit_of(viewer, viewer.record(record_id), revision)
    return page(viewer, "visit", visit=shown, whole=whole_visit_of(viewer, shown), typed=Form(field=field))


@router.get("/visits/{record_id}/history")
def history(viewer: LoggedIn, record_id: RecordId) -> Response:
    return page(viewer, "history", visit=visit_of(viewer, viewer.record(record_id)))


@router.get("/visits/{record_id}/texts")
def texts(viewer: LoggedIn, record_id: RecordId) -> Response:
    return page(viewer, "texts", visit=visit_of(viewer, viewer.record(record_id)), typed=Form())


@router.get("/visits/{record_id}/signed")
def signed_file(viewer: LoggedIn, record_id: RecordId, revision: str = "") -> Response:
    row = visit_of(viewer, viewer.record(record_id), revision).revision
    headers = {
        "Content-Disposition": f'attachment; filename="{row.hash[:12]}.json"',
        "Cache-Control": "no-store",
    }
    return Response(row.envelope, media_type="application/json", headers=headers)


@router.post("/visits/{record_id}")
def act(viewer: LoggedIn, record_id: RecordId, form: Posted) -> Response:
    """Performs a monitor's action on a record. A refusal shows the page again, with what was typed."""
    record, redacting = viewer.record(record_id), form["action"] == "redact"
    try:
        _act(viewer, record.id, form)
    except Unavailable:
        raise
    except Refused as refusal:
        shown, template = visit_of(viewer, record), "texts" if redacting else "visit"
        whole = whole_visit_of(viewer, shown)
        return page(viewer, template, 400, visit=shown, whole=whole, typed=form, refusal=str(refusal))
    return go_to(f"/visits/{record.id}" + ("/texts" if redacting else ""))


def _act(viewer: Viewer, record: RecordId, form: Form) -> None:
    hub, name = viewer.hub, viewer.monitor.name
    match form["action"]:
        case "ask":
            queries.ask(hub, record, _key(form["field"]), form["question"], name, form["revision"])
        case "ask again":
            queries.ask_again(hub, record, form["query"], form["remark"], name)
        case "close":
            queries.close(hub, record, form["query"], name, form["remark"])
        case "reviewing" | "completed":
            monitor_actions.move(hub, record, form["action"], name, form["revision"])
        case "seen" if form["findings"]:
            if episodes.mark_seen(viewer, form):
                raise Refused(episodes.CHANGED_MEANWHILE)
        case "seen":
            monitor_actions.mark_revision_seen(hub, record, name, form["revision"])
        case "redact":
            monitor_actions.redact(hub, record, form["text"], form["reason"], name)
        case _:
            raise Refused("The hub has no such action.")


def _key(name: str) -> Key | None:
    form, _point, variable = name.partition(".")
    try:
        return key_from(form, variable) if name else None
    except ValueError:
        raise Refused("The record has no such field.") from None
