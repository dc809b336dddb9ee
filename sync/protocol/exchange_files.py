"""The file that a paired computer leaves on a stick for the others. `docs/hub-routes.md` describes it."""

import errno
import os
import shutil
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from forms.files import move
from forms.i18n import _
from store.signed.crypto import canonical, sha256
from sync.protocol.messages import Malformed, Message

SUFFIX = ".exchange"
PART_BYTES = 2_000_000
"""A part is closed once its items have this many bytes."""
_MAGIC = b"Visitbook exchange file 1\n"
_LONGEST_PART = 600_000_000
_TAG = 12


class Tags(NamedTuple):
    """They tell the files apart, and say nothing to someone outside the pairing."""

    pairing: str
    computer: str

    @classmethod
    def of(cls, pairing: str, device: str) -> "Tags":
        return cls(*(sha256(canonical(["stick", pairing, each]))[:_TAG] for each in ("", device)))

    @property
    def file_name(self) -> str:
        return f"visitbook-{self.pairing}-{self.computer}{SUFFIX}"


class Item(Message):
    kind: str
    mark: str
    content: str


class Part(Message):
    items: list[Item]


class Holdings(Message):
    marks: str = ""
    """The marks of all that the writer holds, one after the other."""
    parts: int = 0
    """How many parts with items follow."""


def tags_in(path: Path) -> Tags:
    with path.open("rb") as file:
        start = file.read(len(_MAGIC) + 2 * _TAG)
    if not start.startswith(_MAGIC) or len(start) < len(_MAGIC) + 2 * _TAG:
        raise damaged()
    tags = start[len(_MAGIC) :].decode(errors="replace")
    return Tags(tags[:_TAG], tags[_TAG:])


def parts_in(path: Path) -> Generator[bytes]:
    """Yields the sealed parts: the shared state, the `Holdings`, and each `Part`."""
    with path.open("rb") as file:
        file.seek(len(_MAGIC) + 2 * _TAG)
        while start := file.read(4):
            size = int.from_bytes(start)
            if size > min(_LONGEST_PART, path.stat().st_size) or len(part := file.read(size)) < size:
                raise damaged()
            yield part


def write(folder: Path, tags: Tags, parts: list[bytes]) -> Path:
    """Replaces this computer's file. What an interrupted attempt left is overwritten by the next."""
    path = folder / tags.file_name
    draft = path.with_name(f".{path.name}.part")
    pieces = [_MAGIC, "".join(tags).encode(), *(len(part).to_bytes(4) + part for part in parts)]
    try:
        try:
            _write(draft, pieces)
        except OSError as error:
            draft.unlink(missing_ok=True)
            room = shutil.disk_usage(folder).free + (path.stat().st_size if path.exists() else 0)
            if error.errno != errno.ENOSPC or not path.exists() or room < sum(map(len, pieces)):
                raise
            # The earlier file holds nothing that the new one lacks and a colleague needs.
            path.unlink()
            _write(draft, pieces)
        move(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
    return path


def _write(path: Path, pieces: list[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def damaged() -> Malformed:
    return Malformed(_("It is damaged or cut short. Delete it, or exchange again on its computer."))
