"""Matches a table's headers to a study's fields."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from forms.i18n import _
from forms.spreadsheets.layout import ORIGIN, PEOPLE, PROVENANCE, RESERVED
from forms.spreadsheets.reading import header_key
from forms.study import Field, Form, Study


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    """The header as the file spells it, or the column's number if it has no header."""
    target: str = ""
    """What it is read as: a column of the visit, `enr`, or a field's name. Empty if it is not read."""
    fields: tuple[Field, ...] = ()
    """The fields that it fills. There are several if forms share a column, such as the assessment date."""
    code: str | None = None
    """The option of a multiple choice that this column ticks."""


@dataclass
class Matching:
    forms: list[Form]
    columns: list[Column] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    other_forms: dict[str, list[str]] = field(default_factory=dict)
    """Headers that belong to a form which was not asked for, by that form."""
    faults: list[str] = field(default_factory=list)
    """Why the table cannot be read as it is matched."""


@dataclass(frozen=True)
class _Candidate:
    field: Field
    code: str | None
    prefixed: bool


class HeaderMatcher:
    """Every header that a study's tables can have."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._fits: dict[str, list[_Candidate]] = defaultdict(list)
        for form in study.forms.values():
            for name, item in form.fields.items():
                self._fits[name].append(_Candidate(item, None, False))
                for prefix in {form.prefix, form.name}:
                    self._fits[f"{prefix}_{name}"].append(_Candidate(item, None, True))

    def knows(self, key: str) -> bool:
        return key in RESERVED or bool(self._fits_of(key))

    def _fits_of(self, key: str) -> list[_Candidate]:
        if key in RESERVED:
            return []
        if key in self._fits:
            return self._fits[key]
        # The studies put two underscores before an option's code, and REDCap puts three.
        name, _mark, option = re.sub("_{3}", "__", key).rpartition("__")
        return [
            _Candidate(fit.field, code, fit.prefixed)
            for fit in self._fits.get(name, [])
            for code in (fit.field.choices if fit.field.type == "multi" else ())
            if header_key(code) == option
        ]

    def match(self, headers: Sequence[str], names: Sequence[str | None], wanted: Sequence[str]) -> Matching:
        """Matches the columns to fields.

        Each column is read under its name in `names`, and is left out if that is None. If `wanted` names no
        forms, they are inferred from the headers.
        """
        keys = [None if name is None else header_key(name) for name in names]
        fits = [self._fits_of(key or "") for key in keys]
        named = {fit.field for each in fits for fit in each if fit.prefixed}
        # A header without a prefix goes to the forms that have no prefixed column for that field.
        fits = [[fit for fit in each if fit.prefixed or fit.field not in named] or each for each in fits]
        found = {each[0].field.form for each in fits if len(each) == 1}
        found |= self._usual_forms(fits, found)
        chosen = dict.fromkeys(wanted or [name for name in self.study.forms if name in found])
        matching = Matching([self.study.form(name) for name in chosen])
        for index, (header, key, each) in enumerate(zip(headers, keys, fits, strict=True)):
            header = header or _("column {number}").format(number=index + 1)
            own = [fit for fit in each if fit.field.form in chosen]
            column = Column(index, header)
            if key in RESERVED:
                unread = key in (*PROVENANCE, *PEOPLE) and key != ORIGIN
                column = column if unread else Column(index, header, str(key))
            elif len(own) == 1 or (own and _shareable(own)):
                target = self.name_of(own[0].field, own[0].code) if len(own) == 1 else own[0].field.name
                column = Column(index, header, target, tuple(fit.field for fit in own), own[0].code)
            elif own or (each and not wanted):
                matching.faults.append(self._ambiguity(header, own or each))
            elif each:
                matching.other_forms.setdefault(each[0].field.form, []).append(header)
            elif key is not None:
                matching.unknown.append(header)
            matching.columns.append(column)
        matching.faults += _duplicate_column_faults(matching.columns)
        if not matching.faults and not any(column.fields for column in matching.columns):
            matching.faults.append(
                _("No column of the table is a variable of {forms}. Its headers begin: {headers}.").format(
                    forms=", ".join(chosen) or self.study.id, headers=", ".join(headers[:5])[:120]
                )
            )
        return matching

    def _usual_forms(self, fits: list[list[_Candidate]], found: set[str]) -> set[str]:
        """A log that is kept only on request does not make another form's header ambiguous."""
        rare = {form for visit in self.study.spec.visits if visit.on_request for form in visit.forms} - found
        usual = [[fit.field.form for fit in each if fit.field.form not in rare] for each in fits]
        return {forms[0] for forms in usual if len(forms) == 1}

    def name_of(self, item: Field, code: str | None = None) -> str:
        """The header that means this field and no other."""
        clear = len(self._fits[item.name]) == 1 and item.name not in RESERVED
        name = item.name if clear else f"{self.study.forms[item.form].prefix}_{item.name}"
        return name if code is None else f"{name}__{code}"

    def _ambiguity(self, header: str, fits: list[_Candidate]) -> str:
        return _("The column “{header}” fits several forms. Choose one form, or call it {names}.").format(
            header=header, names=" / ".join(self.name_of(fit.field, fit.code) for fit in fits)
        )


def _shareable(fits: list[_Candidate]) -> bool:
    """Whether one column may fill these fields of several forms.

    It may if they are prefilled fields with the same type and choices, such as the assessment date. A rating
    is never shared.
    """
    first = fits[0].field
    return all(
        fit.field.prefilled and (fit.field.type, fit.field.choices) == (first.type, first.choices)
        for fit in fits
    )


def _duplicate_column_faults(columns: list[Column]) -> list[str]:
    faults = []
    seen: dict[Field | str, list[Column]] = defaultdict(list)
    for column in columns:
        subjects: Sequence[Field | str] = column.fields or ([column.target] if column.target else [])
        for subject in subjects:
            for other in seen[subject]:
                if column.code is None or other.code in (None, column.code):
                    faults.append(
                        _("The columns “{first}” and “{second}” hold the same variable. Keep one.").format(
                            first=other.header, second=column.header
                        )
                    )
                    break
            seen[subject].append(column)
    return list(dict.fromkeys(faults))
