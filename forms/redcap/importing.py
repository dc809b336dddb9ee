"""Imports a REDCap data dictionary as a study folder."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from forms.errors import Refused, SpecError
from forms.i18n import _
from forms.loading import load_study
from forms.redcap.conversion import Conversion
from forms.redcap.dictionary import read_dictionary
from forms.redcap.report import Report
from forms.redcap.writing import spec_text

REPORT_FILE = "import-report.txt"


def import_dictionary(
    dictionary: Path,
    out: Path,
    *,
    study_id: str | None = None,
    events: Sequence[str] = (),
    encoding: str | None = None,
) -> Report:
    """Write a valid study into `out`, which must be a new or empty folder. On failure, write nothing.

    Each of `events`, and each event that the dictionary's logic names, becomes a visit type.
    """
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise Refused(_("{name} exists already. Choose a new or empty folder.").format(name=out))
    entries, notes = read_dictionary(dictionary, encoding)
    report = Report(notes=notes)
    conversion = Conversion(entries, events, report)
    if not conversion.converted:
        raise Refused(_("The dictionary has no field besides the record's identifier."))
    study_id = study_id or re.sub("[^a-z0-9]+", "-", out.resolve().name.lower())[:64].strip("-") or "study"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _write_until_it_loads(conversion, study_id, folder)
        conversion.finish_report()
        if guessed := [event for event in conversion.events if event not in events]:
            message = _(
                "The logic names events, which became visit types: {names}. Add the project's others."
            )
            report.notes.append(message.format(names=", ".join(guessed)))
        _write(folder / REPORT_FILE, "\n".join(report_lines(report)) + "\n")
        out.mkdir(parents=True, exist_ok=True)
        for path in folder.iterdir():
            shutil.move(path, out)
    return report


def report_lines(report: Report) -> list[str]:
    summary = _("Forms: {forms}. Fields: {fields}. Expressions carried over: {carried} of {expressions}.")
    lines = [summary.format(**vars(report)), *report.notes]
    for heading, items in ((_("Not carried over:"), report.losses), (_("Remarks:"), report.remarks)):
        if items:
            lines += ["", heading, *(f"  {' '.join(str(item).split())}" for item in items)]
    return lines


def _write_until_it_loads(conversion: Conversion, study_id: str, folder: Path) -> None:
    """Writes and loads the study repeatedly, leaving out the rules that the loader rejects."""
    while True:
        for name, data in conversion.files(study_id).items():
            _write(folder / name, spec_text(data))
        try:
            load_study(folder)
        except SpecError as error:
            if not sum(conversion.refuse(*fault) for fault in error.faults):
                raise
        else:
            return


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")
