"""A stand-in for one REDCap project, written from what REDCap's clients document and test.

It shares no logic with the connector. It is not REDCap: PyCap drives it too, as a check on it.
"""

import csv
import io
import json
import re
from datetime import datetime

from sync.connectors.redcap.dictionary import ProjectDesign, dictionary_csv
from tests.support.standin import Reply, StandIn

TOKEN = "0123456789ABCDEF0123456789ABCDEF"
KEYS = [
    *("field_name", "form_name", "section_header", "field_type", "field_label"),
    *("select_choices_or_calculations", "field_note", "text_validation_type_or_show_slider_number"),
    *("text_validation_min", "text_validation_max", "identifier", "branching_logic", "required_field"),
    *("custom_alignment", "question_number", "matrix_group_name", "matrix_ranking", "field_annotation"),
]
_TYPES = {
    *("text", "notes", "radio", "dropdown", "checkbox", "yesno", "truefalse"),
    *("calc", "slider", "file", "descriptive"),
}
_PLACE = ("redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance")
_NUMBERS = {
    "integer": r"-?\d+",
    "number": r"-?\d*\.?\d+",
    "number_1dp": r"-?\d+\.\d",
    "number_2dp": r"-?\d+\.\d\d",
    "number_comma_decimal": r"-?\d*,?\d+",
}
_CLOCKS = {
    "datetime_seconds": "%Y-%m-%d %H:%M:%S",
    "datetime": "%Y-%m-%d %H:%M",
    "date": "%Y-%m-%d",
    "time": "%H:%M",
}


def read_dictionary(content):
    """An uploaded data dictionary as metadata, if it keeps REDCap's rules."""
    lines = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    assert all(len(line) == 18 for line in lines)
    rows = [dict(zip(KEYS, line, strict=True)) for line in lines[1:]]
    names = [row["field_name"] for row in rows]
    assert len(set(names)) == len(names), "a field name is used twice"
    assert rows[0]["field_type"] == "text"
    forms = [row["form_name"] for row in rows]
    runs = [form for number, form in enumerate(forms) if forms[number - 1 : number] != [form]]
    assert len(set(runs)) == len(runs), "a form's rows are apart"
    for row in rows:
        assert re.fullmatch("[a-z][a-z0-9_]{0,99}", row["field_name"]), row["field_name"]
        assert row["field_type"] in _TYPES
    return rows


def field(name, form, kind="text", choices="", validation=""):
    given = {"field_name": name, "form_name": form, "field_type": kind, "field_label": name}
    return dict.fromkeys(KEYS, "") | given | {KEYS[5]: choices, KEYS[7]: validation}


def _codes(choices):
    return [pair.split(",")[0].strip() for pair in choices.split("|") if pair.strip()]


def _listed(request, name):
    found = [value for key, value in request.fields.items() if key.startswith(f"{name}[")]
    return found or [value for value in request.fields.get(name, "").split(",") if value]


def _error(status, text):
    return Reply(status, {"error": text})


