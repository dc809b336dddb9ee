"""Connecting to the EDC, and testing the connection."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from desktop import tasks
from desktop.appearance import theme
from desktop.context import PageContext
from desktop.pages.page import Page
from desktop.pages.warnings import SiteWarning, SiteWarnings
from desktop.widgets.buttons import Button
from desktop.widgets.inputs import Select, TextInput
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Card, add, column, labelled, row
from desktop.widgets.paths import PathInput
from desktop.widgets.task_dialog import TaskDialog, Work
from forms import limits
from forms.errors import Refused
from forms.i18n import N_, _
from sync.client import connection, usb
from sync.connectors.base import CheckResult
from sync.connectors.redcap.mapping import mapping_text
from sync.http.transport import authority_text

_TONES: dict[str, theme.Tone] = {"error": "danger", "warning": "warning", "ok": "good"}
_STICK = "stick"
_SECRETS = {"hub": N_("Invitation"), "redcap": N_("API token"), "odk": N_("Password")}
_ADDRESSES = {
    "hub": "https://hub.example.org",
    "redcap": "https://redcap.example.org/api/",
    "odk": "https://central.example.org/projects/1",
}
_RESULTS_SHOWN = 30


class EdcPart(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        self.name, self.facts, self.results = Label("", "strong", wrap=True), paragraph(""), SiteWarnings()
        self._connecting = Button("", self._connect, "primary")
        self.testing = Button(_("Test connection"), self._test, icon="online")
        self._disconnecting = Button(_("Disconnect…"), self._disconnect)
        buttons = row(self._connecting, self.testing, self._disconnecting, STRETCH, gap=4)
        add(
            self.body,
            Card(_("Where signed visits go"), self.name, self.facts, buttons),
            self.results,
            STRETCH,
        )

    def refresh(self) -> None:
        edc = connection.info(self.casebook)
        self._connecting.setText(_("Connect again…") if edc else _("Connect…"))
        self._connecting.set_look("normal" if edc and not edc.must_enrol else "primary")
        self.testing.setVisible(bool(edc))
        self._disconnecting.setVisible(bool(edc))
        if not edc:
            self.name.set(_("No EDC is connected yet"))
            self.facts.set(_("Visitbook delivers to its own hub, to REDCap or to ODK Central."))
            return
        self.name.set(f"{connection.KINDS[edc.kind]} · {edc.url or _('by USB stick')}")
        if edc.must_enrol:
            self.facts.set(
                _("This casebook was restored from a backup. Connect again, with a new invitation or token.")
            )
        else:
            self.facts.set(edc.token_place)

    def _connect(self) -> None:
        dialog = ConnectDialog(self, self.context)
        dialog.accepted.connect(lambda: None if dialog.kind.value() == _STICK else self._test())
        self.results.set([])
        self.ask(dialog)

    def _test(self) -> None:
        self.results.set([SiteWarning("", _("Testing the connection…"), "accent")])
        check = partial(connection.check, self.casebook, self.context.background.network)
        tasks.run(self, check, self._show, lambda refusal: self._show([CheckResult("error", str(refusal))]))

    def _show(self, results: Sequence[CheckResult]) -> None:
        worst_first = sorted(results, key=lambda each: list(_TONES).index(each.level))
        self.results.set(
            [SiteWarning("", each.text, _TONES[each.level]) for each in worst_first[:_RESULTS_SHOWN]]
        )

    def _disconnect(self) -> None:
        self.results.set([])
        self.ask(DisconnectDialog(self, self.context))


class DisconnectDialog(TaskDialog):
    def __init__(self, parent: QWidget, context: PageContext) -> None:
        text = _("The token is forgotten. Signed visits wait here until the site is connected again.")
        super().__init__(parent, _("Disconnect from the EDC"), text, confirm=_("Disconnect"), danger=True)
        self._session = context.session

    def prepare(self) -> Work:
        return partial(connection.disconnect, self._session)


class ConnectDialog(TaskDialog):
    def __init__(self, parent: QWidget, context: PageContext) -> None:
        text = _("Nothing changes unless the EDC accepts the connection. A new EDC receives all visits.")
        super().__init__(parent, _("Connect to the EDC"), text, confirm=_("Connect"), width=600)
        self._context, before = context, connection.info(context.casebook)
        self._before = before.options if before else {}
        self._same_hub = connection.can_change_address(context.casebook)
        kinds = {**connection.KINDS, _STICK: _("Visitbook hub, by USB stick only")}
        self.kind = Select(kinds, before.kind if before else "hub")
        self.url, self.secret = TextInput(before.url if before else ""), TextInput(password=True)
        self.email, self.proxy = (
            TextInput(self._before.get("email", "")),
            TextInput(self._before.get("proxy", "")),
        )
        keeping = _("Leave it empty to keep the present one.")
        self.mapping = PathInput(
            _("Mapping file"),
            "open",
            pattern="*.toml",
            hint=keeping
            if "mapping" in self._before
            else _("Only for a project that Visitbook did not generate."),
        )
        self.authority = PathInput(
            _("Certificate authority"),
            "open",
            pattern="*.pem *.crt",
            hint=keeping
            if "authority" in self._before
            else _("Only if the system does not trust the server."),
        )
        self.invitation = PathInput(_("Invitation file"), "open")
        self.network = QCheckBox(_("This network needs a proxy or its own certificate"))
        self.network.setChecked(bool({"proxy", "authority"} & set(self._before)))
        self._secret_caption = Label("", "caption", "muted")
        secret = QWidget()
        column(self._secret_caption, self.secret, gap=4, on=secret)
        online = set(connection.KINDS)
        self._shown_for: dict[QWidget, set[str]] = {
            labelled(_("Address"), self.url): online,
            labelled(_("Email of the account"), self.email): {"odk"},
            secret: online,
            self.mapping: {"redcap"},
            self.invitation: {_STICK},
            self.network: online,
        }
        self._network_parts = [labelled(_("Proxy"), self.proxy), self.authority]
        self.add(labelled(_("Kind of EDC"), self.kind), *self._shown_for, *self._network_parts)
        self.kind.currentIndexChanged.connect(self._arrange)
        # Clear the address, so that a token for one kind of EDC is not sent to another kind's server.
        self.kind.currentIndexChanged.connect(self.url.clear)
        self.network.toggled.connect(self._arrange)
        self._arrange()

    def _arrange(self) -> None:
        kind = self.kind.value()
        for part, kinds in self._shown_for.items():
            part.setVisible(kind in kinds)
        for part in self._network_parts:
            part.setVisible(kind != _STICK and self.network.isChecked())
        if kind != _STICK:
            self.url.setPlaceholderText(_ADDRESSES[kind])
            moving = _("Leave it empty if only the hub's address has changed.")
            self.secret.setPlaceholderText(moving if kind == "hub" and self._same_hub else "")
            self._secret_caption.setText(_(_SECRETS[kind]))
            self.secret.setAccessibleName(_(_SECRETS[kind]))
        self.fit()

    def prepare(self) -> Work:
        kind, session, options = self.kind.value(), self._context.session, {}
        if kind == _STICK:
            return partial(usb.enrol_by_file, session, self.invitation.path())
        if kind == "odk":
            options["email"] = self.email.text().strip()
        if kind == "redcap":
            options["mapping"] = self._contents(self.mapping, "mapping", mapping_text)
        if self.network.isChecked():
            options |= {
                "proxy": self.proxy.text().strip(),
                "authority": self._contents(self.authority, "authority", authority_text),
            }
        network = self._context.background.network
        if kind == "hub" and self._same_hub and not self.secret.text().strip():
            return partial(connection.change_address, session, self.url.text(), options, network)
        return partial(
            connection.connect, session, self.url.text(), self.secret.text(), kind, options, network
        )

    def _contents(self, file: PathInput, option: str, decode: Callable[[bytes], str]) -> str:
        if not file.text():
            return self._before.get(option, "")
        try:
            with file.path().open("rb") as stream:
                return decode(stream.read(limits.SPEC_FILE_BYTES + 1))
        except OSError as error:
            raise Refused(f"{file.text()}: {error.strerror}.") from None
