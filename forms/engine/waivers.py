"""The criteria that a form's waivers can cover, and which of them are not met."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.errors import SpecFault
from forms.study import Field, Form, Study

YES, NO = "1", "0"


class Waiver(NamedTuple):
    key: Key
    criteria: tuple[tuple[Field, str], ...]
    """Each criterion, with the code that says that it is not met."""

    def unmet(self, evaluation: Evaluation) -> list[Key]:
        return [field.key() for field, code in self.criteria if evaluation.value(field.key()) == code]


@lru_cache(maxsize=16)
def waivers_of(study: Study) -> tuple[Waiver, ...]:
    return tuple(
        Waiver(
            Key(form.name, name),
            tuple(
                (field, code)
                for names, code in ((spec.unmet_if_no, NO), (spec.unmet_if_yes, YES))
                for each in names
                for field in named_fields(study, form, each)
            ),
        )
        for form in study.forms.values()
        for name, spec in form.spec.waivers.items()
    )


def named_fields(study: Study, form: Form, name: str) -> list[Field]:
    """`name` is a field or a named group, of this form or after the name of another."""
    owner, _dot, variable = name.rpartition(".")
    if not (holder := study.forms.get(owner or form.name)):
        return []
    if variable in holder.groups:
        return holder.groups[variable].fields
    return [holder.fields[variable]] if variable in holder.fields else []


def faults(study: Study, form: Form) -> Iterator[SpecFault]:
    for name, spec in form.spec.waivers.items():
        file, place, own = f"{form.name}.toml", f"waivers.{name}", form.fields.get(name)
        if not own or own.type != "yesno" or own.computed or own.prefilled or own.repeat:
            yield SpecFault(file, place, "it must be a single yes/no field that a person answers")
        if not (spec.unmet_if_yes or spec.unmet_if_no):
            yield SpecFault(file, place, "it names no criterion")
        for each in (*spec.unmet_if_yes, *spec.unmet_if_no):
            if not (fields := named_fields(study, form, each)):
                yield SpecFault(file, place, f"there is no field or group {each}")
            elif any(field.repeat or not {YES, NO} <= _codes(field) for field in fields):
                yield SpecFault(file, place, f"{each} repeats, or lacks the codes 1 and 0")


def _codes(field: Field) -> set[str]:
    return {YES, NO} if field.type == "yesno" else set(field.choices if field.type == "choice" else ())
