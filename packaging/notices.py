"""The licence notices of everything that the bundle really holds."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

from contents import ROOT, is_linux_system_library

FILE_NAME = "THIRD-PARTY-NOTICES.txt"
_LICENCE_FILES = ("licen", "copying", "notice")
_FROM_DEBIAN = {
    "LGPL-3": "/usr/share/common-licenses/LGPL-3",
    "GPL-3": "/usr/share/common-licenses/GPL-3",
    "SQLCipher": "/usr/share/doc/libsqlcipher0/copyright",
}
_PREFACE = """\
Visitbook is under the Apache License 2.0. This bundle also holds the software below.

Qt and Qt for Python (PySide6, Shiboken6) {qt} are copyright The Qt Company Ltd. and others, and are used
unchanged under the GNU Lesser General Public License 3. They are the separate files in the folders PySide6
and shiboken6. You may replace them with a compatible version of your own, and debug that change.
Their source: https://download.qt.io/official_releases/
The software inside Qt: https://doc.qt.io/qt-6/licenses-used-in-qt.html
"""


def text(sources: Iterable[str]) -> str:
    """`sources` are the files that were collected."""
    collected = set(filter(None, sources))
    sections = [
        (f"Python {platform.python_version()}", _python_licence()),
        *_distributions({Path(source) for source in collected}),
        *_system_libraries(sorted(filter(is_linux_system_library, collected))),
        *((name, _read(path)) for name, path in missing_from_wheels().items()),
        ("Apache-2.0", _read(ROOT / "LICENSE")),
    ]
    preface = _PREFACE.format(qt=metadata.version("shiboken6"))
    return preface + "".join(f"\n{'=' * 79}\n{title}\n\n{body.strip()}\n" for title, body in sections)


def missing_from_wheels() -> dict[str, Path]:
    """Qt's and SQLCipher's wheels lack their licence texts. Debian has them, or VISITBOOK_LICENCES."""
    folder = os.environ.get("VISITBOOK_LICENCES")
    paths = {name: Path(folder, name) if folder else Path(path) for name, path in _FROM_DEBIAN.items()}
    if missing := [str(path) for path in paths.values() if not path.is_file()]:
        raise SystemExit(f"Licence texts are missing: {', '.join(missing)}. See docs/install.md.")
    return paths


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def _python_licence() -> str:
    for folder in (sysconfig.get_path("stdlib"), sys.base_prefix):
        if (path := Path(folder) / "LICENSE.txt").exists():
            return _read(path)
    raise SystemExit("This Python has no LICENSE.txt, so it cannot be passed on.")


def _distributions(collected: set[Path]) -> Iterator[tuple[str, str]]:
    for found in sorted(metadata.distributions(), key=lambda each: each.name.lower()):
        files = [Path(str(file.locate())) for file in found.files or ()]
        if found.name == "visitbook" or collected.isdisjoint(files):
            continue
        texts = [
            _read(file)
            for file in files
            if file.name.lower().startswith(_LICENCE_FILES) and file.suffix not in (".py", ".pyc")
        ]
        named = found.metadata.get("License-Expression") or found.metadata.get("License")
        if not (texts or named):
            raise SystemExit(f"{found.name} names no licence, so it cannot be passed on.")
        yield f"{found.name} {found.version}", "\n\n".join(texts) or f"Licence: {named}"


def _system_libraries(libraries: list[str]) -> Iterator[tuple[str, str]]:
    if libraries and not shutil.which("dpkg-query"):
        raise SystemExit("Build on Debian or Ubuntu: the system libraries' licences are read from dpkg.")
    for package in sorted(set(map(_debian_package, libraries))):
        yield package, _read(Path("/usr/share/doc", package, "copyright"))


def _debian_package(library: str) -> str:
    path = Path(library)
    # dpkg may know it under /lib or /usr/lib.
    search = ["dpkg-query", "--search", f"*/{path.parent.name}/{path.name}"]
    return subprocess.check_output(search, text=True).partition(":")[0]
