"""Keeps a table from writing a second event over a log's row that holds a safety finding.

Tables often number their rows from 1 each time, so a row's number does not say which event it is.
"""

from forms.answers import Key, same_answer
from forms.i18n import _
from forms.spreadsheets.entries import RowProblem, TableEntry
from store.importing.placing import Target
from store.records import deadlines


def overwritten_findings(target: Target, entry: TableEntry) -> list[RowProblem]:
    """A row is taken for another event if it replaces the kind or a date, and any second answer.

    One changed answer is a correction, and so is any change that leaves the kind and the dates alone.
    """
    if not target.content:
        return []
    held, found = target.content.evaluation, dict[tuple[str, int], Key]()
    replaced = [
        key
        for key, answer in entry.answers.items()
        if key.row and (before := held.answer(key)) and not same_answer(before, answer)
    ]
    for alert in held.alerts() if replaced else ():
        in_row = [key for key in replaced if (key.form, key.row) == (alert.key.form, alert.key.row)]
        telling = [
            key for key in in_row if key in (alert.key, *deadlines.date_keys(held, alert.key, alert.rule))
        ]
        if alert.rule.is_finding and telling and len(in_row) > 1:
            found[alert.key.form, alert.key.row] = telling[0]
    message = _(
        "Entry {row} holds a safety finding, and this looks like another event. Give it a number of its own. "
        "To correct the entry, change it in the window, or import one changed answer at a time."
    )
    return [
        entry.problem(entry.column(key), "error", message.format(row=key.row), key.row)
        for key in found.values()
    ]
