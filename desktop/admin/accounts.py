"""Accounts: adding, roles, resetting, disabling, and approving a new signing key."""

from collections.abc import Collection
from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from desktop.context import PageContext
from desktop.pages.page import Page, table_card
from desktop.widgets.dialogs import Dialog, ReasonDialog
from desktop.widgets.inputs import TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import STRETCH, column, labelled, row
from desktop.widgets.secrets import NewPassword
from desktop.widgets.table import Cell, Table
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.i18n import N_, _
from store.access import accounts
from store.casebook import Person, Session
from store.roles import Right, Role

_MEANINGS = {
    Role.RATER: N_("rates, acts on alerts and signs"),
    Role.TRANSCRIBER: N_("types from paper and imports tables"),
    Role.INVESTIGATOR: N_("as a rater; also countersigns and approves"),
    Role.ADMINISTRATOR: N_("keeps accounts, settings and the connection"),
    Role.MONITOR: N_("sees everything, and changes nothing"),
}


class AccountsPart(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        headers = [_("Name"), _("User name"), _("Roles"), _("Rater code"), _("State")]
        self.table = Table(_("Accounts"), headers, stretch=2)
        self.table.selected.connect(self._enable_buttons)
        if self.session.may(Right.ADMINISTER):
            self.table.chosen.connect(self._edit)
        self._people: dict[str, Person] = {}
        self._editing = self.button(Right.ADMINISTER, _("Roles…"), self._edit)
        self._resetting = self.button(Right.ADMINISTER, _("Reset password…"), self._reset)
        self._approving = self.button(Right.APPROVE, _("Approve…"), self._approve)
        self._disabling = self.button(Right.ADMINISTER, _("Disable…"), self._disable)
        adding = self.button(Right.ADMINISTER, _("Add an account"), self._add, "primary", "add")
        card = table_card(_("Accounts"), self.table, adding)
        card.body.addLayout(
            row(self._editing, self._resetting, self._approving, self._disabling, STRETCH, gap=4)
        )
        self.body.addWidget(card, 1)

    def refresh(self) -> None:
        self._people = {person.user: person for person in accounts.people(self.session)}
        wrong = accounts.wrong_passwords(self.casebook)
        self.table.set_rows(
            (_row(each, wrong.get(each.user, 0)) for each in self._people.values()), self._people
        )
        self._enable_buttons()

    @property
    def _person(self) -> Person:
        return self._people[self.table.current()]

    def _enable_buttons(self) -> None:
        person = self._people.get(self.table.current())
        other = bool(person and person.user != self.session.person.user)
        self._editing.setEnabled(bool(person))
        self._resetting.setEnabled(other)
        self._approving.setEnabled(bool(other and person and person.enabled and not person.approved))
        self._disabling.setEnabled(bool(other and person and person.enabled))

    def _add(self) -> None:
        self.ask(AddAccountDialog(self, self.session))

    def _reset(self) -> None:
        self.ask(ResetDialog(self, self.session, self._person))

    def _edit(self) -> None:
        person = self._person
        roles, code = _Roles(person.roles), TextInput(person.rater_code)
        dialog = Dialog(
            self,
            person.name,
            confirm=_("Save"),
            action=lambda: accounts.update(self.session, person.user, roles.value(), code.text()),
            width=540,
        )
        dialog.add(roles, labelled(_("Rater code"), code))
        self.ask(dialog)

    def _approve(self) -> None:
        text = _("You confirm that {name}, and nobody else, knows the new password. It can then sign again.")
        approve = partial(accounts.approve_key, self.session, self._person.user)
        title = _("Approve the signing key")
        self.ask(
            Dialog(self, title, text.format(name=self._person.name), confirm=_("Approve"), action=approve)
        )

    def _disable(self) -> None:
        self.ask(
            ReasonDialog(
                self,
                _("Disable {name}").format(name=self._person.name),
                _("It can no longer unlock. Old signatures stand. A reset brings the account back."),
                confirm=_("Disable"),
                action=partial(accounts.disable, self.session, self._person.user),
                danger=True,
            )
        )


def _row(person: Person, wrong_passwords: int) -> list[Cell | str]:
    if not person.enabled:
        state = Cell(_("Disabled"), "muted", "off", badge=True)
    elif not person.approved:
        state = Cell(_("Needs approval"), "warning", "key", badge=True)
    elif wrong_passwords:
        state = Cell(
            _("Wrong passwords: {count}").format(count=wrong_passwords), "warning", "alert", badge=True
        )
    else:
        state = Cell(_("Active"), "good", "check", badge=True)
    roles = ", ".join(role.label for role in Role if role in person.roles)
    return [Cell(person.name, strong=True), person.user, roles, person.rater_code, state]


class _Roles(QWidget):
    def __init__(self, held: Collection[Role]) -> None:
        super().__init__()
        self.boxes = {role: QCheckBox(f"{role.label}: {_(_MEANINGS[role])}") for role in Role}
        for role, box in self.boxes.items():
            box.setChecked(role in held)
        column(Label(_("Roles"), "caption", "muted"), *self.boxes.values(), gap=2, on=self)

    def value(self) -> list[Role]:
        return [role for role, box in self.boxes.items() if box.isChecked()]


class AddAccountDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("Let the person type the password: it guards their signature.")
        super().__init__(parent, _("Add an account"), text, confirm=_("Add"), width=560)
        self._session = session
        self.name, self.user, self.code = TextInput(), TextInput(), TextInput()
        self.password, self.roles = NewPassword(_("Password")), _Roles([Role.RATER])
        self.add(
            labelled(_("Full name, as in a signature"), self.name),
            row(labelled(_("User name"), self.user), labelled(_("Rater code"), self.code), gap=12),
            self.password,
            self.roles,
        )

    def prepare(self) -> Work:
        new = accounts.NewAccount(self.user.text(), self.name.text(), self.code.text(), self.password.text())
        return partial(accounts.add, self._session, new, self.roles.value())


class ResetDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session, person: Person) -> None:
        text = _(
            "Let {name} type a new password. This makes a new signing key, which signs only once a second "
            "person has approved it, here or at the hub."
        )
        super().__init__(parent, _("Reset the password"), text.format(name=person.name), confirm=_("Reset"))
        self._session, self._user, self.password = session, person.user, NewPassword()
        self.add(self.password)

    def prepare(self) -> Work:
        return partial(accounts.reset, self._session, self._user, self.password.text())
