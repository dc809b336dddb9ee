import csv
import re
from pathlib import Path

import pytest

from tests.studies.released import released_study
from tests.support.commands import visitbook
from tests.support.redcap_dictionary import PAGE_HEADERS, cells

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def tutorial(tmp_path):
    """The tutorial's files, each of which follows a line that names it in bold."""
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"\*\*`([\w/.-]+)`\*\*:\n\n```\w+\n(.*?)```", text, re.S):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    return text


def test_the_tutorials_commands_print_what_it_shows(tutorial, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = re.findall(r"```console\n\$ visitbook (.*?)\n(.*?)```", tutorial, re.S)
    assert len(shown) == 2
    for command, output in shown:
        assert visitbook(*command.split())[:2] == (0, output)


def test_lint_names_file_field_and_cause(tutorial, tmp_path):
    form = tmp_path / "falls-study" / "falls.toml"
    form.write_text(form.read_text(encoding="utf-8").replace("fell == yes", "fel == yes"), encoding="utf-8")
    result = visitbook("study", "lint", form.parent)
    assert result[:2] == (1, "falls.toml: Falls.show_if: unknown name fel (did you mean fell?)\n")
    assert result.out.strip() in tutorial
    assert visitbook("study", "lint", tmp_path / "nowhere").status == 2


@pytest.mark.parametrize("kind", ["form", "study", "shared"])
def test_the_published_schema_is_current(kind):
    published = (DOCS / "schema" / f"{kind}.json").read_text(encoding="utf-8")
    assert visitbook("study", "schema", kind).out == published, f"visitbook study schema {kind} writes it"


def test_the_reference_names_every_key_and_function():
    from forms.engine.expressions.functions import FUNCTIONS
    from forms.spec import models

    specs = [
        each for each in vars(models).values() if isinstance(each, type) and issubclass(each, models.Spec)
    ]
    names = {key for model in specs for key in model.model_fields} | set(FUNCTIONS)
    code = " ".join(re.findall(r"`[^`\n]+`", (DOCS / "specs.md").read_text(encoding="utf-8")))
    assert names - set(re.findall(r"\w+", code)) == set()


def test_a_packed_study_is_the_same_study_and_overwrites_nothing(core, tmp_path):
    file = tmp_path / "core.study"
    assert visitbook("study", "pack", "hd-core", "--out", file).out == f"{core.hash}\n"
    assert visitbook("study", "diff", "hd-core", file)[:2] == (0, "")
    assert visitbook("study", "pack", "hd-core", "--out", file).status == 2


def test_diff_lists_a_new_form(tutorial, tmp_path):
    assert "falls: Added: Falls\n" in visitbook("study", "diff", "hd-core", tmp_path / "falls-study").out


@pytest.mark.parametrize(("kind", "status"), [("yesno", 0), ("file", 1)])
def test_import_ends_with_1_when_something_is_not_carried_over(tmp_path, kind, status):
    rows = [{"name": "record_id"}, {"name": "remark"}, {"name": "consent", "type": kind}]
    with (tmp_path / "d.csv").open("w", newline="") as file:
        csv.writer(file).writerows([PAGE_HEADERS, *map(cells, rows)])
    command = ("study", "import", tmp_path / "d.csv", "--out", tmp_path / "My Study")
    result = visitbook(*command)
    assert (result.status, "consent: Files" in result.out) == (status, bool(status))
    assert (tmp_path / "My Study" / "import-report.txt").read_text(encoding="utf-8") == result.out
    assert visitbook("study", "lint", tmp_path / "My Study").out.startswith("my-study 1: no faults")
    assert "exists already" in visitbook(*command).err


def test_lint_warns_of_a_gate_that_opens_on_an_unknown_and_still_succeeds(tmp_path):
    (file := tmp_path / "old.json").write_bytes(released_study("hdclarity").bundle)
    result = visitbook("study", "lint", file)
    assert result.status == 0
    assert "Warning: enrollment.toml: ic3.checks: the check passes when safetylab.inrange1" in result.out
