"""Puts a dictionary's fields together as the files of a study."""

import keyword
import re
from collections.abc import Callable, Collection, Sequence
from graphlib import CycleError, TopologicalSorter

from forms.engine.expressions.names import RESERVED_FORMS
from forms.engine.tree import RESERVED_VARIABLES
from forms.i18n import N_, _
from forms.redcap.dictionary import DictionaryRow, plain_text
from forms.redcap.fields import ConvertedField, Data
from forms.redcap.grammar import Untranslatable
from forms.redcap.layout import form_file
from forms.redcap.logic import Translator, Variable
from forms.redcap.report import Report
from forms.spec.expression_types import Type

Rule = tuple[str, str]
"""REDCap's name of a field, and `show_if`, `compute` or `default`."""

_ONLY_VISIT = "Visit"
_SPREADSHEET_ERRORS = ("#NAME?", "#VALUE!", "#REF!", "#ERROR!")
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")
_LOSSES = {
    "show_if": N_("Its branching logic is not carried over, so it is always shown. {reason}"),
    "compute": N_("Its calculation is not carried over, so it is left to REDCap. {reason}"),
    "default": N_("Its default is not filled in. {reason}"),
}


class Conversion:
    """Converts a dictionary's rows into the files of a study.

    `refused` holds the rules to leave out, each with its reason. Leaving out one rule can break another, so
    the translation is repeated until no more rules are refused.
    """

    def __init__(self, entries: Sequence[DictionaryRow], events: Sequence[str], report: Report) -> None:
        self.report, self.record_id = report, ""
        self.converted = _convert_fields(entries, report)
        # A single instrument's dictionary may start without the project's identifier.
        if (first := next(iter(self.converted.values()), None)) and first.entry.type == "text":
            self.record_id = self.converted.pop(first.entry.name).entry.name
            report.notes.append(_("The first field, {name}, is the participant.").format(name=self.record_id))
        named = re.findall(r"\b[a-z0-9_]{1,80}_arm_[0-9]+[a-z]?\b", " ".join(self._logic().values()))
        self.events = list(dict.fromkeys([*events, *named]))
        self.names = _our_names(self.converted, lambda name: name in {*RESERVED_VARIABLES, "today"}, "field")
        self.forms = _our_names(
            dict.fromkeys(field.entry.form for field in self.converted.values()), _is_reserved_form, "form"
        )
        self.refused: dict[Rule, str] = {}
        self._rules: dict[Rule, tuple[str, Translator]] = {}

    def _logic(self) -> dict[Rule, str]:
        found = {}
        for name, field in self.converted.items():
            if field.entry.branching:
                found[name, "show_if"] = field.entry.branching
            if field.calculation is not None:
                found[name, "compute"] = field.calculation
            elif field.default is not None:
                found[name, "default"] = field.default
        return found

    def files(self, study_id: str) -> dict[str, Data]:
        """Each file's content, by its path in the study's folder."""
        count = -1
        while count != len(self.refused):
            count = len(self.refused)
            self._translate()
            self._refuse_unusable_rules()
        members: dict[str, list[tuple[DictionaryRow, Data]]] = {form: [] for form in self.forms}
        for name, field in self.converted.items():
            members[field.entry.form].append((field.entry, self._item(name, field)))
        visits = [
            {"name": name, "once": True, "forms": list(self.forms.values())}
            for name in self.events or [_ONLY_VISIT]
        ]
        return {
            "study.toml": {"id": study_id, "title": study_id, "version": "1", "visits": visits},
            "export/redcap.toml": self._mapping(),
            **{f"{self.forms[form]}.toml": form_file(form, items) for form, items in members.items()},
        }

    def _is_field(self, name: str) -> bool:
        return bool(self.converted[name].spec) and (name, "compute") not in self.refused

    def _translate(self) -> None:
        variables = {
            name: Variable(self.forms[field.entry.form], self.names[name], field.type, field.codes)
            for name, field in self.converted.items()
            if self._is_field(name)
        }
        self._rules = {}
        for (name, key), logic in self._logic().items():
            if (name, key) in self.refused:
                continue
            field = self.converted[name]
            translator = Translator(
                variables, self.record_id, self.events, self.forms[field.entry.form], name
            )
            try:
                text = translator.translate(logic, Type.CONDITION if key == "show_if" else field.type)
            except Untranslatable as error:
                self.refused[name, key] = str(error)
            else:
                self._rules[name, key] = text, translator

    def _refuse_unusable_rules(self) -> None:
        reads = {rule: each.reads for rule, (_text, each) in self._rules.items() if rule[1] != "default"}
        for name in set().union(*reads.values()):
            if (name, "compute") in reads and reads.pop((name, "show_if"), None) is not None:
                self.refused[name, "show_if"] = _("Other rules need its value, which hiding would blank.")
        while True:
            graph: dict[str, list[str]] = {}
            for (name, _key), names in reads.items():
                graph.setdefault(name, []).extend(sorted(names))
            try:
                TopologicalSorter(graph).prepare()
            except CycleError as error:
                cycle: list[str] = error.args[1]
            else:
                return
            rules = [(name, key) for key in ("show_if", "compute") for name in cycle]
            rule = next(rule for rule in rules if not reads.get(rule, set()).isdisjoint(cycle))
            self.refused[rule] = _("It depends on itself: {path}.").format(path=" → ".join(cycle))
            del reads[rule]

    def _item(self, name: str, field: ConvertedField) -> Data:
        rules = {
            key: self._rules[name, key][0]
            for key in ("compute", "default", "show_if")
            if (name, key) in self._rules
        }
        label = self._label(field.entry)
        if not self._is_field(name):
            elsewhere = "" if field.entry.type == "descriptive" else " (in REDCap only)"
            return {"note": (label or name) + elsewhere} | rules if label or elsewhere else {}
        spec = {"name": self.names[name], "label": label or name} | field.spec | rules
        # A field that lost its branching logic is always shown, even where it does not apply, so it is made
        # optional.
        required = spec.pop("required") and (name, "show_if") not in self.refused
        if "compute" not in rules and required != (spec.get("type") != "text"):
            spec["required"] = required
        return spec

    def _label(self, entry: DictionaryRow) -> str:
        """The label without placeholders for embedded fields, which are shown on their own lines here."""
        return plain_text(
            re.sub(r"\{(\w+)(?::icons)?\}", lambda at: "" if at[1] in self.converted else at[0], entry.label)
        )

    def _mapping(self) -> Data:
        fields: Data = {}
        codes: Data = {}
        for name in filter(self._is_field, self.converted):
            form, ours = self.forms[self.converted[name].entry.form], self.names[name]
            if ours != name:
                fields.setdefault(form, {})[ours] = name
            if renamed := {our: their for their, our in self.converted[name].codes.items() if our != their}:
                codes.setdefault(form, {})[ours] = renamed
        parts = {"events": {event: event for event in self.events}, "fields": fields, "codes": codes}
        return {"format": 1} | {key: value for key, value in parts.items() if value}

    def refuse(self, file: str, place: str, cause: str) -> bool:
        """Leaves out the rule that the loader rejected. Returns False if the fault is not in a rule."""
        ours, _dot, key = place.partition(".")
        rules = [
            (name, rule_key)
            for name, rule_key in self._rules
            if rule_key == key
            and f"{self.forms[self.converted[name].entry.form]}.toml" == file
            and ours == (self.names[name] if self._is_field(name) else "note")
        ]
        self.refused |= dict.fromkeys(rules, f"{cause[0].upper()}{cause[1:]}.")
        return bool(rules)

    def finish_report(self) -> None:
        report = self.report
        for (name, key), reason in self.refused.items():
            report.loss(self.converted[name].entry, _(_LOSSES[key]).format(reason=reason))
        for (name, _key), (_text, translator) in self._rules.items():
            for test in translator.unknown_codes:
                message = _("Its logic tests {test}, a code which that field does not have.")
                report.remark(self.converted[name].entry, message.format(test=test))
        for name, field in self.converted.items():
            if self.names[name] != name and self._is_field(name):
                report.remark(field.entry, _("It is called {name} here.").format(name=self.names[name]))
            shown = " ".join((field.entry.label, field.entry.note, field.entry.section))
            if piped := [each for each in re.findall(r"\[(\w+)(?::\w+)?\]", shown) if each in self.converted]:
                message = _("Its text shows [{name}] as written, not that field's answer.")
                report.remark(field.entry, message.format(name=piped[0]))
        counted = [rule for rule in self._logic() if rule[1] != "default"]
        report.expressions, report.carried = len(counted), sum(rule in self._rules for rule in counted)
        report.forms, report.fields = len(self.forms), sum(map(self._is_field, self.converted))
        report.losses.sort()
        report.remarks.sort()


