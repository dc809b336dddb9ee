"""Makes a Debian package of the bundle."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import notices
from contents import ROOT

from visitbook import __version__

_CONTROL = """\
Package: visitbook
Version: {version}
Architecture: {architecture}
Maintainer: {maintainer}
Installed-Size: {kilobytes}
Depends: {libraries}, ca-certificates, fonts-dejavu-core | fonts-noto-core | fonts-liberation
Suggests: gnome-keyring, fonts-noto-core, fonts-noto-cjk
Section: science
Priority: optional
Description: offline data capture for clinical study visits
 Raters record visits without a network. Answers are validated, scored, kept
 encrypted and signed, and delivered to the EDC when a network returns.
 .
 Removing this package leaves each user's casebook in place.
"""


def build(bundle: Path, out: Path) -> Path:
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    package = out / f"visitbook_{__version__}_{architecture}.deb"
    with tempfile.TemporaryDirectory(dir=out) as scratch:
        tree = Path(scratch, "debian", "visitbook")
        _lay_out(bundle, tree)
        files = [path for path in tree.rglob("*") if path.is_file() and not path.is_symlink()]
        control = _CONTROL.format(
            version=__version__,
            architecture=architecture,
            maintainer=os.environ.get("DEBEMAIL", "Visitbook"),
            kilobytes=sum(path.stat().st_size for path in files) // 1024,
            libraries=_needed_libraries(tree, files),
        )
        (tree / "DEBIAN/control").write_text(control, encoding="utf-8")
        # The builder's umask must not decide who can run the program.
        subprocess.run(["chmod", "-R", "u=rwX,go=rX", tree], check=True)
        subprocess.run(
            ["dpkg-deb", "--root-owner-group", "-Zxz", "-z3", "--build", tree, package], check=True
        )
    return package


def _lay_out(bundle: Path, tree: Path) -> None:
    shutil.copytree(bundle, tree / "opt/visitbook", symlinks=True)
    for source, target in (
        (ROOT / "packaging/linux/visitbook.desktop", "applications/visitbook.desktop"),
        (ROOT / "resources/icons/visitbook.svg", "icons/hicolor/scalable/apps/visitbook.svg"),
        (bundle / notices.FILE_NAME, "doc/visitbook/copyright"),
    ):
        path = tree / "usr/share" / target
        path.parent.mkdir(parents=True)
        shutil.copyfile(source, path)
    (tree / "DEBIAN").mkdir()
    (tree / "usr/bin").mkdir()
    (tree / "usr/bin/visitbook").symlink_to("/opt/visitbook/visitbook")


def _needed_libraries(tree: Path, files: list[Path]) -> str:
    """The packages, with versions, of the libraries that the bundle uses and does not hold."""
    (tree.parent / "control").write_text("Source: visitbook\n\nPackage: visitbook\nArchitecture: any\n")
    programs = [path for path in files if ".so" in path.suffixes or path.name == "visitbook"]
    # A line without a package: the bundle has that library itself.
    carried = (path.name.partition(".so.") for path in programs)
    lines = (f"{name} {version}\n" for name, _suffix, version in carried if version)
    (tree.parent / "shlibs.local").write_text("".join(lines))
    own = [f"-l{folder}" for folder in sorted({path.parent for path in programs})]
    found = subprocess.check_output(
        ["dpkg-shlibdeps", "-O", "--warnings=0", "--ignore-missing-info", *own, *programs],
        cwd=tree.parent.parent,
        text=True,
    )
    return found.strip().removeprefix("shlibs:Depends=")
