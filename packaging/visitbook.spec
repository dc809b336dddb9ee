"""PyInstaller's definition of the bundle. `build.py` runs it. Only the Linux branch has been run."""

import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules
from PySide6.QtGui import QImage

import contents
import notices
from visitbook import __version__

WINDOWS, MACOS = sys.platform == "win32", sys.platform == "darwin"
work = Path(workpath)


def icon():
    path = work / ("visitbook.icns" if MACOS else "visitbook.ico")
    if not QImage(str(contents.ROOT / "resources/icons/visitbook.png")).save(str(path)):
        raise SystemExit(f"Qt could not write {path}.")
    return str(path)


def windows_version():
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, __version__.split(".")), 0)
    texts = dict.fromkeys(("ProductName", "FileDescription"), "Visitbook")
    texts |= dict.fromkeys(("ProductVersion", "FileVersion"), __version__)
    table = info.StringTable("040904B0", [info.StringStruct(*text) for text in texts.items()])
    return info.VSVersionInfo(
        ffi=info.FixedFileInfo(filevers=numbers, prodvers=numbers),
        kids=[info.StringFileInfo([table]), info.VarFileInfo([info.VarStruct("Translation", [1033, 1200])])],
    )


def executable(name, console):
    return EXE(
        modules,
        found.scripts,
        [("X utf8", None, "OPTION")],
        name=name,
        console=console,
        exclude_binaries=True,
        upx=False,
        icon=icon() if WINDOWS or MACOS else None,
        version=windows_version() if WINDOWS else None,
    )


found = Analysis(
    [str(Path(SPECPATH) / "launch.py")],
    pathex=[str(contents.ROOT)],
    # Apprise lists its folders to find its services and then imports them by name, so it needs both forms.
    datas=contents.own_data() + collect_data_files("apprise", include_py_files=True),
    hiddenimports=contents.own_modules() + collect_submodules("apprise"),
    excludes=contents.UNUSED_MODULES,
)
files = [entry for entry in found.binaries + found.datas if contents.is_needed(*entry[:2])]
licences = work / notices.FILE_NAME
licences.write_text(notices.text(source for _name, source, _kind in found.pure + files), encoding="utf-8")
files.append((licences.name, str(licences), "DATA"))
modules = PYZ(found.pure)

# There a program has a console or has none. The first executable is the one that a macOS bundle starts.
windowed = [executable("visitbook-window", console=False)] if WINDOWS or MACOS else []
folder = COLLECT(*windowed, executable("visitbook", console=True), files, name="visitbook", upx=False)

if MACOS:
    BUNDLE(
        folder,
        name="Visitbook.app",
        icon=icon(),
        version=__version__,
        bundle_identifier="visitbook.desktop",
        info_plist={
            "CFBundleExecutable": "visitbook-window",
            "CFBundleLocalizations": list(contents.LANGUAGES),
            "LSApplicationCategoryType": "public.app-category.medical",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
        },
    )
