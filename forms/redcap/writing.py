"""Writes a spec as readable TOML, with one block for each item and short tables inline."""

import json
import re
from collections.abc import Iterator
from typing import Any

_WIDTH = 110
_BLOCKS = ("items", "visits")


def spec_text(data: dict[str, Any]) -> str:
    return "\n".join(_table(data, "")).lstrip("\n") + "\n"


def _table(data: dict[str, Any], path: str) -> Iterator[str]:
    blocks = {
        key: value for key, value in data.items() if key in _BLOCKS and isinstance(value, list) and value
    }
    tables = {key: value for key, value in data.items() if isinstance(value, dict) and not path}
    for key, value in data.items():
        if key not in blocks and key not in tables:
            yield _entry(key, value)
    for key, value in tables.items():
        yield from _section(_key(key), value)
    for key, entries in blocks.items():
        for entry in entries:
            yield f"\n[[{path}{key}]]"
            yield from _table(entry, f"{path}{key}.")


def _section(path: str, table: dict[str, Any]) -> Iterator[str]:
    long = {key: value for key, value in table.items() if isinstance(value, dict) and not _fits(key, value)}
    if len(long) < len(table):
        yield f"\n[{path}]"
    yield from (_entry(key, value) for key, value in table.items() if key not in long)
    for key, value in long.items():
        yield from _section(f"{path}.{_key(key)}", value)


def _fits(key: str, value: Any) -> bool:
    return len(key) + len(" = ") + len(_value(value)) <= _WIDTH


def _entry(key: str, value: Any) -> str:
    if isinstance(value, list) and not _fits(key, value):
        return f"{_key(key)} = [\n" + "".join(f"  {_value(each)},\n" for each in value) + "]"
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return format(value, "f") if not isinstance(value, int) else str(value)
