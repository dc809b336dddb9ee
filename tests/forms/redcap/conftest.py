import csv
import itertools

import pytest

from forms.loading import load_study
from forms.redcap.importing import import_dictionary
from tests.support.redcap_dictionary import PAGE_HEADERS, cells


@pytest.fixture
def imported(tmp_path):
    """Imports rows, each given as its cells by name, and gives the study and the report."""
    numbers = itertools.count()

    def run(*rows, **options):
        path = tmp_path / f"{next(numbers)}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([PAGE_HEADERS, *map(cells, [{"name": "record_id"}, *rows])])
        report = import_dictionary(path, path.with_suffix(""), **options)
        return load_study(path.with_suffix("")), report

    return run
