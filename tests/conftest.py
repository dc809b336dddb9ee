import gc
import os
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# Tests, and the processes they start, must not touch the developer's own keyring.
os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "field_failure(*rows): guards against a failure reported of a similar tool"
    )


def pytest_collection_finish():
    """The collector would walk all the imported libraries again and again."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def quick_passwords():
    """Each slot names its own cost, so a process that a test starts opens these stores as quickly."""
    from store import credentials

    real = {"MEMORY_KIB": credentials.MEMORY_KIB, "PASSES": credentials.PASSES}
    with mock.patch.multiple(credentials, MEMORY_KIB=64, PASSES=1):
        yield real


@pytest.fixture(autouse=True, scope="session")
def small_reserve():
    """Thousands of sites with a whole reserve each would fill the disk."""
    with mock.patch("store.db.reserve.SIZE", 1000):
        yield


@pytest.fixture
def new_site(tmp_path):
    """Makes `tests.support.sites.Site`s, and closes them afterwards."""
    from tests.support.sites import Site

    made = []

    def make(study="hd-core", **options):
        made.append(Site.create(tmp_path / f"site{len(made) + 1}", study, **options))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def site(new_site):
    return new_site()


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the studies' dictionaries and the public samples (../shared) are not here")
    return folder


@pytest.fixture(scope="session")
def core():
    from forms.loading import load_study

    return load_study("hd-core")


@pytest.fixture
def new_hub(tmp_path):
    """Starts `tests.support.hubs.RunningHub`s, and stops them afterwards."""
    from tests.support.hubs import RunningHub

    made = []

    def make(study="hd-core", **options):
        made.append(RunningHub(tmp_path / f"hub{len(made) + 1}", study, **options))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def hub(new_hub):
    return new_hub()
