"""The installation's studies: switching to another, adding one, and taking one off the list."""

from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.context import PageContext
from desktop.studies import tone_of
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import Badge, Label
from desktop.widgets.layout import STRETCH, Card, column, row
from desktop.widgets.paths import PathInput
from forms.i18n import _
from store.installation import folders, members
from store.installation.folders import InstalledStudy
from store.roles import Right


class StudiesDialog(Dialog):
    def __init__(self, parent: QWidget, context: PageContext) -> None:
        text = _(
            "Each study has its own accounts, EDC and backups. A study that you have unlocked goes on "
            "sending until Visitbook is closed."
        )
        super().__init__(parent, _("Studies"), text, width=640)
        self._context, self._holder, studies = context, parent, context.studies
        self._administers = context.session.may(Right.ADMINISTER)
        studies.look()
        own = (context.casebook.study().spec.title, context.casebook.site, str(studies.folder))
        self.add(_card(*own, Label(), Badge(_("Open now"), "good", "check")))
        for study in studies.others:
            self.add(self._other(study))
        if self._administers:
            self.buttons.insertWidget(0, Button(_("Add a study…"), self._add, icon="add"))

    def _other(self, study: InstalledStudy) -> Card:
        tone = tone_of(study) if study.waiting else "muted"
        waiting = Label(study.waiting or _("Nothing is waiting."), "body", tone, wrap=True)
        switch = Button(
            _("Switch to {study}").format(study=study.title), partial(self._switch, study), "primary"
        )
        remove = Button(_("Take off the list…"), partial(self._remove, study), "quiet")
        buttons = [*([switch] if study.found else []), *([remove] if self._administers else [])]
        return _card(study.title, study.note.site, str(study.folder), waiting, *buttons)

    def _switch(self, study: InstalledStudy) -> None:
        self.accept()
        self._context.studies.switch_wanted.emit(study.folder)

    def _add(self) -> None:
        self.accept()
        _AddDialog(self._holder, self._context).open()

    def _remove(self, study: InstalledStudy) -> None:
        context = self._context

        def remove() -> None:
            members.remove(context.session, study.folder)
            context.studies.look()

        self.accept()
        title = _("Take {study} off the list?").format(study=study.title)
        text = _(
            "Its data stay in their folder, but nothing here will tell of its findings or unsent visits."
        )
        text = f"{text} {study.waiting}".strip()
        Dialog(self._holder, title, text, confirm=_("Take it off"), action=remove, danger=True).open()


def _card(title: str, site: str, folder: str, waiting: Label, *actions: QWidget) -> Card:
    name = Label(_("{study} · Site {site}").format(study=title, site=site), "heading", wrap=True)
    about = column(name, Label(folder, "small", "muted", wrap=True), gap=2)
    if waiting.text():
        about.addWidget(waiting)
    both = row(about, column(*actions, STRETCH, gap=2), gap=12)
    both.setStretch(0, 1)
    return Card("", both)


class _AddDialog(Dialog):
    def __init__(self, parent: QWidget, context: PageContext) -> None:
        text = _(
            "Each study has a data folder of its own. In a new folder you can set up the study, restore a "
            "backup or join other computers. If the folder holds the study already, you unlock it next."
        )
        super().__init__(parent, _("Add a study"), text, confirm=_("Next"), width=560)
        self._context = context
        self.folder = PathInput(_("Data folder"), "folder", folders.free_folder(context.casebook.folder))
        self.add(self.folder)

    def submit(self) -> None:
        # The dialog closes first, or the lock would keep it as unsaved work.
        if self.attempt(lambda: members.permit_adding(self._context.session, self.folder.path())):
            self.accept()
            self._context.studies.adding_wanted.emit(folders.place(self.folder.path()))
