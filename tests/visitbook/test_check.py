import json

import pytest

from tests.support import tables
from tests.support.commands import visitbook
from tests.support.tables import parsed, row


@pytest.fixture
def check(tmp_path):
    def run(rows, *options):
        result = visitbook("check", *options, tables.write(tmp_path / "table.csv", rows))
        return result.status, parsed(result.out), result.err

    return run


def test_check_prints_each_rows_scores(check):
    status, rows, _err = check(tables.sample("motor"), "--form", "motor")
    assert status == 0
    assert [list(each.items()) for each in rows] == [
        [
            ("row", number),
            ("motscore", whole),
            ("miscore", part),
            ("alert", "none"),
            ("errors", ""),
            ("warnings", ""),
        ]
        for number, whole, part in [("1", "31", ""), ("2", "33", ""), ("3", "", "30")]
    ]


def test_a_bad_cell_hides_neither_the_alert_nor_other_scores(check):
    ratings = {
        "pbas2sv": "3",
        "pbas2fr": "2",
        "pbas2wo": "3",
        "pbas4sv": "7",
        "pbas6fr": "x; y",
        "visdat": "soon",
    }
    status, [result], _err = check([row("pbas", **ratings)], "--form", "pbas")
    assert status == 1
    assert (result["alert"], result["depscore"], result["irascore"], result["psyscore"]) == (
        "urgent",
        "6",
        "",
        "0",
    )
    assert [error.split(":")[0] for error in result["errors"].split("; ")] == ["visdat", "pbas4sv", "pbas6fr"]


@pytest.mark.parametrize("gate", ["0", "", "maybe"])
def test_a_skipped_answer_that_would_alert_is_an_error_and_still_alerts(check, gate):
    status, [result], _err = check([row("cssrsbl", sid2=gate, sid4="1")], "--form", "cssrsbl")
    assert (status, result["alert"], result["int1"]) == (1, "urgent", "")
    assert "sid4: The other answers skip this field" in result["errors"]


def test_other_skipped_values_warn_and_skipped_codes_pass(check):
    status, [result], _err = check([row("cssrsbl", int2="3", sid3="9997", sid4="U")], "--form", "cssrsbl")
    assert (status, result["alert"], result["errors"]) == (0, "none", "")
    assert result["warnings"] == "int2: The other answers skip this field, so “3” does not count."


def test_paper_marks_follow_the_item(check):
    _status, rows, _err = check([row("pbas", pbas2sv="9"), row("pbas", pbas6sv="8")], "--form", "pbas")
    assert [(each["alert"], each["depscore"], each["aptscore"], each["errors"]) for each in rows] == [
        ("review", "", "0", ""),
        ("none", "0", "", ""),
    ]
    _status, rows, _err = check([row("cssrsbl", sid1="N"), row("cssrsbl", sid1="U")], "--form", "cssrsbl")
    assert [each["alert"] for each in rows] == ["none", "review"]
    _status, rows, _err = check([row("motor", gait="9"), row("motor", diagconf="U")], "--form", "motor")
    assert [each["errors"].split(":")[0] for each in rows] == ["gait", "diagconf"]


def test_a_label_that_contradicts_its_code_is_refused(check):
    _status, [result], _err = check([row("pbas", pbas1sv="1 - Severe")], "--form", "pbas")
    assert result["errors"].startswith("pbas1sv: ")


def test_a_computed_column_is_compared_not_trusted(check):
    _status, rows, _err = check(
        [row("motor", motscore="31.0"), row("motor", motscore="13")], "--form", "motor"
    )
    assert [(each["motscore"], each["warnings"]) for each in rows] == [
        ("31", ""),
        ("31", "motscore: The table says “13”, but the answers give “31”."),
    ]


def test_unknown_columns_are_reported_and_can_be_matched(check):
    renamed = {("Walking" if name == "gait" else name): cell for name, cell in row("motor").items()}
    status, [result], err = check([renamed], "--form", "motor")
    assert (status, result["errors"]) == (1, "gait: An answer is needed.")
    assert "Unknown column, not read: Walking." in err
    assert check([renamed], "--form", "motor", "--column", "walking=gait")[0] == 0
    assert check([renamed], "--form", "motor", "--set", "gait=2")[1][0]["motscore"] == "32"
    assert check([renamed], "--form", "motor", "--column", "walking=gate")[0] == 2


def test_a_row_with_too_many_cells_gets_no_scores(tmp_path):
    header, line = tables.grid([row("hadssis", sis4="3", sis5="3")])
    (path := tmp_path / "table.csv").write_text(tables.csv_text([header, [*line, "1"]]))
    [result] = parsed(visitbook("check", path).out)
    assert (result["anxscore"], result["alert"]) == ("", "review")
    assert "more cells than the header" in result["errors"]


