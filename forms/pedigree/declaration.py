"""Checks that a form's `pedigree` names fields that can do what it asks of them."""

from collections.abc import Iterator

from forms.spec.models import TraitSpec
from forms.study import Form


def mistakes(form: Form) -> Iterator[str]:
    if not (spec := form.spec.pedigree):
        return
    if spec.group not in form.repeats:
        yield f"there is no repeating group called {spec.group}"
        return
    fields = {field.name: field for field in form.repeats[spec.group].fields}
    # Only numbers are ever written into the drawing, so it cannot show a name.
    for name in filter(None, (spec.number, spec.relative, *spec.parents, spec.born, spec.died)):
        if name not in fields or fields[name].type != "integer":
            yield f"{name} must be an integer field of the group {spec.group}"
    coded = [(each.field, each.codes) for each in vars(spec).values() if isinstance(each, TraitSpec)]
    for name, codes in coded + ([(spec.relation, list(spec.relations))] if spec.relation else []):
        if name not in fields or fields[name].type not in ("choice", "yesno"):
            yield f"{name} must be a choice or a yes/no field of the group {spec.group}"
        elif unknown := [code for code in codes if code not in fields[name].choices]:
            yield f"{name} has no code {', '.join(unknown)}"
    if len({bool(spec.relation), bool(spec.relative), bool(spec.relations)}) > 1:
        yield "`relation`, `relative` and `relations` go together"
    if not (spec.relation or spec.parents):
        yield "it needs `relation` or `parents`"
    if not (spec.participant or "participant" in spec.relations.values()):
        yield "it needs `participant`, or a relation that means the participant"
