from datetime import date

import pytest

from forms.answers import Key
from forms.spreadsheets.source import MatchedTable
from tests.support import tables


@pytest.fixture
def senses(core, tmp_path):
    def read(**cells):
        source = MatchedTable(tables.write(tmp_path / "table.csv", [{"pbas10sv": "2", **cells}]), core)
        [entry] = source.entries(source.survey(date(2026, 6, 1)))
        answer = entry.answers.get(Key("pbas", "pbas10sm"))
        return "refused" if entry.problems else answer and (answer.value or answer.exceptional)

    return read


@pytest.mark.parametrize("cell", ["1;3", "3; 1", "1,3", "1 3", "1|3", "Hearing, Touch", "1.0;3.0"])
def test_codes_in_one_cell(senses, cell):
    assert senses(pbas10sm=cell) == "1;3"


@pytest.mark.parametrize("cell", ["1.3", "13", "1;6", "1;9998"])
def test_what_is_not_a_list_of_codes_is_refused(senses, cell):
    assert senses(pbas10sm=cell) == "refused"


@pytest.mark.field_failure(26)
@pytest.mark.parametrize("mark", ["__", "___"])
@pytest.mark.parametrize(
    ("ticks", "expected"),
    [
        (("1", "0", "1.0"), "1;3"),
        (("", "x", ""), "2"),
        (("0", "0", "0"), "NONE"),
        (("", "", ""), None),
        (("9998", "9998", "9998"), "missing"),
        (("1", "9998", "0"), "refused"),
        (("2", "0", "0"), "refused"),
    ],
)
def test_a_column_for_each_option(senses, mark, ticks, expected):
    assert senses(**{f"pbas10sm{mark}{code}": tick for code, tick in enumerate(ticks, 1)}) == expected
