"""Delivery by USB stick, for a site without a network."""

from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.widgets.paths import PathInput
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.i18n import _, ngettext
from store.casebook import Session
from sync.client import usb
from sync.client.exchange import ExchangeReport, exchange
from sync.client.report import SyncReport


class WriteStickDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("Only the hub can open the file. The visits count as waiting until its receipts come back.")
        super().__init__(parent, _("Write waiting visits to a stick"), text, confirm=_("Write"), width=560)
        self._session, self.folder = session, PathInput(_("Folder on the stick"), "folder")
        self.add(self.folder)

    def prepare(self) -> Work:
        return partial(usb.write_stick, self._session, self.folder.path())

    def succeeded(self, result: usb.Written) -> None:
        text = ngettext(
            "{n} record is in {path}. Eject the stick, and take it to the hub.",
            "{n} records are in {path}. Eject the stick, and take it to the hub.",
            result.records,
        )
        count = len(usb.findings_for_stick(self._session.casebook))
        found = ngettext("It carries {n} safety finding.", "It carries {n} safety findings.", count).format(
            n=count
        )
        said = [found] if count else []
        self.conclude(" ".join([text.format(n=result.records, path=result.path), *said]))


class ExchangeDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _(
            "This reads what the site's other paired computers wrote to the stick, and then writes for them. "
            "Only they can open the file."
        )
        super().__init__(
            parent, _("Exchange with the other computers"), text, confirm=_("Exchange"), width=560
        )
        self._session, self.folder = session, PathInput(_("Folder on the stick"), "folder")
        self.add(self.folder)

    def prepare(self) -> Work:
        return partial(exchange, self._session, self.folder.path())

    def succeeded(self, result: ExchangeReport) -> None:
        onward = [_("Eject the stick, and take it to the next computer.")] if result.path else []
        self.conclude("\n".join([*result.lines(), *onward]), _tone(result))
        # Left to itself, the banner cuts off a text of many lines.
        self.error.setMinimumHeight(self.error.heightForWidth(self.width() - 2 * theme.MARGIN))
        self.fit()


class ReadStickDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _(
            "The hub's file also brings queries and other devices' visits. Reading it twice is harmless."
        )
        super().__init__(parent, _("Read receipts from a stick"), text, confirm=_("Read"), width=560)
        self._session, self.folder = session, PathInput(_("Folder on the stick"), "folder")
        self.add(self.folder)

    def prepare(self) -> Work:
        return partial(usb.read_stick, self._session, self.folder.path())

    def succeeded(self, result: SyncReport) -> None:
        self.conclude("\n".join(result.lines()), _tone(result))


def _tone(result: ExchangeReport | SyncReport) -> theme.Tone:
    return "danger" if result.arrived else "good" if result.complete else "warning"
