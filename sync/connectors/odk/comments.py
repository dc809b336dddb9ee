"""Central's comments as queries, and the site's replies as comments."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from forms.answers import Key
from forms.study import Study
from store.delivery.queries import Message
from store.identifiers import RecordId
from store.states import QueryState

# Central's comments have no IDs, so a reply carries its own ID and its query's in its text. This also
# prevents sending it twice.
_REPLY = re.compile(r"(.*)\n\n\(Reply by (.*), Visitbook (\S+) (\S+)\)", re.DOTALL)
_FIELD = re.compile(r"\s*`?(?:([a-z]\w*)[./-])?([a-z]\w*)(?:\[([0-9]{1,4})\])?`?\s*:", re.IGNORECASE)


class Comment(NamedTuple):
    name: str
    at: datetime
    body: str


@dataclass
class Thread:
    id: str
    key: Key | None
    messages: list[Message] = field(default_factory=list)

    def state(self, closed: bool) -> QueryState:
        return (
            QueryState.CLOSED
            if closed
            else QueryState.ANSWERED
            if self.messages[-1].from_site
            else QueryState.OPEN
        )


def reply_body(query: str, message: Message) -> str:
    return f"{message.text}\n\n(Reply by {message.name}, Visitbook {query} {message.id})"


def threads(record: RecordId, comments: Iterable[Comment], study: Study) -> list[Thread]:
    """Groups comments into threads: one for each field that a comment begins with, and one for the rest."""
    found: dict[str, Thread] = {}
    for comment in sorted(comments, key=lambda each: each.at):
        if (reply := _REPLY.fullmatch(comment.body)) and reply[3] in found:
            found[reply[3]].messages.append(Message(reply[4], reply[2], comment.at, reply[1], True))
            continue
        key = _key(comment.body, study)
        query, identifier = _digest(record, key), _digest(record, comment.at.isoformat(), comment.body)
        message = Message(identifier, comment.name, comment.at, comment.body, False)
        found.setdefault(query, Thread(query, key)).messages.append(message)
    return list(found.values())


def _key(body: str, study: Study) -> Key | None:
    if not (named := _FIELD.match(body)):
        return None
    form, variable = (named[1] or "").lower(), named[2].lower()
    fields = [
        study.forms[name].fields[variable]
        for name in study.forms
        if form in ("", name) and variable in study.forms[name].fields
    ]
    if len(fields) != 1 or bool(fields[0].repeat) != bool(named[3]):
        return None
    return fields[0].key(int(named[3] or 0))


def _digest(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:16]
