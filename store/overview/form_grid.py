"""How far each form has come at each of a participant's visits."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from sqlmodel import Session as Database

from forms import labels
from forms.engine.results import Progress
from forms.study import Study
from store.casebook import Casebook, Session
from store.db import revisions
from store.db.models import Record
from store.identifiers import NO_RECORD, RecordId
from store.overview.scores import slot_of
from store.records import other_records, participants
from store.records.content import read_content
from store.records.parts.joining import summary_of_visit
from store.records.views import FormView, RecordSummary, view_of

FormState = Literal[
    "empty", "begun", "second entry", "entries differ", "complete", "deactivated", "outstanding"
]


class GridCell(NamedTuple):
    form: FormView
    alert: str
    """The highest level of the alerts that hold on the form, or empty."""
    record: RecordId = NO_RECORD
    """The part of the visit that holds the form. Empty if the form is outstanding."""
    signed_by: str = ""

    @property
    def state(self) -> FormState:
        if not self.record:
            return "outstanding"
        if self.form.deactivated is not None:
            return "deactivated"
        if self.form.differences:
            return "entries differ"
        if not self.form.started:
            return "empty"
        if not self.form.progress.complete:
            return "begun"
        return "second entry" if self.form.second_entry in ("due", "begun") else "complete"


class GridRow(NamedTuple):
    title: str
    cells: dict[RecordId, GridCell]
    """A visit that does not have the form has no cell."""


class FormGrid(NamedTuple):
    visits: list[RecordSummary]
    """Oldest first, without void ones."""
    rows: list[GridRow]
    """The two forms of a series share a row."""


def form_grid(session: Session, participant: str) -> FormGrid:
    """It evaluates every visit, so call it only when the grid is shown."""
    casebook, grid = session.casebook, FormGrid([], [])
    rows: dict[str, GridRow] = {}
    with session.read() as db:
        records = other_records.counted(other_records.records_of(db, participant))
        for parts in other_records.by_visit(
            casebook.study(), [each for each in records if each.kind == "visit"]
        ):
            grid.visits.append(visit := summary_of_visit(parts))
            found = [each for part in parts for each in _cells(casebook, db, part)]
            order = casebook.study(visit.spec).visits[visit.visit_type].forms
            found.sort(
                key=lambda each: order.index(each[1].form.slot) if each[1].form.slot in order else len(order)
            )
            for study, cell in found:
                slot = slot_of(study, cell.form.name)
                cells = rows.setdefault(slot, GridRow(labels.slot_title(study, slot), {})).cells
                cells[visit.id] = max(cells.get(visit.id, cell), cell, key=_weight)
    return grid._replace(rows=list(rows.values()))


def _weight(cell: GridCell) -> tuple[bool, ...]:
    """Of the parts' cells for one form, an answered one is shown before a deactivated or an empty one."""
    return cell.form.started, bool(cell.alert), cell.form.deactivated is not None, bool(cell.record)


def _cells(casebook: Casebook, db: Database, record: Record) -> Iterator[tuple[Study, GridCell]]:
    content = read_content(casebook, db, record)
    view, study = view_of(db, record, content), content.study
    signer = revisions.signatures(db, record.revision)[0].name if record.signed and record.revision else ""
    for form in view.forms:
        yield (
            study,
            GridCell(form, participants.alert_level(view.alerts, record.id, form.name), record.id, signer),
        )
    for slot in (each for each in view.outstanding if each in content.left):
        name, asked = content.left[slot], slot in view.asked
        title = labels.title(study.forms[name])
        yield (
            study,
            GridCell(
                FormView(name, slot, title, Progress(0, 0, 0, 0), False, None, False, asked, None, "", ""), ""
            ),
        )
