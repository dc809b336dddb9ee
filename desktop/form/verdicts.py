"""A form's gates on safety or eligibility, in words."""

from typing import NamedTuple

from desktop.appearance import theme
from forms import labels
from forms.engine.evaluation import Evaluation
from forms.engine.waivers import YES
from forms.i18n import _
from forms.study import Field
from forms.versions.ranking import gate_fields


class Verdict(NamedTuple):
    field: Field
    value: str | None

    @property
    def is_open(self) -> bool:
        return self.value == YES

    @property
    def answer(self) -> str:
        return labels.option(self.field, self.value) if self.value else _("Not known, so not cleared")

    @property
    def text(self) -> str:
        return f"{labels.label(self.field)}: {self.answer}"

    @property
    def tone(self) -> theme.Tone:
        return "good" if self.is_open else "danger" if self.value else "warning"

    @property
    def icon(self) -> str:
        return "done" if self.is_open else "error" if self.value else "alert"


def verdicts_of(evaluation: Evaluation, form: str) -> list[Verdict]:
    return [
        Verdict(field, evaluation.value(field.key()))
        for field in gate_fields(evaluation.study)
        if field.form == form and field.computed and field.type == "yesno" and evaluation.shown(field.key())
    ]


def worst(verdicts: list[Verdict]) -> Verdict | None:
    return min(verdicts, key=lambda each: (each.is_open, each.value is None), default=None)
