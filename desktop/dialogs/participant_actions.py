"""Merging, withdrawing and transferring a participant. Each dialog says what follows, and is signed."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QWidget

from desktop.context import PageContext
from desktop.dialogs.credentials import Credentials
from desktop.dialogs.identifier_questions import visits_line
from desktop.dialogs.new_visit import whole_date
from desktop.dialogs.participant_banner import ParticipantBanner
from desktop.widgets.inputs import TextArea, TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import STRETCH, Part, labelled, row
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.errors import Refused
from forms.i18n import _
from store.delivery import other_sites
from store.delivery.signing import Signer
from store.participants import merging, transfer, withdrawal
from store.records import participants

Step = Callable[[Signer, str], object]
"""Takes the signer and the reason."""


class _StatementDialog(TaskDialog):
    def __init__(
        self, parent: QWidget, context: PageContext, participant: str, title: str, text: str, confirm: str
    ) -> None:
        super().__init__(parent, title.format(participant=participant), text, confirm=confirm, width=620)
        self._context, self._participant = context, participant
        self.reason, self.credentials = TextArea(lines=2), Credentials(context.session)

    def lay_out(self, *inputs: Part) -> None:
        self.add(*inputs, labelled(_("Reason"), self.reason), self.credentials)

    def step(self) -> Step:
        raise NotImplementedError

    def prepare(self) -> Work:
        step, reason = self.step(), _filled(self.reason)
        signer = self.credentials.signer()
        return lambda: step(signer(), reason)


def _filled(field: TextInput | TextArea) -> str:
    if not (text := field.text().strip()):
        field.setFocus()
        raise Refused(_("Please fill in “{label}”.").format(label=field.accessibleName()))
    return text


class MergeDialog(_StatementDialog):
    def __init__(self, parent: QWidget, context: PageContext, participant: str, kept: str = "") -> None:
        text = _(
            "All visits, logs and findings of {participant} move to the identifier that stays, and you sign "
            "the signed ones again. Whoever types {participant} afterwards is led there."
        ).format(participant=participant)
        super().__init__(
            parent, context, participant, _("Merge {participant} into another"), text, _("Merge")
        )
        self.kept, self.new = TextInput(kept), QCheckBox()
        self._other = ParticipantBanner(context.session, "")
        self._visits = Label("", "small", "muted")
        visits = Label(visits_line(context.session, participant), "small", "muted")
        own = row(ParticipantBanner(context.session, participant), visits, STRETCH, gap=12)
        other = row(self._other, self._visits, STRETCH, gap=12)
        self.lay_out(own, labelled(_("Identifier that stays"), self.kept), other, self.new)
        self.kept.textChanged.connect(self._look_up)
        self.kept.textChanged.connect(self.fit)
        self._look_up()

    def _look_up(self) -> None:
        """Shows who the other participant is, so that two people are not merged."""
        try:
            found = participants.look_up(self._context.session, self.kept.text())
        except Refused:
            found = participants.Lookup("", "", False)
        self._other.refresh(found.id)
        self._other.setVisible(found.known)
        self._visits.set(visits_line(self._context.session, found.id) if found.known else "")
        self._visits.setVisible(found.known)
        self.new.setText(_("{participant} is not in use yet, and is meant").format(participant=found.id))
        self.new.setChecked(False)
        self.new.setVisible(bool(found.id) and not found.known)

    def step(self) -> Step:
        old, kept, new = self._participant, _filled(self.kept), self.new.isChecked()
        return lambda signer, reason: merging.merge(signer, old, kept, reason, new=new)

    def succeeded(self, result: merging.Merged) -> None:
        self.accept()
        self._context.participant_wanted.emit(result.kept)


class SeparateDialog(_StatementDialog):
    def __init__(self, parent: QWidget, context: PageContext, participant: str) -> None:
        text = _(
            "The identifier stands for a participant of its own again. No record moves back by itself: open "
            "each one that belongs here, and move it. A withdrawal that the merge carried over is taken back."
        )
        super().__init__(parent, context, participant, _("Undo the merge of {participant}"), text, _("Sign"))
        self.lay_out()

    def step(self) -> Step:
        return lambda signer, reason: merging.separate(signer, self._participant, reason)


class WithdrawDialog(_StatementDialog):
    def __init__(self, parent: QWidget, context: PageContext, participant: str) -> None:
        text = _(
            "No more visits fall due. The data stay, and open findings must still be dealt with. A "
            "withdrawal can be taken back."
        )
        title = _("Withdraw {participant} from the study")
        super().__init__(parent, context, participant, title, text, _("Record the withdrawal"))
        self.day = TextInput(context.casebook.today().isoformat())
        self.lay_out(ParticipantBanner(context.session, participant), labelled(_("Withdrawn on"), self.day))

    def step(self) -> Step:
        day = whole_date(_filled(self.day), self._context.casebook.today())
        return lambda signer, reason: withdrawal.withdraw(signer, self._participant, reason, day)


class TakeBackDialog(_StatementDialog):
    def __init__(self, parent: QWidget, context: PageContext, participant: str) -> None:
        title, text = _("Take back the withdrawal of {participant}"), _("Visits fall due again.")
        super().__init__(parent, context, participant, title, text, _("Sign"))
        self.lay_out()

    def step(self) -> Step:
        return lambda signer, reason: withdrawal.take_back(signer, self._participant, reason)


class TransferDialog(_StatementDialog):
    def __init__(self, parent: QWidget, context: PageContext, participant: str) -> None:
        casebook = context.casebook
        self._at_hub = other_sites.at_hub(casebook)
        if self._at_hub is None:
            way = _("No hub passes the records on. Afterwards, save them for the new site from this menu.")
        else:
            way = _(
                "The new site receives all signed visits and logs through the hub. That cannot be undone."
            )
        text = f"{way} " + _("This site keeps its copy, and nothing is due here any more.")
        super().__init__(parent, context, participant, _("Transfer {participant}"), text, _("Transfer them"))
        known = transfer.known_sites(casebook)
        self.site, self.unknown = TextInput(), QCheckBox(_("That site has yet to join the hub"))
        hints = [_("Known sites: {sites}.").format(sites=", ".join(known))] if 0 < len(known) <= 12 else []
        if participants.view(context.session, participant).standing.moved_to:
            hints.append(
                _("To take the transfer back, give this site's code, {site}.").format(site=casebook.site)
            )
        hint = Label(" ".join(hints), "small", "muted", wrap=True)
        who = ParticipantBanner(context.session, participant)
        self.lay_out(who, labelled(_("The new site's code"), self.site), hint, self.unknown)
        self.unknown.hide()
        hint.setVisible(bool(hints))
        self.site.textChanged.connect(lambda _text: self.unknown.setChecked(False))

    def step(self) -> Step:
        site = transfer.spelled_site(self._context.casebook, _filled(self.site))
        if self._at_hub is not None and site not in self._at_hub and not self.unknown.isChecked():
            self.unknown.show()
            self.site.setFocus()
            raise Refused(_("At the last sync the hub had no site {site}. Check the code.").format(site=site))
        return lambda signer, reason: transfer.transfer(signer, self._participant, site, reason)
