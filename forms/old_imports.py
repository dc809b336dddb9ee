"""Lets scripts that were written for an earlier release import the names in `forms.moved_names`.

Python asks this finder first for every import. A module that is gone is made up from the table, and a module
that still exists is given its old names when it has loaded.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import Any

from forms.moved_names import MEMBERS, MODULES, NAMES

_OLD_MODULES = {*MODULES, *(name.partition(":")[0] for name in NAMES)}
_OLD_PACKAGES = {name.rpartition(".")[0] for name in _OLD_MODULES}
_HANDLED = {*_OLD_MODULES, *_OLD_PACKAGES, *(name.partition(":")[0] for name in MEMBERS)}


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _HANDLED:
            return None
        others = (finder for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        # An upgrade can leave an old package's folder behind with only `__pycache__`, and so no loader.
        if spec is None or spec.loader is None:
            spec = ModuleSpec(name, None, is_package=name in _OLD_PACKAGES)
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """Runs the module's own loader, if it has one, and then adds the old names."""

    def __init__(self, own: Any) -> None:
        self._own = own

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def create_module(self, spec: ModuleSpec) -> Any:
        return self._own.create_module(spec) if self._own else None

    def exec_module(self, module: ModuleType) -> None:
        if self._own:
            self._own.exec_module(module)
        if module.__name__ in _OLD_MODULES:
            vars(module)["__getattr__"] = partial(_look_up, module.__name__)
        for place, renamed in MEMBERS.items():
            home, _colon, name = place.partition(":")
            if home == module.__name__:
                setattr(module, name, _with_old_members(getattr(module, name), renamed))


def _look_up(module: str, name: str) -> Any:
    if moved := NAMES.get(f"{module}:{name}"):
        home, _colon, new_name = moved.partition(":")
        return getattr(import_module(home), new_name)
    # Python also asks a package for each submodule before importing it. That must import nothing else.
    if not name.startswith("_") and not _is_submodule(module, name):
        for home in MODULES.get(module, ()):
            if name in vars(found := import_module(home)):
                return getattr(found, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _is_submodule(package: str, name: str) -> bool:
    from importlib.util import find_spec

    return hasattr(sys.modules[package], "__path__") and find_spec(f"{package}.{name}") is not None


def _with_old_members(thing: Any, renamed: Mapping[str, str]) -> Any:
    if not isinstance(thing, type):
        return _with_old_arguments(thing, renamed)
    for old, new in renamed.items():
        setattr(thing, old, property(attrgetter(new)))
    if isinstance(constructor := vars(thing).get("__init__"), FunctionType):
        thing.__init__ = _with_old_arguments(constructor, renamed)  # type: ignore[misc]
    return thing


def _with_old_arguments(function: Callable[..., Any], renamed: Mapping[str, str]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return function(*arguments, **{renamed.get(name, name): value for name, value in named.items()})

    return call
