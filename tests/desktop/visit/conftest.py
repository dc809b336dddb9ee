import pytest

from tests.support.visit_page import VisitKeys


@pytest.fixture
def open_visit(site, qtbot):
    def opened(record=None, session=None, provenance=None):
        return VisitKeys.open(qtbot, session or site.session, record or site.start(), provenance)

    return opened


@pytest.fixture
def visit(open_visit):
    return open_visit()
