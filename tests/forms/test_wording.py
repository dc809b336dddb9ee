import pytest

from forms.errors import Refused
from forms.spreadsheets.reading import open_table
from forms.spreadsheets.writing import write_table
from forms.wording import TITLE, WordingPack, read_pack, write_template
from tests.support import tables

OPTIONS = "0 = nie | 1 = selten, kurz | 2 = oft | 3 = immer"


@pytest.fixture
def pack(core, tmp_path):
    def read(*rows, name="pack.csv"):
        headers = ("Variable", "Language", "Question", "Options", "Rater help")
        return read_pack(
            tables.write(tmp_path / name, [dict(zip(headers, row, strict=False)) for row in rows]), core
        )

    return read


@pytest.mark.parametrize("name", ["licensed.csv", "licensed.xlsx"])
def test_a_filled_in_template_is_a_pack(core, tmp_path, name):
    write_template(core, path := tmp_path / name, "de")
    table = open_table(path)
    rows = {(row.cells[0], row.cells[1]): row.cells for row in table.rows()}
    rows["hadssis", "hads1a"][3:6] = ["=Frage <b>eins</b>", OPTIONS, "Hilfe"]
    rows["hadssis", TITLE][3] = "Bogen"
    write_table(path, [table.headers, *rows.values()])
    pack = read_pack(path, core)
    assert (pack.name, pack.languages, pack.languages_of("motor")) == ("licensed", ["de"], [])
    assert pack.question("hadssis", "hads1a", "de") == "=Frage <b>eins</b>"
    assert pack.help("hadssis", "hads1a", "de") == "Hilfe"
    assert pack.question("hadssis", TITLE, "de") == "Bogen"
    assert (pack.question("hadssis", "hads1a", "en"), pack.options("hadssis", "sis1", "de")) == ("", {})
    assert WordingPack.from_bytes(pack.to_bytes()) == pack


def test_options_keep_their_codes_and_the_sheets_order(pack):
    options = pack(("hads1a", "de", "Frage", OPTIONS)).options("hadssis", "hads1a", "de")
    assert list(options.items()) == [("3", "immer"), ("2", "oft"), ("1", "selten, kurz"), ("0", "nie")]


def test_a_row_without_a_form_words_each_form_that_has_the_variable(pack):
    assert set(pack(("SID1", "pt_br", "Pergunta")).entries) == {
        ("cssrsbl", "sid1", "pt-BR"),
        ("cssrsfup", "sid1", "pt-BR"),
    }


def test_direction_follows_the_script(pack):
    both = pack(("sis1", "ar", "سؤال HD أول"), ("sis1", "he", "שאלה"), ("sis1", "ja", "質問"))
    assert [both.right_to_left(language) for language in ("ar", "he", "ja", "en")] == [
        True,
        True,
        False,
        False,
    ]


def test_the_hash_follows_the_text_alone(pack):
    one, two = ("sis1", "de", "Eins"), ("sis2", "de", "Zwei")
    assert pack(one, two).hash == pack(two, one, name="other.csv").hash != pack(one).hash


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("sis1", "de", "Frage", OPTIONS + " | 4 = mehr"), "“4 = mehr” does not fit the codes"),
        (("sis1", "de", "Frage", "0 = nie | 1 = oft"), "no text: 3, 2"),
        (("sis1", "de", "Frage", "nie | selten | oft | immer"), "code = text"),
        (("sis9", "de", "Frage"), "no field sis9"),
        (("sis1", "German", "Frage"), "not a language code"),
        (("sis2", "de", "Anders"), "already has other text"),
    ],
)
def test_a_faulty_pack_is_refused_by_line(pack, row, cause):
    with pytest.raises(Refused, match=f"Line 3: .*{cause}"):
        pack(("sis2", "de", "Zwei"), row)


def test_other_bytes_are_not_a_pack():
    with pytest.raises(Refused, match="not a wording pack"):
        WordingPack.from_bytes(b"[]")
    with pytest.raises(Refused, match="newer"):
        WordingPack.from_bytes(b'{"format": 2}')
