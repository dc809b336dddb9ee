"""How values are stored in audit entries and payloads.

A cell is a plain value, `{"t": digest}` for free text, or `{"x": kind, "r": digest}` for an exceptional value
and its reason. The text itself is stored separately, so it can be redacted without breaking a hash chain or a
signature.
"""

import hashlib
import os
from collections.abc import Iterable, Mapping

from forms.answers import Answer, Exceptional

Cell = str | dict[str, str]
Texts = Mapping[str, str | None]
"""Free text by digest. None where it was redacted."""

REDACTED = "[redacted]"


def new_salt() -> str:
    return os.urandom(16).hex()


def text_digest(salt: str, text: str) -> str:
    return hashlib.sha256(f"{salt}:{text}".encode()).hexdigest()[:32]


def digests_in(cells: Iterable[Cell | None]) -> set[str]:
    return {cell[mark] for cell in cells if isinstance(cell, dict) for mark in ("t", "r") if mark in cell}


def read_text(cell: Cell | None, texts: Texts) -> str:
    """Returns the cell's plain value, its free text, or the reason for its exceptional value."""
    if not isinstance(cell, dict):
        return cell or ""
    text = texts.get(cell.get("t") or cell.get("r", ""))
    return REDACTED if text is None else text


def read_answer(cell: Cell, texts: Texts) -> Answer:
    if isinstance(cell, dict) and "x" in cell:
        return Answer(exceptional=Exceptional(cell["x"]), reason=read_text(cell, texts))
    return Answer(read_text(cell, texts))
