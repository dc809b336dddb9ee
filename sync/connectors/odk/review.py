"""Brings Central's review states and comments to the site, and takes the site's replies there."""

from collections.abc import Callable
from datetime import datetime

from store.delivery import outbox, queries, receiving
from store.identifiers import RecordId
from store.states import QueryState, RecordState
from sync.connectors.base import Link
from sync.connectors.odk.api import Api, Json
from sync.connectors.odk.comments import Comment, Thread, reply_body, threads
from sync.connectors.odk.instance import record_of, submission_path
from sync.connectors.odk.xform import form_id
from sync.connectors.revision import last_delivered, stored_revision
from sync.http.transport import not_the_edc

# Central cannot filter by new comments, so each round also checks this many records in rotation.
IN_TURN = 10
_CURSOR, _TURN = "odk changes seen", "odk turn"


class Review:
    def __init__(self, api: Api, link: Link) -> None:
        self.api, self.link, self.casebook = api, link, link.casebook
        self.delivered = last_delivered(self.casebook)

    def run(self, stopped: Callable[[], bool]) -> int:
        """Exchanges comments and review states, and returns how many records changed."""
        if not self.delivered:
            return 0
        cursor, turn = self.link.recall(_CURSOR) or "2000-01-01T00:00:00.000Z", self.link.recall(_TURN) or 0
        changed = self.api.listing(
            form_id(self.casebook.study()),
            select="__id,__system/updatedAt",
            filter=f"__system/updatedAt gt {cursor}",
        )
        every = list(self.delivered)
        turn %= len(every)
        wanted = [
            *queries.records_under_review(self.casebook),
            *(record_of(str(row.get("__id"))) for row in changed),
            *(every[turn:] + every[:turn])[:IN_TURN],
        ]
        updated = 0
        for record in dict.fromkeys(each for each in wanted if each in self.delivered):
            if stopped():
                return updated
            before = queries.review_state(self.casebook, record)
            self._sync_record(record)
            updated += before != queries.review_state(self.casebook, record)
        times = [(row.get("__system") or {}).get("updatedAt") for row in changed]
        self.link.remember(_CURSOR, max(filter(None, times), default=cursor))
        self.link.remember(_TURN, (turn + IN_TURN) % len(every) if len(every) > IN_TURN else 0)
        return updated

    def _sync_record(self, record: RecordId) -> None:
        path = submission_path(self.casebook.study(), record)
        if not (submission := self.api.about(path)):
            return
        if "instanceId" not in submission:
            raise not_the_edc()
        found = self._threads(record, path)
        if self._send_replies(record, path, found):
            found = self._threads(record, path)
        review = submission.get("reviewState")
        approved = _moment(submission.get("updatedAt")) if review == "approved" else None
        _state, known_queries, known_messages = queries.review_state(self.casebook, record)
        resolved = True
        for thread in found:
            asked = [message for message in thread.messages if not message.from_site]
            stays_closed = (
                known_queries.get(thread.id) == QueryState.CLOSED and asked[-1].id in known_messages
            )
            closed = stays_closed or (approved is not None and asked[-1].at <= approved)
            queries.receive(
                self.casebook, thread.id, record, thread.key, thread.state(closed), thread.messages
            )
            resolved &= closed
        # What was approved must be what the site signed.
        resolved &= self._unedited(record, submission)
        reviewing = not resolved or review in ("hasIssues", "rejected")
        state = (
            RecordState.REVIEWING if reviewing else RecordState.COMPLETED if approved else RecordState.SIGNED
        )
        receiving.receive_state(self.casebook, record, self.delivered[record], state, "ODK Central")

    def _threads(self, record: RecordId, path: str) -> list[Thread]:
        comments = [
            Comment(
                str((row.get("actor") or {}).get("displayName", "")),
                _moment(row.get("createdAt")),
                str(row.get("body")),
            )
            for row in self.api.comments(path)
        ]
        if not comments:
            return []
        return threads(record, comments, stored_revision(self.casebook, self.delivered[record]).study)

    def _send_replies(self, record: RecordId, path: str, found: list[Thread]) -> bool:
        """A reply counts as sent when it is received back."""
        there = {message.id for thread in found for message in thread.messages}
        asked = {thread.id for thread in found}
        replies = [
            reply_body(query, message)
            for about, query, message in queries.unsent(self.casebook)
            if about == record and query in asked and message.id not in there
        ]
        for body in replies:
            self.api.comment(path, body)
        return bool(replies)

    def _unedited(self, record: RecordId, submission: Json) -> bool:
        """Whether Central's current version is the one that the site delivered.

        If it is not, the revision is queued again, and delivering it reveals any conflict.
        """
        item = outbox.of_record(self.casebook, record)[-1]
        if item.state != outbox.DELIVERED:
            return False
        if (item.receipt or {}).get("version") == (submission.get("currentVersion") or {}).get("instanceId"):
            return True
        outbox.send_again(self.casebook, "edited in ODK Central", [item.revision])
        return False


def _moment(text: object) -> datetime:
    try:
        return datetime.fromisoformat(str(text))
    except ValueError:
        raise not_the_edc() from None