def _convert_fields(entries: Sequence[DictionaryRow], report: Report) -> dict[str, ConvertedField]:
    converted: dict[str, ConvertedField] = {}
    for entry in entries:
        if not (entry.name and entry.form and entry.type):
            report.loss(entry, _("The row lacks a name, a form or a type, and is left out."))
        elif entry.name in converted:
            report.loss(entry, _("The name is used twice. The later row is left out."))
        else:
            converted[entry.name] = ConvertedField(entry, report)
            if lost := [cell for cell in entry if cell in _SPREADSHEET_ERRORS]:
                message = _("A spreadsheet has put {text} in place of a cell. Use the file as downloaded.")
                report.loss(entry, message.format(text=lost[0]))
            if odd := [
                flag for flag in (entry.identifier, entry.required) if flag.lower() not in ("", "y", "n")
            ]:
                message = _("The row's cells seem out of line: “{text}” stands where y or nothing belongs.")
                report.loss(entry, message.format(text=odd[0][:60]))
    return converted


def _is_reserved_form(name: str) -> bool:
    return name in RESERVED_FORMS or keyword.iskeyword(name) or _DEVICES.fullmatch(name) is not None


def _our_names(theirs: Collection[str], reserved: Callable[[str], bool], kind: str) -> dict[str, str]:
    """Maps REDCap's names to ours. A name changes only if a spec does not allow it."""
    names: dict[str, str] = {}
    taken = set(theirs)
    for name in theirs:
        ours = name
        if reserved(name) or not re.fullmatch("[a-z][a-z0-9_]{0,99}", name):
            stem = re.sub("[^a-z0-9]+", "_", name.lower()).strip("_")[:80]
            ours = stem = stem if stem[:1].isalpha() else f"{kind}_{stem}"
            number = 1
            while ours in taken or reserved(ours):
                ours, number = f"{stem}_{kind}{number if number > 1 else ''}", number + 1
            taken.add(ours)
        names[name] = ours
    return names
