"""Tells this computer from another, whatever its name and network."""

import ctypes
import platform
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from store.signed.crypto import sha256


@cache
def identity() -> str:
    with suppress(OSError):
        if found := _system_id():
            return sha256(found)
    return sha256(platform.node().encode())


def _system_id() -> bytes:
    if sys.platform == "win32":
        import winreg

        place, access = r"SOFTWARE\Microsoft\Cryptography", winreg.KEY_READ | winreg.KEY_WOW64_64KEY
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place, access=access) as key:
            return str(winreg.QueryValueEx(key, "MachineGuid")[0]).encode()
    elif sys.platform == "darwin":
        found, five_seconds = ctypes.create_string_buffer(16), (ctypes.c_long * 2)(5, 0)
        return b"" if ctypes.CDLL(None).gethostuuid(found, five_seconds) else found.raw
    else:
        return Path("/etc/machine-id").read_bytes().strip()
