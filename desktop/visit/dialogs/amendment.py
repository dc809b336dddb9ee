"""Shows what an amendment changes, and asks before it is discarded."""

from PySide6.QtWidgets import QWidget

from desktop.visit.open_record import OpenRecord
from desktop.widgets.dialogs import ReasonDialog
from desktop.widgets.labels import Label
from desktop.widgets.layout import Card
from desktop.widgets.painted_list import Link, LinkList
from forms.i18n import _
from store.casebook import Session
from store.corrections import amendments
from store.identifiers import RecordId
from store.records.readiness import ReviewItem


def change_links(session: Session, record: RecordId) -> list[Link]:
    return [
        Link(
            f"{_one_line(each.before)}  →  {_one_line(each.after)}",
            each.subject,
            "muted" if each.computed else "accent",
            "chart" if each.computed else "edit",
            ReviewItem("", each.key.form if each.key else None, each.key),
        )
        for each in amendments.changes(session, record)
    ]


def _one_line(text: str) -> str:
    return " ".join(text.split())[:300] or _("(empty)")


class DiscardDialog(ReasonDialog):
    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        text = _("The record will be as it was last signed. The discarded changes stay in its history.")
        title = _("Discard the amendment")
        super().__init__(parent, title, text, confirm=_("Discard"), action=self._discard, danger=True)
        self._record, heading = record, _("What will be taken back")
        self.changes = LinkList(heading)
        self.changes.set_rows(change_links(record.session, record.id))
        if self.changes.rows:
            self.add(Card("", Label(heading, "caption", "muted"), self.changes, margin=12))

    def _discard(self, reason: str) -> None:
        record = self._record
        amendments.discard(record.session, record.id, reason)
        record.forget_earlier_scores()
        record.discarded.emit()
        record.reload()
