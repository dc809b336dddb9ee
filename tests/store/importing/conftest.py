import pytest

from forms.spreadsheets.source import MatchedTable, Options
from store.importing.running import import_table
from tests.support import tables


@pytest.fixture
def take(tmp_path):
    """Imports rows into a session's casebook, and returns the outcome."""

    def run(session, rows, forms=(), **terms):
        path = tables.write(tmp_path / "table.csv", rows)
        source = MatchedTable(path, session.casebook.study(), Options(tuple(forms)))
        return import_table(session, source, source.survey(session.casebook.today()), **terms)

    return run
