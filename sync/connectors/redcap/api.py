"""REDCap's API. Its error texts quote participants' data, so only field names are taken from them."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any
from urllib.parse import urlsplit

from forms.i18n import _
from sync.connectors.redcap.cells import Cell
from sync.connectors.redcap.pace import throttle_for
from sync.connectors.redcap.project import Project, Row
from sync.failures import NeedsPerson, Rejected, SignInAgain
from sync.http.transport import Reply, Transport, not_the_edc

_DENIED = (401, 403)


class Api:
    def __init__(self, transport: Transport, token: str) -> None:
        # Without its slash, the web server redirects the address.
        self.transport = transport.at(f"{transport.url}/") if transport.url.endswith("/api") else transport
        self._token, self._pace = token.strip(), throttle_for(urlsplit(transport.url).netloc)

    def info(self) -> Row:
        reply = self._post({"content": "project"})
        if reply.status in _DENIED:
            raise SignInAgain(
                _("REDCap does not accept the token. Check it, and its account's API Export right.")
            )
        if reply.status in (404, 405):
            raise NeedsPerson(_("There is no REDCap API at this address. It usually ends in /api/."))
        info = self._exported(reply).json()
        if not isinstance(info, dict) or "project_id" not in info:
            raise not_the_edc()
        return info

    def project(self, info: Row) -> Project:
        """Reads the project's structure.

        REDCap refuses requests for features that a project does not use, so `info` decides what is requested.
        """
        with_events = str(info.get("is_longitudinal")) == "1"
        repeats = str(info.get("has_repeating_instruments_or_events")) == "1"
        try:
            project = Project.from_api(
                info,
                self._rows({"content": "metadata"}),
                self._rows({"content": "event"}) if with_events else (),
                self._rows({"content": "formEventMapping"}) if with_events else (),
                self._rows({"content": "repeatingFormsEvents"}) if repeats else (),
            )
        except (KeyError, TypeError):
            raise not_the_edc() from None
        if not project.fields:
            raise not_the_edc()
        return project

    def export(self, project: Project, **filters: Iterable[str]) -> list[Row]:
        """Exports rows, always with the record ID.

        The filters are `records`, `events`, `forms` and `fields`.
        """
        filters["fields"] = [project.record_id, *filters.get("fields", ())]
        asked = {
            f"{name}[{number}]": value
            for name, values in filters.items()
            for number, value in enumerate(sorted(set(values) - {""}))
        }
        rows = self._rows({"content": "record", "type": "flat", "rawOrLabel": "raw"} | asked)
        if any(project.record_id not in row for row in rows):
            raise hidden_fields([project.record_id])
        return rows

    def import_rows(self, project: Project, rows: Collection[Mapping[str, str]]) -> None:
        """Imports rows. A blank value erases, so a row must hold only the columns that are to change."""
        reply = self._import(rows)
        if reply.status >= 400:
            raise _refusal(project, reply)
        answer = reply.json()
        if not isinstance(answer, dict) or not str(answer.get("count")).isdecimal():
            raise not_the_edc()

    def check_import_right(self) -> None:
        self._import([])

    def upload(self, cell: Cell, name: str, content: bytes) -> None:
        """Uploads a file. REDCap's response has no body, so only reading the file back confirms it."""
        reply = self._post(_file(cell, "import"), files={"file": (name, content, "application/json")})
        if reply.status in _DENIED:
            raise _no_import_right()
        if reply.status >= 400:
            raise Rejected(_("REDCap does not take the signed file. Is the signature form locked?"))

    def download(self, cell: Cell) -> bytes | None:
        reply = self._post(_file(cell, "export"))
        return None if reply.status == 400 else self._exported(reply).body

    def _import(self, rows: Collection[Mapping[str, str]]) -> Reply:
        reply = self._post(
            {
                "content": "record",
                "type": "flat",
                "overwriteBehavior": "overwrite",
                "forceAutoNumber": "false",
                "dateFormat": "YMD",
                "returnContent": "count",
                "data": json.dumps(list(rows), ensure_ascii=False),
            }
        )
        if reply.status in _DENIED:
            raise _no_import_right()
        return reply

    def _rows(self, fields: dict[str, str]) -> list[Row]:
        rows = self._exported(self._post(fields)).json()
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise not_the_edc()
        return rows

    def _exported(self, reply: Reply) -> Reply:
        if reply.status >= 400:
            sentence = _("REDCap refuses to export ({status}). Check the rights of the token's account.")
            raise NeedsPerson(sentence.format(status=reply.status))
        return reply

    def _post(self, fields: dict[str, str], **content: Any) -> Reply:
        self._pace.wait()
        common = {"token": self._token, "format": "json", "returnFormat": "json"}
        return self.transport.request("POST", data=common | fields, **content)


def hidden_fields(names: list[str]) -> NeedsPerson:
    sentence = _(
        "REDCap hides {names} from this account, so what is sent cannot be read back. "
        "Set its data export right to “Full Data Set”."
    )
    return NeedsPerson(sentence.format(names=", ".join(names[:5])))


def _no_import_right() -> NeedsPerson:
    return NeedsPerson(_("The token's account lacks the API Import/Update right in REDCap."))


def _file(cell: Cell, action: str) -> dict[str, str]:
    place = cell.place
    return {
        "content": "file",
        "action": action,
        "record": place.participant,
        "field": cell.field,
        "repeat_instance": str(place.instance),
    } | ({"event": place.event} if place.event else {})


def _refusal(project: Project, reply: Reply) -> Rejected:
    answer = reply.json()
    text = str(answer.get("error", "")) if isinstance(answer, dict) else ""
    # The second column of each line, or `field_name` in the shape that old servers use.
    found = re.findall(r'^"[^"\n]*","(\w+)"', text, re.MULTILINE)
    found += re.findall(r'"field_name": *"(\w+)"', reply.body.decode(errors="replace"))
    names = [
        name for name in dict.fromkeys(each.partition("___")[0] for each in found) if name in project.fields
    ]
    if not names:
        sentence = _(
            "REDCap refuses this record. Ask its data manager whether the record is locked or belongs "
            "to another data access group, and whether this account may create records."
        )
    elif b"form that is locked" in reply.body:
        sentence = _("The form with {names} is locked in REDCap. Ask its data manager to unlock it.")
    else:
        sentence = _("REDCap refuses the values of {names}. Ask its data manager to check these fields.")
    return Rejected(sentence.format(names=", ".join(names[:5])))
