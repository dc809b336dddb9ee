"""Takes one revision to Central. A record is one submission, and each revision a version of it."""

from collections.abc import Callable, Collection
from urllib.parse import quote

from forms.i18n import N_, _
from store.identifiers import RecordId
from sync.connectors.base import OutgoingRevision, Receipt
from sync.connectors.merging import cells_to_overwrite, matches, merge
from sync.connectors.odk.api import Api
from sync.connectors.odk.instance import (
    ALERTS,
    HASH,
    Cells,
    Version,
    cell_text,
    cells_of,
    instance_xml,
    keys_of,
    submission_path,
)
from sync.connectors.odk.logs import SubmittedLog
from sync.connectors.odk.publishing import usable_form
from sync.connectors.revision import Revision, RevisionHistory
from sync.failures import Difference, Rejected, ServerFault
from sync.http.transport import not_the_edc

_ATTEMPTS = 3
_EDITED = N_("The submission was edited in ODK Central, and holds other values than this revision.")

Duplicates = Callable[[Revision, frozenset[str]], dict[str, list[str]]]
"""Finds the records in conflict with one that answers these forms. A part comes with the contested slots."""


class Delivery:
    """One revision's delivery."""

    def __init__(
        self, api: Api, duplicates: Duplicates, outgoing: OutgoingRevision, log: Collection[RecordId] = ()
    ) -> None:
        """`log` names the other records of the revision's log."""
        self.log_records = log
        self.api, self.duplicates, self.outgoing = api, duplicates, outgoing
        self.course = RevisionHistory.of(outgoing)
        self.revision = self.course.this
        self.path = submission_path(self.revision.study, self.revision.payload.record)

    def run(self) -> Receipt:
        """Delivers the revision.

        After a 409 it reads the submission again and retries from what that holds.
        """
        for _attempt in range(_ATTEMPTS):
            held = self._current()
            if log := self._shared_log():
                if version := self._deliver_to_log(log):
                    return {
                        "read back": self.revision.envelope.hash,
                        "version": version,
                        **log.after.warning(),
                    }
                usable_form(self.api, self.revision.study)
                continue
            if version := self._update(held) if held else self._create():
                return {"read back": self.revision.envelope.hash, "version": version}
            usable_form(self.api, self.revision.study)
        if held is None:
            raise Rejected(_("This record was deleted in ODK Central. Ask its manager to restore it."))
        raise ServerFault(_("The submission keeps changing in ODK Central. Visitbook will try again."))

    def _current(self) -> Version | None:
        if not (reply := self.api.read(f"{self.path}.xml")):
            return None
        if not (version := Version.read(reply.body)):
            raise not_the_edc()
        return version

    def _shared_log(self) -> SubmittedLog | None:
        if self.revision.payload.kind != "log":
            return None
        log = SubmittedLog(self.api, self.outgoing.casebook, self.revision, self.log_records)
        return log if log.shared else None

    def _deliver_to_log(self, log: SubmittedLog) -> str | None:
        """Brings each of the log's submissions up to date. The revision's own comes last, with its file."""
        own, name, changes = self.revision.payload.record, self.revision.file_name, []
        if held := log.submissions.get(own):
            stored = self._file(name) if name in held.files else None
            self.revision = self.revision.joined_with(stored) or self.revision
            new = [] if stored == self.revision.envelope.to_bytes() else [self.revision]
        else:
            self._check_duplicates()
            new = [*self.course.earlier, self.revision]
        for record in [*(each for each in log.after.records if each != own and each in log.submissions), own]:
            shown, held = log.after.share_of(record) or self.revision, log.submissions.get(record)
            cells = self._log_cells(shown, log.as_submitted(record), held) if held else cells_of(shown)
            files = {each.file_name: each.envelope.to_bytes() for each in new if record == own}
            changes.append((shown, held, cells, files))
        version = None
        for shown, held, cells, files in changes:
            version = held.id if held else None
            if files or not held or cells != held.cells:
                names = list(dict.fromkeys([*(held.files if held else ()), *files]))
                xml = instance_xml(shown, cells, names, held.id if held else None)
                if not (
                    version := self._send(xml, files, submission_path(shown.study, shown.payload.record))
                ):
                    return None
        return version

    def _log_cells(self, shown: Revision, before: Revision | None, held: Version) -> Cells:
        ours = dict.fromkeys(held.cells, "") | cells_of(shown)
        changes, clashes = merge(ours, cells_of(before) if before else {}, held.cells)
        keys = keys_of(shown)
        differences = {
            cell: Difference(str(cell), keys.get(cell), value, held.cells.get(cell, ""))
            for cell, value in clashes.items()
        }
        overwritten = cells_to_overwrite(self.outgoing, _(_EDITED), differences)
        merged = held.cells | changes | {cell: clashes[cell] for cell in overwritten}
        return {cell: value for cell, value in merged.items() if value}

    def _create(self) -> str | None:
        self._check_duplicates()
        every = [*self.course.earlier, self.revision]
        files = {each.file_name: each.envelope.to_bytes() for each in every}
        return self._send(instance_xml(self.revision, cells_of(self.revision), list(files), None), files)

    def _update(self, held: Version) -> str | None:
        name = self.revision.file_name
        attached = name in held.files
        if attached:
            # The file is updated first, so that a redaction does not wait for a conflict to be settled.
            stored = self._file(name)
            self.revision = self.revision.joined_with(stored) or self.revision
            content = self.revision.envelope.to_bytes()
            if stored != content and not self._send(held.xml, {name: content}):
                return None
        cells = held.cells if held.number > self.revision.payload.revision else self._merged(held, attached)
        if attached and cells == held.cells:
            return held.id
        xml = instance_xml(self.revision, cells, list(dict.fromkeys([*held.files, name])), held.id)
        return self._send(xml, {name: self.revision.envelope.to_bytes()})

    def _merged(self, held: Version, attached: bool) -> Cells:
        old = self.revision if attached else self.course.previous
        if old and (
            old.filed_as != self.revision.filed_as
            or not old.has_answers
            or self.revision.answered - old.answered
        ):
            self._check_duplicates()
        ours = dict.fromkeys(held.cells, "") | cells_of(self.revision)
        before = cells_of(old) if old else {}
        if old and (text := _first_release_alerts(old, held)):
            before[ALERTS] = text
            if attached:
                # New wording alone is not worth a new version, which would reset Central's review state.
                ours[ALERTS] = text
        changes, clashes = merge(ours, before, held.cells)
        # Amending the record to what Central holds is one way to settle a conflict.
        amended = cells_of(self.course.later[-1]) if self.course.later else ours
        keys = keys_of(self.revision)
        differences = {
            cell: Difference(str(cell), keys.get(cell), value, held.cells.get(cell, ""))
            for cell, value in clashes.items()
            if amended.get(cell, "") != held.cells.get(cell, "")
        }
        overwritten = cells_to_overwrite(self.outgoing, _(_EDITED), differences)
        if HASH in clashes.keys() - overwritten:
            return held.cells
        merged = held.cells | changes | {cell: clashes[cell] for cell in overwritten}
        return {cell: value for cell, value in merged.items() if value}

    def _check_duplicates(self) -> None:
        """Raises `Conflict` if another record is the same visit, or a part that answers one of these forms.

        Central can hold both, so either decision lets this revision through.
        """
        revision, record = self.revision, self.revision.payload.record
        # A form that a later amendment gives up is no reason to wait.
        found = self.duplicates(revision, revision.answered & [revision, *self.course.later][-1].answered)
        differences = {other: Difference("visit.record", None, record, other) for other in found}
        message = _("ODK Central has this visit already, from another record. Void or move one of the two.")
        if found and all(found.values()):
            slots = dict.fromkeys(slot for each in found.values() for slot in each)
            titles = ", ".join(revision.study.slot_title(slot) for slot in slots)
            message = _("ODK Central has {forms} already, from another part of this visit.").format(
                forms=titles
            )
        cells_to_overwrite(self.outgoing, message, differences)

    def _send(self, xml: bytes, files: dict[str, bytes], path: str = "") -> str | None:
        """Submits a version, reads it back and returns its ID.

        Returns None if Central holds something else by now.
        """
        # The note cannot be redacted afterwards, so the amendment's reason stays in the submission.
        status = self.api.submit(xml, files, f"Visitbook revision {self.revision.payload.revision}")
        if status in (404, 409):
            return None
        if status >= 400:
            raise Rejected(_("ODK Central refuses this record ({status}).").format(status=status))
        sent = Version.read(xml)
        stored = sent and self.api.read(f"{path or self.path}/versions/{quote(sent.id)}.xml")
        if not (sent and stored and stored.body == xml and all(self._file(n) == files[n] for n in files)):
            raise ServerFault(
                _("ODK Central accepted it, but does not hold what was sent. Visitbook will try again.")
            )
        return sent.id

    def _file(self, name: str) -> bytes | None:
        return reply.body if (reply := self.api.read(f"{self.path}/attachments/{name}")) else None


def _first_release_alerts(revision: Revision, held: Version) -> str | None:
    """Returns the revision's alerts as release 0.1 worded them, if that is what Central holds."""
    text = cell_text(revision.alerts_as_first_released)
    return text if matches(text, held.cells.get(ALERTS, "")) else None
