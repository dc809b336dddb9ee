import pytest

from tests.support import tables
from tests.support.findings import import_rows
from tests.support.parts import as_colleague, carry, fill_forms, signed_part
from tests.support.sites import key


def test_two_raters_import_and_sign_their_forms_one_after_the_other(run, site):
    run.take("motor", [tables.row("motor")])
    assert "outstanding: pbas, hadssis, cssrs" in run("sign", "--all", "--partial").err
    assert "outstanding: pbas, hadssis, cssrs" in run("visits").out
    assert run.json("status")["incomplete_visits"][0]["outstanding"] == ["pbas", "hadssis", "cssrs"]
    for form in ("pbas", "cssrsbl", "motor"):
        run.take(form, [tables.row(form)])
    site.colleague("second", "rater")
    run("sign", "--all", "--partial", user="second")
    first, _second = run.json("visits")
    assert "outstanding: hadssis" in run("status").out
    run("sign", first["id"], "--deactivate-empty", "Declined")
    status = run.json("status")
    assert (status["visits"]["signed"], status["incomplete"], status["conflicts"]) == (1, 0, 0)
    assert len(run.json("visits")) == 3
    run("verify")


def whole_row(**changes):
    """Motor and HADS-SIS have no variable in common but the date, so one row can hold both."""
    return tables.row("motor") | tables.row("hadssis") | changes


def test_a_row_with_forms_of_several_parts_is_divided_among_them(run, site, tmp_path):
    run.take("motor", [tables.row("motor")])
    run("sign", "--all", "--partial")
    table = tables.write(tmp_path / "both.csv", [whole_row(gait="3")])
    run("import", "--form", "motor", "--form", "hadssis", table, status=1)
    assert len(run.json("visits")) == 1
    run("import", "--form", "motor", "--form", "hadssis", tables.write(table, [whole_row()]))
    held = {each["state"]: set(site.view(each["id"]).values) for each in run.json("visits")}
    assert held == {"signed": {"motor"}, "editing": {"hadssis"}}


def test_a_table_that_answers_a_form_anew_names_its_rater(site, tmp_path):
    record = site.start("900-000-001")
    site.answer(record, {"motor.gait": 0})
    row = {name: value for name, value in tables.row("motor").items() if name != "raterid"}
    import_rows(as_colleague(site).session, tmp_path, [row], rater="Test Colleague", overwrite="Rated anew")
    view = site.view(record)
    assert (view.form("motor").provenance.rater, view.evaluation.value(key("motor.raterid"))) == (
        "Test Colleague",
        "42",
    )


def test_signing_all_in_part_never_signs_a_colleagues_forms(run, site):
    record = fill_forms(site, site.start(), ["motor"])
    fill_forms(as_colleague(site), record, ["pbas"])
    assert "Test Colleague rated pbas" in run("sign", "--all", "--partial").err
    assert "rated by Test Colleague" in run("sign", "--all", "--partial", status=1).out
    run("sign", "--all", "--partial", user="colleague")
    assert [each["state"] for each in run.json("visits")] == ["signed"] * 2


def test_signing_a_colleagues_forms_says_so(run, site):
    as_colleague(site).fill(site.start())
    assert "You have signed as the author" in run("sign", "--all").err


@pytest.mark.parametrize(("keep", "holder"), [("ours", 0), ("theirs", 1)])
def test_one_form_is_settled(run, site, new_site, keep, holder):
    other = new_site(user="other", name="Other Rater")
    parts = (
        signed_part(site, ["motor", "pbas", "hadssis"]),
        signed_part(other, ["pbas", "hadssis", "cssrsbl"]),
    )
    carry(other, site, parts[1])
    assert "also answers pbas, hadssis" in run("conflicts").out
    settle = ("settle", parts[0], "--keep", keep, "--reason", "Agreed")
    assert "--form" in run(*settle, status=2).err
    assert "not filled in twice" in run(*settle, "--form", "motor", status=2).err
    run(*settle, "--form", "pbas")
    assert site.view(parts[0]).contested == ("hadssis",)
    assert [each for each in parts if "pbas" in site.view(each).values] == [parts[holder]]


def test_parts_that_an_undone_merge_has_brought_together_do_not_move_together(run, site):
    own = signed_part(site, ["motor"])
    merged = signed_part(site, ["pbas"], participant=(old := "100-000-009"))
    kept = site.view(own).participant
    run("participant", "merge", old, kept, "--reason", "One person")
    run("participant", "merge", old, "--undo", "--reason", "Two people")
    back = ("move", merged, "--participant", old, "--reason", "Two people")
    assert "Move each by itself" in run(*back, "--all-parts", status=2).err
    assert "--all-parts" not in run(*back).err
    assert [site.view(each).participant for each in (own, merged)] == [kept, old]


def test_moving_and_voiding_take_all_parts_only_when_told_to(run, site):
    first, second = signed_part(site, ["motor"]), signed_part(site, ["pbas"])
    run("move", first, "--date", "2026-03-01", "--reason", "Wrong day", "--all-parts")
    assert {each["date"] for each in run.json("visits")} == {"2026-03-01"}
    assert f"stay as they are: {second[:8]}" in run("void", first, "--reason", "A test").err
    assert [site.view(each).void for each in (first, second)] == [True, False]
