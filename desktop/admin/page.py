"""The administration page. Each person sees only the tabs that their roles allow."""

from collections.abc import Callable

from PySide6.QtWidgets import QTabBar

from desktop.admin.accounts import AccountsPart
from desktop.admin.audit import AuditPart
from desktop.admin.backups import BackupsPart
from desktop.admin.computers import ComputersPart
from desktop.admin.edc import EdcPart
from desktop.admin.site import SitePart
from desktop.admin.study import StudyPart
from desktop.context import PageContext
from desktop.pages.page import Page
from desktop.widgets.focus import order_tabs
from forms.i18n import N_, _
from store.roles import Right

_PARTS: dict[str, tuple[str, Right, Callable[[PageContext], Page]]] = {
    "accounts": (N_("Accounts"), Right.APPROVE, AccountsPart),
    "site": (N_("Site"), Right.ADMINISTER, SitePart),
    "computers": (N_("Computers"), Right.ADMINISTER, ComputersPart),
    "edc": (N_("EDC"), Right.ADMINISTER, EdcPart),
    "backups": (N_("Backups"), Right.DELIVER, BackupsPart),
    "study": (N_("Study and wording"), Right.ADMINISTER, StudyPart),
    "audit": (N_("Audit trail"), Right.READ, AuditPart),
}


class AdministrationPage(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context, _("Administration"))
        self.names = [name for name, (_title, right, _build) in _PARTS.items() if self.session.may(right)]
        self._parts: dict[str, Page] = {}
        self.tabs = QTabBar(expanding=False, drawBase=False)
        self.tabs.setAccessibleName(_("Parts of the administration"))
        for name in self.names:
            self.tabs.addTab(_(_PARTS[name][0]))
        self.tabs.currentChanged.connect(self.refresh)
        self.body.addWidget(self.tabs)

    @property
    def part(self) -> Page:
        name = self.names[self.tabs.currentIndex()]
        if name not in self._parts:
            self._parts[name] = _PARTS[name][2](self.context)
            self.body.addWidget(self._parts[name], 1)
            order_tabs(self.window())
        return self._parts[name]

    def refresh(self) -> None:
        shown = self.part
        for other in self._parts.values():
            if other is not shown:
                other.hide()
        shown.refresh()
        shown.show()

    def show_part(self, name: str) -> None:
        if name in self.names:
            self.tabs.setCurrentIndex(self.names.index(name))

    def take_focus(self) -> None:
        self.tabs.setFocus()
