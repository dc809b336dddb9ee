"""What goes into the bundle, and what stays out."""

import re
from pathlib import Path

from forms.i18n import LANGUAGES

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("visitbook", "desktop", "sync", "store", "forms", "resources")

UNUSED_MODULES = [
    # What libraries import only if it is there, and tools for development.
    *("_pytest", "babel", "hypothesis", "mypy", "numpy", "pandas", "PIL", "psutil", "pytest", "setuptools"),
    *("curses", "lib2to3", "pydoc_data", "readline", "tkinter"),
    *("psycopg", "psycopg_binary", "PySide6.QtNetwork", "PySide6.QtDBus"),
]

_QT_PLUGINS = re.compile(
    r"platforms/(lib)?q(xcb|wayland|windows|cocoa|offscreen)"
    r"|platforminputcontexts/lib(compose|ibus)"
    r"|platformthemes/libqxdgdesktopportal"
    r"|wayland-(decoration-client/libbradient|shell-integration/libxdg-shell)"
    r"|styles/"
)
_QT_MODULES = ("Core", "DBus", "Gui", "Test", "WaylandClient", "Widgets", "XcbQpa")

# Python's own needs, and the small X11 libraries that a desktop may lack: a clinic cannot download them.
# Graphics, fonts and the C++ runtime must be the system's, or its drivers would not load.
_CARRIED_LINUX_LIBRARIES = re.compile(
    r"lib(python|ssl|crypto|ffi|bz2|lzma|sqlite3|uuid|expat|mpdec|xcb-(cursor|icccm|image|keysyms|render-util|util))"
)


def _is_read_as_file(path: Path) -> bool:
    """Alembic finds migrations by listing their folder."""
    return path.suffix != ".py" or "migrations" in path.parts


def _own_files() -> list[Path]:
    found = (path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob("*.*"))
    return sorted(path for path in found if (ROOT / path).is_file() and path.suffix not in (".pyc", ".po"))


def own_modules() -> list[str]:
    """All of them, since the commands and the window's pages are imported by name."""
    sources = (path.with_suffix("") for path in _own_files() if not _is_read_as_file(path))
    return [".".join(path.parts).removesuffix(".__init__") for path in sources]


def own_data() -> list[tuple[str, str]]:
    """Each file with its folder in the bundle."""
    return [(str(ROOT / path), str(path.parent)) for path in _own_files() if _is_read_as_file(path)]


def is_linux_system_library(source: str) -> bool:
    return bool(re.match(r"(/usr)?/lib(64)?/(?!python)", source))


def is_needed(name: str, source: str) -> bool:
    """For a file that PyInstaller collected from `source`, to be `name` in the bundle."""
    name = name.replace("\\", "/")
    if is_linux_system_library(source):
        return bool(_CARRIED_LINUX_LIBRARIES.match(name))
    if plugin := re.match(r"PySide6/(?:Qt/)?plugins/(.*)", name):
        return bool(_QT_PLUGINS.match(plugin[1]))
    if name.endswith(".qm"):
        return Path(name).stem in {f"qtbase_{language}" for language in LANGUAGES}
    if module := re.search(r"(?:^|/)(?:lib)?Qt6?([A-Z]\w+)(?:\.so|\.dll|\.framework|$)", name):
        return module[1] in _QT_MODULES
    return not name.endswith(("opengl32sw.dll", ".pyi"))
