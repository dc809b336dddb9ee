"""Undoes and redoes a user's answers in one record. Each is a new change, so it is in the audit trail."""

from typing import NamedTuple

from sqlmodel import select

from forms import labels
from forms.answers import Answer, Key
from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store.casebook import Session
from store.db.models import Text
from store.identifiers import RecordId, RevisionHash
from store.records import answers, double_entry, visits
from store.records.views import Changed


class _Step(NamedTuple):
    key: Key
    before: Answer | None
    after: Answer | None


class Reversal(NamedTuple):
    """What an undo or a redo did."""

    changed: Changed
    key: Key
    text: str
    """A sentence for the user that names the field and both values."""


class UndoHistory:
    """The answers that were given through it, for one pass of one record. Signing ends them."""

    def __init__(self, session: Session, record_id: RecordId, *, second: bool = False) -> None:
        self._session, self._record, self._second = session, record_id, second
        self._done: list[_Step] = []
        self._undone: list[_Step] = []
        self._revision: RevisionHash | None = None

    def set_answer(self, key: Key, answer: Answer | None, before: Answer | None) -> Changed:
        """Saves an answer like `answers.set_answer`. `before` is the answer that the user was shown."""
        changed = answers.set_answer(self._session, self._record, key, answer, second=self._second)
        if changed.view.revision != self._revision:
            self.clear()
            self._revision = changed.view.revision
        if key in changed.keys:
            self._done.append(_Step(key, before, self._answers(changed).get(key)))
            self._undone.clear()
        return changed

    def undo(self) -> Reversal:
        if not self._done:
            raise Refused(_("There is nothing to undo."))
        step = self._done[-1]
        changed = self._change(step.key, step.after, step.before, "undo")
        self._undone.append(self._done.pop())
        what = _describe(changed.view.study, step.key, step.after, step.before)
        return Reversal(changed, step.key, _("Undone. {what}").format(what=what))

    def redo(self) -> Reversal:
        if not self._undone:
            raise Refused(_("There is nothing to redo."))
        step = self._undone[-1]
        changed = self._change(step.key, step.before, step.after, "redo")
        self._done.append(self._undone.pop())
        what = _describe(changed.view.study, step.key, step.before, step.after)
        return Reversal(changed, step.key, _("Redone. {what}").format(what=what))

    def clear(self) -> None:
        self._done.clear()
        self._undone.clear()

    def _answers(self, changed: Changed | None = None) -> dict[Key, Answer]:
        if self._second:
            return double_entry.second_pass(self._session, self._record).answers
        return (changed.view if changed else visits.view(self._session, self._record)).evaluation.answers

    def _change(self, key: Key, expected: Answer | None, wanted: Answer | None, why: str) -> Changed:
        view = visits.view(self._session, self._record)
        if view.signed or view.revision != self._revision:
            self.clear()
            raise Refused(_("What has been signed cannot be undone. Amend it instead."))
        if self._answers().get(key) != expected or self._was_redacted(view.study, key, wanted):
            self.clear()
            raise Refused(_("That answer has been changed in another way since, so it is left as it is."))
        return answers.set_answer(self._session, self._record, key, wanted, second=self._second, why=why)

    def _was_redacted(self, study: Study, key: Key, answer: Answer | None) -> bool:
        field = study.forms[key.form].fields.get(key.variable)
        if not (answer and field) or not (text := answer.reason or (field.type == "text" and answer.value)):
            return False
        with self._session.read() as db:
            return not db.exec(
                select(Text.digest).where(Text.record == self._record, Text.text == text)
            ).first()


def _describe(study: Study, key: Key, old: Answer | None, new: Answer | None) -> str:
    form = study.forms[key.form]
    if group := form.repeats.get(key.variable):
        text = _("{rows}: entry {row} is back.") if new else _("{rows}: entry {row} is removed.")
        return text.format(rows=labels.label(group) or labels.title(form), row=key.row)
    field = form.fields[key.variable]
    name = labels.full_title(field)
    was, now = (_shortened(labels.describe(field, each)) for each in (old, new))
    if new is None:
        return _("{field} is empty again. It was “{old}”.").format(field=name, old=was)
    if old is None:
        return _("{field} is now “{new}”.").format(field=name, new=now)
    return _("{field} is now “{new}”. It was “{old}”.").format(field=name, new=now, old=was)


def _shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= 40 else f"{text[:39]}…"
