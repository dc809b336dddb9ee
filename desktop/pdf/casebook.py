"""A participant's records in one PDF, with a cover page that lists them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from urllib.parse import quote

from desktop.appearance.theme import Tone
from desktop.pdf import bands
from desktop.pdf.bands import BODY, INSET, SECTION, WIDTH, Band, Cell, TextStyle
from desktop.pdf.pages import Chapter, start_qt, write_pdf
from desktop.pdf.record import moment, visit_chapter, visit_state_label, warning
from forms.i18n import _
from forms.study import Study
from store.identifiers import RecordId
from store.overview.blinding import Withheld
from sync.export.report import ExportReport
from sync.export.source import ExportRecord, ExportSource
from sync.export.visits import visits_of


def write_casebooks(source: ExportSource, out: Path, history: bool = False) -> ExportReport:
    """One file for each participant."""
    start_qt()
    report, taken = ExportReport(), set()
    for records in source.participants():
        participant = records[0].payload.participant
        name = f"casebook-{quote(participant, safe='')}"
        # Windows and macOS treat names that differ only in case as the same file.
        while name.casefold() in taken:
            name += "+"
        taken.add(name.casefold())
        report.files.append(out / f"{name}.pdf")
        write_casebook(source.study, participant, records, report.files[-1], history)
        for record in records:
            report.count(record)
            report.conflicts += record.conflict
    report.conclude(source, conflicts_marked=True)
    return report


def write_casebook(
    study: Study,
    participant: str,
    records: Sequence[ExportRecord],
    path: Path,
    history: bool,
    withheld: Mapping[RecordId, Withheld] | None = None,
) -> None:
    title = _("Casebook of {participant}").format(participant=participant)
    cover = Chapter(list(_cover(study, participant, records)), title)
    chapters = [visit_chapter(visit, history, withheld or {}) for visit in visits_of(records)]
    write_pdf(path, title, study.spec.title, [cover, *chapters])


def _cover(study: Study, participant: str, records: Sequence[ExportRecord]) -> Iterator[Band]:
    yield from bands.title(_("Casebook"), participant)
    yield bands.fact(_("Study"), study.spec.title)
    if sites := ", ".join(dict.fromkeys(record.payload.site for record in records)):
        yield bands.fact(_("Site"), sites)
    yield bands.fact(_("Printed"), moment(datetime.now().astimezone().isoformat()))
    yield bands.heading(_("Records"))
    names = (_("Date"), _("Visit"), _("State"), _("Signed by"), _("Alerts"))
    yield Band(_cells(names, SECTION), wash="plain", with_next=True)
    for visit in visits_of(records):
        payload, parts = visit.first.payload, visit.parts
        signers = ", ".join(dict.fromkeys(each.name for part in parts for each in part.envelope.signatures))
        texts = (
            str(payload.date),
            payload.type,
            visit_state_label(visit),
            signers,
            str(sum(alert.holds for part in parts for alert in part.payload.alerts) or ""),
        )
        yield Band(_cells(texts, BODY, "danger" if any(map(warning, parts)) else "plain"), 4, 4, rule="light")


def _cells(texts: Sequence[str], type: TextStyle, tone: Tone = "plain") -> tuple[Cell, ...]:
    edges = (INSET, 74, 204, 314, 446, WIDTH)
    return tuple(
        Cell(text, edges[at], edges[at + 1] - edges[at] - 6, type, tone) for at, text in enumerate(texts)
    )
