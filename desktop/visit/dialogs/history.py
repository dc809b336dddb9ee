"""Dialogs for the audit trail of a visit or a field, and for redacting text."""

import re
from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QWidget

from desktop.appearance import theme
from desktop.phrases import place_name
from desktop.visit.open_record import OpenRecord
from desktop.widgets.dialogs import Dialog, ReasonDialog
from desktop.widgets.inputs import TextInput
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import column, row
from desktop.widgets.table import Cell, Table
from forms.answers import Key
from forms.errors import Refused
from forms.i18n import _
from store.audit import audit_log
from store.clock import moment_text
from store.delivery import redaction

_IDS = re.compile(r"\b(?:[0-9a-f]{64}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\b")


class HistoryDialog(Dialog):
    def __init__(self, parent: QWidget, record: OpenRecord, key: Key | None = None) -> None:
        super().__init__(parent, _("History"), place_name(record.view.study, key), width=1060)
        blind = {form.name for form in record.view.forms if record.is_blind(form)}
        events = reversed(audit_log.of_record(record.session, record.id, key))
        self._events = [_readable(each) for each in events if not each.key or each.key.form not in blind]
        headers = [_("When"), _("Who"), _("What"), _("Before"), _("After"), _("Reason")]
        self.table = Table(_("History"), headers, stretch=2, empty=_("Nothing is on record."))
        self._whole = Label("", "small", "muted", wrap=True, selectable=True)
        self.search = TextInput(placeholder=_("Search"))
        self.search.textChanged.connect(self._list)
        self.table.selected.connect(self._show_details)
        self._list()
        self.table.setFixedHeight(self.table.content_height(7) + theme.px(14))
        self._whole.setMinimumHeight(theme.px(32))
        self.add(*(() if key else (self.search,)), self.table, self._whole)

    def _list(self) -> None:
        words = self.search.text().casefold().split()
        events = [each for each in self._events if all(word in _describe(each).casefold() for word in words)]
        self.table.set_rows(
            (
                [
                    Cell(moment_text(each.at)),
                    Cell(each.name, detail=each.role_label),
                    _what(each),
                    Cell(_short(each.old), "muted"),
                    Cell(_short(each.new)),
                    Cell(_short(each.reason)),
                ]
                for each in events
            ),
            events,
        )

    def _show_details(self, event: audit_log.Event | None) -> None:
        self._whole.setText(_describe(event) if event else "")


def _what(event: audit_log.Event) -> Cell:
    """The form's name goes on the second line, so that the end of the field's, such as its side, has room."""
    form, _colon, field = event.subject.partition(": ")
    if not field:
        return Cell(event.subject or event.action, detail=event.action if event.subject else "")
    return Cell(field, detail=f"{event.action} · {form}")


def _readable(event: audit_log.Event) -> audit_log.Event:
    """Leave out hashes and ids, which say nothing to a reader. The exported audit trail has them."""
    if event.key:
        return event
    return replace(event, old=_IDS.sub("", event.old).strip(), new=_IDS.sub("", event.new).strip())


def _short(text: str) -> str:
    """Shorten a text for the table. The label under the table shows it in full."""
    return text if len(text) <= 23 else text[:22] + "…"


def _describe(event: audit_log.Event) -> str:
    change = f"{event.old} → {event.new}" if event.old else event.new
    parts = (
        event.at.isoformat(" ", "seconds"),
        event.name,
        event.action,
        event.subject,
        change,
        event.reason,
    )
    return "  ·  ".join(part for part in parts if part)


class RedactionDialog(ReasonDialog):
    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        text = _(
            "For text that should never have been typed, such as a name. It is removed here, and at the EDC "
            "with the next sync. Earlier backups, exports and printouts keep it, and so do the histories of "
            "REDCap and ODK Central. The reason stays on record, so it must not repeat the text."
        )
        super().__init__(
            parent, _("Redact text"), text, confirm=_("Redact"), action=self._redact, danger=True
        )
        self._record = record
        self._digests: dict[str, list[str]] = {}
        for digest, kept in redaction.texts_of(record.session, record.id).items():
            self._digests.setdefault(kept, []).append(digest)
        self.boxes = {kept: QCheckBox() for kept in self._digests}
        listed = QWidget()
        lines = column(gap=6, on=listed)
        for kept, box in self.boxes.items():
            box.setAccessibleName(kept)
            line = row(box)
            line.addWidget(Label(kept, wrap=True), 1)
            lines.addLayout(line)
        self.add_above(listed if self.boxes else paragraph(_("This record holds no free text."), "plain"))

    def _redact(self, reason: str) -> None:
        ticked = [
            digest for kept, box in self.boxes.items() if box.isChecked() for digest in self._digests[kept]
        ]
        if not ticked:
            raise Refused(_("Tick the text to remove."))
        redaction.redact(self._record.session, ticked, reason)
        self._record.reload()
