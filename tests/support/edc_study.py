"""The contract suite's study, with changes."""

import shutil
from pathlib import Path

from forms.loading import load_study

FOLDER = Path(__file__).parents[1] / "sync" / "contract" / "study"


def kinds_study(folder, **replaced):
    """`replaced` gives other text for its files: `body="…"`."""
    shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    for name, text in replaced.items():
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return load_study(folder)


def kinds_text(name):
    return (FOLDER / f"{name}.toml").read_text(encoding="utf-8")
