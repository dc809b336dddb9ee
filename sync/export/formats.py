"""The export formats by name."""

from collections.abc import Collection
from pathlib import Path

from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from sync.export.report import ExportReport
from sync.export.source import ExportSource


def write(source: ExportSource, format: str, out: Path) -> ExportReport:
    """Writes into the folder `out`. A file of the same name is replaced once the new one is whole."""
    out.mkdir(parents=True, exist_ok=True)
    match format:
        case "csv":
            from sync.export.form_tables import write_form_tables

            return write_form_tables(source, out)
        case "odm":
            from sync.export.odm.writing import write_odm

            return write_odm(source, out)
        case "sdtm":
            from sync.export.sdtm.writing import write_sdtm

            return write_sdtm(source, out)
        case "pds":
            from sync.export.dataset.writing import write_dataset

            return write_dataset(source, out)
    raise Refused(_("There is no export format “{name}”.").format(name=format))


def check_layouts(study: Study, names: Collection[str]) -> None:
    """Raises `SpecError` if one of these files of the study's `export` folder has a fault."""
    from sync.export.dataset.writing import checked_layout
    from sync.export.sdtm.terms import scales_of

    if "sdtm" in names:
        scales_of(study)
    if "pds" in names:
        checked_layout([study])


def check_folder(out: Path, data_folder: Path) -> None:
    if out.exists() and not out.is_dir():
        raise Refused(_("{name} is not a folder.").format(name=out))
    if out.resolve().is_relative_to(data_folder.resolve()):
        raise Refused(_("An export is not encrypted. Choose a folder outside the data folder."))
