"""The changes in a hub's download, each as text that can be kept, and how each kind is applied."""

import json
from typing import Any

from forms.answers import Key
from forms.errors import Refused
from forms.i18n import _
from store import studies
from store.access import accounts
from store.casebook import Casebook
from store.delivery import findings, held_back, queries, receiving
from store.delivery.held_back import STUDY, Incoming
from store.records import participants
from store.signed.crypto import sha256
from store.signed.envelope import Envelope
from store.signed.findings import FindingStatus
from sync.protocol import messages
from sync.protocol.messages import Download

SOURCE = "hub"


def listed(hub: str, download: Download) -> list[Incoming]:
    """Returns the download's changes in the order in which they are applied."""
    names = json.dumps(download.participants)
    return [
        *(Incoming(SOURCE, STUDY, sha256(bundle.encode()), bundle) for bundle in download.studies),
        *([Incoming(SOURCE, "participants", sha256(names.encode()), names)] if download.participants else []),
        # The hub's key is kept with each, because another hub may be connected before it is tried again.
        *(
            held_back.of_envelope(SOURCE, each.envelope, json.dumps([hub, each.model_dump()]))
            for each in download.revisions
        ),
        *(
            Incoming(SOURCE, "review", each.record, each.model_dump_json(), record=each.record)
            for each in download.reviews
        ),
        *(
            Incoming(SOURCE, "query", each.id, each.model_dump_json(), record=each.record)
            for each in download.queries
        ),
        *(Incoming(SOURCE, "approval", each.key, each.model_dump_json()) for each in download.approvals),
        *(
            Incoming(SOURCE, "finding", each.facts.id, each.model_dump_json(), each.facts.participant)
            for each in download.findings
        ),
    ]


def apply(casebook: Casebook, change: Incoming) -> None:
    match change.kind:
        case "study":
            studies.receive(casebook, change.content.encode())
        case "participants":
            participants.receive(casebook, json.loads(change.content))
        case "review":
            review = messages.Review.model_validate_json(change.content)
            receiving.receive_state(casebook, review.record, review.revision, review.state, review.by)
        case "query":
            _receive_query(casebook, messages.Query.model_validate_json(change.content))
        case "approval":
            approval = messages.Approval.model_validate_json(change.content)
            accounts.approve_key_from_edc(casebook, approval.key, approval.by)
        case "finding":
            findings.receive(casebook, FindingStatus.model_validate_json(change.content))
        case "revision":
            hub, revision = json.loads(change.content)
            _receive_revision(casebook, hub, messages.Revision.model_validate(revision))


def _receive_revision(casebook: Casebook, hub: str, revision: messages.Revision) -> None:
    envelope = Envelope.from_bytes(revision.envelope.encode())
    if not revision.receipt.covers(hub, envelope.hash, envelope.edition):
        raise Refused(_("A record came without the hub's receipt for it."))
    receiving.receive(casebook, envelope, stored_receipt(revision.receipt, revision.findings_listed))


def _receive_query(casebook: Casebook, query: messages.Query) -> None:
    remarks = [queries.Message(**remark.model_dump()) for remark in query.remarks]
    key = Key(*query.key) if query.key else None
    queries.receive(casebook, query.id, query.record, key, query.state, remarks, query.row_id)


def stored_receipt(receipt: messages.Receipt, findings_listed: bool) -> dict[str, Any]:
    return receipt.model_dump() | ({"findings_listed": True} if findings_listed else {})
