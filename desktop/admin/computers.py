"""The site's paired computers: pairing another, joining them, and putting one out."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from desktop.context import PageContext
from desktop.pages.page import Page, table_card
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import ReasonDialog
from desktop.widgets.inputs import Options, TextInput
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Card, labelled, row
from desktop.widgets.paths import PathInput, suggested
from desktop.widgets.table import Cell, Table
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.clock import moment_text
from store.delivery import other_sites
from store.pairing import computers, notices, pairing_file, waiting
from store.pairing.computers import Computer
from store.roles import Right
from sync.client import joining


class ComputersPart(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        headers = [_("Name"), _("Key"), _("Paired"), _("Last heard from"), _("State")]
        self.table = Table(_("Computers"), headers, stretch=0)
        self.table.set_empty_text(
            _("This computer works alone. Paired computers share accounts, settings and signed records.")
        )
        self.table.selected.connect(self._enable_buttons)
        self._computers: dict[str, Computer] = {}
        self._unread: list[notices.Notice] = []
        self._notices, self._waiting = Banner(), Banner()
        self._notices.add_action(_("I have read this"), self._dismiss)
        self._waiting.add_action(_("Discard"), self._discard, "quiet")
        self._waiting.add_action(_("Finish joining…"), self._join)
        self._putting_out = self.button(Right.ADMINISTER, _("Put out…"), self._put_out)
        joins = self.button(Right.ADMINISTER, _("Join this site's other computers…"), self._join)
        pairs = self.button(Right.ADMINISTER, _("Pair another computer"), self._pair, "primary", "add")
        card = table_card(_("Computers"), self.table, pairs)
        card.body.addLayout(row(self._putting_out, joins, STRETCH, gap=4))
        self.body.addWidget(self._waiting)
        self.body.addWidget(self._notices)
        self.body.addWidget(card, 1)

    def refresh(self) -> None:
        self._computers = {each.device: each for each in computers.listed(self.casebook)}
        self.table.set_rows(map(_row, self._computers.values()), self._computers)
        self._enable_buttons()
        self._unread = notices.unread(self.session)
        if self._unread:
            self._notices.say("\n".join(each.text for each in self._unread), "warning", _("Please check"))
        else:
            self._notices.clear()
        if waiting.path(self.casebook.folder):
            text = _("If it is from your site, finish joining with its code. Otherwise discard it.")
            self._waiting.say(text, "accent", _("A pairing file waits on this computer"))
        else:
            self._waiting.clear()

    def _enable_buttons(self) -> None:
        chosen = self._computers.get(self.table.current())
        self._putting_out.setEnabled(bool(chosen and not chosen.is_this and not chosen.put_out))

    def _dismiss(self) -> None:
        notices.dismiss(self.session, self._unread)
        self.table.setFocus()
        self.context.changed.emit()

    def _discard(self) -> None:
        waiting.discard(self.casebook.folder)
        self.table.setFocus()
        self.context.changed.emit()

    def _pair(self) -> None:
        self.ask(PairDialog(self, self.session))

    def _join(self) -> None:
        self.ask(JoinDialog(self, self.session))

    def _put_out(self) -> None:
        chosen = self._computers[self.table.current()]
        copies = computers.copies_of(chosen, list(self._computers.values()))
        self.ask(PutOutDialog(self, self.session, chosen, copies))


class PutOutDialog(ReasonDialog):
    def __init__(self, parent: QWidget, session: Session, lost: Computer, copies: list[Computer]) -> None:
        text = _(
            "It can then read nothing new, and nothing more is taken from it. It keeps what it holds now."
        )
        text += " " + other_sites.after_putting_out(session.casebook)
        title = _("Put out {name}").format(name=lost.name or lost.device[:8])
        super().__init__(parent, title, text, confirm=_("Put out"), action=self._put_out, danger=True)
        self._session, self._lost, self.copies = session, lost, None
        if copies:
            said = _("Its data folder was copied, put back or restored, and goes on as {keys}.")
            self.add_above(Banner(said.format(keys=", ".join(each.device[:8] for each in copies)), "warning"))
            choices = {True: _("That is lost too: put it out"), False: _("That is in our hands: keep it")}
            self.copies = Options(_("The copy"), choices)
            self.add_above(self.copies)

    def _put_out(self, reason: str) -> None:
        if self.copies and self.copies.value() is None:
            raise Refused(_("Choose one of the options."))
        with_copies = bool(self.copies and self.copies.value())
        computers.put_out(self._session, self._lost.device, reason, with_copies=with_copies)


def _row(computer: Computer) -> list[Cell | str]:
    if computer.put_out:
        state = Cell(_("Out of the pairing"), "muted", "off", badge=True)
    elif computer.awaited:
        state = Cell(_("Not heard from yet"), "warning", "clock", badge=True)
    else:
        state = Cell(_("This computer") if computer.is_this else _("Paired"), "good", "check", badge=True)
    origin = _("Copied, put back or restored from {key}").format(key=computer.copy_of[:8])
    name = Cell(
        computer.name or _("New computer"), "plain", "", origin if computer.copy_of else "", strong=True
    )
    return [name, computer.device[:8], moment_text(computer.paired), moment_text(computer.last_heard), state]


class PairDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("The file brings in one computer, with the accounts, settings and signed records.")
        super().__init__(parent, _("Pair another computer"), text, confirm=_("Write the file"), width=560)
        self._session, self.name, self.password = session, TextInput(), TextInput(password=True)
        start = suggested(f"visitbook-{session.casebook.clock():%Y%m%d-%H%M}{pairing_file.SUFFIX}")
        self.file = PathInput(_("Pairing file"), "save", start, f"*{pairing_file.SUFFIX}")
        self._inputs = [
            labelled(_("A name for the other computer"), self.name),
            self.file,
            labelled(_("Your password"), self.password),
        ]
        self.code = Label("", "mono", selectable=True)
        self.code.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._card = Card("", self.code, margin=20)
        self.add(*self._inputs, self._card)
        self._card.hide()

    def prepare(self) -> Work:
        if not (password := self.password.text()):
            raise Refused(_("Please fill in “{label}”.").format(label=_("Your password")))
        return partial(joining.write_file, self._session, self.file.path(), self.name.text(), password)

    def succeeded(self, result: Any) -> None:
        for each in self._inputs:
            each.hide()
        self.code.set(result)
        self._card.show()
        text = _(
            "Write this code down: it is shown only now. On the other computer, choose “Join this site's "
            "other computers” within {days} days. Carry the code apart from the file."
        )
        self.conclude(text.format(days=pairing_file.VALID_DAYS))
        self._scroll.setEnabled(True)


class JoinDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _(
            "This computer keeps its records and accounts. The accounts in the file can then open them, so "
            "use only a file and a code that your site's administrator gave you."
        )
        super().__init__(parent, _("Join this site's other computers"), text, confirm=_("Join"), width=560)
        self._session, self.code, self._decided = session, TextInput(), paragraph("")
        start = waiting.path(session.casebook.folder) or ""
        self.file = PathInput(_("Pairing file"), "open", start, f"*{pairing_file.SUFFIX}")
        self._inputs = [self.file, labelled(_("Pairing code"), self.code)]
        self.add(*self._inputs, self._decided)
        self._decided.hide()

    def prepare(self) -> Work:
        return partial(self._join, self.file.path(), self.code.text())

    def _join(self, path: Path, code: str) -> list[str]:
        decided = joining.join(self._session, pairing_file.opened(pairing_file.read(path), code))
        pairing_file.mark_used(path)
        return decided

    def succeeded(self, result: Any) -> None:
        for each in self._inputs:
            each.hide()
        self._decided.set("\n\n".join(result))
        self._decided.setVisible(bool(result))
        self.conclude(_("This computer has joined. The others learn of it at the next exchange."))
        self._scroll.setEnabled(True)
