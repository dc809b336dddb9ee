import os
import subprocess
import sys

import pytest
from pypdf import PdfReader

from store.audit import audit_log
from tests.support.commands import visitbook
from tests.support.exports import column, every_kind, rivals, signed
from tests.support.sites import PASSWORD, USER
from tests.support.terminal import Terminal

TERMS = """
[scales.own]
form = "sheet"
domain = "QS"
category = "OWN"
tests.dose = { code = "D", name = "D" }
"""


@pytest.fixture
def site(new_site):
    return new_site(every_kind())


def test_an_export_names_its_files_and_is_logged(site, tmp_path):
    for participant in ("P1", "P2"):
        signed(site, {"gate": 0}, participant)
    result = Terminal(site.folder)(
        "export", "--format", "csv", "--out", tmp_path / "a/b", "--participant", "P2"
    )
    assert result.out.splitlines()[0] == str(tmp_path / "a/b/sheet.csv")
    assert column(tmp_path / "a/b/sheet.csv", "subjid") == ["P2"]
    assert [event.new for event in audit_log.search(site.session, "exported")] == ["csv P2"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--format", "sdtm"), "has no export/sdtm.toml"),
        (("--format", "pds"), "has no export/pds.toml"),
        (("--format", "csv", "--participant", "P9"), "no participant P9"),
        (("--format", "xls"), "not one of"),
    ],
)
def test_what_cannot_be_exported_is_refused_with_its_cause(site, tmp_path, options, message):
    assert message in Terminal(site.folder)("export", "--out", tmp_path / "out", *options, status=2).err
    assert list((tmp_path / "out").glob("*")) == []


def test_nothing_readable_is_written_into_the_data_folder(site):
    result = Terminal(site.folder)("export", "--format", "csv", "--out", site.folder / "out", status=2)
    assert "outside the data folder" in result.err


def test_leaving_out_a_conflict_ends_with_status_1(new_site, tmp_path):
    terminal = Terminal(rivals(new_site, every_kind(sdtm=TERMS)).folder)
    assert "left out" in terminal("export", "--format", "sdtm", "--out", tmp_path / "out", status=1).err


def test_a_pdf_needs_no_display(site, tmp_path):
    signed(site, {"remark": "Seen at home"})
    bare = {
        name: value for name, value in os.environ.items() if not name.endswith(("DISPLAY", "QPA_PLATFORM"))
    }
    login = ["--data", site.folder, "--user", USER, "--password-stdin"]
    command = [
        sys.executable,
        "-m",
        "visitbook",
        *login,
        "export",
        "--format",
        "pdf",
        "--out",
        tmp_path / "out",
    ]
    subprocess.run(command, input=PASSWORD, text=True, env=bare, check=True, capture_output=True)
    assert "Seen at home" in PdfReader(tmp_path / "out/casebook-123-456-789.pdf").pages[1].extract_text()


def test_lint_checks_a_studys_own_export_files(tmp_path):
    study = 'id = "own"\ntitle = "Own"\nuses = ["hd-core"]\nvisits = [{ name = "Only", forms = ["motor"] }]'
    (tmp_path / "study.toml").write_text(study)
    assert visitbook("study", "lint", tmp_path).status == 0
    (tmp_path / "export").mkdir()
    (tmp_path / "export/sdtm.toml").write_text(TERMS.replace("sheet", "motor"))
    result = visitbook("study", "lint", tmp_path)
    assert (result.status, result.out) == (1, "export/sdtm.toml: scales.own: motor has no variable dose\n")


def test_a_summary_is_one_page_and_is_logged(qapp, site, tmp_path):
    signed(site, {"gate": 0}, "P1")
    terminal, path = Terminal(site.folder), tmp_path / "summary.pdf"
    refused = terminal("summary", "P2", path, status=2)
    assert ("no participant P2" in refused.err, path.exists()) == (True, False)
    assert terminal("summary", "P1", path).out.strip() == str(path)
    assert len(PdfReader(path).pages) == 1
    assert [event.new for event in audit_log.search(site.session, "exported")] == ["pdf summary P1"]
