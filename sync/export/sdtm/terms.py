"""A study's `export/sdtm.toml`: which of its variables are which tests."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import StringConstraints

from forms.errors import Refused, SpecError, SpecFault
from forms.i18n import _
from forms.spec.models import Name, Spec
from forms.spec.validation import validated
from forms.study import Form, Study

FILE = "export/sdtm.toml"
Domain = Literal["QS", "RS"]


class Term(Spec):
    code: Annotated[str, StringConstraints(pattern=r"^[A-Z_][A-Z0-9_]{0,7}$")]
    name: Annotated[str, StringConstraints(min_length=1, max_length=40)]


class Scale(Spec):
    form: Name
    domain: Domain
    category: Annotated[str, StringConstraints(min_length=1, max_length=200)]
    date: Name | None = None
    """The variable that says when it was assessed. Without an answer there, the visit's date does."""
    tests: dict[Name, Term]


class Terms(Spec):
    scales: dict[Name, Scale]


def scales_of(study: Study) -> list[Scale]:
    """Returns the scales to export.

    A study that is based on another may lack some of its forms, and those scales are skipped.
    """
    if "sdtm" not in study.exports:
        raise Refused(_("The study has no {file}, which says what goes into this export.").format(file=FILE))
    scales = validated(Terms, study.exports["sdtm"], FILE).scales
    scales = {name: scale for name, scale in scales.items() if scale.form in study.forms}
    faults = [
        SpecFault(FILE, f"scales.{name}", cause)
        for name, scale in scales.items()
        for cause in _mistakes(scale, study.forms[scale.form])
    ]
    if faults or not scales:
        raise SpecError(faults or [SpecFault(FILE, "scales", "none names a form of this study")])
    return list(scales.values())


def _mistakes(scale: Scale, form: Form) -> Iterator[str]:
    for variable in filter(None, (*scale.tests, scale.date)):
        if not (field := form.fields.get(variable)):
            yield f"{form.name} has no variable {variable}"
        elif field.repeat:
            yield f"{variable} lies in a repeating group"
        elif variable == scale.date and field.type not in ("date", "partial_date", "datetime"):
            yield f"{variable} is not a date"
    codes = [term.code for term in scale.tests.values()]
    yield from (f"the code {code} is used twice" for code in codes if codes.count(code) > 1)
