"""Column types that the casebook and the hub share."""

from enum import StrEnum
from typing import Any, cast

from sqlalchemy import Dialect, String, TypeDecorator


class EnumText(TypeDecorator[StrEnum]):
    """Stores an enum's value as plain text, and gives the enum back."""

    impl = String
    cache_ok = True

    def __init__(self, enum: type[StrEnum]) -> None:
        super().__init__()
        self.enum = enum

    def process_bind_param(self, value: StrEnum | None, dialect: Dialect) -> str | None:
        return None if value is None else str(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> StrEnum | None:
        # A value that was changed outside Visitbook stays text, so that `verify` can read and report it.
        return next((each for each in self.enum if each == value), cast(StrEnum | None, value))


def enum_text(enum: type[StrEnum]) -> Any:
    """Returns the column type for `Field(sa_type=…)`, which is annotated to take classes only."""
    return EnumText(enum)
