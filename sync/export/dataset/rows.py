"""One participant's records, seen as the rows of a dataset's files."""

import hmac
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from forms.answers import Answer, Key
from forms.dates import PartialDate
from forms.engine.milestones import rows_read
from forms.engine.participant_history import EarlierRecord, summary
from forms.study import Study
from sync.export.dataset.layout import FileSpec, Layout, VisitNames
from sync.export.visits import ExportVisit


def full_date(text: str) -> date:
    """Turns a partial date into a full date. A month counts as its 15th, and a year as its 1 July."""
    year, month, day = PartialDate.from_iso(text[:10])
    return date(year, month, day or 15) if month else date(year, 7, 1)


def recoded(layout: Layout, secret: bytes, study: str, participant: str) -> str:
    digest = hmac.digest(secret, f"{study}\n{participant}".encode(), "sha256")
    return f"{layout.prefix}{int.from_bytes(digest) % 10**layout.digits:0{layout.digits}}"


def answered(
    records: Sequence[ExportVisit], names: Sequence[str], row: int = 0
) -> Iterator[tuple[ExportVisit, Key]]:
    """Each place in these records at which one of the variables has an answer."""
    for record in records:
        for name in names:
            form, _dot, variable = name.partition(".")
            answers = record.data.get(form, {})
            for key in {Key(form, variable, row), Key(form, variable)} & answers.keys():
                yield record, key


@dataclass(frozen=True)
class Participant:
    layout: Layout
    identifier: str
    records: Sequence[ExportVisit]
    """The visits and logs. The parts of a visit are one entry."""
    secret: bytes

    @property
    def withdrawn(self) -> bool:
        return self.records[0].first.subject.withdrawn

    def staff_code(self, site: str, name: str) -> str:
        """A name would tell where the participant was seen, so a dataset holds a code for it."""
        return (
            hmac.digest(self.secret, f"staff\n{site}\n{name}".encode(), "sha256").hex()[:10] if name else ""
        )

    def names(self, record: ExportVisit) -> VisitNames | None:
        return next((each for each in self.layout.visits if each.type == record.type), None)

    def cycle(self, number: int) -> list[ExportVisit]:
        return [record for record in self.records if (names := self.names(record)) and names.cycle == number]

    def latest(self, names: Sequence[str]) -> Answer | None:
        found = (record.data[key.form][key] for record, key in answered(self.records[::-1], names))
        return next(found, None)

    @cached_property
    def day_zero(self) -> date | None:
        first = (each.date for each in self.records if each.type in self.layout.day_zero)
        return next(first, None)

    @cached_property
    def birth(self) -> date | None:
        answer = self.latest([self.layout.birth]) if self.layout.birth else None
        return full_date(answer.value) if answer and answer.value else None

    def pasts(self, study: Study) -> list[EarlierRecord]:
        """The records as this version of the study reads them."""
        return [
            EarlierRecord(
                each.type,
                each.date,
                {
                    form: values
                    for part in each.parts
                    for form, values in summary(part.evaluation, part.data).items()
                },
                {
                    place: value
                    for part in each.parts
                    for place, value in rows_read(study, part.evaluation).items()
                    if place.partition(".")[0] in part.data
                },
            )
            for each in self.records
        ]

    def days(self, day: date) -> str:
        return str((day - self.day_zero).days) if self.day_zero else ""

    def age(self, day: date) -> str:
        if not (birth := self.birth):
            return ""
        return str(day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day)))


@dataclass(frozen=True)
class Row:
    participant: Participant
    records: Sequence[ExportVisit]
    cycle: int = 1
    number: int = 1
    """The row's number among the participant's rows in this file. Visits are numbered within their cycle."""
    repeated: int = 0
    """The row of the repeating group."""

    @property
    def visits(self) -> list[ExportVisit]:
        return [record for record in self.records if self.participant.names(record)]

    def widened(self, over: str) -> "Row":
        if over == "row":
            return self
        participant = self.participant
        return replace(
            self, records=participant.cycle(self.cycle) if over == "cycle" else participant.records
        )


def rows_of(file: FileSpec, participant: Participant) -> Iterator[Row]:
    if file.each == "participant":
        yield Row(participant, participant.records)
    elif file.rows:
        form, _dot, group = file.rows.partition(".")
        places = (
            (record, row)
            for record in participant.records
            for row in record.holder(form).evaluation.rows(form, group)
        )
        for number, (record, row) in enumerate(places, 1):
            yield Row(participant, [record], number=number, repeated=row)
    else:
        for cycle in sorted({names.cycle for names in participant.layout.visits}):
            records = participant.cycle(cycle)
            if file.each == "cycle":
                yield from [Row(participant, records, cycle, cycle)] if records else []
                continue
            named = [record for record in records if (names := participant.names(record)) and names.name]
            for number, record in enumerate(named, 1):
                if not file.needs or file.needs in record.data:
                    yield Row(participant, [record], cycle, number)
