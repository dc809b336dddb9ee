import pytest

from forms import values
from forms.answers import ROW, Key
from forms.engine.evaluation import Context, Evaluation
from forms.engine.examples import example_answers, example_record
from forms.errors import Refused
from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from tests.support.specs import TODAY, VISIT_DATE, Sheet, inline_study


def empty(study, visit):
    return Evaluation(study, study.visit_forms(visit), Context(TODAY, visit, VISIT_DATE, "123-456-789"))


@pytest.mark.parametrize("name", shipped_studies())
def test_every_shipped_form_is_completed_by_answers_that_can_be_entered_in_turn(name):
    study = load_study(name)
    for seed, visit in enumerate(study.visits):
        record = empty(study, visit)
        for key, answer in example_answers(record, seed, alerts=bool(seed % 2)):
            assert key not in record.answers
            if key.variable in study.forms[key.form].repeats:
                assert answer == ROW
            else:
                assert record.shown(key)
                assert values.accepted(study.field(key), answer) == answer
            record.change(key, answer)
        assert [form for form in record.forms if not record.progress(form).complete] == []


def test_a_seed_gives_the_same_answers_and_alerts_come_only_when_allowed(core):
    record = empty(core, "Follow Up")
    assert (
        list(example_answers(record, 1))
        == list(example_answers(record, 1))
        != list(example_answers(record, 2))
    )
    assert example_record(record, severity=0.9).alerts() == []
    assert example_record(record, severity=0.9, alerts=True).alerts() != []


def test_ratings_follow_the_severity(core):
    totals = [
        int(example_record(empty(core, "Baseline"), severity=level).scores("motor")["motscore"])
        for level in (0.1, 0.5, 0.9)
    ]
    assert totals[0] < 25 < 45 < totals[1] < 80 < 100 < totals[2]


def test_answers_already_given_are_kept(core):
    record = example_record(Sheet(core, "cssrsbl", sid2=1).record)
    assert record.value(Key("cssrsbl", "sid2")) == "1"
    assert record.progress("cssrsbl").complete


def test_a_check_that_cannot_be_met_names_its_field():
    study = inline_study(
        one='[[items]]\nname = "x"\nlabel = "X"\nchecks = [{ when = "True", message = "No." }]'
    )
    with pytest.raises(Refused, match=r"one\.x: No\."):
        example_record(empty(study, "Visit"))
