"""Builds the rows of the worklist, the most urgent first."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from desktop import phrases
from desktop.dialogs.safety import summaries
from desktop.widgets.table import Cell
from forms.answers import Key
from forms.i18n import _
from store.casebook import Casebook, Session
from store.delivery import conflicts, queries
from store.identifiers import NO_RECORD, RecordId
from store.records import worklist
from store.records.views import AlertView
from store.safety import alerts, status
from store.states import DeliveryState

_UNSIGNED, _DUE = 50, 12


class Task(NamedTuple):
    kind: Literal["alert", "conflict", "query", "unsigned", "due", "more due", "more unsigned"]
    participant: str = ""
    record: RecordId = NO_RECORD
    key: Key | None = None
    visit_type: str = ""
    alert: int = 0


Line = tuple[Task, list[Cell]]


def lines(session: Session, waiting: list[AlertView]) -> Iterator[Line]:
    for episode in alerts.episodes(waiting):
        yield _episode_line(session.casebook, episode)
    for record in conflicts.in_conflict(session):
        what = Cell(_("Two versions: decide which counts"), detail=phrases.record_name(record))
        yield _line(
            Task("conflict", record.participant, record.id),
            phrases.delivery_cell(DeliveryState.CONFLICT),
            what,
        )
    for query in queries.waiting(session):
        task = Task("query", query.record.participant, query.record.id, query.key)
        asked = query.messages[-1].text if query.messages else ""
        what = Cell(asked, detail=phrases.record_name(query.record))
        yield _line(task, Cell(_("Query"), "accent", "query", badge=True), what)
    unsigned = worklist.unsigned(session, _UNSIGNED + 1)
    for record in unsigned[:_UNSIGNED]:
        state = _("Being amended") if record.revision else record.state_label
        what = Cell(phrases.record_name(record), detail=state)
        badge = Cell(_("Unsigned"), "muted", "edit", badge=True)
        yield _line(Task("unsigned", record.participant, record.id), badge, what)
    if unsigned[_UNSIGNED:]:
        yield _line(
            Task("more unsigned"),
            Cell(""),
            Cell(_("Older unsigned records follow as these are signed."), "muted"),
        )
    windows = worklist.due(session, 0, _DUE + 1)
    for due in windows[:_DUE]:
        name = due.window.visit_type
        what = Cell(name, detail=phrases.due_cell(due.window, session.casebook.today()).text)
        badge = Cell(_("Overdue") if due.overdue else _("Due"), "muted", "calendar", badge=True)
        yield _line(Task("due", due.participant, visit_type=name), badge, what)
    if windows[_DUE:]:
        yield _line(Task("more due"), Cell(""), Cell(_("All due visits…"), "accent"))


def _line(task: Task, badge: Cell, what: Cell) -> Line:
    return task, [badge, Cell(task.participant, strong=True), what]


def _episode_line(casebook: Casebook, episode: list[AlertView]) -> Line:
    first, told = summaries.lead(episode), status.told(casebook, episode)
    urgent = first.holds and first.level == "urgent"
    name = _("Urgent") if urgent else _("Alert") if first.holds else _("Corrected")
    known = {
        "nobody": _("Nobody has been told"),
        "sent": _("Sent to the study centre"),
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
