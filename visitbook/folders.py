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
