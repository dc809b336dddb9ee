"""Checks a form's `taken_from`, as far as that is possible without the other study."""

from collections.abc import Iterator

from forms.errors import SpecFault
from forms.spec.models import VISIT_DATE, TakenFieldSpec
from forms.study import Field, Form, Study


def faults(study: Study, form: Form) -> Iterator[SpecFault]:
    if not (spec := form.spec.taken_from):
        return
    file = f"{form.name}.toml"
    if spec.study == study.id:
        yield SpecFault(file, "taken_from.study", "it must be another study")
    if isinstance(spec.within_days, str):
        days = study.spec.settings.get(spec.within_days)
        if type(days) is not int or days < 0:
            yield SpecFault(
                file, "taken_from.within_days", f"{spec.within_days} is not a setting of whole days"
            )
    for name, taken in spec.fields.items():
        if cause := _fault(form.fields.get(name), taken, bool(spec.visits)):
            yield SpecFault(file, f"taken_from.fields.{name}", cause)


def _fault(field: Field | None, taken: TakenFieldSpec, has_visits: bool) -> str:
    if not field:
        return "the form has no such field"
    if field.computed or field.repeat or field.type == "text":
        return "it is computed, is free text, or lies in a repeating group"
    if taken.at == "visit" and not has_visits:
        return "it is read at a visit, but `visits` names none"
    if VISIT_DATE in taken.read and (taken.at != "visit" or taken.codes or field.type != "date"):
        return f"{VISIT_DATE} is read at the visit, into a date and without codes"
    if field.choices and (unknown := sorted(set(taken.codes.values()) - field.choices.keys())):
        return f"it has no code {unknown[0]}"
    return ""
