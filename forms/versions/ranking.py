"""Sorts the differences between two versions by how much they matter, for any study."""

from collections.abc import Iterator

from forms.changes import Difference
from forms.engine.participant_history import variable_of
from forms.study import Field, Group, Node, Study
from forms.versions.notes import Kind

_WORDING = {
    *("label", "title", "help", "note", "number", "version", "layout", "columns", "lines", "keys"),
    *("participant_example", "confirmed_by", "main_scores", "medication", "skipped_scores", "score", "order"),
}
_CHECKS = {
    *("checks", "required", "min", "max", "step", "pattern", "max_length", "max_change", "future"),
    *("follows", "after_end", "on_withdrawal", "countdown", "gates", "min_rows", "max_rows", "double_entry"),
}
_DECIDING = {"compute", "show_if", "code", "type", "unit", "exceptional", "added", "removed"}
"""Of a field that an alert or gate reads, these decide whether the alert is raised or the gate opens."""


class Ranking:
    """Whatever it does not know counts as a change to the data, so that nothing is played down."""

    def __init__(self, old: Study, new: Study) -> None:
        self._gated = {place for study in (old, new) for place in _read_by(study, gate_fields(study))}
        self._watched = {place for study in (old, new) for place in _read_by(study, list(_watched(study)))}
        self._old, self._new = old, new

    def kind(self, difference: Difference) -> Kind:
        place, aspect = difference.place, difference.aspect
        if aspect == "waivers":
            return "safety"
        if difference.form:
            return "checks" if aspect in _CHECKS else "data" if aspect == "repeat" else "wording"
        if self._concerns_safety(place, aspect):
            return "safety"
        if place == "settings" or (place, aspect) == ("states", "order"):
            return "data"
        if aspect in _WORDING:
            return "wording"
        if aspect in _CHECKS:
            return "checks"
        if aspect == "added" and not place.startswith("state "):
            return "new"
        return "new" if aspect in ("forms", "optional") and self._only_adds_forms(place) else "data"

    def _concerns_safety(self, place: str, aspect: str) -> bool:
        if place.startswith("alert ") or (place, aspect) == ("study", "unconfirmed_findings"):
            return True
        if place == "settings":
            return f"settings.{aspect}" in self._gated | self._watched
        if place.startswith("visit "):
            return aspect == "when"
        if place in self._gated:
            return aspect in _DECIDING or aspect in ("checks", "required")
        return place in self._watched and aspect in _DECIDING

    def _only_adds_forms(self, place: str) -> bool:
        name = place.removeprefix("visit ")
        old, new = self._old.visits[name], self._new.visits[name]
        return all(
            form in new.forms and (form in new.optional) == (form in old.optional) for form in old.forms
        )


def gate_fields(study: Study) -> list[Field]:
    """The fields that the study names as gates on safety or eligibility."""
    named = (name.partition(".") for name, is_gate in study.spec.gates.items() if is_gate)
    return [
        study.forms[form].fields[variable]
        for form, _dot, variable in named
        if form in study.forms and variable in study.forms[form].fields
    ]


def _watched(study: Study) -> Iterator[Field]:
    for alert in study.spec.alerts:
        for form in alert.forms:
            yield from (field for name, field in study.forms[form].fields.items() if name in alert.on)


def _read_by(study: Study, fields: list[Field]) -> set[str]:
    """Returns the places of these fields, and of the settings and fields of any record that they read."""
    found: set[str] = set()
    while fields:
        field = fields.pop()
        if (place := str(field.key())) in found:
            continue
        found.add(place)
        expressions = [field.compute]
        node: Node | Group | None = field
        while node:
            expressions.append(node.show_if)
            node = node.parent
        for expression in filter(None, expressions):
            found |= {
                name for each in study.spec.settings if (name := f"settings.{each}") in expression.source
            }
            places = expression.reads | set(filter(None, map(variable_of, expression.outside)))
            read = (study.forms[form].fields.get(name) for form, name in places if form in study.forms)
            fields.extend(filter(None, read))
    return found
