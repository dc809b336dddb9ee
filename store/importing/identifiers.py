"""Files a table's entries under the right participant, and notes the identifiers that deserve a look."""

from sqlmodel import Session as Database

from forms.errors import InvalidAnswer
from forms.i18n import _, ngettext
from forms.participants.slips import KnownIdentifiers
from forms.spreadsheets.entries import RowProblem, TableEntry
from forms.spreadsheets.layout import PARTICIPANT
from store.casebook import Session
from store.db.standing import standing_of
from store.participants import remarks
from store.records import participants

_MOST_QUESTIONS = 10


class Identifiers:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._known: KnownIdentifiers | None = None
        self._new: dict[str, int] = {}
        """The identifiers that the casebook did not have, each with its first row."""
        self._notes: dict[str, None] = {}

    def file(self, db: Database, entry: TableEntry) -> None:
        """Sets the entry's participant, or adds an error if the study does not allow a new identifier."""
        if not entry.participant:
            return
        casebook = self._session.casebook
        found = participants.looked_up(db, casebook.study(), entry.typed_participant or entry.participant)
        entry.participant = found.id
        if found.id != found.spelled:
            self._notes[remarks.merged_text(found.spelled, found.id)] = None
        if not found.known:
            try:
                participants.require_allowed(casebook, found.id)
            except InvalidAnswer as error:
                entry.problems.append(entry.problem(PARTICIPANT, "error", str(error)))
                return
            self._known = self._known or remarks.known_identifiers(db)
            self._new.setdefault(found.id, entry.first_row)

    def warnings(self, db: Database, entry: TableEntry) -> list[RowProblem]:
        """Questions a new visit of somebody who has left."""
        if not entry.participant or not entry.visit_date or entry.participant in self._new:
            return []
        standing = standing_of(db, entry.participant)
        text = remarks.against_visit(entry.participant, standing, entry.visit_date)
        return [entry.problem(PARTICIPANT, "warning", text)] if text else []

    def notes(self) -> list[str]:
        """Call it once, at the end: only the whole table shows which numbers are consecutive."""
        questions, in_table = [], {each.upper() for each in self._new}
        for new, row in self._new.items():
            assert self._known
            if known := self._known.mistaken_for(new, in_table):
                text = _("Row {row}: {remark} If it is the same person, merge the two.")
                questions.append(text.format(row=row, remark=remarks.similar_text(new, known)))
            self._known.add(new)
        if count := len(questions[_MOST_QUESTIONS:]):
            more = ngettext(
                "{n} more new identifier is one slip away from another.",
                "{n} more new identifiers are one slip away from another.",
                count,
            )
            questions[_MOST_QUESTIONS:] = [more.format(n=count)]
        return [*self._notes, *questions]
