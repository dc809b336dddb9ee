"""Writes SAS transport files, version 5 (SAS technical note TS-140).

The libraries that write them hold the whole table in memory; this holds one row.
"""

import marshal
import math
import struct
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import IO, NamedTuple

from forms.files import whole_file

TEXT_BYTES = 200
_CARD = 80
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Variable(NamedTuple):
    name: str
    label: str
    numeric: bool = False


class XptWriter:
    """One transport file.

    A column is as wide as its longest text, so rows are kept in `spool` until all are known.
    """

    def __init__(self, name: str, label: str, variables: Sequence[Variable], spool: IO[bytes]) -> None:
        self._name, self._label, self._variables, self._spool = name, label, variables, spool
        self._widths = [8 if variable.numeric else 1 for variable in variables]
        self._rows = 0
        self.shortened = 0
        """How many texts were too long for the format."""

    def add(self, row: Sequence[str]) -> None:
        cells = [
            _number(cell) if variable.numeric else self._text(cell)
            for variable, cell in zip(self._variables, row, strict=True)
        ]
        self._widths = list(map(max, self._widths, map(len, cells)))
        packed = marshal.dumps(cells)
        self._spool.write(len(packed).to_bytes(4) + packed)
        self._rows += 1

    def _text(self, text: str) -> bytes:
        data = text.encode()
        if len(data) <= TEXT_BYTES:
            return data
        self.shortened += 1
        return data[:TEXT_BYTES].decode(errors="ignore").encode()

    def save(self, path: Path) -> None:
        self._spool.seek(0)
        with whole_file(path) as unfinished, unfinished.open("wb") as file:
            file.write(self._head())
            for _row in range(self._rows):
                cells = marshal.loads(self._spool.read(int.from_bytes(self._spool.read(4))))
                file.write(b"".join(map(bytes.ljust, cells, self._widths)))
            file.write(b" " * (-file.tell() % _CARD))

    def _head(self) -> bytes:
        now = datetime.now()
        stamp = f"{now:%d}{_MONTHS[now.month - 1]}{now:%y:%H:%M:%S}"
        made = f"{'9.4':8}{'':32}{stamp}"
        cards = [
            _header("LIBRARY"),
            f"SAS     SAS     SASLIB  {made}",
            stamp,
            _header("MEMBER", "000000000000000001600000000140"),
            _header("DSCRPTR"),
            f"SAS     {self._name:8}SASDATA {made}",
            f"{stamp:32}{self._label:40}",
            _header("NAMESTR", f"{len(self._variables):010}{'0' * 20}"),
        ]
        names = b"".join(self._described(index) for index in range(len(self._variables)))
        head = "".join(card.ljust(_CARD) for card in cards).encode("ascii")
        return head + names + b" " * (-len(names) % _CARD) + _header("OBS").ljust(_CARD).encode("ascii")

    def _described(self, index: int) -> bytes:
        variable, blank = self._variables[index], b" " * 8
        name, label = variable.name.encode("ascii").ljust(8), variable.label.encode("ascii").ljust(40)
        kind, width, start = 1 if variable.numeric else 2, self._widths[index], sum(self._widths[:index])
        return struct.pack(
            ">h2xhh8s40s8s8x8s4xl52x", kind, width, index + 1, name, label, blank, blank, start
        )


def _header(name: str, numbers: str = "0" * 30) -> str:
    return f"HEADER RECORD*******{name:8}HEADER RECORD!!!!!!!{numbers}"


def _number(text: str) -> bytes:
    """IBM's floating point: a sign, a power of 16 offset by 64, and a fraction of 56 bits."""
    if not text:
        return b"." + bytes(7)
    if not (value := float(text)):
        return bytes(8)
    fraction, twos = math.frexp(abs(value))
    sixteens = -(-twos // 4)
    digits = int(math.ldexp(fraction, 56 + twos - 4 * sixteens))
    return bytes([(0x80 if value < 0 else 0) | (sixteens + 64)]) + digits.to_bytes(7)
