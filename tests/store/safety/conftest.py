import pytest

from tests.support.findings import risk_study
from tests.support.sites import HandClock


@pytest.fixture
def clock():
    return HandClock("2026-03-02T10:00:00+01:00")


@pytest.fixture
def clinic(new_site, clock):
    return new_site(risk_study(), clock=clock)
