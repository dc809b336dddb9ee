"""A log that several computers have added to. Each row stands in the submission in which it began."""

from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import quote

from forms.errors import Refused
from store.casebook import Casebook
from store.delivery import outbox
from store.errors import BadEnvelope
from store.identifiers import RecordId
from store.signed.envelope import Envelope
from sync.connectors.odk.api import Api
from sync.connectors.odk.instance import Version, submission_path
from sync.connectors.revision import Revision, file_name
from sync.connectors.shared_logs import ArrivedLog, is_shared


class SubmittedLog:
    """The submissions of one log, whose signed files tell which revisions Central holds."""

    def __init__(self, api: Api, casebook: Casebook, this: Revision, records: Iterable[RecordId]) -> None:
        self._api, self._casebook = api, casebook
        self.submissions: dict[RecordId, Version] = {}
        arrived: dict[str, Envelope] = {}
        for record in sorted({*records, this.payload.record}):
            path = submission_path(this.study, record)
            if (reply := api.read(f"{path}.xml")) and (version := Version.read(reply.body)):
                self.submissions[record] = version
                arrived |= {each.hash: each for each in self._files(record, path, version)}
        own = this.envelope.hash
        self.shared = is_shared(after := list((arrived | {own: this.envelope}).values()))
        self._before = list(arrived.values())
        self.after = ArrivedLog(casebook, this.payload.participant, after if self.shared else [])
        self.shared &= self.after.usable

    def as_submitted(self, record: RecordId) -> Revision | None:
        """What the record's submission was last given."""
        own = [each for each in self._before if each.payload.record == record]
        if not (last := max(own, key=lambda each: each.payload.revision, default=None)):
            return None
        participant = last.payload.participant
        beside = [each for each in self._before if each in own or each.payload.participant == participant]
        share = (
            ArrivedLog(self._casebook, participant, beside).share_of(record) if is_shared(beside) else None
        )
        return share or Revision(last, self._casebook.study(last.payload.spec))

    def _files(self, record: RecordId, path: str, version: Version) -> list[Envelope]:
        here = [
            outbox.envelope(self._casebook, each.revision)
            for each in outbox.of_record(self._casebook, record)
        ]
        named = {file_name(str(each.payload.revision), each.hash): each for each in here}
        found = []
        for name in version.files:
            if name in named:
                found.append(named[name])
            elif reply := self._api.read(f"{path}/attachments/{quote(name, safe='')}"):
                with suppress(BadEnvelope, Refused):
                    (envelope := Envelope.from_bytes(reply.body)).check()
                    found.append(envelope)
        return found
