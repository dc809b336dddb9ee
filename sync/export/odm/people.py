"""Audit records and signatures, and the AdminData that defines all they refer to."""

from datetime import date

from forms.study import Study
from store.signed.chain import AuditEntry
from store.signed.envelope import MEANINGS, Envelope, Signature
from sync.export.odm.elements import Element, add
from sync.export.odm.metadata import study_oid, version_oid
from sync.export.source import ExportRecord

_LEGAL_REASON = "The signer gave user name and password, and means this to count as a handwritten signature."


class People:
    def __init__(self) -> None:
        self._users: dict[tuple[str, str, str], str] = {}
        self._sites: dict[str, dict[str, date]] = {}

    def register(self, record: ExportRecord) -> None:
        """Registers the record's site and study version. Call it before writing any of the record."""
        for envelope in record.revisions:
            since = self._sites.setdefault(envelope.payload.site, {})
            version = version_oid(record.study)
            since[version] = min(since.get(version, date.max), envelope.payload.date)

    def audit(self, parent: Element, envelope: Envelope, entry: AuditEntry) -> None:
        audit = add(parent, "AuditRecord")
        self._who(audit, envelope.payload.site, entry.user, entry.name)
        add(audit, "DateTimeStamp", entry.at)
        if entry.reason:
            add(audit, "ReasonForChange", envelope.text(entry.reason))
        add(audit, "SourceID", f"{envelope.payload.record}/{entry.number}")

    def sign(self, parent: Element, envelope: Envelope, signature: Signature) -> None:
        signed = add(parent, "Signature")
        self._who(signed, envelope.payload.site, signature.user, signature.name)
        add(signed, "SignatureRef", SignatureOID=f"SD.{signature.meaning}")
        add(signed, "DateTimeStamp", signature.at)
        add(signed, "CryptoBindingManifest", f"sha256:{envelope.hash}")

    def _who(self, parent: Element, site: str, user: str, name: str) -> None:
        add(
            parent, "UserRef", UserOID=self._users.setdefault((site, user, name), f"U.{len(self._users) + 1}")
        )
        add(parent, "LocationRef", LocationOID=location_oid(site))

    def admin_data(self, study: Study) -> Element:
        root = add(None, "AdminData", StudyOID=study_oid(study))
        for (site, login, name), oid in self._users.items():
            user = add(root, "User", OID=oid)
            add(user, "LoginName", login)
            add(user, "FullName", name)
            add(user, "LocationRef", LocationOID=location_oid(site))
        for site, versions in self._sites.items():
            location = add(root, "Location", OID=location_oid(site), Name=site, LocationType="Site")
            for version, since in versions.items():
                names = {"StudyOID": study_oid(study), "MetaDataVersionOID": version}
                add(location, "MetaDataVersionRef", **names, EffectiveDate=since)
        for meaning, sentence in MEANINGS.items():
            defined = add(root, "SignatureDef", OID=f"SD.{meaning}", Methodology="Electronic")
            add(defined, "Meaning", sentence)
            add(defined, "LegalReason", _LEGAL_REASON)
        return root


def location_oid(site: str) -> str:
    return f"L.{site}"
