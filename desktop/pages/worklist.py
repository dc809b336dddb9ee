"""Builds the rows of the worklist, the most urgent first."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from desktop import phrases
from desktop.dialogs.safety import summaries
from desktop.pages.readiness_checks import ReadinessChecks
from desktop.widgets.table import Cell
from forms import labels
from forms.answers import Key
from forms.i18n import N_, _, ngettext
from store.casebook import Casebook, Session
from store.delivery import conflicts, queries
from store.identifiers import NO_RECORD, RecordId
from store.overview.second_entries import AwaitingEntry, second_entries
from store.parts import whole_visit
from store.records import worklist
from store.records.readiness import ReviewItem
from store.records.views import AlertView, RecordSummary
from store.safety import alerts, status
from store.states import DeliveryState

_UNSIGNED, _DUE = 50, 12
FILTERS = {
    "all": N_("Everything"),
    "alerts": N_("Alerts"),
    "conflicts": N_("Conflicts"),
    "queries": N_("Queries"),
    "second entries": N_("Second entries"),
    "unsigned": N_("Unsigned"),
    "incomplete": N_("Incomplete visits"),
    "due": N_("Due visits"),
}


class Task(NamedTuple):
    kind: Literal[
        "alert",
        "hidden alerts",
        "conflict",
        "query",
        "second entry",
        "unsigned",
        "incomplete",
        "due",
        "more due",
        "more unsigned",
    ]
    participant: str = ""
    record: RecordId = NO_RECORD
    key: Key | None = None
    visit_type: str = ""
    alert: int = 0


Line = tuple[Task, list[Cell]]


def lines(session: Session, waiting: list[AlertView], shown: str, checks: ReadinessChecks) -> Iterator[Line]:
    """`shown` is a key of `FILTERS`. A filter never hides alerts without saying so.

    It never hides a visit that lacks a form for which an alert asks.
    """
    episodes = alerts.episodes(waiting)
    if shown in ("all", "alerts"):
        yield from (_episode_line(session.casebook, episode) for episode in episodes)
    elif episodes:
        text = ngettext("The filter hides {n} alert.", "The filter hides {n} alerts.", len(episodes))
        badge = Cell(_("Alert"), "danger", "alert", badge=True)
        yield _line(Task("hidden alerts"), badge, Cell(text.format(n=len(episodes)), "danger"))
    incomplete = whole_visit.incomplete(session)
    yield from (
        _incomplete_line(session, each, incomplete) for each in incomplete if each.asked_and_outstanding
    )
    if shown in ("all", "conflicts"):
        yield from _conflict_lines(session)
    if shown in ("all", "queries"):
        yield from _query_lines(session)
    queue = second_entries(session, _UNSIGNED + 1) if shown in ("all", "second entries") else []
    yield from _second_entry_lines(queue)
    if shown in ("all", "unsigned"):
        yield from _unsigned_lines(session, checks, but={each.record.id for each in queue[:_UNSIGNED]})
    if shown in ("all", "incomplete"):
        yield from (
            _incomplete_line(session, each, incomplete)
            for each in incomplete
            if not each.asked_and_outstanding
        )
    if shown in ("all", "due"):
        yield from _due_lines(session)


def _conflict_lines(session: Session) -> Iterator[Line]:
    listed = set[RecordId]()
    for record in conflicts.in_conflict(session):
        if (record.contested or record.cancelled) and not listed.isdisjoint(record.parts):
            continue
        listed.update([record.id] if record.contested or record.cancelled else [])
        what = Cell(
            phrases.conflict_title(session.casebook.study(record.spec), record),
            detail=phrases.record_name(record),
        )
        badge = phrases.delivery_cell(DeliveryState.CONFLICT)
        yield _line(Task("conflict", record.participant, record.id), badge, what)


def _incomplete_line(session: Session, visit: RecordSummary, incomplete: list[RecordSummary]) -> Line:
    said = phrases.what_is_lacking(session.casebook.study(visit.spec), visit)
    if other := whole_visit.may_belong_with(visit, incomplete):
        hint = _("If it is one visit with that of {date}, move the one whose date is wrong.")
        said = f"{said} {hint.format(date=phrases.day(other.date))}"
    task, name = Task("incomplete", visit.participant, visit.id), phrases.record_name(visit)
    if visit.asked_and_outstanding:
        return _line(
            task,
            Cell(_("Asked for"), "danger", "bell", badge=True),
            Cell(said, "danger", detail=name, strong=True),
        )
    return _line(task, Cell(_("Incomplete"), "warning", "clock", badge=True), Cell(name, detail=said))


def _query_lines(session: Session) -> Iterator[Line]:
    for query in queries.waiting(session):
        task = Task("query", query.record.participant, query.record.id, query.key)
        asked = query.messages[-1].text if query.messages else ""
        what = Cell(asked, detail=phrases.record_name(query.record))
        yield _line(task, Cell(_("Query"), "accent", "query", badge=True), what)


def _second_entry_lines(queue: list[AwaitingEntry]) -> Iterator[Line]:
    for record, forms, differ in queue[:_UNSIGNED]:
        what = Cell(phrases.record_name(record), detail=", ".join(forms.values()))
        badge = Cell(_("Second entry"), "accent", "keyboard", badge=True)
        if differ:
            badge = Cell(_("Entries differ"), "warning", "keyboard", badge=True)
        whole_form = Key(next(iter(forms)), "")
        yield _line(Task("second entry", record.participant, record.id, whole_form), badge, what)
    if queue[_UNSIGNED:]:
        yield _line(
            Task("more unsigned"), Cell(""), Cell(_("Newer records follow as these are typed."), "muted")
        )


def _unsigned_lines(session: Session, checks: ReadinessChecks, but: set[RecordId]) -> Iterator[Line]:
    unsigned = worklist.unsigned(session, _UNSIGNED + 1)
    listed = [record for record in unsigned[:_UNSIGNED] if record.id not in but]
    # A part that nobody has begun is listed as its incomplete visit.
    listed = [each for each in listed if each.values or each.revision or not each.outstanding]
    yield from map(_unsigned_line, listed, checks.obstacles(listed))
    if unsigned[_UNSIGNED:]:
        more = Cell(_("Older unsigned records follow as these are signed."), "muted")
        yield _line(Task("more unsigned"), Cell(""), more)


def _unsigned_line(record: RecordSummary, obstacles: list[ReviewItem] | None) -> Line:
    """`obstacles` is None if the record's readiness is not known."""
    badge = Cell(_("Unsigned"), "muted", "edit", badge=True)
    details = [_("Being amended")] if record.revision else []
    if obstacles is None:
        details = details or [record.state_label]
    elif obstacles:
        details.append(summaries.sentences(obstacles[0].message, summaries.and_more(len(obstacles) - 1)))
    else:
        badge = Cell(_("Ready to sign"), "accent", "sign", badge=True)
    what = Cell(phrases.record_name(record), detail=" · ".join(details))
    return _line(Task("unsigned", record.participant, record.id), badge, what)


