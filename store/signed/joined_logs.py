"""Joins the revisions of all of a participant's records of one log. The site and the hub both ask here.

A revision *writes* a place if it holds something else there than the revisions before it. A write counts
until a revision that knows of it writes the place again. So what only one side has changed is taken, and two
writes that both count and differ are a dispute. The order in which the revisions arrived plays no part.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

from forms import labels
from forms.answers import Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.study import Field, Study
from store.identifiers import RecordId, RevisionHash
from store.signed.ancestry import leaves
from store.signed.cells import REDACTED, read_answer, read_text
from store.signed.chain import PlaceKind
from store.signed.envelope import Envelope
from store.signed.log_revisions import LogPlace, LogRevision, RowOrigin, from_envelope, row_key

Writes = dict[LogPlace, list[LogRevision]]
"""The revisions whose write counts, for each place."""
Choices = Mapping[LogPlace, RevisionHash]
"""For a disputed place, the revision whose version is wanted."""


class JoinedRow(NamedTuple):
    place: LogPlace
    origin: RowOrigin
    added: str
    rater: str
    signer: str
    """Who first signed the row. It is empty while nobody has."""
    first: LogRevision
    """The first revision that has the row."""


class Dispute(NamedTuple):
    """A field that was answered in two ways, or a row that one side has changed and another has removed."""

    place: LogPlace
    sides: list[LogRevision]


class JoinedLog:
    def __init__(self, revisions: Mapping[RevisionHash, LogRevision], counted: Collection[RecordId]) -> None:
        self.revisions = revisions
        self._parents = {
            own: [parent for parent in each.parents if parent in revisions] for own, each in revisions.items()
        }
        self._before: dict[RevisionHash, set[RevisionHash]] = {}
        for own in TopologicalSorter(self._parents).static_order():
            parents = self._parents[own]
            self._before[own] = set(parents).union(*(self._before[each] for each in parents))
        self.ordered = sorted(revisions.values(), key=self._rank)
        self.tips = self._latest(each for each in self.ordered if each.record in counted)
        """The revisions that no other has taken in. The first is the log's lead."""
        merged = {old for each in self.tips for old in each.history.merged_from}
        self.tips.sort(key=lambda each: (each.participant in merged, each.began, each.hash))

    @property
    def lead(self) -> LogRevision:
        return self.tips[0]

    def _rank(self, revision: LogRevision) -> tuple[int, str, str]:
        return len(self._before[revision.hash]), revision.began, revision.hash

    def knows(self, later: LogRevision, earlier: LogRevision) -> bool:
        return later is earlier or earlier.hash in self._before[later.hash]

    def _latest(self, revisions: Iterable[LogRevision]) -> list[LogRevision]:
        found = sorted(set(revisions), key=self._rank)
        return [each for each in found if not any(each.hash in self._before[other.hash] for other in found)]

    @cached_property
    def writes(self) -> Writes:
        states: dict[RevisionHash, Writes] = {}
        for revision in self.ordered:
            # A list in `joined` names every revision that was known, and the latest of them say it all.
            parents = self._latest(self.revisions[each] for each in self._parents[revision.hash])
            states[revision.hash] = self._after(revision, self._merged(states[each.hash] for each in parents))
        return self._merged(states[each.hash] for each in self.tips)

    def _merged(self, states: Iterable[Writes]) -> Writes:
        found: Writes = {}
        for state in states:
            for place, writers in state.items():
                known = found.setdefault(place, writers)
                if known is not writers:
                    found[place] = self._latest([*known, *writers])
        return found

    def _after(self, revision: LogRevision, before: Writes) -> Writes:
        after, rows = dict(before), {place.row for place in revision.placed if revision.is_row(place)}
        contested = {each.place for each in self._row_disputes(before)}
        for place in {*before, *revision.placed, *revision.placed_alerts}:
            if place.part == PlaceKind.ALERT:
                # An alert ends by a revision that says so, and never by one that leaves it out.
                speaks = place in revision.placed_alerts
            else:
                # A removed row keeps its answers, in case that another side has changed it.
                speaks = not place.row or place.row in rows or revision.is_row(place)
            agrees = place in before and all(revision.agrees(each, place) for each in before[place])
            if speaks and (not agrees or place in contested):
                after[place] = [revision]
        return after

    def _row_disputes(self, writes: Writes) -> list[Dispute]:
        removed = {
            place.row: (place, removers)
            for place, writers in writes.items()
            if writers[0].is_row(place) and (removers := [w for w in writers if place not in w.placed])
        }
        keepers: dict[str, list[LogRevision]] = {}
        for place, writers in writes.items():
            if place.part == PlaceKind.ANSWER and place.row in removed:
                row, removers = removed[place.row]
                for each in writers:
                    if row in each.placed and not any(self.knows(other, each) for other in removers):
                        keepers.setdefault(place.row, []).append(each)
        return [
            Dispute(removed[row][0], [*self._latest(kept), *removed[row][1]]) for row, kept in keepers.items()
        ]

    @cached_property
    def disputes(self) -> list[Dispute]:
        """What a person must decide. Without any, the join is clean."""
        found = self._row_disputes(self.writes)
        for place, writers in self.writes.items():
            if place.part != PlaceKind.ANSWER or writers[0].is_row(place):
                continue
            differ = not all(writers[0].agrees(each, place) for each in writers[1:])
            if differ and (not place.row or place.row in self.rows) and not self._only_prefilled(place):
                found.append(Dispute(place, writers))
        return sorted({each.place: each for each in [*found, *self._hiding]}.values(), key=lambda e: e.place)

    @cached_property
    def _hiding(self) -> list[Dispute]:
        """The answers of one side that would hide another side's rows, such as "no event so far".

        The side that has the rows comes first.
        """
        if len(self.tips) == 1:
            return []
        found: dict[LogPlace, Dispute] = {}
        for host in self.tips:
            answers, numbers = self._answers(host, self._holders(host, {})), self.numbers(host)
            context = Context(date.fromisoformat(host.began[:10]), host.type, participant=host.participant)
            whole = Evaluation(host.study, {key.form for key in answers}, context, answers)
            for own, row in self.rows.items():
                if numbers[own] not in whole.rows(row.place.form, row.place.variable):
                    sides = sorted(self.tips, key=lambda tip: row.place not in tip.placed)
                    for place in self.writes:
                        plain = (place.part, place.form, place.row) == (PlaceKind.ANSWER, row.place.form, "")
                        if plain and not all(sides[0].agrees(each, place) for each in sides):
                            found.setdefault(place, Dispute(place, sides))
        return list(found.values())

    def _only_prefilled(self, place: LogPlace) -> bool:
        """Whether each side has only the date or rater that was filled in when it began the form."""
        writers = self.writes[place]
        earlier = (self.revisions[own] for each in writers for own in self._before[each.hash])
        field = writers[0].study.forms[place.form].fields.get(place.variable)
        return bool(field and field.prefilled and not place.row) and not any(
            place in each.placed and not any(each.agrees(writer, place) for writer in writers)
            for each in earlier
        )

    @cached_property
    def known_rows(self) -> dict[str, JoinedRow]:
        """Every row that a revision has had, by its id, in the order in which they were added."""
        found: dict[str, JoinedRow] = {}
        for revision in self.ordered:
            for key, origin in revision.history.origins.items():
                place = LogPlace(PlaceKind.ANSWER, key.form, key.variable, origin.id)
                if origin.id not in found and place in revision.placed:
                    entry = revision.history.added.get(key)
                    source, rater = (
                        read_text(
                            revision.placed.get(LogPlace(PlaceKind.FORM, key.form, name)), revision.texts
                        )
                        for name in ("source", "rater")
                    )
                    rater = entry.name if entry and (source == "direct" or not rater) else rater
                    added = entry.at if entry else revision.began
                    found[origin.id] = JoinedRow(place, origin, added, rater, revision.signer, revision)
        order = sorted(found.values(), key=lambda row: (row.added, row.origin.row, row.origin.id))
        return {row.origin.id: row for row in order}

    @cached_property
    def rows(self) -> dict[str, JoinedRow]:
        """The rows of the log. A disputed row is among them."""
        disputed = {each.place for each in self._row_disputes(self.writes)}
        return {
            own: row
            for own, row in self.known_rows.items()
            if row.place in disputed or any(row.place in w.placed for w in self.writes.get(row.place, ()))
        }

    def numbers(self, host: LogRevision) -> dict[str, int]:
        """Numbers the rows by their ids. The host's keep their numbers, and the others follow."""
        found = {origin.id: key.row for key, origin in host.history.origins.items()}
        last: dict[tuple[str, str], int] = {}
        for key in host.history.origins:
            last[key[:2]] = max(last.get(key[:2], 0), key.row)
        for own, row in self.rows.items():
            if own not in found:
                group = row.place.form, row.place.variable
                found[own] = last[group] = last.get(group, 0) + 1
        return found

    def row_at(self, host: LogRevision, key: Key) -> str | None:
        """Returns the id of the row that has this field's number on the host's side."""
        group, numbers = row_key(host.study, *key), self.numbers(host)
        rows = (own for own, row in self.known_rows.items() if group and row.place[1:3] == group[:2])
        return next((own for own in rows if numbers.get(own) == key.row), None)

    def holders(self, host: LogRevision, choices: Choices | None = None) -> dict[LogPlace, LogRevision]:
        """Returns each place that holds something, with the revision whose write is shown there.

        Where writes differ and nothing is chosen, something wins over nothing, and then the host's side wins.
        """
        return self._holders(
            host, {each.place: each.sides[0].hash for each in self._hiding} | {**(choices or {})}
        )

    def _holders(self, host: LogRevision, choices: Choices) -> dict[LogPlace, LogRevision]:
        found = {}
        dropped = {
            place.row
            for place, chosen in choices.items()
            if host.is_row(place) and place not in self.revisions[chosen].placed
        }
        for place, writers in self.writes.items():
            if place.part == PlaceKind.ALERT:
                found[place] = min(writers, key=lambda each: self._alert_rank(host, each, place))
            elif not place.row or (place.row in self.rows and place.row not in dropped):
                holding = [each for each in writers if place in each.placed]
                if place in choices:
                    holding = [each for each in [self.revisions[choices[place]]] if place in each.placed]
                elif place.row and host.is_row(place):
                    holding = holding or [self.rows[place.row].first]
                if holding:
                    found[place] = min(holding, key=lambda each: not self.knows(host, each))
        answered = {place.form for place, holder in found.items() if holder.is_given(place)}
        for form in {place.form for place in found}:
            deactivated = LogPlace(PlaceKind.FORM, form, "deactivated")
            if form in answered:
                found.pop(deactivated, None)
            elif deactivated in found:
                found = {p: each for p, each in found.items() if (p.part, p.form) != (PlaceKind.ANSWER, form)}
        return found

    def _alert_rank(self, host: LogRevision, writer: LogRevision, place: LogPlace) -> tuple[object, ...]:
        alert = writer.placed_alerts[place]
        return not alert.holds, not self.knows(host, writer), alert.raised

    def answers(self, host: LogRevision | None = None) -> dict[Key, Answer]:
        """The answers of the whole log, with the rows numbered as the host, or else the lead, has them."""
        return self._answers(host or self.lead, self.holders(host or self.lead))

    def _answers(self, host: LogRevision, holders: Mapping[LogPlace, LogRevision]) -> dict[Key, Answer]:
        numbers = self.numbers(host)
        return {
            Key(place.form, place.variable, numbers.get(place.row, 0)): read_answer(
                holder.placed[place], holder.texts
            )
            for place, holder in holders.items()
            if place.part == PlaceKind.ANSWER
        }

    def row_name(self, row_id: str) -> tuple[Field, Answer] | None:
        """Returns what tells a row from the others: its first free text, or else its first field."""
        row = self.known_rows[row_id]
        fields = row.first.study.forms[row.place.form].repeats[row.place.variable].fields
        for field in sorted(fields, key=lambda each: each.type != "text"):
            place = row.place._replace(variable=field.name)
            for writer in self.writes.get(place, ()):
                if not field.prefilled and (answer := writer.answer(place)):
                    return field, answer
        return None

    def subject(self, dispute: Dispute) -> str:
        """Names a dispute's form, row and field."""
        place, form = dispute.place, dispute.sides[0].study.forms[dispute.place.form]
        name, field = self.row_name(place.row) if place.row else None, form.fields.get(place.variable)
        names = [
            labels.title(form),
            labels.describe(*name) if name else "",
            labels.full_title(field) if field else "",
        ]
        return ": ".join(filter(None, names))

    @cached_property
    def look_alike(self) -> list[tuple[JoinedRow, JoinedRow]]:
        """Pairs of rows that were entered apart, and have the same name. Both rows are kept."""
        named: dict[tuple[str, str, str], list[JoinedRow]] = {}
        for own, row in self.rows.items():
            if (name := self.row_name(own)) and (value := name[1].value) and value != REDACTED:
                said = " ".join(value.casefold().split())
                named.setdefault((row.place.form, row.place.variable, said), []).append(row)
        return [
            (one, other)
            for alike in named.values()
            for number, one in enumerate(alike)
            for other in alike[number + 1 :]
            if not (self.knows(one.first, other.first) or self.knows(other.first, one.first))
        ]

    def fits(self) -> bool:
        """Whether each side's version of the study can hold the other sides' answers."""
        return all(
            tip.fits(study)
            for study in {each.study for each in self.tips}
            for tip in self.tips
            if tip.study.hash != study.hash
        )


