"""The page for imports, exports, blank forms and the double entry report."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QDialog, QWidget

from desktop import tasks
from desktop.appearance import theme
from desktop.context import PageContext
from desktop.dialogs.transfer_file import TakeDialog
from desktop.pages.data.exporting import BlankFormsDialog, ExportDialog, TemplateDialog
from desktop.pages.data.importing import ImportDialog
from desktop.pages.page import Page, table_card
from desktop.widgets.focus import usable
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Card, row
from desktop.widgets.table import Cell, Table
from forms import labels
from forms.i18n import _
from store.casebook import Session
from store.records import double_entry
from store.roles import Right


class DataPage(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context, _("Import and export"))
        cards = row(gap=theme.PAD)
        for title, text, buttons in (
            (
                _("From a table"),
                _("Read answers from a CSV, TSV or xlsx file. You see a preview first."),
                [
                    self._opener(
                        Right.ENTER,
                        _("Import…"),
                        "upload",
                        partial(ImportDialog, changed=context.report_change),
                    ),
                    self._opener(Right.READ, _("Template…"), "", TemplateDialog),
                ],
            ),
            (
                _("For analysis and archives"),
                _("Write the site's data as tables, in a CDISC format or as PDF."),
                [self._opener(Right.READ, _("Export…"), "download", ExportDialog)],
            ),
            (
                _("For the day the laptop fails"),
                _("Print blank forms, and type them in later."),
                [self._opener(Right.READ, _("Blank forms…"), "print", BlankFormsDialog)],
            ),
        ):
            card = Card(
                "",
                Label(title, "heading", wrap=True),
                paragraph(text),
                STRETCH,
                row(*buttons, STRETCH, gap=4),
            )
            cards.addWidget(card, 1)
        headers = [_("Form and item"), _("Compared"), _("Differed"), _("Rate")]
        empty = _("No form has been typed twice yet.")
        self.report = Table(_("Double entry"), headers, stretch=0, empty=empty)
        self.header.addWidget(
            self._opener(Right.SIGN, _("Participant from another site…"), "person", TakeDialog)
        )
        self.body.addLayout(cards)
        self.body.addWidget(table_card(_("Double entry: how often the two passes differed"), self.report), 1)

    def _opener(
        self, right: Right, text: str, icon: str, dialog: Callable[[QWidget, Session], QDialog]
    ) -> QWidget:
        return self.button(right, text, lambda: self.ask(dialog(self, self.session)), icon=icon)

    def take_focus(self) -> None:
        next(each for each in usable(self) if self.header.indexOf(each) < 0).setFocus()

    def refresh(self) -> None:
        tasks.run(self, lambda: double_entry.disagreements(self.session), self._show_report)

    def _show_report(self, lines: list[double_entry.Disagreement]) -> None:
        """List each form, followed by its items on which the passes differed, highest rate first."""
        lines = sorted(lines, key=lambda line: (line.form, bool(line.variable), -line.rate))
        self.report.set_rows(self._row(line) for line in lines if line.differed or not line.variable)

    def _row(self, line: double_entry.Disagreement) -> list[Cell]:
        form = self.casebook.study().forms.get(line.form)
        field = form.fields.get(line.variable) if form else None
        if line.variable:
            name = Cell(labels.full_title(field) if field else line.variable, icon="right")
        else:
            name = Cell(labels.title(form) if form else line.form, strong=True)
        figures = (str(line.compared), str(line.differed), f"{line.rate:.1%}")
        return [name, *(Cell(each, strong=name.strong) for each in figures)]
