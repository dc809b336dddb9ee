"""Versions of the study, and the site's licensed wording."""

from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.context import PageContext
from desktop.dialogs.save_file import SaveDialog
from desktop.dialogs.versions.changes import save_study
from desktop.pages.page import Page, table_card
from desktop.pages.study_notices import correction_notice, offer_to_move, show_version
from desktop.pages.warnings import SiteWarnings
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import paragraph
from desktop.widgets.layout import STRETCH, Card, row
from desktop.widgets.paths import PathInput
from desktop.widgets.table import Cell, Table
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.i18n import _
from forms.loading import load_study
from forms.wording import read_pack, write_template
from store import studies, wording
from store.casebook import Session
from store.clock import moment_text
from store.roles import Right
from store.versions import moving


class StudyPart(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        self.versions = Table(
            _("Versions of the study"), [_("Version"), _("Added"), _("Hash"), _("State")], single_click=True
        )
        self.versions.chosen.connect(self._show_version)
        adding = Button(_("Add a version from a file…"), self._add_version, icon="add")
        self.pack = paragraph("")
        self._dropping = Button(_("Stop using it"), self._drop_pack)
        buttons = row(
            Button(
                _("Load a wording pack…"), lambda: self.ask(WordingDialog(self, self.session)), icon="upload"
            ),
            Button(_("Template…"), self._save_template),
            self._dropping,
            STRETCH,
            gap=4,
        )
        self.notices = SiteWarnings()
        self._moving = Button(_("Move records…"), lambda: offer_to_move(self))
        saving = Button(_("Save the study file…"), lambda: save_study(self, self.casebook.study()))
        card = table_card(_("Versions of the study"), self.versions, adding)
        card.body.addLayout(row(saving, self._moving, STRETCH, gap=4))
        self.body.addWidget(self.notices)
        self.body.addWidget(card, 1)
        self.body.addWidget(Card(_("Licensed wording"), self.pack, buttons))

    def refresh(self) -> None:
        self.notices.set(list(correction_notice(self)))
        earlier = moving.counts(self.casebook, self.casebook.study().hash)
        self._moving.setVisible(any(earlier) and self.session.may(Right.ENTER))
        versions = studies.versions(self.casebook)[::-1]
        used, other = Cell(_("In use"), "good", "check", badge=True), Cell(_("See what differs"), "accent")
        self.versions.set_rows(
            (
                [
                    Cell(each.version, strong=True),
                    moment_text(each.added),
                    each.hash[:16],
                    used if each.in_use else other,
                ]
                for each in versions
            ),
            versions,
        )
        if pack := wording.pack(self.casebook):
            text = _("The forms show the pack “{name}”, in: {languages}.")
            self.pack.setText(text.format(name=pack.name, languages=", ".join(pack.languages)))
        else:
            self.pack.setText(
                _(
                    "The forms show short labels. If the site holds a licence for a scale, put its wording "
                    "into the template and load that. A pack changes no code and no score."
                )
            )
        self._dropping.setVisible(bool(pack))

    def _show_version(self, version: studies.Version) -> None:
        if not version.in_use:
            show_version(self, self.casebook.study(version.hash))

    def _add_version(self) -> None:
        dialog = AddVersionDialog(self, self.session)
        dialog.accepted.connect(lambda: self._show_version(dialog.added))
        self.ask(dialog)

    def _save_template(self) -> None:
        text = _("A table with a row for each item, to be filled in.")
        write = partial(write_template, self.casebook.study())
        SaveDialog(self, _("Template for a wording pack"), text, "wording.xlsx", write).open()

    def _drop_pack(self) -> None:
        text = _("The forms go back to short labels. Visits keep a note of the pack that they showed.")
        drop = partial(wording.use, self.session, None)
        self.ask(
            Dialog(self, _("Stop using the wording pack"), text, confirm=_("Stop using it"), action=drop)
        )


class AddVersionDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("Nothing changes until you switch it on.")
        super().__init__(parent, _("Add a version of the study"), text, confirm=_("Add"), width=560)
        self._session = session
        self.file = PathInput(_("Study file"), "open", hint=_("A packed study, or a study.toml."))
        self.add(self.file)

    def prepare(self) -> Work:
        path, session = self.file.path(), self._session

        def add() -> studies.Version:
            studies.add(session, study := load_study(path))
            return next(each for each in studies.versions(session.casebook) if each.hash == study.hash)

        return add

    def succeeded(self, result: studies.Version) -> None:
        self.added = result
        if result.in_use:
            self.conclude(_("That version is in use already."), "accent")
        else:
            self.accept()


class WordingDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("A filled-in template. It replaces the pack in use.")
        super().__init__(parent, _("Load a wording pack"), text, confirm=_("Load"), width=560)
        self._session, self.file = session, PathInput(_("Table"), "open", pattern="*.xlsx *.csv *.tsv *.txt")
        self.add(self.file)

    def prepare(self) -> Work:
        path, session = self.file.path(), self._session
        return lambda: wording.use(session, read_pack(path, session.casebook.study()))