def join(revisions: Iterable[LogRevision | None], *, moved_too: bool = False) -> JoinedLog | None:
    """Joins all revisions of a participant's records of one log, those of void records too.

    Returns None if nothing counts, or if only whole records can be compared: a revision has not arrived, one
    side has voided or moved a record that another has amended, or the study versions do not fit.
    `moved_too` is for a person who decides whose log it is.
    """
    given = list(revisions)
    found = {each.hash: each for each in given if each}
    if None in given:
        return None
    latest = [found[own] for own in leaves({own: each.overrules for own, each in found.items()})]
    if len({(each.record, each.void) for each in latest}) > len({each.record for each in latest}):
        return None
    counted = [each for each in latest if not each.void]
    # An amendment under an identifier that was merged meanwhile belongs to the identifier that is kept.
    kept = {each.participant for each in counted if not any(other.overtakes(each) for other in counted)}
    if len({each.type for each in counted}) != 1 or not (moved_too or len(kept) == 1 or _of_one(counted)):
        return None
    try:
        log = JoinedLog(found, {each.record for each in counted})
        return log if log.fits() and log.disputes is not None else None
    except (LookupError, ValueError):
        # A hub stores even a record that does not fit its study or its own audit trail.
        return None


def _of_one(revisions: Iterable[LogRevision]) -> bool:
    return len({each.participant for each in revisions}) == 1


def read_signed(envelopes: Iterable[Envelope], study_of: Callable[[str], Study]) -> list[LogRevision | None]:
    by_hash = {each.hash: each for each in envelopes}
    try:
        return [from_envelope(each, study_of(each.payload.spec), by_hash) for each in by_hash.values()]
    except (LookupError, ValueError):
        return [None]


def join_signed(envelopes: Iterable[Envelope], study_of: Callable[[str], Study]) -> JoinedLog | None:
    return join(read_signed(envelopes, study_of))
