"""A table may hold the sheet's words, a pack's, or the labels of release 0.1. None becomes another code."""

from datetime import date

import pytest

from forms.errors import InvalidAnswer
from forms.loading import load_study
from forms.spreadsheets.cells import read_cell
from forms.spreadsheets.conventions import Conventions
from forms.spreadsheets.option_words import OptionWords
from forms.wording import Wording, WordingPack
from tests.studies import source_options
from tests.studies.released import released_study

RELEASED = ["hd-core", "enroll-hd", "hdclarity"]
OPTIONS = {"0": "Often", "1": "Some days", "2": "Few days", "3": "No days"}
PACK = WordingPack("made up", {("hadssis", "hads7d", "en"): Wording("Reading", OPTIONS)})


def read(field, text, pack=None):
    """The code, or None if the cell is refused."""
    try:
        return read_cell(field, text, Conventions(date(2026, 1, 1), words=OptionWords(pack))).value
    except InvalidAnswer:
        return None


@pytest.fixture(params=[load_study, released_study])
def reading(request):
    return request.param("hd-core").forms["hadssis"].fields["hads7d"]


@pytest.mark.parametrize("pack", [None, PACK])
def test_a_word_that_two_codes_have_had_is_read_only_with_its_code(reading, pack):
    cells = ["Often", "0 - Often", "often (0)", "1 – Often", "2 - Often"]
    assert [read(reading, cell, pack) for cell in cells] == [None, "0", "0", "1", None]


def test_the_refusal_names_both_codes(reading):
    with pytest.raises(InvalidAnswer, match="can mean the code 0 / 1"):
        read_cell(reading, "Often", Conventions(date(2026, 1, 1)))


def test_a_packs_options_are_read_and_must_agree_with_a_code_beside_them(reading):
    assert [read(reading, cell, PACK) for cell in ("few  DAYS", "2 - Few days", "1 - Few days")] == [
        "2",
        "2",
        None,
    ]
    assert read(reading, "Few days") is None


@pytest.mark.parametrize(
    "cell", ["1 or 2", "1 - 2", "1 - 2 (unsure)", "1 maybe", "7 - Few days", "1 - missing"]
)
def test_a_cell_that_does_not_settle_on_one_code_is_refused(reading, cell):
    assert read(reading, cell) is None


@pytest.mark.parametrize("name", RELEASED)
def test_a_label_of_the_first_release_keeps_its_code_unless_the_sheet_gives_it_another(name):
    study, refused = load_study(name), set()
    for form in released_study(name).forms.values():
        for old in (field for field in form.fields.values() if field.type == "choice" and not field.computed):
            field = study.forms[form.name].fields[old.name]
            for code, label in old.choices.items():
                assert read(field, f"{code} – {label}") == code, (old.name, label)
                assert read(field, label) in (code, None) or label in old.choices, (old.name, label)
                if read(field, label) is None and not label.isdigit():
                    refused.add(f"{old.name} {label}")
    assert refused <= {"hads4d Very often", "hads7d Often", "sis7 Often"}


@pytest.mark.parametrize("version", [load_study, released_study])
@pytest.mark.parametrize("name", RELEASED)
def test_the_sheets_words_are_read_with_their_code_and_never_as_another(shared, name, version):
    for form in version(name).forms.values():
        for variable, lists in source_options.of_form(shared, form).items():
            field = form.fields[variable]
            for code, words in lists[0].items() if field.type == "choice" else ():
                if code in field.choices and any(map(str.isalpha, words)):
                    assert read(field, words.strip()) in (code, None), (variable, words)
                    assert read(field, f"{code} - {words.strip()}") == code, (variable, words)
