"""The results of evaluating a record: problems, alerts and progress."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from typing import Any, Literal

from forms.answers import Key
from forms.dates import PartialDate
from forms.i18n import _
from forms.spec.expression_types import number_text
from forms.spec.models import AlertSpec
from forms.study import Field


@dataclass(frozen=True, slots=True)
class Problem:
    key: Key
    level: Literal["missing", "error", "warning"]
    message: str
    quotes_previous: bool = False
    """Whether the message gives the field's value at the last visit and at this one."""

    @property
    def blocks_signing(self) -> bool:
        return blocks_signing(self.level)


def blocks_signing(level: str) -> bool:
    """Whether a problem of this level keeps a form from being signed, at the site and in the hub's check."""
    return level in ("missing", "error")


@dataclass(frozen=True, slots=True)
class Alert:
    key: Key
    rule: AlertSpec


@dataclass(frozen=True, slots=True)
class Progress:
    done: int
    """How many of the shown, required fields are answered."""
    required: int
    errors: int
    warnings: int

    @property
    def complete(self) -> bool:
        return self.done == self.required and not self.errors


def value_errors(field: Field, value: Any, today: date) -> list[str]:
    """A message for each of the field's own limits that the value breaks."""
    spec, errors = field.spec, []
    if spec.min is not None and value < spec.min:
        errors.append(_("Must be at least {limit}.").format(limit=number_text(spec.min)))
    elif spec.max is not None and value > spec.max:
        errors.append(_("Must be at most {limit}.").format(limit=number_text(spec.max)))
    elif spec.step is not None and Fraction(value - (spec.min or 0)) % Fraction(spec.step):
        errors.append(_("Must be in steps of {step}.").format(step=number_text(spec.step)))
    if spec.pattern and isinstance(value, str) and not re.fullmatch(spec.pattern, value):
        errors.append(_("This is not in the expected format."))
    day = (
        value.earliest
        if isinstance(value, PartialDate)
        else value.date()
        if isinstance(value, datetime)
        else None
    )
    if day and day > today and not spec.future and not field.computed:
        errors.append(_("The date is in the future."))
    return errors
