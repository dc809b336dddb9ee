import pytest

from tests.support.pairing import paired_sites


@pytest.fixture
def closing():
    """Sites put into this list are closed after the test."""
    sites = []
    yield sites
    for site in sites:
        site.close()


@pytest.fixture
def two(tmp_path, closing):
    closing += paired_sites(tmp_path, 2)
    return closing[:2]


@pytest.fixture
def three(tmp_path, closing):
    closing += paired_sites(tmp_path, 3)
    return closing[:3]
