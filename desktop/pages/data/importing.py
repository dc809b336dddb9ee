"""Importing a table: preview, matching of columns, progress, and the list of problems."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.pages.data.import_columns import PREVIEW_ROWS, MatchDialog, column_row
from desktop.pages.data.import_outcome import OutcomeDialog
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import ChoiceDialog
from desktop.widgets.inputs import Select, TextInput
from desktop.widgets.layout import labelled, row
from desktop.widgets.paths import PathInput
from desktop.widgets.table import Table
from desktop.widgets.task_dialog import TaskDialog, Work
from forms import labels
from forms.dates import DateOrder
from forms.errors import Refused
from forms.i18n import N_, _
from forms.spreadsheets.conventions import DateOrderNeeded
from forms.spreadsheets.layout import VISIT_COLUMNS
from forms.spreadsheets.reading import Row
from forms.spreadsheets.source import MatchedTable, Options
from forms.spreadsheets.text import UnknownEncoding
from forms.study import Study
from store import wording
from store.casebook import Session
from store.importing.outcome import Outcome
from store.importing.running import import_table

_ORDERS: dict[DateOrder, str] = {"dmy": N_("Day first"), "mdy": N_("Month first"), "ymd": N_("Year first")}
_CODE_PAGES = {
    "cp1252": N_("Western European"),
    "cp1250": N_("Central European"),
    "cp1251": N_("Cyrillic"),
    "cp1253": N_("Greek"),
    "cp1254": N_("Turkish"),
    "cp1255": N_("Hebrew"),
    "cp1256": N_("Arabic"),
    "cp932": N_("Japanese"),
    "gbk": N_("Chinese"),
}
_VISIT_TYPE = VISIT_COLUMNS[1]


class _Preview(NamedTuple):
    source: MatchedTable
    rows: list[Row]


def _preview(path: Path, study: Study, options: Options) -> _Preview:
    source = MatchedTable(path, study, options)
    return _Preview(source, source.preview(PREVIEW_ROWS))


class ImportDialog(TaskDialog):
    """`changed` is called when the user acts on an alert in the import's result."""

    def __init__(
        self, parent: QWidget, session: Session, changed: Callable[[], object] = lambda: None
    ) -> None:
        super().__init__(parent, _("Import a table"), confirm=_("Import"), width=1000)
        self._changed = changed
        self._session, self._study = session, session.casebook.study()
        self._options, self._stop = Options(), threading.Event()
        self.source: MatchedTable | None = None
        self.file = PathInput(_("Table"), "open", pattern="*.csv *.tsv *.txt *.xlsx")
        forms = {(name,): labels.title(form) for name, form in self._study.forms.items()}
        self.form, self.sheet = Select({(): _("As the headers say"), **forms}), Select({})
        self.visit_type = Select(
            {"": _("As the table says"), **{name: labels.visit_type(name) for name in self._study.visits}}
        )
        self.order = Select({None: _("Ask if unclear"), **{each: _(text) for each, text in _ORDERS.items()}})
        self.rater, self.overwrite = TextInput(), TextInput(placeholder=_("Leave it empty to replace none"))
        headers = [_("Column"), _("Read as (choose a row to change it)"), _("First values")]
        self.columns = Table(
            _("Columns"), headers, empty=_("Choose a file to see its columns."), single_click=True
        )
        self.columns.setMinimumHeight(theme.px(200))
        self.notes, self._sheets = Banner(), labelled(_("Sheet"), self.sheet)
        choices = (
            labelled(_("Form"), self.form),
            labelled(_("Visit type"), self.visit_type),
            labelled(_("Dates"), self.order),
        )
        self.add(
            self.file,
            row(*choices, self._sheets, gap=12),
            self.columns,
            self.notes,
            row(
                labelled(_("Who rated"), self.rater),
                labelled(_("Reason for replacing answers that differ"), self.overwrite),
                gap=12,
            ),
        )
        self._sheets.hide()
        self.file.changed.connect(lambda: self._read(encoding=None, sheet=None, columns={}))
        self.form.activated.connect(lambda: self._read())
        self.visit_type.activated.connect(lambda: self._read())
        self.sheet.activated.connect(lambda: self._read(sheet=self.sheet.value(), columns={}))
        self.columns.chosen.connect(self._match)

    def _read(self, **changes: Any) -> None:
        fixed = {_VISIT_TYPE: self.visit_type.value()} if self.visit_type.value() else {}
        self._options = replace(self._options, forms=self.form.value(), fixed=fixed, **changes)
        self.source = None
        self.notes.clear()
        self.attempt(
            lambda: self.start(partial(_preview, self.file.path(), self._study, self._options), self._show)
        )

    def _show(self, preview: _Preview) -> None:
        self.source = source = preview.source
        targets = source.targets()
        self.columns.set_rows(
            (column_row(each, targets, preview.rows) for each in source.columns), range(len(source.columns))
        )
        self.sheet.set_options(
            {name: name for name in source.table.sheets}, self._options.sheet or source.table.sheet
        )
        self._sheets.setVisible(len(source.table.sheets) > 1)
        if faults := source.faults(for_import=True):
            self.notes.say("\n".join(faults[:5]), "danger")
        else:
            self.notes.say("\n".join(source.notes()), "warning")
        self.fit()

    def _match(self, index: int) -> None:
        def read_as(target: str | None) -> None:
            self._read(columns={**self._options.columns, index: target})

        if self.source:
            MatchDialog(self, self.source.columns[index].header, self.source.targets(), read_as).open()

    def submit(self) -> None:
        if self.source or self.working:
            super().submit()
        else:
            self._read()

    def prepare(self) -> Work:
        session, stop, progress = self._session, self._stop, self.progress
        options = replace(self._options, date_order=self.order.value())
        path, rater, overwrite = self.file.path(), self.rater.text(), self.overwrite.text().strip()

        def stop_if_cancelled(_row: Row) -> None:
            if stop.is_set():
                raise Refused(_("Stopped. Nothing was imported."))

        def work() -> Outcome:
            worded = replace(options, wording=wording.pack(session.casebook))
            source = MatchedTable(path, session.casebook.study(), worded)
            survey = source.survey(session.casebook.today(), stop_if_cancelled)
            return import_table(
                session,
                source,
                survey,
                rater=rater,
                overwrite=overwrite,
                progress=progress,
                cancelled=stop.is_set,
            )

        stop.clear()
        return work

    def start(self, work: Work, then: Callable[[Any], object]) -> None:
        super().start(work, then)
        self.cancel_button.setEnabled(True)

    def reject(self) -> None:
        """If an import is running, stop it after the current rows instead of closing the dialog."""
        self._stop.set()
        super().reject()

    def refused(self, refusal: Refused) -> None:
        if isinstance(refusal, DateOrderNeeded):
            readings = {order: f"{_(_ORDERS[order])}: {day}" for order, day in refusal.readings.items()}
            text = _("The table has the date “{text}”, and no other that tells day from month.")
            ChoiceDialog(
                self, _("Which date is meant?"), text.format(text=refusal.text), readings, self._go_on
            ).open()
        elif isinstance(refusal, UnknownEncoding):
            pages = {name: f"{_(script)} ({name})" for name, script in _CODE_PAGES.items()}
            text = _("The file does not say in which alphabet it was saved. Check the preview afterwards.")
            ChoiceDialog(
                self, _("Which alphabet?"), text, pages, lambda name: self._read(encoding=name)
            ).open()
        else:
            super().refused(refusal)

    def _go_on(self, order: DateOrder) -> None:
        self.order.set_value(order)
        self.submit()

    def succeeded(self, result: Outcome) -> None:
        parent = self.parentWidget()
        self.accept()
        OutcomeDialog(parent, self._session, result, self._changed).open()