class Redcap(StandIn):
    """`events`: instruments by unique event name. `repeating`: (event, instrument or "")."""

    def __init__(self, metadata, events=None, repeating=(), missing=""):
        super().__init__()
        self.metadata, self.events = list(metadata), events or {}
        self.repeating, self.missing = set(repeating), missing
        # Both by (record, event, repeating instrument, instance); a file's key ends in its field.
        self.rows, self.files = {}, {}
        self.log, self.locked, self.hidden = [], set(), set()
        self.token, self.may_import, self.may_export = TOKEN, True, True

    @classmethod
    def set_up(cls, dictionary, instructions):
        """The project that someone makes who uploads the dictionary and follows the instructions."""
        events, repeating = {}, []
        blocks = re.findall(r"\((\w+)\)\n +instruments: (.*)\n +repeats: (.*)", instructions)
        for event, instruments, repeats in blocks:
            events[event] = instruments.split(", ")
            named = {"nothing": [], "the entire event": [""]}.get(repeats, repeats.split(", "))
            repeating += [(event, name) for name in named]
        missing = " | ".join(re.findall(r"^ +([A-Z]+, .*)$", instructions, re.M))
        return cls(read_dictionary(dictionary), events, repeating, missing)

    @property
    def url(self):
        return f"{self.address}/api/"

    def answer(self, request):
        if request.path != "/api/" or request.method != "POST":
            return Reply(404, "<html><body>Not Found</body></html>", "text/html")
        if request.fields.get("token") != self.token:
            return _error(403, "You do not have permissions to use the API")
        content = request.fields.get("content")
        importing = "data" in request.fields or request.fields.get("action") == "import"
        if not (self.may_import if importing else self.may_export):
            return _error(403, "You do not have API Import/Update or Export privileges")
        if content == "version":
            return Reply(200, "15.2.1", "text/plain")
        if content == "file":
            return self._file(request, importing)
        if request.fields.get("format") != "json":
            return Reply(501, "<hash><error>The stand-in speaks JSON only</error></hash>", "text/xml")
        if content == "record":
            return Reply(200, self._import(request) if importing else self._export(request))
        return Reply(200, self.structure(content))

    def structure(self, content):
        if content in ("event", "formEventMapping") and not self.events:
            raise _error(400, f"You cannot export {content}s for classic projects")
        match content:
            case "project":
                return {
                    "project_id": 1,
                    "project_title": "Demo project",
                    "is_longitudinal": int(bool(self.events)),
                    "has_repeating_instruments_or_events": int(bool(self.repeating)),
                    "record_autonumbering_enabled": 0,
                    "missing_data_codes": self.missing,
                }
            case "metadata":
                return self.metadata
            case "event":
                return [
                    {"event_name": name.partition("_arm_")[0].replace("_", " ").title(), "arm_num": 1}
                    | {"unique_event_name": name}
                    for name in self.events
                ]
            case "formEventMapping":
                return [
                    {"arm_num": 1, "unique_event_name": event, "form": form}
                    for event, forms in self.events.items()
                    for form in forms
                ]
            case "repeatingFormsEvents" if self.repeating:
                return [
                    ({"event_name": event} if self.events else {}) | {"form_name": form}
                    for event, form in sorted(self.repeating)
                ]
        raise _error(400, "The value of the parameter content is not valid")

    def _columns(self):
        """Each column's field."""
        columns = {}
        for row in self.metadata:
            name, form = row["field_name"], row["form_name"]
            if row["field_type"] == "checkbox":
                codes = _codes(row[KEYS[5]]) + _codes(self.missing)
                columns |= {f"{name}___{re.sub('[-.]', '_', code.lower())}": row for code in codes}
            elif row["field_type"] != "descriptive":
                columns[name] = row
            columns[f"{form}_complete"] = field(f"{form}_complete", form, "radio", "0, a | 1, b | 2, c")
        return columns

    def _belongs(self, form, place):
        _record, event, instrument, _instance = place
        if self.events and form not in self.events[event]:
            return False
        return instrument == (form if (event, form) in self.repeating else "")

    def _export(self, request):
        records, fields, forms = (_listed(request, name) for name in ("records", "fields", "forms"))
        columns, events = self._columns(), _listed(request, "events")
        known = {
            row[key] for row in [*self.metadata, *columns.values()] for key in ("field_name", "form_name")
        }
        if unknown := set(fields + forms) - known:
            raise _error(400, f"The following values are not valid: {sorted(unknown)}")
        wanted = {
            name: row
            for name, row in columns.items()
            if (not fields + forms or row["field_name"] in fields or row["form_name"] in forms)
            and row["field_name"] not in self.hidden
        }
        identifier, exported = self.metadata[0]["field_name"], []
        for place, values in self.rows.items():
            if (records and place[0] not in records) or (events and place[1] not in events):
                continue
            out = {}
            for name, row in wanted.items():
                zero = row["field_type"] == "checkbox" or name.endswith("_complete")
                out[name] = (
                    values.get(name, "0" if zero else "") if self._belongs(row["form_name"], place) else ""
                )
            if identifier in wanted:
                out[identifier] = place[0]
                out |= {_PLACE[0]: place[1]} if self.events else {}
                out |= dict(zip(_PLACE[1:], place[2:], strict=True)) if self.repeating else {}
            exported.append(out)
        return exported

    def _place(self, row):
        record = row.get(self.metadata[0]["field_name"], "")
        event = row.get(_PLACE[0], next(iter(self.events), ""))
        instrument, instance = row.get(_PLACE[1], ""), str(row.get(_PLACE[2], ""))
        if not record or event not in (self.events or [""]):
            raise _error(400, "The record ID is missing, or the event is not valid")
        if ((event, instrument) in self.repeating) != bool(instance) or (instrument and not instance):
            raise _error(400, f'"{record}","redcap_repeat_instance","{instance}","Not valid on this row"')
        if instance == "new":
            instance = 1 + max((p[3] for p in self.rows if p[:3] == (record, event, instrument)), default=0)
        return record, event, instrument, int(instance) if instance else ""

    def _fault(self, row, place, value):
        kind, validation = row["field_type"], row[KEYS[7]]
        if not self._belongs(row["form_name"], place):
            return value not in ("", "0") and "This field is not designated for this event or instrument"
        if (place[0], row["form_name"]) in self.locked:
            return "This field is located on a form that is locked"
        if kind == "checkbox":
            return value not in ("", "0", "1") and "Not a valid category"
        if not value or value in _codes(self.missing):
            return None
        if kind in ("radio", "dropdown", "yesno", "truefalse"):
            codes = _codes(row[KEYS[5]]) if kind in ("radio", "dropdown") else ["0", "1"]
            return value not in codes and "Not a valid category"
        if validation in _NUMBERS:
            return not re.fullmatch(_NUMBERS[validation], value) and "Could not be validated"
        if layout := _CLOCKS.get(re.sub("_(ymd|mdy|dmy)$", "", validation)):
            try:
                datetime.strptime(value, layout)
            except ValueError:
                return "Invalid date format"
        return len(value) > 65_000 and "Too long"

    def _import(self, request):
        columns, identifier = self._columns(), self.metadata[0]["field_name"]
        rows = json.loads(request.fields["data"])
        if request.fields.get("forceAutoNumber", "").lower() == "true":
            rows = [row | {identifier: str(len({place[0] for place in self.rows}) + 1)} for row in rows]
        if unknown := {name for row in rows for name in row} - {*columns, *_PLACE}:
            raise _error(
                400, f"The following fields were not found in the project as real data fields: {unknown}"
            )
        changes = {
            self._place(row): {
                name: str(value) for name, value in row.items() if name not in (identifier, *_PLACE)
            }
            for row in rows
        }
        faults = [
            f'"{place[0]} ({place[1]})","{name}","{value}","{fault}"'
            for place, values in changes.items()
            for name, value in values.items()
            if (fault := self._fault(columns[name], place, value))
        ]
        if faults:
            raise _error(400, "\n".join(faults))
        for place, values in changes.items():
            stored = self.rows.setdefault(place, {})
            for name, value in values.items():
                skipped = not value and request.fields.get("overwriteBehavior") != "overwrite"
                if not skipped and columns[name]["field_type"] not in ("calc", "file"):
                    if stored.get(name, "") != value:
                        self.log.append((place, name, value))
                    stored[name] = value
        records = list(dict.fromkeys(place[0] for place in changes))
        return records if request.fields.get("returnContent") == "ids" else {"count": len(records)}

    def _file(self, request, importing):
        record, name = request.fields.get("record"), request.fields.get("field")
        event, row = request.fields.get("event", ""), self._columns().get(name)
        if row is None or row["field_type"] != "file" or event not in (self.events or [""]):
            return _error(400, "The field is not a 'file upload' field, or the event is not valid")
        if all(place[0] != record for place in self.rows):
            return _error(400, f"The record '{record}' does not exist")
        form = row["form_name"] if (event, row["form_name"]) in self.repeating else ""
        instance = int(request.fields.get("repeat_instance", 1)) if (event, form) in self.repeating else ""
        place = (record, event, form, instance)
        if importing:
            self.files[*place, name] = request.files["file"][:2]
            self.rows.setdefault(place, {})[name] = request.files["file"][0]
            return Reply(200, "", "text/html")
        if (*place, name) not in self.files:
            return _error(400, "There is no file to download for this record")
        file_name, content = self.files[*place, name]
        return Reply(200, content, f'application/octet-stream; name="{file_name}"')


def generated_project(study):
    blueprint = ProjectDesign(study)
    return Redcap.set_up(dictionary_csv(blueprint.rows), blueprint.instructions())
