"""The columns of a form's table, as templates and exports write them and imports read them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from forms.answers import Answer, Key
from forms.spreadsheets.writing import write_table
from forms.study import Field, Form
from forms.values import column_text

PARTICIPANT, VISIT, VISIT_DATE, ROW_NUMBER = "subjid", "visit", "visdat", "enr"
VISIT_COLUMNS = (PARTICIPANT, VISIT, VISIT_DATE)
ORIGIN = "record_id"
PROVENANCE = ("record_site", ORIGIN, "record_revision", "record_state")
"""The columns that say where an exported row came from.

An import reads only the record's id, to tell apart visits on the same day.
"""
PEOPLE = ("record_rater", "record_signed_by")
"""An export's last columns, which say who rated and who signed the form. An import does not read them."""
RESERVED = frozenset((*VISIT_COLUMNS, ROW_NUMBER, *PROVENANCE, *PEOPLE))


def column_names(forms: Sequence[Form]) -> dict[Field, str]:
    """Each field's header in a table of these forms: its variable, prefixed where that is not enough."""
    uses = Counter(name for form in forms for name in form.fields)
    return {
        field: f"{form.prefix}_{name}" if uses[name] > 1 or name in RESERVED else name
        for form in forms
        for name, field in form.fields.items()
    }


def leading_columns(forms: Sequence[Form]) -> list[str]:
    return [*VISIT_COLUMNS, *([ROW_NUMBER] if any(form.repeats for form in forms) else [])]


def write_blank(forms: Sequence[Form], path: Path) -> None:
    """A table to fill in. It has no computed columns."""
    names = [name for field, name in column_names(forms).items() if not field.computed]
    write_table(path, [leading_columns(forms) + names])


def form_lines(form: Form, answers: Mapping[Key, Answer]) -> Iterator[list[str]]:
    """The cells that follow the visit's columns.

    A form gives one line, or one for each repeating row. The other answers are then repeated on every line.
    """
    rows = sorted({key.row for key in answers if key.form == form.name and key.row})
    for row in rows or [0]:
        cells = [
            column_text(field, answers.get(field.key(row if field.repeat else 0)))
            for field in form.fields.values()
        ]
        yield [str(row or ""), *cells] if form.repeats else cells
