import pytest

from tests.support.delivery import enrol, small_study
from tests.support.faults import FaultProxy


@pytest.fixture(autouse=True)
def faults_of_our_own_show(monkeypatch):
    monkeypatch.setenv("VISITBOOK_DEBUG", "1")


@pytest.fixture
def hub(new_hub):
    return new_hub(small_study())


@pytest.fixture
def proxy(hub):
    with FaultProxy(hub.url) as running:
        yield running


@pytest.fixture
def new_laptop(new_site, hub, proxy):
    """Enrolled through the proxy."""

    def make(**options):
        made = new_site(small_study(), **options)
        enrol(made, hub, proxy.url)
        proxy.requests.clear()
        return made

    return make


@pytest.fixture
def laptop(new_laptop):
    return new_laptop()
