import pytest

from tests.support.terminal import Terminal


@pytest.fixture
def run(site):
    """The command line, on the `site` fixture's folder."""
    return Terminal(site.folder)