def wide_row():
    hads, pbas = row("hadssis"), row("pbas", pbas1sv="2", pbas1fr="2", pbas1wo="2")
    hads["hads_langpbf"], pbas["pbas_langpbf"] = hads.pop("langpbf"), pbas.pop("langpbf")
    return row("motor") | pbas | hads | {"motor_qsdtc": "2026-03-01", "depscore": "4", "hads_depscore": "7"}


def test_a_wide_row_holds_several_forms(check):
    status, [result], _err = check([wide_row()])
    assert (status, result["motscore"], result["pbas_depscore"], result["hads_depscore"]) == (
        0,
        "31",
        "4",
        "7",
    )
    assert result["warnings"] == "motor_qsdtc: Differs from the visit date."


def test_one_form_can_be_taken_from_a_wide_row(check):
    status, [result], err = check([wide_row()], "--form", "hadssis")
    assert (status, result["depscore"], result["warnings"]) == (0, "7", "")
    assert "the form motor was not chosen" in err


def test_a_shared_name_with_different_codes_needs_its_prefix(check):
    status, rows, err = check([row("pbas") | row("hadssis")])
    assert (status, rows) == (2, [])
    assert "pbas_langpbf / hads_langpbf" in err


def test_repeated_rows_are_judged_together(check, tmp_path):
    study = tables.log_study(tmp_path / "logs")
    lines = [
        ("A", "1", "70", "10"),
        ("A", "2", "", "5"),
        ("B", "1", "70", "1"),
        ("B", "2", "71", "x"),
        ("C", "", "", "2"),
    ]
    rows = [dict(zip(("subjid", "enr", "weight", "dose"), line, strict=True)) for line in lines]
    _status, results, _err = check(rows, "--study", study)
    assert [(each["weekly"], each["total"]) for each in results[:4]] == [
        ("70", "15"),
        ("35", "15"),
        ("7", ""),
        ("", ""),
    ]
    assert [[error.split(":")[0] for error in each["errors"].split("; ") if error] for each in results] == [
        [],
        [],
        [],
        ["weight", "dose"],
        ["enr"],
    ]


def test_real_patients_answers_give_the_published_sums(shared):
    result = visitbook("check", "--form", "hadssis", shared / "samples" / "hads-201-patients.csv")
    rows = parsed(result.out)
    assert (result.status, len(rows)) == (0, 201)
    assert [sum(int(each[score]) for each in rows) for score in ("anxscore", "depscore")] == [1339, 1385]


@pytest.mark.parametrize("name", ["blank.csv", "blank.xlsx"])
def test_a_template_is_a_table_that_check_reads(tmp_path, name):
    path = tmp_path / name
    assert visitbook("template", "--form", "pbas", "--form", "hadssis", "--out", path).status == 0
    result = visitbook("check", path)
    assert (result.status, result.err) == (0, "")
    assert "hads_depscore" in result.out
    assert "exists already" in visitbook("template", "--form", "pbas", "--out", path).err


def test_forms_lists_variables_with_codes_in_the_sheets_order():
    listed = json.loads(visitbook("forms", "--json").out)
    assert list(listed) == ["motor", "pbas", "hadssis", "cssrsbl", "cssrsfup"]
    fields = {each["variable"]: each for each in listed["hadssis"]}
    assert (fields["hads1a"]["codes"], fields["hads1a"]["computed"]) == (["3", "2", "1", "0"], False)
    assert (fields["anxscore"]["type"], fields["anxscore"]["computed"]) == ("integer", True)


def test_other_keyboards_and_programs_spell_the_same_answers(tmp_path):
    spelled = tables.row("hadssis", langpbf="1.0E+01", hads1a="３")
    result = visitbook("check", "--form", "hadssis", tables.write(tmp_path / "table.csv", [spelled]))
    assert (result.status, tables.parsed(result.out)[0]["anxscore"]) == (0, "9")


def test_check_reads_the_options_of_the_wording_pack_that_it_is_given(check, tmp_path):
    options = "0 = Daily | 1 = Some days | 2 = Few days | 3 = No days"
    entry = {"variable": "hads7d", "language": "en", "question": "Reading", "options": options}
    pack, rows = tables.write(tmp_path / "pack.csv", [entry]), [row("hadssis", hads7d="Few days")]
    assert check(rows, "--form", "hadssis")[0] == 1
    coded = check([row("hadssis", hads7d="2")], "--form", "hadssis")
    assert check(rows, "--form", "hadssis", "--wording", pack) == coded
