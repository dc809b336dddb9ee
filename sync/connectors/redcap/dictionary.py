"""A REDCap project for a study: its data dictionary, and the settings that a dictionary cannot hold."""

import csv
import html
import io
import re
from dataclasses import dataclass, field

from forms.answers import NONE_SELECTED, Exceptional
from forms.spec.expression_types import number_text
from forms.study import Field, Form, Group, Note, Study
from sync.connectors.redcap.logic import branching
from sync.connectors.redcap.names import (
    RECORD_ID,
    SIGNATURE_EVENT,
    SIGNATURE_FIELDS,
    SIGNATURE_FORM,
    VISIT_FIELDS,
    VISIT_FORM,
    Names,
)

# The API's keys, and the headers of the file that is uploaded.
COLUMNS = {
    "field_name": "Variable / Field Name",
    "form_name": "Form Name",
    "section_header": "Section Header",
    "field_type": "Field Type",
    "field_label": "Field Label",
    "select_choices_or_calculations": "Choices, Calculations, OR Slider Labels",
    "field_note": "Field Note",
    "text_validation_type_or_show_slider_number": "Text Validation Type OR Show Slider Number",
    "text_validation_min": "Text Validation Min",
    "text_validation_max": "Text Validation Max",
    "identifier": "Identifier?",
    "branching_logic": "Branching Logic (Show field only if...)",
    "required_field": "Required Field?",
    "custom_alignment": "Custom Alignment",
    "question_number": "Question Number (surveys only)",
    "matrix_group_name": "Matrix Group Name",
    "matrix_ranking": "Matrix Ranking?",
    "field_annotation": "Field Annotation",
}
# A time may have seconds, and a partial date lacks parts, so those two stay plain text.
_VALIDATIONS = {
    "integer": "integer",
    "decimal": "number",
    "date": "date_ymd",
    "datetime": "datetime_seconds_ymd",
}
_READ_ONLY = "@READONLY"
ADDITIONS_INSTRUCTIONS = f"""\
1. Download the project's data dictionary, append this file's rows without their header, and upload it.
2. Designate {VISIT_FORM} for every event that takes visits. It repeats where a visit's instruments do.
3. Designate {SIGNATURE_FORM} for one event that does not repeat, and set it to repeat there.
"""

Row = dict[str, str]


@dataclass
class Event:
    label: str
    unique_name: str
    instruments: list[str]
    repeats: bool = False
    repeating_instruments: list[str] = field(default_factory=list)


