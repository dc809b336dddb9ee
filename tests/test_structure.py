"""The rules of `docs/architecture.md` that import-linter cannot express."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]
PACKAGES = ("visitbook", "desktop", "sync", "store", "forms")


def sources(*packages):
    return [path for package in packages for path in (ROOT / package).rglob("*.py")]


def test_no_modules_import_each_other_even_inside_functions_or_for_types():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules) > 300


def test_no_folder_holds_more_than_sixteen_modules():
    counts = Counter(path.parent for path in sources(*PACKAGES) if not path.name.startswith("__"))
    assert {folder.name: count for folder, count in counts.items() if count > 16} == {}


def test_only_the_store_opens_the_casebooks_transactions():
    opened = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in sources("visitbook", "desktop", "sync")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and isinstance(node.func, ast.Attribute)
        and node.func.attr in ("change", "read")
        and ast.unparse(node.func.value).endswith(("session", "casebook"))
    ]
    assert opened == []


def test_a_hub_is_set_up_and_checked_without_sqlcipher_or_qt(tmp_path):
    script = (
        "import sys; sys.modules['sqlcipher3'] = sys.modules['PySide6'] = None;"
        "import sync.hub.web.serving; from visitbook.__main__ import main; main()"
    )
    for command in (["init", "--study", "hd-core"], ["invite", "S01"], ["status"], ["verify"]):
        line = [sys.executable, "-c", script, "hub", "--data", tmp_path / "hub", *command]
        result = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr


def test_every_library_that_is_imported_is_declared_and_every_declared_one_is_used():
    graph = grimp.build_graph(*PACKAGES, "resources", cache_dir=None, include_external_packages=True)
    own = {*PACKAGES, "resources", *sys.stdlib_module_names}
    libraries = {module for module in graph.modules if "." not in module} - own
    providers = packages_distributions()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = {re.split("[>=<]", each)[0] for each in project["dependencies"]}
    found = {name: {each.lower().replace("_", "-") for each in providers[name]} for name in libraries}
    assert [name for name, given_by in found.items() if not given_by & declared] == []
    # Windows has no time zones of its own, and Python finds this package by itself.
    assert declared - set().union(*found.values()) == {"tzdata"}