def _due_lines(session: Session) -> Iterator[Line]:
    windows = worklist.due(session, 0, _DUE + 1)
    for due in windows[:_DUE]:
        name = due.window.visit_type
        what = Cell(
            labels.visit_type(name), detail=phrases.due_cell(due.window, session.casebook.today()).text
        )
        badge = Cell(_("Overdue") if due.overdue else _("Due"), "muted", "calendar", badge=True)
        yield _line(Task("due", due.participant, visit_type=name), badge, what)
    if windows[_DUE:]:
        yield _line(Task("more due"), Cell(""), Cell(_("All due visits…"), "accent"))


def _line(task: Task, badge: Cell, what: Cell) -> Line:
    return task, [badge, Cell(task.participant, strong=True), what]


def _episode_line(casebook: Casebook, episode: list[AlertView]) -> Line:
    first, told = summaries.lead(episode), status.told(casebook, episode)
    urgent = first.holds and first.level == "urgent"
    lapsed = _("Void") if first.voided else _("Replaced") if first.superseded else _("Corrected")
    name = _("Urgent") if urgent else _("Alert") if first.holds else lapsed
    known = {
        "nobody": _("Nobody has been told"),
        "sent": _("Sent as unconfirmed")
        if any(each.report_by for each in episode)
        else _("Sent to the study centre"),
        "seen": _("Seen at the study centre"),
    }
    details = [
        known[told.level] if told else "",
        summaries.deadline(episode, casebook.clock()) or summaries.occasion(first),
    ]
    what = [
        summaries.episode_title(episode),
        _("Not acknowledged") if any(each.open for each in episode) else "",
    ]
    return Task("alert", first.participant, first.record, alert=first.id), [
        Cell(name, summaries.tone_of(first), "alert" if first.holds else "edit", badge=True),
        Cell(first.participant or _("Not named"), strong=True),
        Cell(" · ".join(filter(None, what)), detail=" · ".join(filter(None, details)), strong=urgent),
    ]
