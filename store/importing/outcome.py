"""The result of an import: counts, problems and alerts to show to the user."""

from dataclasses import dataclass, field
from typing import NamedTuple

from forms.i18n import _, ngettext
from forms.spreadsheets.entries import RowProblem


class RowAlert(NamedTuple):
    row: int
    participant: str
    level: str
    message: str
    id: int | None
    imported: bool = True
    """False if the row was refused. Its alert is on the worklist all the same."""

    def __str__(self) -> str:
        if not self.imported:
            text = _("{level} {id}, row {row}, {participant}: {message}. The row was NOT imported.")
        else:
            text = _("{level} {id}, row {row}, {participant}: {message}.")
        level = _("URGENT ALERT") if self.level == "urgent" else _("Alert")
        return text.format(
            **self._asdict()
            | {
                "level": level,
                "participant": self.participant or _("unknown participant"),
                "message": self.message.rstrip("."),
            }
        )


@dataclass
class Outcome:
    """The numbers count rows of the table."""

    imported: int = 0
    unchanged: int = 0
    refused: int = 0
    incomplete: int = 0
    """How many imported or unchanged rows leave their form with a missing answer or an error."""
    overwritten: int = 0
    """This counts answers, not rows."""
    problems: list[RowProblem] = field(default_factory=list)
    """Only the first `forms.spreadsheets.limits.PROBLEMS_KEPT`."""
    alerts: list[RowAlert] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    stopped: str = ""
    """Why the import ended before the last row. Empty if it finished."""

    @property
    def complete(self) -> bool:
        return not (self.refused or self.incomplete or self.stopped)

    def summary(self) -> str:
        counts = _("Rows imported: {imported}. Already there: {unchanged}. Not imported: {refused}.")
        sentences = [counts.format(imported=self.imported, unchanged=self.unchanged, refused=self.refused)]
        if count := self.incomplete:
            text = ngettext(
                "{n} row leaves its form incomplete.", "{n} rows leave their form incomplete.", count
            )
            sentences.append(text.format(n=count))
        if count := self.overwritten:
            text = ngettext("{n} answer was overwritten.", "{n} answers were overwritten.", count)
            sentences.append(text.format(n=count))
        if count := len(self.alerts):
            text = ngettext("{n} safety alert needs attention.", "{n} safety alerts need attention.", count)
            sentences.append(text.format(n=count))
        return " ".join(sentences)
