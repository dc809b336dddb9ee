"""The contract suite's study, and a site that runs it."""

import shutil
from pathlib import Path

import pytest

from forms.loading import load_study
from store.access import opening
from tests.support.sites import PASSWORD, USER, Site

FOLDER = Path(__file__).parents[1] / "sync" / "connectors" / "contract" / "study"


def kinds_study(folder, **replaced):
    """`replaced` gives other text for its files: `body="…"`."""
    shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    for name, text in replaced.items():
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return load_study(folder)


def kinds_text(name):
    return (FOLDER / f"{name}.toml").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def kinds():
    return load_study(FOLDER)


@pytest.fixture(scope="session")
def kinds_template(kinds, tmp_path_factory):
    site = Site.create(tmp_path_factory.mktemp("template") / "site", kinds)
    site.close()
    return site


@pytest.fixture
def kinds_site(kinds_template, tmp_path):
    """A copy, which is quicker than setting up a site."""
    folder = shutil.copytree(kinds_template.folder, tmp_path / "copy")
    site = Site(folder, opening.unlock(folder, USER, PASSWORD), kinds_template.recovery_key)
    yield site
    site.close()
