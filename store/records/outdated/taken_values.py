"""Clears the values that a record got from a participant's other records, when it is moved away from them."""

import re
from collections.abc import Iterator

from forms.answers import Key
from forms.engine.evaluation import Evaluation
from store.db import database, revisions
from store.db.models import Participant
from store.records.editor import Editor
from store.records.outdated.notices import READ_AGAIN
from store.signed.cells import REDACTED, Cell, read_text
from store.signed.chain import AuditEntry, PlaceKind

TAKEN = "Taken from "
"""How the audit trail's reason for a value from another study begins. This is stored in English."""
_AT_A_VISIT = re.compile(r" of \d{4}-\d\d-\d\d, ")


def after_move(editor: Editor, before: Evaluation, why: Cell) -> None:
    """`before` is the record's evaluation where it was filed until now."""
    record, old = editor.record, before.context
    earlier = editor.db.get(Participant, old.participant)
    other_person = record.participant not in (old.participant, earlier and earlier.merged_into)
    if not other_person and record.date == old.visit_date:
        return
    taken = [key for key, at_a_visit in _taken(editor) if other_person or at_a_visit]
    for key in (
        cleared := dict.fromkeys([*taken, *(_carried_forward(editor, before) if other_person else ())])
    ):
        editor.answer(key, None, reason=why)
    for form in dict.fromkeys(key.form for key in cleared):
        if editor.content.study.forms[form].spec.taken_from:
            editor.set_form(form, READ_AGAIN, "participant" if other_person else "date", why)


def _taken(editor: Editor) -> Iterator[tuple[Key, bool]]:
    """The answers that came from another study, each with whether the visit's date decided on it.

    Hidden answers and deactivated forms are included, since they can come back. So is a value that was
    changed and then put back.
    """
    content = editor.content
    sources = {name: form.spec.taken_from for name, form in content.study.forms.items()}
    if not any(sources.get(key.form) for key in content.evaluation.answers):
        return
    for entry in _entries(editor):
        source = sources.get(entry.form) if entry.action == PlaceKind.ANSWER else None
        if not source or entry.variable not in source.fields or entry.new is None:
            continue
        key, reason = Key(entry.form, entry.variable), read_text(entry.reason, content.texts)
        if entry.new == content.cell(PlaceKind.ANSWER, *key) and reason.startswith((TAKEN, REDACTED)):
            yield key, source.fields[key.variable].at == "visit" or bool(_AT_A_VISIT.search(reason))


def _entries(editor: Editor) -> list[AuditEntry]:
    record = editor.record
    editor.transaction.flush()
    entries = revisions.entries_between(revisions.links_of(editor.db, record.id), record.id, record.head)
    if not entries:
        raise database.damaged()
    return list(entries.values())


def _carried_forward(editor: Editor, before: Evaluation) -> Iterator[Key]:
    """The answers that are still what a default read from the first participant's other records."""
    study, answers = before.study, before.answers
    for form in editor.content.slots.values():
        fields = study.forms[form].fields.values()
        keys = {each.key() for each in fields if each.default and each.default.outside and not each.repeat}
        if keys := keys & answers.keys():
            others = {key: answer for key, answer in answers.items() if key not in keys}
            defaults = Evaluation(study, {*before.forms, form}, before.context, others).defaults(form, {}, "")
            yield from (key for key in sorted(keys) if defaults.get(key) == answers[key])
