"""The list of a visit's parts. It stands in the visit form's notes, which every generated project has."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sync.connectors.revision import NOT_DONE, Revision, shortened

_HEADING = re.compile(r"Part (\S+), (\S*), revision (\d*), (\S*)")
_ELSEWHERE = " is in another part: "
# The notes of all parts share one field.
_NOTES_LENGTH = 3000


class Section(NamedTuple):
    """What the list says of one part."""

    record: str
    date: str
    revision: str
    hash: str
    forms: Mapping[str, str]
    """The forms whose answers in the project are this part's, each with who rated and signed it."""
    notes: str

    @classmethod
    def of(cls, revision: Revision, forms: Collection[str]) -> "Section":
        payload = revision.payload
        people = {form: revision.people(form) for form in revision.forms if form in forms}
        facts = (payload.record, str(payload.date), str(payload.revision), revision.envelope.hash)
        return cls(*facts, people, revision.remarks)


def read_sections(text: str) -> list[Section]:
    """Returns none for the notes of a visit that is one record."""
    found: list[tuple[re.Match[str], dict[str, str], list[str]]] = []
    for line in text.split("\n"):
        if heading := _HEADING.fullmatch(line):
            found.append((heading, {}, []))
        elif not found:
            break
        elif line.startswith("- "):
            form, _colon, people = line.removeprefix("- ").partition(":")
            found[-1][1][form] = people.strip()
        else:
            found[-1][2].append(re.sub(rf"^(\w+){_ELSEWHERE}", rf"\1{NOT_DONE}", line.removeprefix("  ")))
    return [
        Section(heading[1], heading[2], heading[3], heading[4], forms, "\n".join(notes))
        for heading, forms, notes in found
    ]


def sections_text(sections: Sequence[Section], answered: Collection[str] = ()) -> str:
    """`answered` are the forms that no part may call not done. Notes are indented, so none is a heading."""
    lines = []
    for each in sections:
        lines.append(f"Part {each.record}, {each.date}, revision {each.revision}, {each.hash}")
        lines += [f"- {form}: {people}" for form, people in each.forms.items()]
        for line in shortened(each.notes, _NOTES_LENGTH).split("\n") if each.notes else ():
            form, found, reason = line.partition(NOT_DONE)
            lines.append(f"  {form}{_ELSEWHERE}{reason}" if found and form in answered else f"  {line}")
    return "\n".join(line.rstrip() for line in lines)
