"""How commands name a record, and find the one that a person names."""

from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from forms.errors import Refused
from visitbook.console import tell

if TYPE_CHECKING:
    from store.casebook import Session
    from store.records.views import RecordSummary

SHORT = 8
"""How many characters of an id or a hash are shown. They are enough to name it in a command."""

Name = TypeVar("Name", bound=str)
RecordArgument = Annotated[str, typer.Argument(metavar="RECORD", help="Its id, as `visits` lists it.")]


def record_cells(record: "RecordSummary") -> tuple[str, str, str, str]:
    return record.id[:SHORT], record.participant, record.visit_type, record.date.isoformat()


def what_is_lacking(record: "RecordSummary") -> str:
    """Says why a visit in parts is not complete. Empty if it is."""
    slots = [slot + " (an alert asks for it)" * (slot in record.asked) for slot in record.outstanding]
    said = {"outstanding": slots, "does not fit the other parts": record.unfit}
    return "; ".join(f"{what}: {', '.join(names)}" for what, names in said.items() if names)


def named_record(session: "Session", typed: str) -> "RecordSummary":
    from store.records import visits

    found = {each.id: each for each in visits.listed(session) if each.id.startswith(typed.lower()[:SHORT])}
    return found[match_id_prefix(list(found), typed, "record", "visits")]


def named_participant(session: "Session", typed: str) -> str:
    """The identifier as it is stored. One that was merged leads to the kept one, and the user is told so."""
    from store.participants import remarks
    from store.records import participants

    if (found := participants.look_up(session, typed)).id != found.spelled:
        tell(remarks.merged_text(found.spelled, found.id))
    return found.id


def match_id_prefix(names: list[Name], typed: str, kind: str, listed_by: str) -> Name:
    """The one id or hash that begins as typed."""
    found = [name for name in names if len(typed) >= SHORT and name.startswith(typed.lower())]
    if not found:
        raise Refused(f"There is no {kind} “{typed[:64]}”. `visitbook {listed_by}` lists them.")
    if len(found) > 1:
        raise Refused(f"More than one {kind} begins with “{typed}”: {', '.join(found)}.")
    return found[0]
