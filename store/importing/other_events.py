"""Keeps a table from writing a second event over a log's row that holds a safety finding.

Tables often number their rows from 1 each time, so a row's number does not say which event it is.
"""

from difflib import SequenceMatcher

from forms.answers import Key, same_answer
from forms.engine import events
from forms.i18n import _
from forms.spreadsheets.checking import is_filler
from forms.spreadsheets.entries import RowProblem, TableEntry
from store.importing.placing import Target


def overwritten_findings(target: Target, entry: TableEntry) -> list[RowProblem]:
    """Returns an error for each row that is taken for another event.

    Such a row replaces a text by an unrelated one, or else the kind or a date and any second answer. That is
    a guess, so every row that changes what a finding says is noted in the entry, and gets a new alert.
    """
    if not target.content:
        return []
    held, found = target.content.evaluation, dict[tuple[str, int], Key]()
    changed = [
        key
        for key, answer in entry.answers.items()
        if key.row
        and not is_filler(answer)
        and not ((before := held.answer(key)) and same_answer(before, answer))
    ]
    for alert in (each for each in held.alerts() if each.rule.is_finding) if changed else ():
        row = alert.key.form, alert.key.row
        replaced = [key for key in changed if (key.form, key.row) == row and held.answer(key)]
        telling = [
            key for key in changed if key in (alert.key, *events.date_keys(held, alert.key, alert.rule))
        ]
        texts = [key for key in events.text_keys(held, alert.key) if key in changed]
        if telling or texts:
            entry.changed_events.add(row)
        suspect = [
            key
            for key in texts
            if key in replaced and _unrelated(held.value(key) or "", entry.answers[key].value or "")
        ]
        suspect += [key for key in telling if key in replaced and len(replaced) > 1]
        if suspect:
            found[row] = suspect[0]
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
    return not after.startswith(before) and SequenceMatcher(None, before[:300], after[:300]).ratio() < 0.9
