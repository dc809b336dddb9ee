"""The support report. It holds only fixed sentences and counts, so it can be sent to anyone."""

import platform
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

import visitbook
from store.file_names import FAULT_LOG

_FAULT_LINES = 200
_FAULT_LINE = re.compile(r"\d{4}-\d\d-\d\dT[\d:]{8}Z \w+|  \S+:\d+ [\w<>]+")


class Check(NamedTuple):
    topic: str
    level: Literal["ok", "warning", "error", "skipped"]
    text: str
    detail: str = ""
    """For the terminal only: it may quote a server, a folder's name or something that was typed."""

    def line(self) -> str:
        return f"{self.topic:<8} {self.level:<8} {self.text}"


def text(checks: Iterable[Check], folder: Path, now: datetime) -> str:
    lines = [
        f"Visitbook {visitbook.__version__} support report, {now.isoformat(timespec='seconds')}",
        f"{platform.platform()}, Python {platform.python_version()}, "
        + ("bundled" if getattr(sys, "frozen", False) else "not bundled"),
        "",
        *(check.line() for check in checks),
        "",
        "The window's latest faults:",
        *(_faults(folder) or ["none"]),
    ]
    return "\n".join(lines) + "\n"


def _faults(folder: Path) -> list[str]:
    with suppress(OSError):
        lines = (folder / FAULT_LOG).read_text(encoding="utf-8", errors="replace").splitlines()
        return list(filter(_FAULT_LINE.fullmatch, lines))[-_FAULT_LINES:]
    return []
