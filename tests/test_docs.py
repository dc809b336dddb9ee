import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), anchor
    for name in re.findall(r"`(?:tests/)?((?:\w+/)*test_\w+\.py)`", text_of(page)):
        assert (ROOT / "tests" / name).is_file(), name


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


@pytest.mark.skipif(
    not shutil.which("bash") or os.name == "nt", reason="the guide's commands are for a POSIX shell"
)
def test_the_data_managers_guide_leads_from_nothing_to_a_delivered_visit(tmp_path, new_hub):
    table, _hub, commands = re.findall(
        r"```\w+\n(.*?)```", text_of(ROOT / "docs/guide-data-manager.md"), re.DOTALL
    )
    (tmp_path / "visits.csv").write_text(table)
    hub = new_hub()
    commands = commands.replace("http://127.0.0.1:8750", hub.url).replace(
        "--data hub", f"--data {hub.folder.name}"
    )
    program = f'visitbook() {{ "{sys.executable}" -m visitbook "$@"; }}\n'
    subprocess.run(["bash", "-ec", program + commands], cwd=tmp_path, check=True)
    with (tmp_path / "export" / "hadssis.csv").open(encoding="utf-8") as file:
        assert [(row["anxscore"], row["depscore"]) for row in csv.DictReader(file)] == [("8", "3")]