class ProjectDesign:
    def __init__(self, study: Study) -> None:
        self.study, self.names = study, Names(study)
        self.events = [self._event(visit) for visit in study.visits]
        unique = f"{SIGNATURE_EVENT.lower()}_arm_1"
        self.events.append(Event(SIGNATURE_EVENT, unique, [SIGNATURE_FORM], False, [SIGNATURE_FORM]))
        self.missing_codes = [
            f"{kind.text}, {kind.name.replace('_', ' ').capitalize()}" for kind in Exceptional
        ]
        self.untranslated: dict[str, list[str]] = {}
        """By field: the conditions that its branching logic leaves out."""
        self._apart = {name for event in self.events for name in event.repeating_instruments}
        visit, signature = own_forms()
        forms = [row for form in study.forms.values() for row in self._form(form)]
        self.rows = [_row(RECORD_ID, VISIT_FORM, "text", "Participant"), *visit, *forms, *signature]

    def _event(self, visit: str) -> Event:
        forms = [self.study.forms[name] for name in self.study.visit_forms(visit)]
        instruments = list(
            dict.fromkeys(self.names.instrument(f) for form in forms for f in form.root.fields)
        )
        rows = {self.names.instruments[form.name, group] for form in forms for group in form.repeats}
        instruments.insert(0, VISIT_FORM)
        unique, spec = self.names.events[visit], self.study.visits[visit]
        stem = unique.removesuffix("_arm_1")
        label = visit if visit.lower().replace(" ", "_") == stem else stem.replace("_", " ").capitalize()
        if spec.once or spec.kind == "log":
            return Event(label, unique, instruments, False, [name for name in instruments if name in rows])
        # An instrument cannot repeat inside an event that does, so there each one repeats by itself.
        return Event(label, unique, instruments, not rows, instruments if rows else [])

    def _form(self, form: Form) -> list[Row]:
        instruments: dict[str, list[Row]] = {}
        sections: dict[str, Group | None] = {}
        filled = {self.names.instrument(each) for each in form.root.fields}
        for item in form.root.walk():
            instrument = self.names.instruments[form.name, item.repeat]
            if isinstance(item, Group) or instrument not in filled:
                continue
            if isinstance(item, Note):
                name = self.names.variables.claim(f"{instrument}_note_{item.name}")
                row = _row(name, instrument, "descriptive", item.spec.note)
            else:
                row = self._field(item, instrument)
            section = item.parent
            while section and section.parent and section.parent.parent:
                section = section.parent
            if section and sections.get(instrument) is not section:
                row["section_header"], sections[instrument] = _text(section.spec.label), section
            row["branching_logic"], left_out = branching(self.study, self.names, item, self._apart)
            if left_out:
                self.untranslated[row["field_name"]] = left_out
            instruments.setdefault(instrument, []).append(row)
        return [row for rows in instruments.values() for row in rows]

    def _field(self, item: Field, instrument: str) -> Row:
        spec, mapping = item.spec, self.names.mapping
        kind = {"multi": "checkbox", "yesno": "yesno"}.get(item.type, "text")
        if item.type == "choice":
            kind = "radio" if len(item.choices) <= 12 else "dropdown"
        elif item.type == "text" and spec.pattern is None:
            kind = "notes"
        row = _row(mapping.name(item), instrument, kind, item.title, _VALIDATIONS.get(item.type, ""))
        if item.type in ("choice", "multi"):
            choices = item.choices | ({NONE_SELECTED: "None of these"} if item.type == "multi" else {})
            row["select_choices_or_calculations"] = " | ".join(
                f"{mapping.code(item, code)}, {_text(label).replace('|', '/')}"
                for code, label in choices.items()
            )
        if item.type in ("integer", "decimal"):
            for column, limit in (("text_validation_min", spec.min), ("text_validation_max", spec.max)):
                row[column] = "" if limit is None else number_text(limit)
        row["field_note"], row["question_number"] = _text(spec.unit), _text(spec.number)
        if item.computed:
            # Not a calc field: REDCap would replace the signed score by its own, which skips blanks.
            row["field_annotation"] = _READ_ONLY
        elif spec.required is True or (spec.required is None and item.type != "text"):
            row["required_field"] = "y"
        return row

    def instructions(self) -> str:
        lines = [
            f"REDCap set-up for {self.study.spec.title}",
            "",
            "1. Create an empty project and upload the data dictionary.",
            "2. Turn on longitudinal data collection and repeating instruments. Turn off auto-numbering.",
            "3. Under Additional customizations, enter these missing data codes:",
            *(f"     {code}" for code in self.missing_codes),
            "4. Define these events in arm 1, designate their instruments, and set what repeats.",
            "   Check that REDCap gives each event the unique name in brackets.",
        ]
        for event in self.events:
            repeats = ", ".join(event.repeating_instruments) or "nothing"
            lines += [
                "",
                f"     {event.label} ({event.unique_name})",
                f"       instruments: {', '.join(event.instruments)}",
                f"       repeats: {'the entire event' if event.repeats else repeats}",
            ]
        lines += ["", "5. Give the site's account API import and export, and the full data set for export."]
        if self.untranslated:
            lines += ["", "REDCap's logic cannot hold these conditions, so it shows the fields regardless:"]
            lines += [f"     {name}: {'; '.join(rules)}" for name, rules in self.untranslated.items()]
        return "\n".join(lines) + "\n"


def own_forms() -> tuple[list[Row], list[Row]]:
    """Returns the dictionary rows of Visitbook's own two forms: the visit form and the signature form."""
    visit, signature = (
        [
            _row(name, form, kind, label, validation) | {"field_annotation": _READ_ONLY}
            for name, label, kind, validation in fields
        ]
        for form, fields in ((VISIT_FORM, VISIT_FIELDS), (SIGNATURE_FORM, SIGNATURE_FIELDS))
    )
    return visit, signature


def dictionary_csv(rows: list[Row]) -> bytes:
    text = io.StringIO()
    csv.DictWriter(text, COLUMNS).writerows([COLUMNS, *rows])
    return text.getvalue().encode("utf-8-sig")


def _row(name: str, instrument: str, kind: str, label: str, validation: str = "") -> Row:
    return dict.fromkeys(COLUMNS, "") | {
        "field_name": name,
        "form_name": instrument,
        "field_type": kind,
        "field_label": _text(label),
        "text_validation_type_or_show_slider_number": validation,
    }


def _text(label: str) -> str:
    """Escapes a label.

    REDCap reads it as HTML with [piped] fields, and a spreadsheet could read it as a formula.
    """
    escaped = html.escape(" ".join(label.split()), quote=False)
    return re.sub(r"^[=+@-]|[\[{]", lambda found: f"&#{ord(found[0])};", escaped)
