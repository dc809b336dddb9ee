"""What an import could not carry over, or carried over differently."""

from dataclasses import dataclass, field
from typing import NamedTuple

from forms.redcap.dictionary import DictionaryRow


class ReportLine(NamedTuple):
    line: int
    field: str
    reason: str

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}"


@dataclass
class Report:
    losses: list[ReportLine] = field(default_factory=list)
    """Where the study collects or checks less than the project does."""
    remarks: list[ReportLine] = field(default_factory=list)
    """What is worth knowing, but changes no data."""
    notes: list[str] = field(default_factory=list)
    """Notes about the file or the study as a whole."""
    forms: int = 0
    fields: int = 0
    expressions: int = 0
    """The number of branching rules and calculations in the dictionary."""
    carried: int = 0

    def loss(self, entry: DictionaryRow, reason: str) -> None:
        self.losses.append(ReportLine(entry.line, entry.name or f"line {entry.line}", reason))

    def remark(self, entry: DictionaryRow, reason: str) -> None:
        self.remarks.append(ReportLine(entry.line, entry.name, reason))
