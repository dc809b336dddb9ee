"""Undoes and redoes a user's answers in one record. Each is a new change, so it is in the audit trail."""

from dataclasses import replace
from datetime import date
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
    raised_alert: bool = False


class Reversal(NamedTuple):
    """What an undo or a redo did."""

    changed: Changed
    key: Key
    text: str
    """A sentence for the user that names the field and both values."""
    answered: bool = False
    """Whether an answer was given again by a redo."""


class UndoHistory:
    """The answers that were given through it, for one pass of one record. Signing ends them."""

    def __init__(self, session: Session, record_id: RecordId, *, second: bool = False) -> None:
        self._session, self._record, self._second = session, record_id, second
        self._done: list[list[_Step]] = []
        self._undone: list[list[_Step]] = []
        self._revision: RevisionHash | None = None
        self._filed: tuple[str, date] | None = None
        """A move ends the steps too, or an undo could bring back a value that was read for someone else."""

    def set_answer(self, key: Key, answer: Answer | None, before: Answer | None) -> Changed:
        """Saves an answer like `answers.set_answer`. `before` is the answer that the user was shown."""
        changed = answers.set_answer(self._session, self._record, key, answer, second=self._second)
        filed = changed.view.participant, changed.view.date
        if (changed.view.revision, filed) != (self._revision, self._filed):
            self.clear()
            self._revision, self._filed = changed.view.revision, filed
        if key in changed.keys:
            self._done.append([_Step(key, before, self._answers(changed).get(key), bool(changed.raised))])
            self._undone.clear()
        return changed

    def join(self, keys: list[Key]) -> bool:
        """Makes the last answers one step to undo. Returns False unless they answered these keys."""
        for count in range(1, min(len(keys), len(self._done)) + 1):
            steps = [step for group in self._done[-count:] for step in group]
            if [step.key for step in steps] == keys:
                self._done[-count:] = [steps]
                return True
        return False

    @property
    def last_raised_alert(self) -> bool:
        """Whether the answers that an undo would take back have raised an alert."""
        return any(step.raised_alert for group in self._done[-1:] for step in group)

    def undo(self) -> Reversal:
        if not self._done:
            raise Refused(_("There is nothing to undo."))
        changed, steps, what = self._reverse(self._done, self._undone, "undo")
        return Reversal(changed, steps[-1].key, _("Undone. {what}").format(what=what))

    def redo(self) -> Reversal:
        if not self._undone:
            raise Refused(_("There is nothing to redo."))
        changed, steps, what = self._reverse(self._undone, self._done, "redo")
        text = _("Redone. {what}").format(what=what)
        return Reversal(changed, steps[-1].key, text, answered=steps[-1].after is not None)

    def _reverse(
        self, source: list[list[_Step]], target: list[list[_Step]], why: str
    ) -> tuple[Changed, list[_Step], str]:
        """Takes back the last group of `source`, and adds the changes that this makes to `target`."""
        group, made, results = source[-1], list[_Step](), list[Changed]()
        # Step by step, so that both lists are still true if a save fails half way.
        while group:
            key, before, after, _raised = group[-1]
            results.append(self._change(key, after, before, why))
            if not made:
                target.append(made)
            made.append(_Step(key, after, before))
            group.pop()
        source.pop()
        changed = replace(
            results[-1],
            keys={key for each in results for key in each.keys},
            raised=[alert for each in results for alert in each.raised],
            superseded=tuple(alert for each in results for alert in each.superseded),
        )
        return changed, made, " ".join(_describe(changed.view.study, *step[:3]) for step in made)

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
        if (view.participant, view.date) != self._filed:
            self.clear()
            raise Refused(_("What was entered before the visit was moved cannot be undone."))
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
