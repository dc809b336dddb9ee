"""Plans a revision of a log that several computers have added to. Each row has an instance of its own."""

from collections.abc import Callable
from contextlib import suppress

from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store.casebook import Casebook
from store.delivery import outbox
from store.identifiers import RevisionHash
from store.signed.envelope import Envelope
from sync.connectors.redcap import signatures
from sync.connectors.redcap.api import Api
from sync.connectors.redcap.cells import Cell, Cells, Place
from sync.connectors.redcap.layout import Layout
from sync.connectors.redcap.planning import Placement, Plan, plan
from sync.connectors.revision import Revision, read_signed
from sync.connectors.shared_logs import ArrivedLog, is_shared
from sync.failures import ServerFault


class ProjectLogs:
    """The signature form tells which revisions the project holds, and in which order they came."""

    def __init__(self, api: Api, casebook: Casebook, layouts: Callable[[Study], Layout], held: Cells) -> None:
        self.api, self.casebook, self.layouts, self.held = api, casebook, layouts, held
        self.warning: dict[str, str] = {}

    def _arrived(self, this: Revision, participant: str) -> list[Envelope]:
        """The log's revisions under this participant, and then those that moved one of its records away."""
        payload = this.payload
        entries = [
            (place, entry)
            for place, entry in sorted(signatures.entries(self.held).items())
            if (place.participant, entry.get(signatures.SITE)) == (participant, payload.site)
            and entry.get(signatures.SUBJECT, "").removesuffix(", voided").rpartition(", ")[0] == payload.type
        ]
        found = [
            self._signed(place, RevisionHash(entry.get(signatures.HASH, ""))) for place, entry in entries
        ]
        for record in dict.fromkeys(each.payload.record for each in found):
            sent = (
                each for each in outbox.of_record(self.casebook, record) if each.state == outbox.DELIVERED
            )
            moved = (outbox.envelope(self.casebook, each.revision) for each in sent)
            found += [each for each in moved if each.payload.participant != participant]
        return found

    def _signed(self, place: Place, revision: RevisionHash) -> Envelope:
        with suppress(Refused):
            return outbox.envelope(self.casebook, revision)
        file = Cell(place, signatures.FILE)
        if not (envelope := read_signed(self.api.download(file) if file in self.held else None, revision)):
            message = _("Another computer has not finished delivering this log. Visitbook will try again.")
            raise ServerFault(message)
        return envelope

    def _placement(self, revision: Revision | None) -> Placement | None:
        return Placement.of(self.layouts(revision.study), revision) if revision else None

    def _as_held(self, participant: str, arrived: list[Envelope]) -> Placement | None:
        if arrived and not is_shared(arrived):
            last = max(arrived, key=lambda each: each.payload.revision)
            alone = Revision(last, self.casebook.study(last.payload.spec))
            return self._placement(alone) if last.payload.participant == participant else None
        return self._placement(ArrivedLog(self.casebook, participant, arrived).whole())

    def holding(self, this: Revision) -> Placement | None:
        """What the project must hold for a delivered revision. None if that is the revision as it is."""
        participant = this.payload.participant
        arrived = self._arrived(this, participant) if this.payload.kind == "log" else []
        return self._as_held(participant, arrived) if is_shared(arrived) else None

    def plan(self, this: Revision, previous: Revision | None, attached: bool) -> Plan | None:
        """Returns None unless the revision belongs to a log that is shared, and whose revisions join."""
        if this.payload.kind != "log" or (previous and previous.payload.type != this.payload.type):
            return None
        sides = {}
        for participant in dict.fromkeys(each.payload.participant for each in (previous, this) if each):
            arrived = {each.hash: each for each in self._arrived(this, participant)}
            before = [each for own, each in arrived.items() if attached or own != this.envelope.hash]
            sides[participant] = before, list((arrived | {this.envelope.hash: this.envelope}).values())
        logs = [ArrivedLog(self.casebook, participant, after) for participant, (_b, after) in sides.items()]
        if not (any(is_shared(after) for _before, after in sides.values()) and all(e.usable for e in logs)):
            return None
        self.warning, steps, held = logs[-1].warning(), None, self.held
        for participant, (before, after) in sides.items():
            step = plan(self._as_held(participant, after), self._as_held(participant, before), held)
            steps = steps.followed_by(step, self.held) if steps else step
            held = {cell: value for cell, value in (held | step.ours).items() if value}
        return steps
