"""The values that a record's rules read from forms that lie in other parts of its visit."""

from collections.abc import Collection
from functools import lru_cache

from forms.engine.evaluation import EXCEPTIONAL_MARK, Evaluation
from forms.engine.waivers import waivers_of
from forms.study import Field, Node, Study


@lru_cache(maxsize=16)
def read_across_forms(study: Study) -> dict[tuple[str, str], frozenset[str]]:
    """The forms that read each (form, variable) from another form."""
    readers: dict[tuple[str, str], set[str]] = {}
    for form in study.forms.values():
        for node in form.nodes:
            readers.setdefault((node.form, node.name), set()).update(each.form for each in node.dependents)
        for field in form.fields.values():
            for place in field.default.reads if field.default else ():
                readers.setdefault(place, set()).add(form.name)
    for waiver in waivers_of(study):
        for field, _code in waiver.criteria:
            readers.setdefault((field.form, field.name), set()).add(waiver.key.form)
    return {place: others for place, forms in readers.items() if (others := frozenset(forms - {place[0]}))}


@lru_cache(maxsize=16)
def computed_across_forms(study: Study) -> frozenset[Field]:
    """The computed fields that depend on another form, directly or through other fields."""
    nodes = [node for form in study.forms.values() for node in form.nodes]
    waiting = [each for node in nodes for each in node.dependents if each.form != node.form]
    reached: set[Node] = set()
    while waiting:
        if (node := waiting.pop()) not in reached:
            reached.add(node)
            waiting += node.dependents
    return frozenset(node for node in reached if isinstance(node, Field) and node.computed)


def values_beside(whole: Evaluation, own: Collection[str]) -> dict[str, str]:
    """Builds the `Context.beside` of the part that holds the forms `own`. Free text is left out."""
    study, found = whole.study, {}
    readers = set(study.visit_forms(whole.context.visit_type or ""))
    for (form, name), forms in read_across_forms(study).items():
        if form in own or form not in whole.forms or forms.isdisjoint(readers):
            continue
        if name in study.forms[form].repeats and (rows := whole.rows(form, name)):
            found[f"{form}.{name}"] = " ".join(map(str, rows))
        if not (field := study.forms[form].fields.get(name)):
            continue
        for row in whole.rows(form, field.repeat) if field.repeat else (0,):
            place, answer = f"{form}.{name}" + (f".{row}" if row else ""), whole.answer((form, name, row))
            if answer and answer.exceptional:
                found[place] = EXCEPTIONAL_MARK + answer.exceptional.value
            elif answer and answer.value is not None and field.type != "text":
                found[place] = answer.value
    return found
