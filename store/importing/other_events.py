"""Keeps a table from writing a second event over a log's row that holds a safety finding.

Tables often number their rows from 1 each time, so a row's number does not say which event it is.
"""

from difflib import SequenceMatcher

from forms.answers import Key, same_answer
from forms.engine import events
from forms.i18n import _
from forms.spreadsheets.entries import RowProblem, TableEntry
from store.importing.placing import Target


def overwritten_findings(target: Target, entry: TableEntry) -> list[RowProblem]:
    """Returns an error for each row that is taken for another event, and notes those rows in the entry.

    Such a row replaces a text by an unrelated one, or else the kind or a date and any second answer. Other
    changes are corrections, or news of the same event.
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
            key for key in in_row if key in (alert.key, *events.date_keys(held, alert.key, alert.rule))
        ]
        renamed = [
            key
            for key in events.text_keys(held, alert.key)
            if key in in_row and _unrelated(held.value(key) or "", entry.answers[key].value or "")
        ]
        if alert.rule.is_finding and (renamed or (telling and len(in_row) > 1)):
            found[alert.key.form, alert.key.row] = [*renamed, *telling][0]
    entry.other_events = set(found)
    message = _(
        "Entry {row} holds a safety finding, and this looks like another event. Give it a number of its own. "
        "To correct the entry, change it in the window."
    )
    return [
        entry.problem(entry.column(key), "error", message.format(row=key.row), key.row)
        for key in found.values()
    ]


def _unrelated(before: str, after: str) -> bool:
    """A text that was added to, or had its spelling mended, is related."""
    before, after = before.casefold(), after.casefold()
    return before not in after and SequenceMatcher(None, before[:300], after[:300]).ratio() < 0.7
