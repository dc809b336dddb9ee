"""A study's mapping checked against a project: where each answer goes, and what does not fit."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from forms.answers import Exceptional
from forms.engine.other_parts import computed_across_forms
from forms.i18n import _
from forms.study import Field, Study
from sync.connectors.redcap.mapping import Mapping, read_mapping
from sync.connectors.redcap.names import SIGNATURE_FIELDS, SIGNATURE_FORM, VISIT_FIELDS, Names
from sync.connectors.redcap.project import Project, ProjectField

# The codes that REDCap itself suggests.
_USUAL_CODES = {
    Exceptional.MISSING: "NI",
    Exceptional.NOT_APPLICABLE: "NA",
    Exceptional.WRONG: "INV",
    Exceptional.UNKNOWN: "UNK",
}
_FAMILIES = {"datetime": ("datetime",), "date": ("date", "partial_date"), "time": ("time",)}


class Misfit(NamedTuple):
    """A mismatch that blocks only the records of one visit type, or those with answers on one form."""

    visit: str
    form: str | None
    sentence: str


class Layout:
    def __init__(self, study: Study, project: Project, mapping: Mapping) -> None:
        self.study, self.project, self.mapping = study, project, mapping
        self.errors: list[str] = []
        """Mismatches that block all delivery."""
        self.warnings: list[str] = []
        self.misfits: list[Misfit] = []
        self.targets: dict[Field, ProjectField] = {}
        self.events: dict[str, str] = {}
        self._check_names()
        self._find_targets()
        self.signature_event = self._signature_event()
        for visit in study.visits:
            self._find_event(visit)
        self._check_missing_codes()
        self._check_parts()

    def visit_fields(self, visit: str) -> dict[str, ProjectField]:
        """Those of the visit form's fields that the visit's event has, by their names on that form."""
        names = {name: name for name, *_rest in VISIT_FIELDS} | {
            "vb_date": self.mapping.visit_date or "vb_date"
        }
        return {
            role: target
            for role, name in names.items()
            if (target := self.project.fields.get(name))
            and self.project.holds(self.events[visit], target.instrument)
        }

    def marker(self, visit: str) -> tuple[str, ProjectField] | None:
        """The field by which a visit is found again, with its name on the visit form."""
        own = self.visit_fields(visit)
        return next(((role, own[role]) for role in ("vb_record", "vb_date") if role in own), None)

    def numbered(self, visit: str) -> bool:
        """Whether each such visit takes the next repeat instance."""
        marker = self.marker(visit)
        return marker is not None and self.project.repeats(self.events[visit], marker[1].instrument)

    def fields(self, visit: str) -> Iterator[tuple[Field, ProjectField]]:
        """Yields each field that a visit of this type can deliver, with its field in the project."""
        kept_out = {misfit.form for misfit in self.misfits if misfit.visit == visit}
        for form in self.study.visit_forms(visit):
            for field in () if form in kept_out else self.study.forms[form].root.fields:
                if field in self.targets:
                    yield field, self.targets[field]

    def own_instruments(self) -> set[str]:
        """Returns the instruments that have no field for anyone else to fill in."""
        ours = {target.name for target in self.targets.values()} | {self.project.record_id}
        ours |= {self.mapping.visit_date, *(name for name, *_rest in VISIT_FIELDS + SIGNATURE_FIELDS)}
        fields = self.project.fields.values()
        shared = {each.instrument for each in fields if not each.derived and each.name not in ours}
        return {each.instrument for each in fields} - shared

    def missing_code(self, target: ProjectField, kind: Exceptional) -> str | None:
        """Returns the project's code for an exceptional value.

        It is blank if the mapping says so, and None if the project has no such code.
        """
        known = self.project.missing_codes
        if kind in self.mapping.missing:
            code = self.mapping.missing[kind]
            return code if not code or code in known + target.codes else None
        return next((code for code in (kind.text, kind.number, _USUAL_CODES[kind]) if code in known), None)

    def _check_names(self) -> None:
        mapping, forms = self.mapping, self.study.forms
        unknown = [visit for visit in mapping.events if visit not in self.study.visits] + [
            f"{form}.{name}"
            for table in (mapping.fields, mapping.codes)
            for form, names in table.items()
            for name in names
            if form not in forms or name not in forms[form].fields
        ]
        if unknown:
            sentence = _("The mapping names what this version of the study does not have: {names}.")
            self.warnings.append(sentence.format(names=_short_list(unknown)))
        date = self.project.fields.get(mapping.visit_date)
        if mapping.visit_date and not (date and date.validation.startswith("date_")):
            sentence = _("The project has no date field {name} for the visit date.")
            self.errors.append(sentence.format(name=mapping.visit_date))

    def _find_targets(self) -> None:
        absent: list[Field] = []
        fields_by_target: dict[str, list[Field]] = {}
        for form in self.study.forms.values():
            for field in form.root.fields:
                name = self.mapping.name(field)
                target = self.project.fields.get(name)
                if not name or name == self.project.record_id or (target and target.derived):
                    continue
                if target is None:
                    absent.append(field)
                    continue
                self.targets[field] = target
                fields_by_target.setdefault(name, []).append(field)
                if fault := self._mismatch(field, target):
                    self.errors.append(fault)
        for fields, messages, sentence in (
            ([f for f in absent if not f.computed], self.errors, _("The project has no field for {names}.")),
            (
                [f for f in absent if f.computed],
                self.warnings,
                _("The project has no field for the computed {names}."),
            ),
        ):
            if fields:
                messages.append(
                    sentence.format(
                        names=_short_list([f"{f.key()} ({self.mapping.name(f)})" for f in fields])
                    )
                )
        for name, fields in fields_by_target.items():
            slots = [[self.study.slot(visit, field.form) for field in fields] for visit in self.study.visits]
            # Forms that never occur in one visit may share a field, as may the two forms of a series.
            together = any(len(set(filter(None, each))) > 1 for each in slots)
            if together or len({field.form for field in fields}) < len(fields):
                sentence = _("Several variables go to the field {theirs}: {names}.")
                self.errors.append(
                    sentence.format(theirs=name, names=_short_list([str(f.key()) for f in fields]))
                )

    def _mismatch(self, field: Field, target: ProjectField) -> str | None:
        mapped = [self.mapping.code(field, code) for code in field.choices]
        lacking = [code for code in mapped if target.codes and code not in target.codes]
        types = _FAMILIES.get(target.validation.partition("_")[0], (field.type,))
        if (
            (field.type == "multi") != (target.type == "checkbox")
            or (target.codes and not field.choices)
            or (field.type != "text" and (field.type not in types or (target.numeric and not field.numeric)))
        ):
            sentence = _("The field {theirs} is of a type that cannot hold {ours}.")
        elif lacking:
            sentence = _("The field {theirs} lacks the codes {codes} of {ours}.")
        elif len(set(mapped)) < len(mapped):
            sentence = _("Two codes of {ours} go to one code of {theirs}.")
        else:
            return None
        return sentence.format(ours=field.key(), theirs=target.name, codes=_short_list(lacking))

    def _signature_event(self) -> str | None:
        project = self.project
        present = [name in project.fields for name, *_rest in SIGNATURE_FIELDS]
        if not any(present):
            self.warnings.append(
                _("The project has no signature form, so it gets neither signatures nor safety notices.")
            )
            return None
        for event in project.events or [""]:
            if (
                all(present)
                and project.holds(event, SIGNATURE_FORM)
                and (event, SIGNATURE_FORM) in project.repeating
            ):
                return event
        sentence = _("The form {name} must have all its fields and be set to repeat on its own.")
        self.errors.append(sentence.format(name=SIGNATURE_FORM))
        return None

    def _find_event(self, visit: str) -> None:
        known = self.project.events
        if not known:
            event = ""
        elif visit in self.mapping.events:
            event = self.mapping.events[visit]
        else:
            alike = [
                name for name, label in known.items() if _bare(visit) in map(_bare, _spellings(name, label))
            ]
            event = alike[0] if len(alike) == 1 else ""
        if known and event not in known:
            sentence = _("The project has no event for {visit}; its events are {names}.")
            self.misfits.append(
                Misfit(visit, None, sentence.format(visit=visit, names=_short_list(list(known))))
            )
            return
        self.events[visit] = event
        for form in self.study.visit_forms(visit):
            if cause := self._misfit(event, self.study.forms[form].root.fields):
                self.misfits.append(Misfit(visit, form, cause))
        spec = self.study.visits[visit]
        if spec.once or spec.kind == "log" or self.numbered(visit):
            return
        sentence = _(
            "The project has room for only one {visit} for each participant; another will be a conflict."
        )
        self.warnings.append(sentence.format(visit=visit))

    def _misfit(self, event: str, fields: list[Field]) -> str | None:
        groups: dict[str, set[str | None]] = {}
        for field in fields:
            if field in self.targets:
                groups.setdefault(self.targets[field].instrument, set()).add(field.repeat)
        for instrument, repeats in groups.items():
            if not self.project.holds(event, instrument):
                sentence = _("The instrument {instrument} is not designated for the event {event}.")
            elif len(repeats) > 1:
                sentence = _("The instrument {instrument} mixes repeating rows with other answers.")
            elif repeats != {None} and (event, instrument) not in self.project.repeating:
                sentence = _(
                    "The instrument {instrument} takes rows, so it must be set to repeat on its own."
                )
            else:
                continue
            return sentence.format(instrument=instrument, event=event)
        return None

    def _check_parts(self) -> None:
        across = sorted(
            self.targets[each].name for each in computed_across_forms(self.study) if each in self.targets
        )
        listed = all("vb_notes" in self.visit_fields(visit) for visit in self.events)
        if across and not (listed and self.signature_event is not None):
            sentence = _(
                "For a visit in parts, {names} can be computed only with Visitbook's two forms. "
                "Add them with “visitbook redcap dictionary --additions”."
            )
            self.warnings.append(sentence.format(names=_short_list(across)))

    def _check_missing_codes(self) -> None:
        lacking = {
            kind.label: None
            for field, target in self.targets.items()
            for kind in field.exceptional
            if self.missing_code(target, kind) is None
        }
        if lacking:
            sentence = _(
                "The project has no missing data code for {names}, so a visit with such an answer will wait."
            )
            self.warnings.append(sentence.format(names=", ".join(lacking)))


def layout_of(study: Study, project: Project, mapping_text: str = "") -> Layout:
    """Builds the layout from the site's mapping file, the study's own mapping, or the generated names."""
    if mapping_text:
        return Layout(study, project, read_mapping(mapping_text))
    generated = Layout(study, project, Names(study).mapping)
    if "redcap" not in study.exports or (generated.targets and not generated.errors):
        return generated
    return Layout(study, project, read_mapping(study.exports["redcap"]))


def _spellings(name: str, label: str) -> tuple[str, ...]:
    return name, label, name.rpartition("_arm_")[0]


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _short_list(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f", … ({len(names)})" if len(names) > 12 else "")
