"""What people did, and what must follow from it. It uses none of the program's code.

A *fact* is a signed revision's hash, a reply, or a change of staff. It must last unless an accident or an
erasure struck the only places that held it.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import combinations, product
from math import prod
from typing import NamedTuple

from tests.campaigns.team.study import BASELINE, LOG, SLOTS


class Form(NamedTuple):
    first: int
    second: int
    rater: str


@dataclass(frozen=True)
class Revision:
    record: str
    site: str
    participant: str
    type: str
    day: date
    forms: dict = field(default_factory=dict)
    """A visit's answers, by slot."""
    given_up: dict = field(default_factory=dict)
    """For each slot that this part has lost in a conflict: the record that was kept, and its own answers."""
    writes: dict = field(default_factory=dict)
    """The doses that this revision of a log wrote, by drug. None removes the drug."""
    knows: frozenset = frozenset()
    """The revisions of logs, or the statements, that the person had before them."""
    names: str = ""
    """The site of a transfer, or the identifier that a merge keeps."""
    erases: frozenset = frozenset()
    void: bool = False
    parents: tuple = ()
    signer: str = ""
    hash: str = ""

    @property
    def is_visit(self):
        return self.type != LOG and not self.is_statement

    @property
    def is_statement(self):
        return self.type in ("Withdrawal", "Transfer", "Merge", "Erasure")

    @property
    def has_finding(self):
        risk = self.forms.get("risk")
        return bool(risk and risk.first < 0) or any((dose or 0) < 0 for dose in self.writes.values())


class Model:
    def __init__(self):
        self.revisions = {}
        self.replies = {}
        """The record of each reply, by its text."""
        self.staff = defaultdict(set)
        """The facts about each site's accounts."""
        self.may_be_lost = set()
        self._numbers = iter(range(100_001, 999_999))

    def number(self):
        return next(self._numbers)

    def signed(self, own, revision):
        self.revisions[own] = replace(revision, hash=own)

    def amended(self, own, parent, **changes):
        before = self.revisions[parent]
        facts = {"parents": (parent,), "writes": {}, "knows": before.knows | {parent}} | changes
        self.signed(own, replace(before, **facts))

    def merged(self, own, parent, seen, **changes):
        """Merging a visit again replaces each merge that the amendment had not known of."""
        before = self.revisions[parent]
        earlier = [(each,) for each in self._with_ancestors(parent) if before.is_visit]
        crossed = [
            each.hash
            for each in seen.tips()[before.record]
            if each.parents in earlier and each.participant != before.participant
        ]
        self.amended(own, parent, parents=(parent, *crossed), **changes)

    def _with_ancestors(self, own):
        return {own}.union(*map(self._with_ancestors, self.revisions[own].parents))

    def among(self, facts):
        return History([each for own, each in self.revisions.items() if own in facts])


class History:
    """What some of the revisions come to."""

    def __init__(self, revisions):
        self.revisions = revisions

    def statements(self, kind, participant=None):
        return [
            each for each in self.revisions if each.type == kind and participant in (None, each.participant)
        ]

    def tips(self):
        """The latest revisions of each visit record and log record."""
        replaced, found = {own for each in self.revisions for own in each.parents}, defaultdict(list)
        for each in self.revisions:
            if each.hash not in replaced and not each.is_statement:
                found[each.record].append(each)
        for record, own in found.items():
            if own[0].type == LOG and len(filed := {each.participant for each in own}) > 1:
                # A merge met an amendment. The whole log belongs to the identifier that is kept.
                [kept] = filed - {next(each.participant for each in self.revisions if each.record == record)}
                own[:] = [replace(each, participant=kept) for each in own]
        return found

    def erased_names(self):
        names = {each.participant for each in self.statements("Erasure")}
        return names | {each.participant for each in self.statements("Merge") if each.names in names}

    def erased_records(self):
        names = self.erased_names()
        return {each.record for each in self.revisions if each.participant in names and not each.is_statement}

    def without_erased(self):
        erased = self.erased_records()
        return History([each for each in self.revisions if each.record not in erased])

    def home(self, participant, first):
        """The site that has the participant, or None if two transfers did not know of each other."""
        transfers = self.statements("Transfer", participant)
        for before, after in zip([None, *transfers], transfers, strict=False):
            if after.site != (before.names if before else first) or (
                before and before.hash not in after.knows
            ):
                return None
        return transfers[-1].names if transfers else first

    def visit_conflicts(self):
        """Yields (records, slots, whether it is certain). Of two latest revisions, either may count."""
        tips = {record: own for record, own in self.tips().items() if own[0].is_visit}
        for record, own in tips.items():
            if own[1:]:
                yield {record}, SLOTS, True
        for one, other in combinations([each for own in tips.values() for each in own if not each.void], 2):
            same = (one.participant, one.type) == (
                other.participant,
                other.type,
            ) and one.record != other.record
            if same and (one.type == BASELINE or one.day == other.day):
                are_parts = (one.site, one.day) == (other.site, other.day)
                if slots := one.forms.keys() & other.forms.keys() if are_parts else SLOTS:
                    certain = len(tips[one.record]) == len(tips[other.record]) == 1
                    yield {one.record, other.record}, slots, certain

    def cancelled_forms(self):
        """Yields the same for each form that parts have given up in favour of each other."""
        visits = defaultdict(set)
        for record, own in (tips := self.tips()).items():
            for each in own:
                visits[each.site, each.participant, each.type, each.day].add(record)
        for records, slot in product(visits.values(), SLOTS):
            versions, found = list(product(*(tips[each] for each in records))), Counter()
            for parts in versions:
                kept = {each.record: each.given_up[slot][0] for each in parts if slot in each.given_up}
                is_held = any(slot in each.forms and not each.void for each in parts)
                if kept and kept.keys() >= set(kept.values()) and not is_held:
                    found[frozenset(kept)] += 1
            yield from ((own, {slot}, count == len(versions)) for own, count in found.items())

    def in_conflict_with_one_version(self):
        """The records that conflict with only some of another record's latest revisions, and no others."""
        tips, sure, unsure = self.tips(), set(), set()
        for records, count in Counter(frozenset(each[0]) for each in self.visit_conflicts()).items():
            pairs = prod(len(tips[each]) for each in records)
            (unsure if len(records) > 1 and count < pairs else sure).update(records)
        for records, _slots, certain in self.cancelled_forms():
            (sure if certain else unsure).update(records)
        return unsure - sure

    def doses(self):
        """For each drug, the writes that nobody has knowingly written over: {dose: revision}."""
        writes = defaultdict(list)
        for each in self.revisions:
            for drug in each.writes:
                writes[drug].append(each)
        return {
            drug: {
                each.writes[drug]: each for each in own if not any(each.hash in later.knows for later in own)
            }
            for drug, own in writes.items()
        }

    def disputed_logs(self):
        """The participants whose log has a drug written in two ways."""
        tips = self.tips()
        records = {each.record for own in self.doses().values() if len(own) > 1 for each in own.values()}
        return {each.participant for record in records for each in tips[record] if each.type == LOG}
