"""Reopens a signed visit in which another record, or a change to one, raises an alert."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from sqlmodel import Session as Database

from forms.engine.evaluation import Evaluation
from forms.i18n import _
from store.casebook import Casebook
from store.db.models import Record
from store.db.transaction import Transaction
from store.records import alert_tracking, other_records
from store.records.content import Content, read_content
from store.records.editing import finish
from store.records.editor import Editor
from store.records.views import Changed
from store.signed.chain import Place, PlaceKind

Facts = dict[str, str]


@contextmanager
def rechecked(
    casebook: Casebook, transaction: Transaction, concerned: Iterable[str]
) -> Iterator[list[Changed]]:
    """Wraps a change to the records of these participants. Afterwards the list holds the reopened visits.

    A signed visit keeps what it read from other records, so it would not notice the change by itself.
    """
    db = transaction.db
    before = [found for each in sorted(concerned) for found in _signed(casebook, db, each)]
    reopened: list[Changed] = []
    yield reopened
    for record, earlier in before:
        reason = _("A merge, move or void of another record raises an alert.")
        if changed := _reopened(casebook, transaction, record, earlier, reason):
            reopened.append(changed)


def recheck_restored(casebook: Casebook, transaction: Transaction, record: Record) -> None:
    """Call it for a visit that is back as it was signed. Other records may have been entered since."""
    if record.kind == "visit" and not (record.void or record.site):
        reason = _("A record that was entered during the discarded amendment raises an alert.")
        _reopened(casebook, transaction, record, dict(record.context.get("outside", {})), reason)


def _reopened(
    casebook: Casebook, transaction: Transaction, record: Record, earlier: Facts, reason: str
) -> Changed | None:
    db = transaction.db
    records = other_records.records_of(db, record.participant)
    if not record.signed or (now := _facts(casebook, db, record, records)) == earlier:
        return None
    content = read_content(casebook, db, record)
    new = _alerts(content, now) - _alerts(content, earlier)
    if all(content.cell(*place) == alert_tracking.RAISED for place in new):
        return None
    record.context = record.context | {"outside": now}
    content.evaluate(casebook, record)
    editor = Editor(casebook, transaction, record, content, reason)
    editor.affected.add(record.participant)
    # Raising the alert begins the amendment.
    finish(editor)
    return editor.changed


def _signed(casebook: Casebook, db: Database, participant: str) -> Iterator[tuple[Record, Facts]]:
    records = other_records.records_of(db, participant)
    for record in records:
        if record.signed and record.kind == "visit" and not (record.void or record.site):
            yield record, _facts(casebook, db, record, records)


def _facts(casebook: Casebook, db: Database, record: Record, records: list[Record]) -> Facts:
    return dict(other_records.context_of(db, casebook.study(record.spec), record, records)["outside"])


def _alerts(content: Content, facts: Facts) -> set[Place]:
    signed = content.evaluation
    anew = Evaluation(signed.study, signed.forms, replace(signed.context, outside=facts), signed.answers)
    return {alert_tracking.place_of(PlaceKind.ALERT, alert.key, alert.rule.name) for alert in anew.alerts()}
