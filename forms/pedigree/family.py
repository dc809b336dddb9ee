"""Reads a family out of a form's rows. A link that contradicts earlier ones is left out, with a message."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from forms.answers import Key
from forms.i18n import _
from forms.spec.models import PedigreeSpec, TraitSpec
from forms.study import Form

Sex = Literal["female", "male", ""]
Status = Literal["affected", "carrier", "unaffected", "unknown"]
_SHARED_PARENT: dict[str, Sex] = {"maternal_half_sibling": "female", "paternal_half_sibling": "male"}
_MOST_YEARS_AS_MOTHER, _MOST_YEARS_AS_FATHER, _LEAST_YEARS_AS_PARENT = 65, 95, 10
_OTHER_SEX: dict[Sex, Sex] = {"female": "male", "male": "female", "": ""}


@dataclass(eq=False)
class Person:
    number: int | None = None
    """None for a parent who is not in the list, and is drawn only to join the others."""
    row: int = 0
    sex: Sex = ""
    status: Status = "unaffected"
    deceased: bool = False
    born: int | None = None
    died: int | None = None
    parents: list["Person"] = field(default_factory=list, repr=False)
    """Full siblings share one list."""


class Couple(NamedTuple):
    partners: tuple[Person, Person]
    children: list[Person]


class Fault(NamedTuple):
    key: Key
    message: str


class Family(NamedTuple):
    people: list[Person]
    """Those who are linked to the participant, in the order of the rows."""
    couples: list[Couple]
    participant: Person | None
    faults: list[Fault]


def read_family(form: Form, rows: Iterable[int], value: Callable[[Key], str | None]) -> Family:
    assert form.spec.pedigree
    return _Reader(form.name, form.spec.pedigree, value).read(rows)


def _ancestors(people: Iterable[Person]) -> set[Person]:
    """These people and all whom they descend from."""
    found, waiting = set(), list(people)
    while waiting:
        if (person := waiting.pop()) not in found:
            found.add(person)
            waiting += person.parents
    return found


def _oldest(parent: Person) -> int:
    return _MOST_YEARS_AS_MOTHER if parent.sex == "female" else _MOST_YEARS_AS_FATHER


class _Reader:
    def __init__(self, form: str, spec: PedigreeSpec, value: Callable[[Key], str | None]) -> None:
        self._form, self._spec, self._value = form, spec, value
        self._listed: dict[int, Person] = {}
        self._partners: list[tuple[Person, Person]] = []
        self._faults: list[Fault] = []
        self._participant: Person | None = None

    def read(self, rows: Iterable[int]) -> Family:
        for row in rows:
            self._add(row)
        people = list(self._listed.values())
        # Siblings are joined first, so that a parent of one is a parent of all, whatever the rows' order.
        for step in (self._join_siblings, self._link_parents, self._link_half_siblings):
            for person in people:
                step(person)
        couples = self._couples()
        for at, person in enumerate(people):
            self._compare_siblings(person, people[:at])
        if people and not self._participant:
            self._fault(people[0], _("Nobody in the list is marked as the participant."))
        linked = _linked_to(self._participant or people[0], couples) if people else set()
        faulty = {fault.key.row for fault in self._faults}
        for person in people:
            # A row that is still being filled in lacks answers, and the form says so already.
            entered = not self._spec.relation or self._number(person.row, self._spec.relative) is not None
            if person not in linked and entered and person.row not in faulty:
                self._fault(person, _("Number {number} is not linked to the participant, and is not drawn."))
        drawn = dict.fromkeys([*people, *(each for couple in couples for each in couple.partners)])
        return Family(
            [person for person in drawn if person in linked],
            [couple for couple in couples if couple.partners[0] in linked],
            self._participant,
            sorted(self._faults),
        )

    def _text(self, row: int, name: str | None) -> str | None:
        return self._value(Key(self._form, name, row)) if name else None

    def _number(self, row: int, name: str | None) -> int | None:
        return int(text) if (text := self._text(row, name)) else None

    def _has(self, row: int, trait: TraitSpec | None) -> bool:
        return trait is not None and self._text(row, trait.field) in trait.codes

    def _relation(self, person: Person) -> str:
        return self._spec.relations.get(self._text(person.row, self._spec.relation) or "", "")

    def _fault(self, person: Person, message: str, other: Person | int | None = None) -> None:
        text = message.format(
            number=person.number, other=other.number if isinstance(other, Person) else other
        )
        self._faults.append(Fault(Key(self._form, self._spec.number, person.row), text))

    def _add(self, row: int) -> None:
        spec = self._spec
        if (number := self._number(row, spec.number)) is None:
            return
        person = Person(number, row, deceased=self._has(row, spec.deceased))
        if number in self._listed:
            self._fault(person, _("Number {number} is used twice. Only its first entry is drawn."))
            return
        self._listed[number] = person
        person.sex = "female" if self._has(row, spec.female) else "male" if self._has(row, spec.male) else ""
        person.born, person.died = self._number(row, spec.born), self._number(row, spec.died)
        if self._has(row, spec.affected):
            person.status = "affected"
        elif self._has(row, spec.carrier):
            person.status = "carrier"
        elif spec.unaffected and not self._has(row, spec.unaffected):
            person.status = "unknown"
        if self._has(row, spec.participant) or self._relation(person) == "participant":
            if self._participant:
                message = _("Numbers {other} and {number} are both marked as the participant.")
                self._fault(person, message, self._participant)
            self._participant = self._participant or person

    def _named_by(self, person: Person, name: str | None) -> Person | None:
        """The person whose number stands in this field of the row."""
        if (number := self._number(person.row, name)) is None:
            return None
        if number == person.number:
            self._fault(person, _("Number {number} is given as their own relative."))
            return None
        if number not in self._listed:
            self._fault(
                person, _("Number {number} refers to number {other}, who is not in the list."), number
            )
        return self._listed.get(number)

    def _join_siblings(self, person: Person) -> None:
        if self._relation(person) == "sibling" and (other := self._named_by(person, self._spec.relative)):
            for each in self._siblings(person):
                each.parents = other.parents

    def _siblings(self, person: Person) -> list[Person]:
        return [each for each in self._listed.values() if each.parents is person.parents]

    def _link_parents(self, person: Person) -> None:
        relation = self._relation(person)
        if relation in ("parent", "child", "partner") and (
            other := self._named_by(person, self._spec.relative)
        ):
            if relation == "partner":
                self._partners.append((other, person))
            else:
                self._add_parent(person, *((other, person) if relation == "parent" else (person, other)))
        for name in self._spec.parents:
            if parent := self._named_by(person, name):
                self._add_parent(person, person, parent)

    def _add_parent(self, entry: Person, child: Person, parent: Person) -> None:
        if parent in child.parents:
            return
        if len(child.parents) == 2:
            self._fault(entry, _("Number {number} would give number {other} a third parent."), child)
        elif not _ancestors([parent]).isdisjoint(self._siblings(child)):
            self._fault(entry, _("Number {number} would make someone their own ancestor."))
        else:
            self._compare_with_parent(child, parent)
            child.parents.append(parent)

    def _compare_with_parent(self, child: Person, parent: Person) -> None:
        if not child.born:
            return
        if parent.born and parent.born >= child.born:
            self._fault(child, _("Number {number} is not younger than their parent, number {other}."), parent)
        elif parent.born and not _LEAST_YEARS_AS_PARENT <= child.born - parent.born <= _oldest(parent):
            message = _("Number {other} was too young or too old to be a parent of number {number}.")
            self._fault(child, message, parent)
        # A child can be born in the year after its father's death.
        if parent.died and child.born > parent.died + (parent.sex != "female"):
            message = _("Number {number} was born after the death of their parent, number {other}.")
            self._fault(child, message, parent)

    def _compare_siblings(self, person: Person, others: list[Person]) -> None:
        for other in others:
            shared = [each for each in person.parents if each in other.parents]
            apart = abs(person.born - other.born) if person.born and other.born else 0
            if shared and apart > min(map(_oldest, shared)) - _LEAST_YEARS_AS_PARENT:
                message = _("Numbers {other} and {number} were born too far apart to share a parent.")
                self._fault(person, message, other)
                return

    def _link_half_siblings(self, person: Person) -> None:
        sex = _SHARED_PARENT.get(self._relation(person))
        if not sex or not (other := self._named_by(person, self._spec.relative)):
            return
        candidates = [each for each in (*other.parents, *person.parents) if each.sex == sex]
        shared = candidates[0] if candidates else Person(sex=sex)
        if other.parents is person.parents or len(set(candidates)) > 1:
            self._fault(
                person, _("The parents of numbers {number} and {other} do not fit half-siblings."), other
            )
            return
        for child in (other, person):
            self._add_parent(person, child, shared)
        if len(other.parents) == 2 and set(other.parents) == set(person.parents):
            self._fault(
                person, _("The parents of numbers {number} and {other} do not fit half-siblings."), other
            )
        elif len(person.parents) == 1:
            person.parents.append(Person(sex=_OTHER_SEX[sex]))

    def _couples(self) -> list[Couple]:
        """Gives everyone who has a parent or a sibling two parents, and groups the children by them."""
        unlisted_partners: dict[Person, Person] = {}
        couples: dict[frozenset[Person], Couple] = {}
        for person in self._listed.values():
            parents = person.parents
            if not parents and len(self._siblings(person)) > 1:
                parents += [Person(sex="male"), Person(sex="female")]
            elif len(parents) == 1:
                parents.append(
                    unlisted_partners.setdefault(parents[0], Person(sex=_OTHER_SEX[parents[0].sex]))
                )
            if parents:
                couples.setdefault(frozenset(parents), Couple((parents[0], parents[1]), [])).children.append(
                    person
                )
        for partners in self._partners:
            couples.setdefault(frozenset(partners), Couple(partners, []))
        return list(couples.values())


def _linked_to(start: Person, couples: list[Couple]) -> set[Person]:
    linked, count = {start}, 0
    while count != len(linked):
        count = len(linked)
        for couple in couples:
            if not linked.isdisjoint(members := (*couple.partners, *couple.children)):
                linked.update(members)
    return linked
