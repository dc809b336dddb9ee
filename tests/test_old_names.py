"""Scripts that were written for release 0.1 keep working.

`released/names-0.1.json` lists that release's names, with arguments under "()" and a class's members.
"""

import ast
import inspect
import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from forms.moved_names import MEMBERS, MODULES, NAMES
from tests.support.sites import PARTICIPANT, PASSWORD, USER

ROOT = Path(__file__).parents[1]
RELEASED = json.loads((ROOT / "tests" / "released" / "names-0.1.json").read_text("utf-8"))

SCRIPT = """
import sys, pathlib
import store.records
from store import alerts, opening, outbox
from store.answers import set_answer
from store.signing import signer
from sync.decisions import differences
from sync.export.source import Record
from forms.answers import Answer, Key

session = opening.unlock(pathlib.Path(sys.argv[1]), sys.argv[2], sys.argv[3])
record = store.records.create(session=session, participant=sys.argv[4], visit_type="Baseline").id
set_answer(session, record, Key("hadssis", "sis4"), Answer("3"))
print(store.records.view(session, record).state, [alert.level for alert in alerts.waiting(session)])
print(Record(line=["first"], study=None, stored_state="signed", conflict=False).line)
"""


def arguments_of(function):
    marks = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [marks.get(each.kind, "") + each.name for each in inspect.signature(function).parameters.values()]


def assert_takes(function, old, renamed):
    """The old arguments come first and in their order, and any new one may be left out."""
    assert arguments_of(function)[: len(old)] == [renamed.get(name, name) for name in old]
    added = list(inspect.signature(function).parameters.values())[len(old) :]
    assert all(each.default is not each.empty for each in added)


@pytest.mark.parametrize("place", RELEASED)
def test_a_released_name_imports_and_takes_its_arguments(place):
    module, name = place.split(":")
    found = getattr(import_module(module), name)
    renamed = MEMBERS.get(f"{getattr(found, '__module__', '')}:{getattr(found, '__name__', '')}", {})
    for member, arguments in RELEASED[place].items():
        if member == "()":
            if arguments is not None:
                assert_takes(found, arguments, renamed)
        elif arguments is not None:
            assert hasattr(found, member)
            assert_takes(getattr(found, renamed.get(member, member)), arguments, {})
        else:
            annotated = any(member in vars(each).get("__annotations__", {}) for each in found.__mro__)
            assert annotated or hasattr(found, member) or f"self.{member}" in inspect.getsource(found)


def test_the_list_holds_every_name_that_was_released(shared):
    assert set((shared / "released" / "0.1-names.txt").read_text().split()) == set(RELEASED)


def test_a_script_with_the_old_names_records_a_visit(site):
    command = [sys.executable, "-c", SCRIPT, site.folder, USER, PASSWORD, PARTICIPANT]
    printed = subprocess.check_output(command, text=True, cwd=ROOT)
    assert printed.splitlines() == ["editing ['review']", "['first']"]


def test_a_name_that_never_existed_is_still_an_import_error():
    with pytest.raises(ImportError):
        from store.alerts import nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("store.nothing")


def is_old(module, name):
    """Whether only the table of moved names makes this import work."""
    if f"{module}:{name}" in NAMES:
        return True
    whole = f"{module}.{name}"
    if whole in MODULES:
        return not has_source(whole)
    return module in MODULES and not has_source(whole) and name not in vars(import_module(module))


def has_source(module):
    path = ROOT.joinpath(*module.split("."))
    return path.with_suffix(".py").is_file() or (path / "__init__.py").is_file()


def test_our_own_code_uses_only_the_new_names():
    folders = ("forms", "store", "sync", "desktop", "visitbook", "tests", "docs", "packaging")
    # The campaign's desk runs on release 0.1 too.
    on_purpose = (Path(__file__), ROOT / "tests" / "campaigns" / "team" / "desk.py")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py") if path not in on_purpose]
    old = [
        f"{path.relative_to(ROOT)}: {node.module}.{each.name}"
        for path in paths
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module
        for each in node.names
        if is_old(node.module, each.name)
    ]
    assert old == []
