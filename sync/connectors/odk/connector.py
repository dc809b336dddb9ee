"""ODK Central as the site's EDC."""

from collections.abc import Callable
from datetime import date
from functools import cached_property

from forms.errors import Refused
from forms.i18n import _
from store.delivery import outbox
from store.identifiers import RevisionHash
from store.signed.identity import ParticipantKey, RecordIdentity, same_visit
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
from sync.connectors.odk.instance import record_of
from sync.connectors.odk.review import Review
from sync.connectors.odk.xform import VISIT, form_id
from sync.connectors.revision import Revision, last_delivered
from sync.failures import NeedsPerson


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
        return Delivery(self._api, self._duplicates, outgoing).run()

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
                found.append(StoredRevision(record, RevisionHash(str(visit.get("hash"))), edited=edited))
        return found

    def _listing(self, *names: str, more: str = "") -> list[Json]:
        columns = ["__id", *(f"{VISIT}/{name}" for name in names), more]
        return self._api.listing(form_id(self.link.casebook.study()), select=",".join(filter(None, columns)))

    @cached_property
    def _visits(self) -> dict[str, list[RecordIdentity]]:
        """Other devices' records, by participant.

        This device's records are left out, because the casebook checks them for duplicates.
        """
        found: dict[str, list[RecordIdentity]] = {}
        own, study = last_delivered(self.link.casebook), self.link.casebook.study().id
        for row in self._listing("participant", "type", "date", "status"):
            record, visit = record_of(str(row.get("__id"))), row.get(VISIT) or {}
            if record not in own and visit.get("status") in ("visit", "log") and visit.get("date"):
                participant, day = (
                    ParticipantKey(study, visit["participant"]),
                    date.fromisoformat(visit["date"]),
                )
                identity = RecordIdentity(record, participant, visit["status"], visit["type"], day)
                found.setdefault(participant.id, []).append(identity)
        return found

    def _duplicates(self, revision: Revision) -> list[str]:
        if not revision.has_answers:
            return []
        own = revision.payload.identity
        others = self._visits.get(own.participant.id, [])
        return [other.record for other in others if same_visit(revision.study, own, other)]
