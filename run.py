#!/usr/bin/env python3
"""Sets Visitbook up in this folder, and runs it. Needs nothing but Python.

python run.py demo          a throw-away site and hub with made-up participants
python run.py test [ARGS]   the tests; ARGS go to pytest
python run.py benchmark     the speed table; --help lists its measures
python run.py setup         only the set-up
python run.py [COMMAND]     any other visitbook command; without one, the window
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
TOOLS = ROOT / ".tools"
WINDOWS = os.name == "nt"
PYTHON = VENV / ("Scripts/python.exe" if WINDOWS else "bin/python")

# The libraries that Qt's wheels expect of a Linux system, with their Debian packages.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
FONT_PACKAGE = "fonts-dejavu-core"


class SetupFailed(Exception):
    """Its text says what to do."""


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: str | Path, quiet: bool = False, **variables: str) -> bool:
    """Runs a step of the set-up, which must leave standard input and output to the real command."""
    output = subprocess.DEVNULL if quiet else sys.stderr
    try:
        status = subprocess.call(
            [str(part) for part in command],
            cwd=ROOT,
            env={**os.environ, **variables},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    except OSError:
        return False
    return status == 0


def install_system_packages(packages: list[str]) -> None:
    """Installs them as root, or by a sudo that asks for no password. Otherwise says how."""
    names = " ".join(packages)
    if not shutil.which("apt-get"):
        raise SetupFailed(f"Please install your system's equivalents of these Debian packages: {names}")
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if succeeds(*sudo, "true", quiet=True):
        tell(f"Installing system packages: {names}")
        apt = [
            *sudo,
            "env",
            "DEBIAN_FRONTEND=noninteractive",
            "apt-get",
            "-qq",
            "-o",
            "DPkg::Lock::Timeout=120",
        ]
        succeeds(*apt, "update")
        if succeeds(*apt, "install", "-y", "--no-install-recommends", *packages):
            return
    raise SetupFailed(
        f"System packages are missing. Run this, then try again:\n\n"
        f"  sudo apt-get update && sudo apt-get install -y {names}\n"
    )


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def has_font() -> bool:
    folders = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts")
    return any(any(Path(folder).expanduser().rglob("*.[ot]t[fc]")) for folder in folders)


def prepare_qt() -> None:
    if not sys.platform.startswith("linux"):
        return
    libraries = {**QT_LIBRARIES, **(X11_LIBRARIES if os.environ.get("DISPLAY") else {})}
    missing = [package for library, package in libraries.items() if not loads(library)]
    if not has_font():
        missing.append(FONT_PACKAGE)
    if missing:
        install_system_packages(missing)


def find_uv() -> str | Path:
    """The system's uv, or one of our own in .tools, which touches nothing outside this folder."""
    own = TOOLS / ("Scripts/uv.exe" if WINDOWS else "bin/uv")
    for uv in ("uv", own):
        if succeeds(uv, "--version", quiet=True):
            return uv
    tell(f"Installing uv into {TOOLS}")
    make = (sys.executable, "-m", "venv", "--clear", TOOLS)
    if not succeeds(*make, quiet=True):
        # Debian ships Python without the part that brings pip.
        if sys.platform.startswith("linux"):
            install_system_packages(["python3-venv", "ca-certificates"])
        if not succeeds(*make):
            raise SetupFailed("This Python cannot make a virtual environment. Install uv, then try again.")
    (TOOLS / ".gitignore").write_text("*\n")
    if not succeeds(
        own.with_name("python"), "-m", "pip", "install", "-q", "--disable-pip-version-check", "uv"
    ):
        raise SetupFailed("uv could not be downloaded. The first start needs a network.")
    return own


def prepare_environment() -> None:
    """Makes .venv from uv.lock. Once that is done, starting needs neither uv nor a network."""
    wanted = hashlib.sha256(
        b"".join([bytes(ROOT), (ROOT / "uv.lock").read_bytes(), (ROOT / "pyproject.toml").read_bytes()])
    ).hexdigest()
    stamp = VENV / "visitbook-lock-hash"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    tell(f"Installing the locked dependencies into {VENV}")
    # With an older Python than Visitbook needs, uv finds or fetches a newer one.
    python = ["--python", sys.executable] if sys.version_info[:2] >= (3, 11) and not PYTHON.exists() else []
    sync = (find_uv(), "sync", "--frozen", "--inexact", "--compile-bytecode", "--quiet", *python)
    place = {"UV_PROJECT_ENVIRONMENT": str(VENV), "VIRTUAL_ENV": str(VENV)}
    # Hospitals have certificate authorities of their own, which only the system's store knows.
    if not succeeds(*sync, **place) and not succeeds(*sync, "--native-tls", **place):
        raise SetupFailed("The dependencies could not be installed. The first start needs a network.")
    stamp.write_text(wanted)


def test_command(arguments: list[str]) -> list[str]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # Each worker loads Qt and starts servers, so beyond a few they cost more than they save.
    return ["pytest", "-n", str(min(cores, 8)), "--dist", "worksteal", *arguments]


def main(arguments: list[str]) -> int:
    first = arguments[0] if arguments else ""
    if first in ("-h", "--help"):
        print(__doc__)
        return 0
    try:
        prepare_environment()
        if first in ("", "demo", "test", "benchmark", "setup") or {"pdf", "preview"} & set(arguments):
            prepare_qt()
    except SetupFailed as failure:
        tell(str(failure))
        return 2
    if first == "setup":
        return 0
    if first == "test":
        os.chdir(ROOT)
        # Where Python is told to write no bytecode, each process that a test starts would compile it all.
        succeeds(PYTHON, "-m", "compileall", "-q", "visitbook", "desktop", "sync", "store", "forms")
    if first == "benchmark":
        return subprocess.call([PYTHON, "-m", "tests.benchmarks", *arguments[1:]], cwd=ROOT)
    command = [
        str(PYTHON),
        "-P",
        "-m",
        *(test_command(arguments[1:]) if first == "test" else ["visitbook", *arguments]),
    ]
    os.environ["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    if not WINDOWS:
        # The program takes this process's place, so signals reach it.
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
