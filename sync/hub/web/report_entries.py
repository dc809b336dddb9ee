"""What a monitor has typed into a report: read from the form, checked, and joined with a colleague's."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from forms import limits, values
from forms.answers import ROW, Answer, Exceptional, Key
from forms.errors import InvalidAnswer
from forms.study import Field, Form
from store.signed.payload import short_name
from sync.protocol.messages import Malformed

_CONTROL = re.compile(
    r"(value|tick|kind|why)\.([a-z][a-z0-9_]*)(?:\[([1-9][0-9]{0,5})\])?(?::(.+))?", re.DOTALL
)


class Typed(NamedTuple):
    """One field as it was typed, valid or not."""

    value: str = ""
    kind: str = ""
    """The exceptional value that was chosen."""
    why: str = ""


Entries = dict[Key, Typed]
"""A row exists while it has an entry under its group's name."""
A_ROW = Typed("1")


def control(part: str, key: Key) -> str:
    """The name under which a part of an entry is posted."""
    return f"{part}.{short_name(key)}"


def of_answers(answers: Mapping[Key, Answer]) -> Entries:
    return {
        key: Typed(each.value or "", each.exceptional or "", each.reason) for key, each in answers.items()
    }


def posted(form: Form, fields: Mapping[str, str]) -> Entries:
    """Anything that is not a field or row of this form is left out."""
    entries: Entries = {}
    for name, sent in fields.items():
        if not (match := _CONTROL.fullmatch(name)) or not (text := sent.replace("\r\n", "\n").strip()):
            continue
        part, key = match[1], Key(form.name, match[2], int(match[3] or 0))
        field, typed = form.fields.get(key.variable), entries.get(key, Typed())
        if key.variable in form.repeats and key.row:
            entries[key] = A_ROW
        elif field and not field.computed and bool(field.repeat) == bool(key.row):
            if part == "tick":
                part, text = "value", ";".join(filter(None, (typed.value, match[4])))
            entries[key] = typed._replace(**{part: text})
    if any(len(rows(entries, group)) > limits.ROWS for group in form.repeats):
        raise Malformed(f"A list has at most {limits.ROWS} rows.")
    return {key: typed for key, typed in entries.items() if (_row_of(form, key) or key) in entries}


def rows(entries: Entries, group: str) -> list[int]:
    return sorted(key.row for key in entries if key.variable == group)


def next_row(entries: Entries, group: str) -> int:
    return max(rows(entries, group), default=0) + 1


def without_row(form: Form, entries: Entries, row: Key) -> Entries:
    return {key: typed for key, typed in entries.items() if _row_of(form, key) != row}


def _row_of(form: Form, key: Key) -> Key | None:
    group = key.variable if key.variable in form.repeats else form.fields[key.variable].repeat
    return Key(form.name, group, key.row) if group else None


def answers_of(form: Form, entries: Entries) -> tuple[dict[Key, Answer], dict[Key, str]]:
    """The entries that are answers, and for each other one why it is none."""
    answers, unreadable = {}, {}
    for key, typed in entries.items():
        try:
            answers[key] = ROW if key.variable in form.repeats else _answer(form.fields[key.variable], typed)
        except InvalidAnswer as cause:
            unreadable[key] = str(cause)
    return answers, unreadable


def _answer(field: Field, typed: Typed) -> Answer:
    if typed.value and (typed.kind or typed.why):
        raise InvalidAnswer("Give an answer or fill in “Cannot answer”, but not both.")
    if typed.value:
        return values.accepted(field, Answer(typed.value))
    if typed.kind not in list(Exceptional):
        raise InvalidAnswer("Choose how to mark it, or remove the reason.")
    return values.accepted(field, Answer(exceptional=Exceptional(typed.kind), reason=typed.why))


def joined(form: Form, before: Entries, mine: Entries, theirs: Entries) -> tuple[Entries, set[Key]]:
    """Joins two people's changes to `before`. Where both changed a field, it keeps mine and returns its key.

    Rows that both have added are all kept. So is a row that one has removed and the other has changed.
    """
    mine, theirs = dict(mine), dict(theirs)
    for row in [key for key in mine if key.variable in form.repeats and key not in before and key in theirs]:
        if _in_row(form, mine, row) != _in_row(form, theirs, row):
            number = next_row(before | mine | theirs, row.variable)
            moved = {key._replace(row=number): typed for key, typed in _in_row(form, mine, row).items()}
            mine = without_row(form, mine, row) | moved
    for row in [key for key in before if key.variable in form.repeats]:
        old = _in_row(form, before, row)
        for one, other in ((mine, theirs), (theirs, mine)):
            if row not in one and row in other and _in_row(form, other, row) != old:
                one.update(old)
    entries, disputed = {}, set()
    for key in before | mine | theirs:
        base, own, their = before.get(key), mine.get(key), theirs.get(key)
        if kept := their if own == base else own:
            entries[key] = kept
        if len({base, own, their}) == 3:
            disputed.add(key)
    return entries, disputed


def _in_row(form: Form, entries: Entries, row: Key) -> Entries:
    return {key: typed for key, typed in entries.items() if key.row == row.row and _row_of(form, key) == row}
