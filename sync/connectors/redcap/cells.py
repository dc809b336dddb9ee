"""Converts between REDCap's flat rows and single cells, normalised so that they compare with ours."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from forms.spec.expression_types import number_text
from sync.connectors.redcap.project import Project, ProjectField, Row


class Place(NamedTuple):
    """One row of REDCap's flat format. The instance is 0 where nothing repeats."""

    participant: str
    event: str
    instrument: str
    instance: int


class Cell(NamedTuple):
    """All the boxes of a checkbox field are one cell, which holds the ticked codes."""

    place: Place
    field: str


Cells = dict[Cell, str]


def place_of(project: Project, participant: str, event: str, instrument: str, instance: int) -> Place:
    alone = (event, instrument) in project.repeating
    return Place(
        participant, event, instrument if alone else "", instance if project.repeats(event, instrument) else 0
    )


def ticked(codes: Iterable[str]) -> str:
    return ";".join(sorted(codes))


def comparable(target: ProjectField, text: str) -> str:
    text = text.replace("\r\n", "\n").strip()
    if target.numeric and re.fullmatch(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)", text):
        return number_text(Decimal(text.replace(",", ".")))
    if target.validation.startswith(("datetime", "time")):
        return re.sub(r"(\d:\d\d):00$", r"\1", re.sub(r"(?<=\d)T", " ", text))
    return text


def format_value(project: Project, target: ProjectField, text: str) -> str:
    """Formats a value as the field's validation requires.

    A value that does not fit is never truncated: REDCap is left to refuse it.
    """
    if not text or text in project.missing_codes:
        return text
    if places := re.match(r"number_(\d)dp", target.validation):
        whole, _point, fraction = text.partition(".")
        text = f"{whole}.{fraction.ljust(int(places[1]), '0')}"
    if target.validation.endswith("comma_decimal"):
        return text.replace(".", ",")
    if target.validation.startswith(("datetime_seconds", "time_hh_mm_ss")) and text.count(":") == 1:
        return f"{text}:00"
    return text


def read_cells(project: Project, rows: Iterable[Row], participants: Iterable[str]) -> Cells:
    """Returns the non-empty cells of the rows."""
    # REDCap finds a record whatever the case of its name.
    asked = {participant.casefold(): participant for participant in participants}
    cells: Cells = {}
    for row in rows:
        name = str(row[project.record_id])
        place = Place(
            asked.get(name.casefold(), name),
            row.get("redcap_event_name") or "",
            row.get("redcap_repeat_instrument") or "",
            int(row.get("redcap_repeat_instance") or 0),
        )
        for target in project.fields.values():
            if target.type == "checkbox":
                codes = {*target.codes, *project.missing_codes}
                value = ticked(code for code in codes if str(row.get(target.column(code))) == "1")
            else:
                value = "" if row.get(target.name) is None else comparable(target, str(row[target.name]))
            if value and target.name != project.record_id:
                cells[Cell(place, target.name)] = value
    return cells


def changed_columns(project: Project, changes: Cells, held: Cells) -> dict[Place, dict[str, str]]:
    rows: dict[Place, dict[str, str]] = {}
    for cell, value in changes.items():
        target, columns = project.fields[cell.field], rows.setdefault(cell.place, {})
        if target.type == "checkbox":
            new, old = (set(text.split(";")) - {""} for text in (value, held.get(cell, "")))
            columns |= {target.column(code): str(int(code in new)) for code in sorted(new ^ old)}
        else:
            columns[cell.field] = format_value(project, target, value)
    return rows


def form_statuses(
    project: Project, changes: Cells, held: Cells, own: set[str]
) -> dict[Place, dict[str, str]]:
    """Marks a form complete when it gets its first values, and incomplete when it loses its last.

    `own` are the instruments to which nobody else adds. A status set in REDCap in between is left alone.
    """

    def filled(cells: Cells) -> set[tuple[Place, str]]:
        return {
            (cell.place, target.instrument)
            for cell, value in cells.items()
            if value and not (target := project.fields[cell.field]).derived and target.instrument in own
        }

    before, after = filled(held), filled(held | changes)
    rows: dict[Place, dict[str, str]] = {}
    for place, instrument in before ^ after:
        rows.setdefault(place, {})[f"{instrument}_complete"] = "2" if (place, instrument) in after else "0"
    return rows


def flat_row(project: Project, place: Place, columns: Mapping[str, str]) -> dict[str, str]:
    """Builds a row to import.

    It always names the record, event and instance, so sending it again changes nothing.
    """
    row = {project.record_id: place.participant}
    if project.events:
        row["redcap_event_name"] = place.event
    if project.repeating:
        row["redcap_repeat_instrument"] = place.instrument
        row["redcap_repeat_instance"] = str(place.instance or "")
    return row | dict(columns)
