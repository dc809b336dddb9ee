"""The dialog in which a person decides what two computers have changed in different ways in one log."""

from PySide6.QtWidgets import QWidget

from desktop import phrases
from desktop.context import PageContext
from desktop.dialogs.conflict import ConflictDialog
from desktop.dialogs.participant_banner import ParticipantBanner
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import Options, TextArea
from desktop.widgets.labels import paragraph
from desktop.widgets.layout import labelled
from forms.errors import Refused
from forms.i18n import _
from store import logs
from store.identifiers import RecordId
from store.records import visits
from store.records.shared_logs import settling
from store.records.shared_logs.settling import Disputed, Version
from store.roles import Right


def conflict_dialog(parent: QWidget, context: PageContext, record: RecordId) -> Dialog:
    """Returns the dialog that settles this record's conflict."""
    if disputes := logs.disputes(context.session, record):
        return LogConflictDialog(parent, context, record, disputes)
    return ConflictDialog(parent, context, record)


class LogConflictDialog(Dialog):
    def __init__(
        self, parent: QWidget, context: PageContext, record: RecordId, disputes: list[Disputed]
    ) -> None:
        view, deciding = visits.view(context.session, record), context.session.may(Right.CORRECT)
        text = _(
            "Two computers have changed the same part of this log. Choose what is right. Everything else is "
            "kept from both. The log then opens, to be checked and signed."
        )
        confirm = _("Settle") if deciding else ""
        super().__init__(parent, phrases.record_name(view), text, confirm=confirm, width=680)
        self._context, self._record = context, record
        self.body.insertWidget(0, ParticipantBanner(context.session, view.participant))
        self.options = {
            each.place: Options(each.subject, {one.revision: _label(one) for one in _in_order(each)})
            for each in disputes
        }
        for each in disputes:
            self.options[each.place].setEnabled(deciding)
            self.add(labelled(each.subject, self.options[each.place]))
        self.reason = TextArea(lines=2)
        self.add(labelled(_("Reason"), self.reason) if deciding else paragraph(_(Right.CORRECT.value)))

    def perform(self) -> None:
        for options in self.options.values():
            if options.value() is None:
                options.setFocus()
                raise Refused(_("Choose one of the options."))
        if not (reason := self.reason.text().strip()):
            self.reason.setFocus()
            raise Refused(_("Please fill in “{label}”.").format(label=_("Reason")))
        choices = {place: options.value() for place, options in self.options.items()}
        changed = settling.settle(self._context.session, self._record, choices, reason)
        self.accept()
        self._context.open_record(changed.view.id)


def _in_order(disputed: Disputed) -> list[Version]:
    """The choices are numbered, so every computer shows them in the same order."""
    return sorted(disputed.versions, key=_label)


def _label(version: Version) -> str:
    signer = _("Signed by {name}").format(name=version.signer) if version.signer else _("Not signed")
    return f"{signer}: {' '.join(version.text.split())[:200]}"
