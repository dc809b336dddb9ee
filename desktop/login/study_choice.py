"""On the login screen: which study this is, the way to the others, and what waits in them."""

from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.studies import Studies, tone_of
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.inputs import Select
from desktop.widgets.labels import Label
from desktop.widgets.layout import STRETCH, add, clear, column, labelled, row
from forms.i18n import _


class StudyChoice(QWidget):
    """It is hidden in an installation of one study."""

    def __init__(self, studies: Studies) -> None:
        super().__init__()
        layout = column(gap=10, on=self)
        layout.setContentsMargins(0, 0, 0, 14)
        if (first := studies.added_to) is not None:
            back = Button(_("Do not add it"), partial(studies.switch_wanted.emit, first), "quiet", "close")
            add(layout, row(Label(_("Adding a study"), "heading"), STRETCH, back))
        elif studies.others:
            own = studies.shown
            listed = sorted((own, *(each for each in studies.others if each.found)), key=studies.name_of)
            choice = Select({each.folder: studies.name_of(each) for each in listed}, own.folder)
            choice.activated.connect(lambda: studies.switch_wanted.emit(choice.value()))
            add(layout, labelled(_("Study"), choice))
        else:
            self.hide()


class WaitingElsewhere(QWidget):
    def __init__(self, studies: Studies) -> None:
        super().__init__()
        self._studies, self._waiting = studies, column(on=self)
        self._waiting.setContentsMargins(0, 14, 0, 0)
        studies.changed.connect(self._show_waiting)
        self._show_waiting()

    def _show_waiting(self) -> None:
        clear(self._waiting)
        for study in self._studies.others:
            if study.waiting:
                banner = Banner(study.waiting, tone_of(study), self._studies.heading_of(study))
                self._waiting.addWidget(banner)
                banner.show()
        if self.parentWidget() or not self._waiting.count():
            self.setVisible(bool(self._waiting.count()))
