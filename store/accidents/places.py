"""Warns of a data folder that is in a bad place: synchronised, on a network share, or on a full disk."""

import ctypes
import os
import re
import subprocess
import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from forms.i18n import _
from store.db import reserve

_SERVICES = {
    "OneDrive": r"onedrive( ?-.*| \(.*\))?",
    "Dropbox": r"dropbox( ?-.*| \(.*\))?",
    "iCloud": r"icloud ?drive|mobile documents|com~apple~clouddocs",
    "Google Drive": r"google ?drive(-.*)?|my drive|shared drives|meine ablage|mi unidad",
    "Nextcloud": r"nextcloud\d*(-.*)?",
    "ownCloud": r"owncloud\d*(-.*)?",
}
_MARKS = {
    ".dropbox.cache": "Dropbox",
    ".nextcloudsync.log": "Nextcloud",
    ".owncloudsync.log": "ownCloud",
    ".tmp.drivedownload": "Google Drive",
    ".stfolder": "Syncthing",
}
"""What these programs keep at the top of a folder that they synchronise, whatever its name."""
_NETWORK = r"nfs4?|cifs|smb3|smbfs|afpfs|webdav|davfs|ceph|fuse\.(sshfs|rclone|gvfsd-fuse|glusterfs)"
_WINDOWS_REMOTE_DRIVE = 4


@lru_cache(maxsize=8)
def _place(folder: Path) -> tuple[str, bool]:
    folder = folder.resolve()
    return _service(folder), _is_on_network(folder)


def warning(folder: Path) -> str:
    """Returns an empty text for a folder on one of the computer's own disks. The folder need not exist."""
    service, on_network = _place(folder)
    if service:
        danger = _(
            "The data folder is inside {service}, which can replace or mix its files while they are in use."
        )
    elif on_network:
        danger = _("The data folder is on a network share, where a lost connection can damage it.")
    else:
        return ""
    advice = _(
        "Keep it on this computer's own disk, and use that place only as the second folder for backups."
    )
    return f"{danger.format(service=service)} {advice}"


def full_disk_warning(folder: Path) -> str:
    if not reserve.is_disk_full(folder):
        return ""
    return _("You can still read, send and back up to another drive. Free some space before you enter more.")


def _service(folder: Path) -> str:
    for name in ("OneDrive", "OneDriveCommercial", "OneDriveConsumer"):
        if os.environ.get(name) and folder.is_relative_to(os.environ[name]):
            return "OneDrive"
    for each in (folder, *folder.parents):
        for service, pattern in _SERVICES.items():
            if re.fullmatch(pattern, each.name, re.IGNORECASE):
                return service
        for mark, service in _MARKS.items():
            with suppress(OSError):
                if (each / mark).exists():
                    return service
    return ""


def _is_on_network(folder: Path) -> bool:
    if sys.platform == "win32":
        return bool(ctypes.windll.kernel32.GetDriveTypeW(folder.anchor) == _WINDOWS_REMOTE_DRIVE)
    above = [(len(point.parts), kind) for point, kind in _mounts().items() if folder.is_relative_to(point)]
    return bool(above and re.fullmatch(_NETWORK, max(above)[1]))


def _mounts() -> dict[Path, str]:
    """Returns the kind of file system at each mount point."""
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            listed = subprocess.run(["/sbin/mount"], capture_output=True, text=True, timeout=5).stdout
            return {Path(point): kind for point, kind in re.findall(r" on (.*) \((\w+)", listed)}
        rows = (line.split() for line in Path("/proc/self/mounts").read_text(errors="replace").splitlines())
        return {Path(row[1].replace("\\040", " ")): row[2] for row in rows}
    return {}
