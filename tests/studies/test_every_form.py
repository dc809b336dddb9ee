"""Whatever is shipped can be filled in."""

import pytest

from forms.engine.evaluation import Context, Evaluation
from forms.engine.examples import example_record
from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from tests.studies.records import DAY
from tests.support.hdclarity import eligible_answers

VISITS = [(name, visit) for name in shipped_studies() for visit in load_study(name).visits]


@pytest.mark.parametrize(("name", "visit_type"), VISITS)
def test_generated_answers_complete_every_form_without_errors(name, visit_type):
    study = load_study(name)
    forms = study.visit_forms(visit_type)
    filled = set()
    for seed, given in enumerate([{}, {}, eligible_answers(visit_type, DAY)] * 2):
        empty = Evaluation(study, forms, Context(DAY, visit_type, DAY), given)
        visit = example_record(empty, seed, alerts=True)
        assert [problem for problem in visit.problems() if problem.level != "warning"] == []
        filled |= {form for form in forms if visit.applies(form) and visit.data(form)}
    assert filled == set(forms)
