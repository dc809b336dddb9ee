"""Finds a site's data folder."""

import os
from pathlib import Path


def data_folder(given: Path | None = None) -> Path:
    """The folder given, else VISITBOOK_DATA, else the user's data folder (non-roaming on Windows)."""
    if given is not None:
        return given.expanduser()
    if named := os.environ.get("VISITBOOK_DATA"):
        return Path(named).expanduser()
    import platformdirs

    return platformdirs.user_data_path("Visitbook", appauthor=False)


def folder_of_study(folder: Path, name: str) -> Path:
    """The data folder of the named study, in the installation to which `folder` belongs."""
    from forms.errors import Refused
    from store.installation import folders

    if not (study := folders.named(folder, name)).found:
        raise Refused(f"{study.title}: {study.waiting}")
    return study.folder
