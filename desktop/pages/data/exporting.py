"""Exports, blank tables and blank forms."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QWidget

from desktop.dialogs.save_file import SaveDialog
from desktop.pdf.casebook import write_casebooks
from desktop.pdf.site import save_blank_forms
from desktop.widgets.inputs import Select
from desktop.widgets.layout import labelled
from desktop.widgets.paths import PathInput, suggested
from desktop.widgets.task_dialog import TaskDialog, Work
from forms import labels
from forms.i18n import N_, _, ngettext
from forms.spreadsheets.layout import write_blank
from store.audit import audit_log
from store.casebook import Session
from sync.export import formats
from sync.export.report import ExportReport
from sync.export.site import site_source

_FORMATS = {
    "csv": N_("Tables (CSV), one for each form"),
    "odm": N_("CDISC ODM, with audit trail and signatures"),
    "sdtm": N_("CDISC SDTM (CSV and SAS transport)"),
    "pds": N_("Periodic dataset, with recoded identifiers"),
    "pdf": N_("PDF casebooks"),
}


class ExportDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("The files are not encrypted, and the export goes into the audit trail.")
        super().__init__(parent, _("Export"), text, confirm=_("Export"), width=600)
        self._session = session
        self.format = Select({name: _(label) for name, label in _FORMATS.items()})
        hint = _("Files of the same name in it are replaced.")
        self.folder = PathInput(
            _("Folder"), "folder", suggested(f"visitbook-{session.casebook.today()}"), hint=hint
        )
        self.signed_only = QCheckBox(_("Only what is signed"))
        self.add(labelled(_("Format"), self.format), self.folder, self.signed_only)

    def prepare(self) -> Work:
        out = self.folder.path()
        formats.check_folder(out, self._session.casebook.folder)
        return partial(_export, self._session, self.format.value(), out, not self.signed_only.isChecked())

    def succeeded(self, result: ExportReport) -> None:
        out = self.folder.path()
        text = ngettext(
            "{n} record was written to {folder}.", "{n} records were written to {folder}.", result.records
        )
        lines = [text.format(n=result.records, folder=out), *result.faults, *result.notes]
        self.error.add_action(_("Show the folder"), lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(out)))
        self.conclude("\n".join(lines), "warning" if result.faults else "good")


def _export(session: Session, name: str, out: Path, drafts: bool) -> ExportReport:
    source = site_source(session, drafts=drafts)
    audit_log.log_export(session, name)
    return write_casebooks(source, out, False) if name == "pdf" else formats.write(source, name, out)


class TemplateDialog(SaveDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("A blank table with the headers that an import reads, as xlsx or CSV.")
        super().__init__(parent, _("Template for an import"), text, "template.xlsx")
        self.form = Select({form: labels.title(form) for form in session.casebook.study().forms.values()})
        self.body.insertWidget(1, labelled(_("Form"), self.form))

    def writer(self) -> Callable[[Path], object]:
        return partial(write_blank, [self.form.value()])


class BlankFormsDialog(SaveDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(
            parent, _("Blank forms"), _("A PDF to print and fill in by hand."), "blank-forms.pdf"
        )
        self._session = session
        self.visit_type = Select({name: labels.visit_type(name) for name in session.casebook.study().visits})
        self.body.insertWidget(1, labelled(_("Visit type"), self.visit_type))

    def writer(self) -> Callable[[Path], object]:
        return partial(save_blank_forms, self._session, visit_type=self.visit_type.value())
