import pytest

from tests.support.delivery import small_study
from tests.support.reports import new_monitor, with_reports


@pytest.fixture
def hub(database, new_hub):
    """Its records are signed under a version without reports, and its newest version has one."""
    made = new_hub(small_study(), database=database)
    made.add_study(with_reports(small_study(), "Baseline", version="2"))
    return made


@pytest.fixture
def signed(one, model):
    one.sync(envelope := one.signed(model))
    return envelope


@pytest.fixture
def record(signed):
    return signed.payload.record


@pytest.fixture
def monitor(hub):
    return new_monitor(hub)
