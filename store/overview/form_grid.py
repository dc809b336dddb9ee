"""How far each form has come at each of a participant's visits."""

from typing import Literal, NamedTuple

from forms import labels
from store.casebook import Session
from store.identifiers import RecordId
from store.overview.scores import slot_of
from store.records import other_records, participants
from store.records.content import read_content
from store.records.views import FormView, RecordSummary, summary_of, view_of

FormState = Literal["empty", "begun", "second entry", "entries differ", "complete", "deactivated"]


class GridCell(NamedTuple):
    form: FormView
    alert: str
    """The highest level of the alerts that hold on the form, or empty."""

    @property
    def state(self) -> FormState:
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
        for record in other_records.counted(other_records.records_of(db, participant)):
            if record.kind != "visit":
                continue
            view = view_of(db, record, read_content(casebook, db, record))
            grid.visits.append(summary_of(record))
            for form in view.forms:
                slot = slot_of(view.study, form.name)
                row = rows.setdefault(slot, GridRow(labels.slot_title(view.study, slot), {}))
                row.cells[record.id] = GridCell(
                    form, participants.alert_level(view.alerts, record.id, form.name)
                )
    return grid._replace(rows=list(rows.values()))
