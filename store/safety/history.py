"""A participant's earlier alerts, which a rater must see before asking about the same things again.

An alert counts while it holds. A finding also counts for as long as it needs attention.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sqlmodel import col, select

from forms import labels
from forms.i18n import _
from forms.study import Study
from store.casebook import Session
from store.db.models import Alert, Record
from store.db.standing import former_identifiers
from store.identifiers import RecordId
from store.records import deadlines
from store.records.content import record_row
from store.records.views import filing_of


class EarlierAlert(NamedTuple):
    date: date
    """The date of the visit that raised it. For a log, the day on which it was entered."""
    visit_type: str
    level: str
    message: str
    happened: str | None
    """The event's own date, if the answers give one. It may be partial."""
    is_finding: bool
    forms: frozenset[str]
    """The form that raised it, and the form or series that it asks for."""
    has_deadline: bool = False
    """Whether its rule sets a time for reporting it, as for an attempt."""
    lapsed: bool = False
    """The answers no longer raise this finding, but nobody has confirmed yet that it was a slip."""
    times: int = 0
    """The least number of events that it stands for. It is 0 if its rule does not count them."""
    lifetime: bool = False

    @property
    def text(self) -> str:
        """The message in the user's language. It says so if the finding has lapsed."""
        message = labels.message(self.message, *self.forms)
        if self.lapsed:
            return _("{message} (removed, but not yet confirmed as a slip)").format(message=message)
        return message


def earlier_alerts(session: Session, record_id: RecordId) -> list[EarlierAlert]:
    """Returns the alerts in the participant's logs and earlier visits, findings and newest first.

    Those from refused rows and from other computers are included.
    """
    with session.read() as db:
        own = record_row(db, record_id)
        return _counting(session, own.participant, own)


def findings_of(session: Session, participant: str) -> list[EarlierAlert]:
    """Returns all of the participant's findings, newest first."""
    return [each for each in alerts_of(session, participant) if each.is_finding]


def alerts_of(session: Session, participant: str) -> list[EarlierAlert]:
    """Returns all of the participant's alerts, findings and newest first."""
    return _counting(session, participant, None)


def _counting(session: Session, participant: str, own: Record | None) -> list[EarlierAlert]:
    study, found = session.casebook.study(), set()
    with session.read() as db:
        # Another computer may have filed something under an identifier that was merged into this one.
        names = [participant, *former_identifiers(db, participant)]
        others = select(Record.id).where(col(Record.participant).in_(names))
        others = others.where(Record.id != own.id) if own else others
        whose = col(Alert.record).in_(others) | col(Alert.participant).in_(names)
        for alert in db.exec(select(Alert).where(whose, col(Alert.holds) | deadlines.NEEDS_ATTENTION)):
            record = db.get(Record, alert.record)
            filed = filing_of(db, alert, record)
            in_log = record is not None and record.kind == "log"
            if in_log or not own or own.kind == "log" or filed.date <= own.date:
                day = date.fromisoformat(alert.raised[:10]) if in_log else filed.date
                happened = alert.happened or _dated_by_present_rule(study, alert, record)
                forms = frozenset(filter(None, (alert.form, alert.asks_for)))
                facts = (alert.level, alert.message, happened, alert.is_finding, forms, bool(alert.hours))
                counted = _times(study, alert, record), alert.lifetime
                found.add(EarlierAlert(day, filed.visit_type, *facts, not alert.holds, *counted))
    return sorted(
        found,
        key=lambda each: (
            not each.is_finding,
            -each.date.toordinal(),
            not each.has_deadline,
            each.lapsed,
            each.message,
        ),
    )


def least_total(alike: Sequence[EarlierAlert]) -> int:
    """How many events these alerts of one rule stand for at least. A lifetime count includes earlier ones."""
    total, by_day = 0, {(each.date, each.lifetime): each for each in sorted(alike, key=lambda e: e.times)}
    # Two alerts of one day may be the same visit, entered twice.
    for _day, each in sorted(by_day.items()):
        total = max(total, each.times) if each.lifetime else total + each.times
    return total


def _times(study: Study, alert: Alert, record: Record | None) -> int:
    rule = next((each for each in study.spec.alerts if each.name == alert.rule), None)
    if not (rule and rule.counted_by and alert.holds):
        return 0
    given = record.summary.get(alert.form, {}).get(rule.counted_by, "") if record else ""
    return max(int(given), 1) if given.isdecimal() else 1


def shown_before(study: Study, slot: str, earlier: list[EarlierAlert]) -> list[EarlierAlert]:
    """Returns what to show above the form in this slot: nothing unless an alert rule can ask for it."""
    names = {slot, *study.variants(slot)}
    if not any(rule.asks_for in names for rule in study.spec.alerts):
        return []
    return [each for each in earlier if each.is_finding or each.forms & names]


def _dated_by_present_rule(study: Study, alert: Alert, record: Record | None) -> str | None:
    """An earlier version of the study may have had the date field, without its rule naming it."""
    rule = next((each for each in study.spec.alerts if each.name == alert.rule), None)
    answers = record.summary.get(alert.form, {}) if record else {}
    fields = study.forms[alert.form].fields if alert.form in study.forms else {}
    # The rule's further fields may date an older event, so they cannot stand in for the first.
    return answers.get(next((name for name in rule.happened_on if name in fields), "")) if rule else None
