"""ODK Central as the site's EDC."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import NamedTuple
from urllib.parse import quote

from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store import logs
from store.delivery import outbox
from store.identifiers import RecordId, RevisionHash
from store.signed import parts
from store.signed.identity import ParticipantKey, RecordIdentity
from sync.connectors.base import (
    CheckResult,
    Connector,
    Enrolment,
    Link,
    OutgoingRevision,
    Receipt,
    StoredRevision,
)
from sync.connectors.odk import publishing
from sync.connectors.odk.api import Api, Json, no_right_to_read, no_right_to_submit
from sync.connectors.odk.delivery import Delivery
from sync.connectors.odk.instance import Version, record_of, submission_path
from sync.connectors.odk.review import Review
from sync.connectors.odk.xform import VISIT, form_id
from sync.connectors.revision import Revision, colleagues_revision, file_name, last_delivered, stored_revision
from sync.failures import NeedsPerson


class _Listed(NamedTuple):
    """A record as Central lists it, with the number and hash of its current revision."""

    identity: RecordIdentity
    number: str
    hash: str


class OdkConnector(Connector):
    keeps_every_revision = False

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._api = Api(link)
        self._published: set[str] = set()

    def enrol(self) -> Enrolment:
        self._api.log_in()
        # The creation time is included because a reinstalled server can reuse a project's number.
        return Enrolment(self.link.token, f"{self._api.address} {self._api.project().get('createdAt')}")

    def check(self) -> list[CheckResult]:
        project, study = self._api.project(), self.link.casebook.study()
        verbs, signed_in = project["verbs"], _("Signed in to the project “{name}” of ODK Central.")
        results = [CheckResult("ok", signed_in.format(name=project.get("name", "")))]
        faults: list[Refused] = [publishing.encrypted()] if project.get("keyId") else []
        faults += [] if "submission.create" in verbs else [no_right_to_submit()]
        faults += [] if "submission.read" in verbs else [no_right_to_read()]
        try:
            if publishing.usable_form(self._api, study) and publishing.is_published(self._api, study):
                results.append(CheckResult("ok", _("The form for this version of the study is published.")))
            elif "form.create" in verbs:
                results.append(
                    CheckResult("ok", _("The study's form will be published with the first visit."))
                )
            else:
                faults.append(publishing.unpublished(study))
        except NeedsPerson as error:
            faults.append(error)
        return results + [CheckResult("error", text) for text in dict.fromkeys(map(str, faults))]

    def deliver(self, outgoing: OutgoingRevision) -> Receipt:
        study = outgoing.study()
        if study.hash not in self._published:
            publishing.publish(self._api, study)
            self._published.add(study.hash)
        return Delivery(self._api, self._duplicates, outgoing, self._log_records(outgoing)).run()

    def _log_records(self, outgoing: OutgoingRevision) -> list[RecordId]:
        payload = outgoing.envelope.payload
        if payload.kind != "log":
            return []
        listed = (each.identity for each in self._visits.get(payload.participant, []))
        others = [each.record for each in listed if (each.site, each.type) == (payload.site, payload.type)]
        return others + logs.record_ids(self.link.casebook, payload.participant, payload.type)

    def exchange(self, stopped: Callable[[], bool]) -> int:
        return Review(self._api, self.link).run(stopped)

    def inventory(self) -> list[StoredRevision]:
        casebook = self.link.casebook
        delivered, found = last_delivered(casebook), []
        for row in self._listing("site", "hash", more="meta/instanceID"):
            record, visit = record_of(str(row.get("__id"))), row.get(VISIT) or {}
            if visit.get("site") == casebook.site:
                items = outbox.of_record(casebook, record) if record in delivered else []
                versions = [
                    each.receipt.get("version")
                    for each in items
                    if each.receipt and each.revision == visit.get("hash")
                ]
                edited = bool(versions) and (row.get("meta") or {}).get("instanceID") not in versions
                revision = RevisionHash(str(visit.get("hash")))
                if items and items[0].kind == "log":
                    # Another computer may have made a later version, which holds this one's rows too.
                    reply = self._api.read(f"{submission_path(casebook.study(), record)}.xml")
                    version = Version.read(reply.body) if reply else None
                    edited = edited and not (version and version.made_by_visitbook)
                    last = stored_revision(casebook, delivered[record])
                    if version and last.file_name in version.files and last.envelope.hash != revision:
                        found.append(StoredRevision(record, last.envelope.hash))
                found.append(StoredRevision(record, revision, edited=edited))
        return found

    def _listing(self, *names: str, more: str = "") -> list[Json]:
        columns = ["__id", *(f"{VISIT}/{name}" for name in names), more]
        return self._api.listing(form_id(self.link.casebook.study()), select=",".join(filter(None, columns)))

    @cached_property
    def _visits(self) -> dict[str, list[_Listed]]:
        """Other devices' records, by participant.

        This device's records are left out, because the casebook checks them for duplicates.
        """
        found: dict[str, list[_Listed]] = {}
        own, study = last_delivered(self.link.casebook), self.link.casebook.study().id
        for row in self._listing(
            "participant", "type", "date", "status", "site", "forms", "revision", "hash"
        ):
            record, visit = record_of(str(row.get("__id"))), row.get(VISIT) or {}
            if record not in own and visit.get("status") in ("visit", "log") and visit.get("date"):
                identity = RecordIdentity(
                    record,
                    ParticipantKey(study, visit["participant"]),
                    visit["status"],
                    visit["type"],
                    date.fromisoformat(visit["date"]),
                    site=visit.get("site") or "",
                    answered=frozenset((visit.get("forms") or "").split()),
                )
                listed = _Listed(identity, str(visit.get("revision")), str(visit.get("hash")))
                found.setdefault(identity.participant.id, []).append(listed)
        return found

    def _duplicates(self, revision: Revision, answered: frozenset[str]) -> dict[str, list[str]]:
        study, own = revision.study, revision.payload.identity._replace(answered=answered)
        found: dict[str, list[str]] = {}
        for listed in self._visits.get(own.participant.id, []) if revision.has_answers else ():
            if not parts.in_conflict(study, own, listed.identity):
                continue
            if not parts.are_parts(study, own, listed.identity):
                found[listed.identity.record] = []
            elif own.kind != "log" and (slots := parts.contested(study, own, self._as_signed(study, listed))):
                found[listed.identity.record] = slots
        return found

    def _as_signed(self, study: Study, listed: _Listed) -> RecordIdentity:
        """The list also names forms that hold only defaults. The signed file says which were answered."""
        name = quote(file_name(listed.number, listed.hash), safe="")
        reply = self._api.read(f"{submission_path(study, listed.identity.record)}/attachments/{name}")
        signed = colleagues_revision(self.link.casebook, reply.body if reply else None, listed.hash, study)
        return listed.identity._replace(answered=signed.answered) if signed else listed.identity
