"""Reads case tables, and turns a row that names a family into one case for each member."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parent
COLUMNS = ["rule", "visit", "given", "earlier", "expect", "source", "remark"]
_FAMILY = re.compile(r"\{([^{}]*(?:,|\.\.)[^{}]*)\}")
_SOURCE = re.compile(r"(S|O|[A-Z][A-Z0-9-]+ [0-9]+([-–][0-9]+)?)([,;] ?(S|O|([A-Z][A-Z0-9-]+ )?[0-9–-]+))*")


class BadCase(Exception):
    """The row cannot be run as it is written."""


@dataclass(frozen=True)
class Case:
    rule: str
    visit: str
    given: str
    earlier: str
    expect: str


@dataclass(frozen=True)
class Row:
    table: Path
    line: int
    cells: list[str]
    definitions: dict[str, str]
    """The named sets of answers from the rows above."""

    @property
    def place(self) -> str:
        return f"{self.table.parent.name}/{self.table.name}:{self.line}"

    def cases(self) -> Iterator[Case]:
        if len(self.cells) != len(COLUMNS):
            raise BadCase(f"the row has {len(self.cells)} cells for {len(COLUMNS)}; quote those with a comma")
        rule, visit, given, earlier, expect, source, _remark = self.cells
        if not _SOURCE.fullmatch(source):
            raise BadCase(f"the source must be a line such as ECRF 364, or S, or O, but is “{source}”")
        given, earlier = self._with_definitions(given), self._with_definitions(earlier)
        families = [_members(text) for text in _FAMILY.findall(rule) + _FAMILY.findall(visit)]
        for members in itertools.product(*families):
            remaining = list(members)
            own = [_take_members(text, remaining) for text in (rule, visit)]
            yield Case(*(_fill(text, members) for text in (*own, given, earlier, expect)))

    def _with_definitions(self, text: str) -> str:
        def defined(match: re.Match[str]) -> str:
            if match[1] not in self.definitions:
                raise BadCase(f"no row above defines [{match[1]}]")
            return self.definitions[match[1]]

        return re.sub(r"\[([^\]0-9][^\]]*)\]", defined, text)


def read_table(path: Path) -> Iterator[Row]:
    definitions: dict[str, str] = {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        if next(reader, None) != COLUMNS:
            raise BadCase(f"the first line of {path} must be {','.join(COLUMNS)}")
        for line in reader:
            cells = [cell.strip() for cell in line]
            if cells and cells[0].startswith("define "):
                text = "".join(cells[2:4])
                for name, earlier in definitions.items():
                    text = text.replace(f"[{name}]", earlier)
                definitions = definitions | {cells[0].removeprefix("define "): text}
            elif any(cells):
                yield Row(path, reader.line_num, cells, definitions)


def _members(family: str) -> list[str]:
    members = []
    for member in map(str.strip, family.split(",")):
        span = re.fullmatch(r"([0-9]+)\.\.([0-9]+)", member)
        members += map(str, range(int(span[1]), int(span[2]) + 1)) if span else [member]
    return members


def _take_members(text: str, remaining: list[str]) -> str:
    return _FAMILY.sub(lambda _match: remaining.pop(0), text)


def _fill(text: str, members: tuple[str, ...]) -> str:
    def member(match: re.Match[str]) -> str:
        place = int(match[1] or 1)
        if not 1 <= place <= len(members):
            raise BadCase(f"{match[0]} stands for a family that the rule and the visit do not name")
        return members[place - 1]

    return re.sub(r"\{([0-9]?)\}", member, text)
