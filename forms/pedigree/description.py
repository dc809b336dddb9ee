"""A pedigree in words, for those who cannot see the drawing."""

from collections.abc import Mapping

from forms.i18n import N_, _
from forms.pedigree.family import Family, Person, Sex, Status
from forms.pedigree.layout import Place

SEXES: dict[Sex, str] = {"female": N_("Female"), "male": N_("Male"), "": N_("Sex not known")}
STATUSES: dict[Status, str] = {
    "affected": N_("Affected"),
    "carrier": N_("Carrier without symptoms"),
    "unaffected": N_("Not affected"),
    "unknown": N_("Status not known"),
}


def years(person: Person) -> str:
    if person.died:
        return f"{person.born or '?'}–{person.died}"
    return str(person.born or "")


def describe(family: Family, places: Mapping[Person, Place]) -> str:
    """A line for each generation, followed by one for each of its people from left to right."""
    lines, generation = [], None
    for person in sorted((each for each in places if each.number is not None), key=places.__getitem__):
        if generation != (generation := places[person].generation):
            lines.append(_("Generation {number}:").format(number=generation + 1))
        lines.append(_line(family, person))
    return "\n".join(lines)


def _line(family: Family, person: Person) -> str:
    partners = [
        each
        for couple in family.couples
        if person in couple.partners
        for each in couple.partners
        if each is not person and each.number is not None
    ]
    facts = [
        _("Number {number}").format(number=person.number),
        _("The participant") if person is family.participant else "",
        _(SEXES[person.sex]),
        _(STATUSES[person.status]),
        _("Dead") if person.deceased else "",
        years(person),
        _("Parents: {numbers}").format(numbers=_numbers(person.parents)) if person.parents else "",
        _("Partners: {numbers}").format(numbers=_numbers(partners)) if partners else "",
    ]
    return " ".join(f"{fact}." for fact in facts if fact)


def _numbers(people: list[Person]) -> str:
    return ", ".join(_("not in the list") if each.number is None else str(each.number) for each in people)
