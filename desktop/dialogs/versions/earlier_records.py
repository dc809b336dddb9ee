"""The drafts and logs under an earlier version of the study, and moving those that lose nothing."""

from PySide6.QtWidgets import QCheckBox, QWidget

from desktop import phrases
from desktop.dialogs.versions.changes import bullets
from desktop.widgets.inputs import TextInput
from desktop.widgets.layout import clear, labelled
from desktop.widgets.table import Cell, Table
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.errors import Refused
from forms.i18n import _, ngettext, pgettext
from store.casebook import Session
from store.records.views import RecordSummary
from store.versions import moving


class EarlierRecordsDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _(
            "A record is moved only if it keeps every answer. It may then ask for more answers, or raise an "
            "alert, which appears on the worklist."
        )
        title = _("Move records to version {version}").format(version=session.casebook.study().spec.version)
        super().__init__(parent, title, text, confirm=pgettext("button", "Move"), width=760)
        self._session, self._waiting = session, moving.waiting(session)
        self.records = Table(_("Records"), [_("Participant"), _("Record"), _("State")])
        self.records.set_rows(
            [*_names(each), _("Signed log") if each.revision else _("Unsigned")] for each in self._waiting
        )
        self.records.setFixedHeight(self.records.content_height(6) + 2)
        self.logs = QCheckBox(_("Also move the signed logs. Each must then be signed again."))
        self.reason = TextInput(_("New version of the study"))
        self.add(self.records, self.logs, labelled(_("Reason"), self.reason))
        if not any(each.revision for each in self._waiting):
            self.logs.hide()

    def prepare(self) -> Work:
        session, reason, progress = self._session, self.reason.text().strip(), self.progress
        chosen = [each for each in self._waiting if self.logs.isChecked() or not each.revision]
        if not reason:
            raise Refused(_("Please fill in “{label}”.").format(label=self.reason.accessibleName()))
        if not chosen:
            raise Refused(_("There are only signed logs. Tick the box to move them."))

        def move() -> list[moving.Moved]:
            done = []
            for record in chosen:
                done.append(moving.move_if_whole(session, record.id, reason))
                progress(len(done), len(chosen))
            return done

        return move

    def succeeded(self, result: list[moving.Moved]) -> None:
        left = sum(bool(each.obstacle) for each in result)
        moved = len(result) - left
        lines = [ngettext("{n} record was moved.", "{n} records were moved.", moved).format(n=moved)]
        if any(each.record.revision and not each.obstacle for each in result):
            lines.append(_("The logs are on the worklist, to be signed again."))
        if left:
            text = ngettext(
                "{n} was left. Look at it on the participant's page.",
                "{n} were left. Look at them on the participants' pages.",
                left,
            )
            lines.append(text.format(n=left))
        remarks = [
            f"{each.record.participant}, {phrases.record_name(each.record)}: {remark}"
            for each in result
            for remark in filter(None, [each.obstacle, *each.effects])
        ]
        self.conclude(" ".join(lines), "warning" if remarks else "good")
        # The remarks may be many, so they take the place of the list, where they can be scrolled.
        clear(self.body)
        self.add(listed := bullets(remarks))
        listed.show()
        self._scroll.setEnabled(True)
        self.fit()


def _names(record: RecordSummary) -> list[Cell | str]:
    return [Cell(record.participant, strong=True), phrases.record_name(record)]
