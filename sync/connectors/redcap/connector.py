"""REDCap as the site's EDC."""

from collections.abc import Callable
from functools import cached_property

from forms.i18n import _
from forms.study import Study
from store.delivery import outbox
from store.identifiers import EditionHash, RecordId, RevisionHash
from sync.connectors.base import (
    CheckResult,
    Connector,
    Enrolment,
    Link,
    OutgoingRevision,
    Receipt,
    StoredRevision,
)
from sync.connectors.redcap import signatures
from sync.connectors.redcap.api import Api, hidden_fields
from sync.connectors.redcap.cells import read_cells
from sync.connectors.redcap.delivery import Delivery, read_visits, signed_parts
from sync.connectors.redcap.layout import Layout, layout_of
from sync.connectors.redcap.logs import ProjectLogs
from sync.connectors.redcap.mapping import read_mapping
from sync.connectors.redcap.planning import Placement
from sync.connectors.redcap.project import Project, Row
from sync.connectors.redcap.sharing import holds
from sync.connectors.revision import last_delivered, stored_revision
from sync.failures import NeedsPerson

_RECORDS_AT_ONCE = 20


class RedcapConnector(Connector):
    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._api = Api(link.transport, link.token)
        self._layouts: dict[str, Layout] = {}

    @cached_property
    def _info(self) -> Row:
        return self._api.info()

    @cached_property
    def _project(self) -> Project:
        return self._api.project(self._info)

    def _layout(self, study: Study) -> Layout:
        if study.hash not in self._layouts:
            self._layouts[study.hash] = layout_of(study, self._project, self.link.options.get("mapping", ""))
        return self._layouts[study.hash]

    def enrol(self) -> Enrolment:
        read_mapping(self.link.options.get("mapping", ""))
        return Enrolment(self.link.token.strip(), f"{self._api.transport.url} {self._info['project_id']}")

    def check(self) -> list[CheckResult]:
        title = _("REDCap accepts the token for the project “{title}”.")
        results = [CheckResult("ok", title.format(title=self._info.get("project_title", "")))]
        layout = self._layout(self.link.casebook.study())
        errors = [*layout.errors, *dict.fromkeys(misfit.sentence for misfit in layout.misfits)]
        results += [CheckResult("error", text) for text in errors]
        results += [CheckResult("warning", text) for text in layout.warnings]
        if not errors:
            results.append(CheckResult("ok", _("The project has a place for every visit type and variable.")))
        for test in (self._api.check_import_right, lambda: self._check_export_right(layout)):
            try:
                test()
            except NeedsPerson as error:
                results.append(CheckResult("error", str(error)))
        return results

    def _check_export_right(self, layout: Layout) -> None:
        """Checks that no field is hidden from the account.

        This shows only in exported rows, so a project without records cannot be checked.
        """
        project = self._project
        for row in self._api.export(project)[:1]:
            names = {target.name for target in layout.targets.values()}
            rows = self._api.export(project, records=[str(row[project.record_id])], fields=names)
            if hidden := sorted(n for n in names if rows and not project.fields[n].exported_in(rows[0])):
                raise hidden_fields(hidden)

    def deliver(self, outgoing: OutgoingRevision) -> Receipt:
        receipt = Delivery(self._api, self._layout, outgoing).run()
        return {"project": self._info["project_id"]} | receipt

    def exchange(self, stopped: Callable[[], bool]) -> int:
        """REDCap's API has no method for its data queries or review states."""
        return 0

    def inventory(self) -> list[StoredRevision]:
        casebook = self.link.casebook
        layout = self._layout(casebook.study())
        absent, edited = self._compare(layout)
        if layout.signature_event is None:
            listed = [
                StoredRevision(record, revision)
                for record, revision, _edition in outbox.delivered_editions(casebook)
                if record not in absent
            ]
        else:
            listed = self._signature_entries(layout.signature_event)
            edited |= absent
        return [each._replace(edited=edited.get(each.record) == each.revision) for each in listed]

    def _signature_entries(self, event: str) -> list[StoredRevision]:
        fields = (signatures.RECORD, signatures.HASH, signatures.EDITION, signatures.SITE, signatures.FILE)
        rows = self._api.export(self._project, events=[event], fields=fields)
        return [
            StoredRevision(
                RecordId(entry[signatures.RECORD]),
                RevisionHash(entry[signatures.HASH]),
                EditionHash(entry[signatures.EDITION]),
            )
            for entry in signatures.entries(read_cells(self._project, rows, ())).values()
            if entry.keys() >= set(fields) and entry[signatures.SITE] == self.link.casebook.site
        ]

    def _compare(self, layout: Layout) -> tuple[dict[str, str], dict[str, str]]:
        """Compares each record's last delivered revision with the project.

        Returns two maps from record to hash: those whose columns are gone, and those whose columns differ.
        """
        casebook = self.link.casebook
        absent: dict[str, str] = {}
        edited: dict[str, str] = {}
        hashes = list(last_delivered(casebook).values())
        for start in range(0, len(hashes), _RECORDS_AT_ONCE):
            revisions = [stored_revision(casebook, each) for each in hashes[start : start + _RECORDS_AT_ONCE]]
            placements = [*filter(None, (Placement.of(self._layout(each.study), each) for each in revisions))]
            participants = [each.payload.participant for each in placements]
            held = read_visits(self._api, layout, participants, placements) if placements else {}
            signed = signed_parts(self._api, casebook, layout.study, held)
            logs = ProjectLogs(self._api, casebook, self._layout, held)
            for each in placements:
                if not holds(logs.holding(each.revision) or each, held, signed):
                    there = (instance := each.find(held)) and each.occupied(instance, held)
                    (edited if there else absent)[each.payload.record] = each.revision.envelope.hash
        return absent, edited
