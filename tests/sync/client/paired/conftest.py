from contextlib import ExitStack

import pytest

from sync.client.exchange import exchange
from tests.support import pairing
from tests.support.delivery import small_study


@pytest.fixture
def stick(tmp_path):
    (folder := tmp_path / "stick").mkdir()
    return folder


@pytest.fixture
def paired_with(tmp_path):
    with ExitStack() as made:

        def make(site, name):
            made.callback((new := pairing.pair(site, tmp_path / name)).close)
            return new

        yield make


@pytest.fixture
def a(new_site):
    return new_site(small_study())


@pytest.fixture
def b(a, paired_with):
    return paired_with(a, "b")


@pytest.fixture
def go_round(stick):
    """Takes the stick to these computers in turn, and returns the last one's report."""

    def visit_each(*sites):
        reports = [exchange(site.session, stick) for site in sites]
        assert [problem for report in reports for problem in report.problems] == []
        return reports[-1]

    return visit_each
