"""Small studies written inside a test, and a record to fill in by variable name."""

import json
import tomllib
from datetime import date

from forms import values
from forms.answers import ROW, Answer, Exceptional, Key
from forms.engine.evaluation import Context, Evaluation
from forms.loading import study_from_bundle

TODAY = date(2026, 3, 31)
VISIT_DATE = date(2026, 3, 2)
MISSING = Answer(exceptional=Exceptional.MISSING, reason="Too tired")


def inline_study(study="", **forms):
    """Each form is the TOML of its items. Without visit types of its own, the study has one: Visit."""
    spec = {"id": "test", "title": "Test", "visits": [{"name": "Visit", "forms": list(forms)}]}
    document = {
        "format": 1,
        "study": spec | tomllib.loads(study),
        "forms": {name: {"title": name} | tomllib.loads(text) for name, text in forms.items()},
        "exports": {},
    }
    return study_from_bundle(json.dumps(document).encode())


class Sheet:
    """One form of a record, filled in answer by answer."""

    def __init__(self, study, form, visit=None, outside=None, **answers):
        self.study, self.form = study, form
        context = Context(TODAY, visit, VISIT_DATE, "123-456-789", outside or {})
        self.record = Evaluation(study, study.forms, context)
        self.enter(**answers)

    def enter(self, row=0, **answers):
        for name, given in answers.items():
            key = Key(self.form, name, row)
            answer = given if given is None or isinstance(given, Answer) else Answer(str(given))
            self.record.change(key, answer and values.accepted(self.study.field(key), answer))
        return self

    def add_row(self, group, **answers):
        row = self.record.next_row(self.form, group)
        self.record.change(Key(self.form, group, row), ROW)
        return self.enter(row, **answers)

    def __getitem__(self, name):
        return self.record.value(Key(self.form, name))

    def shown(self):
        return {key.variable for key in self.record.keys(self.form)}

    def problems(self, level):
        return [each.key.variable for each in self.record.problems(self.form) if each.level == level]

    def alerts(self):
        return [(alert.key.variable, alert.rule.level) for alert in self.record.alerts(self.form)]
