"""What an export wrote, and what its reader must know."""

from dataclasses import dataclass, field
from pathlib import Path

from forms.i18n import _, ngettext
from sync.export.source import ExportRecord, ExportSource
from sync.export.visits import ExportVisit

_NAMED = 20


@dataclass
class ExportReport:
    files: list[Path] = field(default_factory=list)
    records: int = 0
    drafts: int = 0
    conflicts: int = 0
    """The number of records of which all is in conflict with another revision or record."""
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """The reasons why the export is incomplete."""
    contested: list[str] = field(default_factory=list)
    """Names each visit in which two parts answer a form, with those forms."""
    incomplete: int = 0
    """The number of visits with a form that is left to a colleague and that no part holds yet."""

    def count(self, record: ExportRecord) -> None:
        self.records += 1
        self.drafts += not record.signed

    def takes(self, record: ExportRecord) -> bool:
        """Counts the record, and says whether any of it goes into a format that cannot mark a conflict."""
        if record.counts and record.held_back:
            self.conflicts += 1
        elif record.counts:
            self.count(record)
        return record.counts and not record.held_back

    def look_at(self, visit: ExportVisit) -> None:
        """Notes the visit's contested forms, and whether any are outstanding."""
        if not visit.first.counts:
            return
        self.incomplete += bool(visit.outstanding)
        if not all(part.held_back for part in visit.parts) and (
            forms := [form.name for part, form in visit.forms() if form.name in part.contested]
        ):
            names = ", ".join(dict.fromkeys(forms))
            self.contested.append(f"{visit.participant}, {visit.type}, {visit.date}: {names}")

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
        if source.at_two_sites:
            message = _(
                "Two sites use the same identifier: {participants}. Each site's records are written as a "
                "participant of their own, as SITE/identifier where there is no column for the site. The "
                "sites settle it by a transfer or a merge."
            )
            self.note(message.format(participants=", ".join(sorted(source.at_two_sites))))
        if source.mixed_logs:
            message = _(
                "These participants' logs hold entries from a record that is filed under somebody else, is "
                "erased or has not arrived: {participants}. Ask the site to check them."
            )
            self.note(message.format(participants=", ".join(sorted(source.mixed_logs))))
        if source.in_two_spellings:
            message = _("These identifiers differ only in upper and lower case. Merge them: {participants}.")
            self.note(message.format(participants=", ".join(sorted(source.in_two_spellings))))
        if self.drafts:
            message = ngettext("{n} record is not signed.", "{n} records are not signed.", self.drafts)
            self.note(message.format(n=self.drafts))
        if self.incomplete:
            message = ngettext(
                "{n} visit lacks forms that were left to a colleague.",
                "{n} visits lack forms that were left to a colleague.",
                self.incomplete,
            )
            self.note(message.format(n=self.incomplete))
        forms = "; ".join(self.contested[:_NAMED]) + ("; …" if self.contested[_NAMED:] else "")
        if forms and conflicts_marked:
            message = _("Two people answered these forms. Each side is written, and marked: {forms}.")
            self.note(message.format(forms=forms))
        elif forms:
            message = _("Two people answered these forms, so they were left out of their visits: {forms}.")
            self.fault(message.format(forms=forms))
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
