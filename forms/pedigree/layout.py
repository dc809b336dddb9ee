"""Gives each person of a family a generation and a place in it. Neighbours are at least 1 apart."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from forms.pedigree.family import Couple, Family, Person

PARTNER_GAP = 1.25
_COUSIN_GAP = 1.3
_ORDERING_ROUNDS = 4
_PULLS = [0.2] * 16 + [0.0] * 2
_Block = list[Person]
"""Partners who stand side by side, and move together."""


class Place(NamedTuple):
    generation: int
    x: float


def lay_out(family: Family) -> dict[Person, Place]:
    """The oldest generation is 0, and so is the leftmost place."""
    if not family.people:
        return {}
    arrangement = _Arrangement(family)
    arrangement.order()
    arrangement.centre()
    top, left = min(arrangement.generation.values()), min(arrangement.x.values())
    return {
        person: Place(arrangement.generation[person] - top, arrangement.x[person] - left)
        for person in family.people
    }


def _age_order(person: Person) -> tuple[int, int]:
    return person.born or 9999, person.row


class _Arrangement:
    def __init__(self, family: Family) -> None:
        self._couples = family.couples
        self._own: dict[Person, list[Couple]] = {person: [] for person in family.people}
        for couple in family.couples:
            for partner in couple.partners:
                self._own[partner].append(couple)
        self._origin = {child: couple for couple in family.couples for child in couple.children}
        self.generation: dict[Person, int] = {}
        self.x: dict[Person, float] = {}
        self._spread_from(family.participant or family.people[0])
        self._keep_children_below()
        self._rows: list[list[_Block]] = []
        for generation in sorted(set(self.generation.values())):
            blocks: list[_Block] = []
            for person in family.people:
                if self.generation[person] == generation and not any(person in each for each in blocks):
                    blocks.append(self._block_of(person))
            self._rows.append(sorted(blocks, key=self._middle))

    def _spread_from(self, start: Person) -> None:
        """Counts generations, and makes a first guess that has each father's family on the left."""
        waiting = deque([(start, 0, 0.0, 1.0)])
        while waiting:
            person, generation, x, room = waiting.popleft()
            if person in self.x:
                continue
            self.generation[person], self.x[person] = generation, x
            for side, parent in zip((-1, 1), sorted(person.parents, key=_father_first), strict=False):
                waiting.append((parent, generation - 1, x + side * room, room / 3))
            for couple in self._own[person]:
                side = 1 if person is min(couple.partners, key=_father_first) else -1
                waiting += [(each, generation, x + side * room / 3, room / 9) for each in couple.partners]
                waiting += [(each, generation + 1, x, room / 3) for each in couple.children]

    def _keep_children_below(self) -> None:
        """Partners may be of different generations. This ends, because nobody is their own ancestor."""
        moved = True
        while moved:
            moved = False
            for couple in (each for each in self._couples if each.children):
                below = max(self.generation[each] for each in couple.partners) + 1
                below = max(below, *(self.generation[each] for each in couple.children))
                moved |= any(self.generation[each] != below for each in couple.children)
                self.generation |= dict.fromkeys(couple.children, below)

    def _block_of(self, first: Person) -> _Block:
        """Someone with two partners stands between them."""
        block, waiting = [first], deque([first])
        while waiting:
            person = waiting.popleft()
            for partner in (each for couple in self._own[person] for each in couple.partners):
                if partner not in block and self.generation[partner] == self.generation[first]:
                    nearer_the_start = block.index(person) < (len(block) - 1) / 2
                    block.insert(0 if nearer_the_start else len(block), partner)
                    waiting.append(partner)
        return block[::-1] if self.x[block[0]] > self.x[block[-1]] else block

    def _middle(self, people: Sequence[Person]) -> float:
        places = [self.x[each] for each in people]
        return (min(places) + max(places)) / 2

    def _above(self, block: _Block) -> list[Couple]:
        return [self._origin[each] for each in block if each in self._origin]

    def _below(self, block: _Block) -> list[Couple]:
        return [couple for each in block for couple in self._own[each] if couple.children]

    # The order within each generation

    def order(self) -> None:
        """Sorts each generation by its parents and then by its children, and keeps the fewest crossings."""
        tried = []
        for row in self._rows:
            self._pack(row, [0.0] * len(row))
        for _round in range(_ORDERING_ROUNDS):
            for row in self._rows:
                self._sort(row, self._by_parents)
            tried.append((self._crossings(), [[list(block) for block in row] for row in self._rows]))
            for row in reversed(self._rows):
                self._sort(row, self._by_children)
        self._rows = min(tried, key=lambda each: each[0])[1]

    def _by_parents(self, block: _Block) -> float:
        born = [self._middle(couple.partners) for couple in self._above(block)]
        if born and born[0] > born[-1]:
            block.reverse()
        return fmean(born) if born else self._by_children(block)

    def _by_children(self, block: _Block) -> float:
        below = [self._middle(couple.children) for couple in self._below(block)]
        return fmean(below) if below else self._middle(block)

    def _sort(self, row: list[_Block], wanted: Callable[[_Block], float]) -> None:
        """Siblings stand by age, the eldest on the left."""
        places: dict[Person, float] = {}
        for block in row:
            places |= dict.fromkeys(block, wanted(block))
        row.sort(
            key=lambda block: (
                round(places[block[0]], 6),
                min((_age_order(each) for each in block if each in self._origin), default=(0, 0)),
            )
        )
        self._pack(row, [places[block[0]] for block in row])

    def _crossings(self) -> int:
        lines = [
            (self.generation[child], self._middle(couple.partners), self.x[child])
            for child, couple in self._origin.items()
        ]
        return sum(a[0] == b[0] and (a[1] - b[1]) * (a[2] - b[2]) < 0 for a, b in combinations(lines, 2))

    # The places within each generation

    def centre(self) -> None:
        """Moves children under their parents and parents over their children, in turns.

        Where not everyone can be centred, that alone would push siblings ever further apart. So all but the
        last rounds also draw each child towards its parents.
        """
        for row in self._rows:
            self._pack(row, [0.0] * len(row))
        for pull in _PULLS:
            for row in self._rows:
                self._pack(row, [self._under_parents(each, pull) for each in row])
            for row in reversed(self._rows):
                self._pack(row, [self._middle(each) - self._offset(self._below(each)) for each in row])

    def _under_parents(self, block: _Block, pull: float) -> float:
        away = [self._middle(each.parents) - self.x[each] for each in block if each.parents]
        return self._middle(block) + (1 - pull) * self._offset(self._above(block)) + pull * fmean(away or [0])

    def _offset(self, couples: list[Couple]) -> float:
        """How far these parents stand to the right of their children."""
        return fmean([self._middle(each.partners) - self._middle(each.children) for each in couples] or [0])

    def _pack(self, row: list[_Block], wanted: list[float]) -> None:
        """Puts the middle of each block as near to where it is wanted as the order and the gaps allow."""
        starts, end = [], 0.0
        for index, block in enumerate(row):
            before = self._above(row[index - 1]) if index else []
            siblings = any(mine is theirs for mine in self._above(block) for theirs in before)
            starts.append(end + (1 if siblings else _COUSIN_GAP))
            end = starts[-1] + PARTNER_GAP * (len(block) - 1)
        # Blocks that would overlap form a run, which is shifted by the mean of what its blocks want.
        runs: list[list[float]] = []
        for block, start, middle in zip(row, starts, wanted, strict=True):
            runs.append([middle - PARTNER_GAP * (len(block) - 1) / 2 - start])
            while len(runs) > 1 and fmean(runs[-2]) > fmean(runs[-1]):
                runs[-2:] = [runs[-2] + runs[-1]]
        shifts = [shift for run in runs for shift in [fmean(run)] * len(run)]
        for block, start, shift in zip(row, starts, shifts, strict=True):
            self.x |= {person: start + shift + PARTNER_GAP * index for index, person in enumerate(block)}


def _father_first(person: Person) -> int:
    return ("male", "", "female").index(person.sex)
