"""A REDCap project's structure, as its API describes it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

Row = Mapping[str, Any]

_FIXED_CHOICES = {"yesno": ("1", "0"), "truefalse": ("1", "0")}


@dataclass(frozen=True)
class ProjectField:
    name: str
    instrument: str
    type: str
    validation: str
    codes: tuple[str, ...]
    derived: bool
    """REDCap fills it in itself, or it takes no value through a record import."""

    @classmethod
    def from_metadata(cls, row: Row) -> "ProjectField":
        kind = row["field_type"]
        listed = kind in ("radio", "dropdown", "checkbox")
        return cls(
            row["field_name"],
            row["form_name"],
            kind,
            (row.get("text_validation_type_or_show_slider_number") or "") if kind == "text" else "",
            _codes(row["select_choices_or_calculations"]) if listed else _FIXED_CHOICES.get(kind, ()),
            kind in ("calc", "file", "descriptive")
            or bool(re.search("@CALC(TEXT|DATE)", row.get("field_annotation") or "")),
        )

    @property
    def numeric(self) -> bool:
        return self.type == "slider" or self.validation.startswith(("integer", "number"))

    def exported_in(self, row: Row) -> bool:
        """Whether the row includes this field.

        With restricted export rights, REDCap silently omits columns.
        """
        return self.name in row or any(self.column(code) in row for code in self.codes)

    def column(self, code: str) -> str:
        """The column of one box of a checkbox field."""
        return f"{self.name}___{re.sub('[^a-z0-9_]', '_', code.lower())}"


@dataclass
class Project:
    fields: dict[str, ProjectField]
    missing_codes: tuple[str, ...] = ()
    events: dict[str, str] = field(default_factory=dict)
    """Event labels by unique name. A classic project has no events, and uses "" as the event's name."""
    designated: frozenset[tuple[str, str]] = frozenset()
    """(event, instrument)"""
    repeating: frozenset[tuple[str, str]] = frozenset()
    """(event, instrument), with no instrument where the whole event repeats."""

    @classmethod
    def from_api(
        cls,
        info: Row,
        metadata: Iterable[Row],
        events: Iterable[Row] = (),
        designations: Iterable[Row] = (),
        repeating: Iterable[Row] = (),
    ) -> "Project":
        labels = {row["unique_event_name"]: row["event_name"] for row in events}
        return cls(
            {row["field_name"]: ProjectField.from_metadata(row) for row in metadata},
            _codes(info.get("missing_data_codes") or ""),
            labels,
            frozenset((row["unique_event_name"], row["form"]) for row in designations),
            frozenset((row["event_name"] if labels else "", row["form_name"] or "") for row in repeating),
        )

    @cached_property
    def record_id(self) -> str:
        return next(iter(self.fields))

    def holds(self, event: str, instrument: str) -> bool:
        return not self.events or (event, instrument) in self.designated

    def repeats(self, event: str, instrument: str) -> bool:
        return (event, instrument) in self.repeating or (event, "") in self.repeating


def _codes(choices: str) -> tuple[str, ...]:
    pairs = re.split(r"[|\n]|\\n", choices)
    return tuple(code for pair in pairs if (code := pair.partition(",")[0].strip()))
