"""Builds the self-contained folder, and from it this system's installer.

uv run --isolated --frozen --no-dev --group bundle packaging/build.py
"""

import argparse
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import deb
import notices
import PyInstaller.__main__
from contents import ROOT

from visitbook import __version__


def build_folder(out: Path) -> Path:
    with tempfile.TemporaryDirectory() as work:
        spec = ROOT / "packaging/visitbook.spec"
        PyInstaller.__main__.run(
            [str(spec), "--noconfirm", "--log-level=WARN", f"--distpath={out}", f"--workpath={work}"]
        )
    bundle = out / "visitbook"
    if sys.platform == "linux":
        strip_debug_information(bundle / "_internal")
    shutil.copyfile(ROOT / "LICENSE", bundle / "LICENSE.txt")
    shutil.copyfile(bundle / "_internal" / notices.FILE_NAME, bundle / notices.FILE_NAME)
    return bundle


def strip_debug_information(folder: Path) -> None:
    """Of the libraries that have much. Qt stays as it came."""
    patterns = ("libpython*", "python3*/**/*.so", "sqlalchemy/**/*.so", "sqlcipher3/*.so")
    libraries = [path for pattern in patterns for path in folder.glob(pattern)]
    subprocess.run(["strip", "--strip-debug", *libraries], check=True)


def try_out(bundle: Path) -> None:
    """The demo needs Qt, both databases' migrations, a study and the hub, so it shows what is missing."""
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([bundle / "visitbook", "demo", "--screenshots", scratch], cwd=scratch, check=True)


def windows_installer(bundle: Path, out: Path) -> Path:
    """Not yet run."""
    if not (compiler := shutil.which("iscc")):
        raise SystemExit("Install Inno Setup 6, and put its folder on the PATH.")
    name, script = f"visitbook-{__version__}-setup", ROOT / "packaging/windows/visitbook.iss"
    options = [f"/DVersion={__version__}", f"/DBundle={bundle}", f"/O{out}", f"/F{name}"]
    subprocess.run([compiler, *options, script], check=True)
    return out / f"{name}.exe"


def macos_image(_bundle: Path, out: Path) -> Path:
    """Not yet run."""
    image = out / f"visitbook-{__version__}-{platform.machine()}.dmg"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["ditto", out / "Visitbook.app", Path(folder, "Visitbook.app")], check=True)
        Path(folder, "Applications").symlink_to("/Applications")
        subprocess.run(
            ["hdiutil", "create", "-ov", "-volname", "Visitbook", "-srcfolder", folder, image], check=True
        )
    return image


def main() -> None:
    parser = argparse.ArgumentParser(description="Builds the bundle and this system's installer.")
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="default: dist")
    parser.add_argument("--folder-only", action="store_true", help="make no installer")
    arguments = parser.parse_args()
    out = arguments.out.resolve()
    licences = notices.missing_from_wheels()
    bundle = build_folder(out)
    (out / "licences").mkdir(exist_ok=True)
    for name, path in licences.items():
        (out / "licences" / name).write_bytes(path.read_bytes())
    try_out(bundle)
    print(bundle)
    if not arguments.folder_only:
        installer = {"win32": windows_installer, "darwin": macos_image}.get(sys.platform, deb.build)
        print(installer(bundle, out))


if __name__ == "__main__":
    main()
