"""What an export wrote, and what its reader must know."""

from dataclasses import dataclass, field
from pathlib import Path

from forms.i18n import _, ngettext
from sync.export.source import ExportRecord, ExportSource


@dataclass
class ExportReport:
    files: list[Path] = field(default_factory=list)
    records: int = 0
    drafts: int = 0
    conflicts: int = 0
    """The number of records that have a conflicting revision or duplicate another visit."""
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """The reasons why the export is incomplete."""

    def count(self, record: ExportRecord) -> None:
        self.records += 1
        self.drafts += not record.signed

    def takes(self, record: ExportRecord) -> bool:
        """Counts the record, and says whether it goes into a format that has no way to mark a conflict."""
        if record.counts and record.conflict:
            self.conflicts += 1
        elif record.counts:
            self.count(record)
        return record.counts and not record.conflict

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def fault(self, message: str) -> None:
        if message not in self.faults:
            self.faults.append(message)

    def conclude(self, source: ExportSource, *, conflicts_marked: bool) -> None:
        """Adds messages about drafts, conflicts and records that could not be read."""
        if source.unreadable:
            message = _("These records do not fit the study and were left out: {records}.")
            self.faults.append(message.format(records=", ".join(sorted(source.unreadable))))
        if self.drafts:
            message = ngettext("{n} record is not signed.", "{n} records are not signed.", self.drafts)
            self.note(message.format(n=self.drafts))
        if self.conflicts and conflicts_marked:
            message = ngettext(
                "{n} record is in conflict, and is marked so. Settle that before any analysis.",
                "{n} records are in conflict. Each side is written, and marked. Settle that before analysis.",
                self.conflicts,
            )
            self.note(message.format(n=self.conflicts))
        elif self.conflicts:
            message = ngettext(
                "{n} record is in conflict and was left out. Settle that, and export again.",
                "{n} records are in conflict and were left out. Settle that, and export again.",
                self.conflicts,
            )
            self.fault(message.format(n=self.conflicts))
