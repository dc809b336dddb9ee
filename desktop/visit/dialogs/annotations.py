"""Dialogs for the site's note on an answer and for a monitor's query."""

from PySide6.QtWidgets import QWidget

from desktop.phrases import place_name
from desktop.visit.open_record import OpenRecord
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import TextArea
from desktop.widgets.layout import labelled
from forms.answers import Key
from forms.i18n import _, pgettext
from store.clock import moment_text
from store.delivery import queries
from store.records import answers
from store.roles import Right
from store.states import QueryState


class NoteDialog(Dialog):
    def __init__(self, parent: QWidget, record: OpenRecord, key: Key) -> None:
        super().__init__(parent, _("Note"), place_name(record.view.study, key), confirm=_("Save"))
        self._record, self._key = record, key
        note = record.view.notes.get(key)
        self.text = TextArea(note.text if note else "", lines=4)
        self.text.moveCursor(self.text.textCursor().MoveOperation.End)
        self.add(labelled(_("Note"), self.text, _("It is signed and sent with the visit. Write no names.")))

    def perform(self) -> None:
        self._record.take(
            answers.set_note(self._record.session, self._record.id, self._key, self.text.text())
        )


class QueryDialog(Dialog):
    def __init__(self, parent: QWidget, record: OpenRecord, query: queries.QueryView) -> None:
        replying = record.session.may(Right.ENTER) and query.state != QueryState.CLOSED
        where = place_name(record.view.study, query.key)
        super().__init__(
            parent, _("Query"), where, confirm=pgettext("button", "Reply") if replying else "", width=560
        )
        self._record, self._query = record, query
        for message in query.messages:
            who = f"{message.name}, {moment_text(message.at)}"
            self.add(
                Banner(message.text, "muted", who, "note")
                if message.from_site
                else Banner(message.text, "accent", who, "query")
            )
        self.reply = TextArea()
        if replying:
            hint = _("It is sent with the next sync. To change the answer as well, amend the visit.")
            self.add(labelled(_("Reply"), self.reply, hint))

    def perform(self) -> None:
        queries.reply(self._record.session, self._query.id, self.reply.text())
        self._record.reload()
