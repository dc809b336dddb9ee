"""A device that speaks the hub's protocol by hand, and signed records that no casebook would make."""

import json
import uuid

import requests

from store.signed.chain import AuditEntry, chain_start, link
from store.signed.crypto import SigningKey, canonical, sha256
from store.signed.envelope import Envelope, Signature
from store.signed.findings import FindingReport
from sync.protocol import messages
from sync.protocol.messages import Download, Enrolment, Upload, Welcome
from sync.protocol.packing import pack, unpack
from tests.support.sites import NAME, USER


def direct():
    """A session that no proxy setting can lead away from loopback."""
    session = requests.Session()
    session.trust_env = False
    return session


class WireDevice:
    def __init__(self, hub, site="S01", key=None, predecessors=(), study="hd-core"):
        self.hub, self.site, self.key, self.cursor, self.mark = hub, site, key or SigningKey(), "", ""
        self.enrolment = Enrolment.make(hub.invite(site), site, study, self.key, list(predecessors))
        self.token, self.sequence, self.signs_at = "", 0, "2026-03-02T10:00:00+01:00"
        self.token = unpack(self.post(messages.ENROL, pack(self.enrolment)).content, Welcome).token
        self.studies = [hub.hub.current_study(study).hash]

    def post(self, route, body):
        with direct() as session:
            return session.post(self.hub.url + route, body, headers={"Authorization": f"Bearer {self.token}"})

    def sync(self, *envelopes, **parts):
        texts = [each if isinstance(each, str) else each.to_bytes().decode() for each in envelopes]
        known = {"cursor": self.cursor, "mark": self.mark, "studies": self.studies}
        answer = self.post(messages.SYNC, pack(Upload(envelopes=texts, **known | parts)))
        answer.raise_for_status()
        download = unpack(answer.content, Download)
        self.cursor, self.mark = download.cursor, download.mark
        return download

    def report(self, facts, role="holder"):
        """A finding's report, newer than this device's earlier ones."""
        self.sequence += 1
        return FindingReport.make(facts, role, self.sequence, self.key)

    def signed(self, model, **changes):
        """A new record of this device with the model's content, changed as given."""
        record = changes.pop("record", None) or str(uuid.uuid4())
        trail = json.loads(model.signed)["trail"]
        head = start = chain_start(record)
        for entry in trail["entries"]:
            head = link(head, AuditEntry(*entry))
        return self._frozen(
            model, {"record": record, "trail": trail | {"start": start, "head": head}} | changes
        )

    def amended(self, earlier, **changes):
        head, number = earlier.payload.trail.head, earlier.payload.revision + 1
        trail = {"start": head, "head": head, "entries": earlier.payload.trail.entries}
        for entry in trail["entries"]:
            trail["head"] = link(trail["head"], entry)
        return self._frozen(earlier, {"previous": earlier.hash, "revision": number, "trail": trail} | changes)

    def countersigned(self, envelope):
        return envelope.merged([self._signature(envelope.hash, "approval")])

    def _frozen(self, model, changes):
        signed = canonical(
            json.loads(model.signed) | {"site": self.site, "device": self.key.public} | changes
        )
        return Envelope(signed, [self._signature(sha256(signed), "author")], model.salted, model.redactions)

    def _signature(self, revision, meaning):
        return Signature.make(revision, USER, NAME, meaning, self.signs_at, SigningKey(), self.key)
