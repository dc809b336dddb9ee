"""Blind double entry. The second pass is answered through `answers` with `second=True`."""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import func
from sqlmodel import col, select

from forms.answers import ROW, Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.db.models import Value
from store.identifiers import RecordId
from store.records.answers import checked_answer
from store.records.content import PassDifference, cached_content, compare, record_row
from store.records.editing import editing
from store.records.permissions import require_may_change
from store.records.record_forms import fill_defaults, require_active
from store.records.views import Changed
from store.roles import Right
from store.signed.chain import Place, PlaceKind


class Disagreement(NamedTuple):
    form: str
    variable: str
    """Empty if the counts are for the whole form."""
    compared: int
    differed: int

    @property
    def rate(self) -> float:
        return self.differed / self.compared


def begin(session: Session, record_id: RecordId, form: str) -> Changed:
    """Starts or resumes the second pass of a form. This is allowed even if the form does not need one."""
    with editing(session, record_id) as editor:
        require_active(editor, form)
        require_may_change(session, editor, form)
        state = editor.content.plain(PlaceKind.FORM, form, "second_entry")
        if editor.record.revision or state == "done":
            raise Refused(_("The second entry of this form is over."))
        if form not in editor.record.summary:
            raise Refused(_("Type the first entry of this form first."))
        editor.set_form(form, "second_entry", "begun")
        editor.set_form(form, "second_typist", session.person.name)
        if state != "begun":
            editor.content.forget_second()
            fill_defaults(editor, form, PlaceKind.SECOND)
    return editor.changed


def log_first_pass_shown(session: Session, record_id: RecordId, form: str) -> None:
    """Logs in the audit trail that someone viewed a first pass before the second was finished."""
    with session.change(Right.ENTER) as transaction:
        transaction.log("first entry shown", "record", record_id, new=form)


def second_pass(session: Session, record_id: RecordId) -> Evaluation:
    """Returns the evaluation to show during the second pass.

    It contains no first-pass answers for the forms whose second pass has begun.
    """
    with session.read() as db:
        return cached_content(session.casebook, db, record_row(db, record_id)).second


def finish(session: Session, record_id: RecordId, form: str) -> Changed:
    """Ends the second pass. Only now can the two be compared."""
    with editing(session, record_id) as editor:
        if editor.content.plain(PlaceKind.FORM, form, "second_entry") != "begun":
            raise Refused(_("The second entry of this form is not open."))
        require_may_change(session, editor, form)
        editor.set_form(form, "second_entry", "done")
        for difference in compare(editor.content, form):
            editor.put(Place(PlaceKind.DIFFERED, *difference.key), "1")
    return editor.changed


def differences(session: Session, record_id: RecordId) -> list[PassDifference]:
    """Returns the unsettled differences in the forms whose second pass is finished."""
    with session.read() as db:
        record = record_row(db, record_id)
        content = cached_content(session.casebook, db, record)
    return (
        [] if record.revision else [each for form in content.typed_twice() for each in compare(content, form)]
    )


def settle(session: Session, record_id: RecordId, key: Key, answer: Answer | None, reason: str) -> Changed:
    """Sets both passes to the answer on the paper, which may differ from what either typist entered."""
    with editing(session, record_id) as editor:
        content = editor.content
        require_active(editor, key.form)
        require_may_change(session, editor, key.form)
        if key not in {difference.key for difference in compare(content, key.form)}:
            raise Refused(_("The two entries do not differ at {key}.").format(key=key))
        field = content.study.forms[key.form].fields.get(key.variable)
        row = {Key(key.form, field.repeat, key.row): ROW} if field and field.repeat and answer else {}
        answer = checked_answer(content.evaluation, key, answer, row)
        why = editor.reason(reason)
        for part in (PlaceKind.ANSWER, PlaceKind.SECOND):
            for place, settled in (*row.items(), (key, answer)):
                editor.answer(place, settled, part, why)
    return editor.changed


def disagreements(session: Session) -> list[Disagreement]:
    """Counts how often the passes differed. Each form's total comes first, followed by its fields."""
    done = select(col(Value.record), col(Value.form)).where(
        Value.part == PlaceKind.FORM, Value.variable == "second_entry", Value.cell == '"done"'
    )
    forms = done.subquery()
    query = (
        select(col(Value.form), col(Value.variable), func.max(col(Value.part) == PlaceKind.DIFFERED))
        .join(forms, (forms.c.record == Value.record) & (forms.c.form == Value.form))
        .where(col(Value.part).in_([PlaceKind.SECOND, PlaceKind.DIFFERED]))
        .group_by(col(Value.record), col(Value.form), col(Value.variable), col(Value.row))
    )
    compared: Counter[tuple[str, str]] = Counter()
    differed: Counter[tuple[str, str]] = Counter()
    with session.read() as db:
        for form, variable, differs in db.exec(query):
            for subject in ((form, ""), (form, variable)):
                compared[subject] += 1
                differed[subject] += bool(differs)
    return [Disagreement(*subject, compared[subject], differed[subject]) for subject in sorted(compared)]
