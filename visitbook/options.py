"""Options and arguments that several commands share."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from forms.errors import Refused


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


StudyOption = Annotated[
    str, typer.Option("--study", metavar="S", help="A shipped study, a folder or a study file.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
ReasonOption = Annotated[
    str, typer.Option("--reason", metavar="TEXT", help="Why; it goes into the audit trail.")
]
ParticipantOption = Annotated[str | None, typer.Option(metavar="ID", help="The participant.")]
OtherUserOption = Annotated[
    str | None, typer.Option(metavar="U", help="Your account in the other study, if it has another name.")
]
TableArgument = Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV or xlsx file.")]
FormsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--form", metavar="F", help="The form; repeat it for a wide table. Without it, the headers tell."
    ),
]
DateOrderOption = Annotated[
    DateOrder | None,
    typer.Option("--date-order", case_sensitive=False, help="How to read dates such as 02/03/2026."),
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="The code page, such as cp1250.")
]
SheetOption = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet.")]
ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="HEADER=VARIABLE", help="Read a column as that variable; HEADER= skips it."
    ),
]
FixedOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="VARIABLE=VALUE", help="A value for every row, where the column is lacking."
    ),
]


def iso_day(typed: str | None) -> date | None:
    try:
        return None if typed is None else date.fromisoformat(typed)
    except ValueError:
        raise Refused(f"“{(typed or '')[:40]}” is not a date of the form YYYY-MM-DD.") from None
