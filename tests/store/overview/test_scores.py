from datetime import date

import pytest

from forms.answers import Answer, Exceptional
from forms.errors import SpecError
from forms.loading import load_study
from store import studies
from store.overview.scores import last_before, scores
from store.records import visits
from tests.support.participants import (
    NO_IDEATION,
    complete,
    follow_up,
    of_form,
    released_core,
    typed_again,
    typed_once,
)
from tests.support.sites import PARTICIPANT

IDEATION = {"sid1": 1, "sid2": 1, "sid3": 0, "sid4": 0, "sid5": 0}
APATHY = {"pbas.pbas6sv": 2, "pbas.pbas6fr": 3}


def course(site, name):
    found = [each for each in scores(site.session, PARTICIPANT).series if each.score.name == name]
    return [[(value.number, value.meaning, value.alert) for value in each.values] for each in found]


def test_a_follow_up_without_ideation_continues_the_baselines_series(site):
    site.fill(site.start(day=date(2023, 3, 1)), of_form("cssrsbl", IDEATION))
    site.fill(follow_up(site, 2024, of_form("cssrsfup", NO_IDEATION)))
    assert course(site, "int1") == [[("2", "", "review"), ("0", "No ideation", "")]]


@pytest.mark.parametrize("second", [None, Answer(None, Exceptional.MISSING, "Not asked")])
def test_a_question_without_an_answer_is_not_taken_for_no_ideation(site, second):
    site.answer(record := site.start(), {"cssrsbl.sid1": 0, "cssrsbl.sid2": second})
    if second:
        complete(site, record, "cssrsbl")
    assert course(site, "int1") == []


def test_an_attempt_without_ideation_still_marks_the_point(site):
    site.fill(site.start(), of_form("cssrsbl", NO_IDEATION | {"sbh1": 1}))
    assert course(site, "int1") == [[("0", "No ideation", "urgent")]]


def test_the_version_in_use_decides_also_for_earlier_records(new_site):
    site = new_site(released_core())
    site.fill(site.start(), of_form("cssrsbl", NO_IDEATION))
    assert course(site, "int1") == []
    studies.add(site.session, present := load_study("hd-core"))
    studies.switch_on(site.session, present.hash)
    assert course(site, "int1") == [[("0", "No ideation", "")]]


def test_a_form_gives_no_score_while_it_is_in_progress(site):
    site.signed_visit(day=date(2024, 3, 1), given=of_form("cssrsbl", NO_IDEATION))
    later = follow_up(site, 2025, {"cssrsfup.sid1": 1, "motor.ocularh": 2})
    found = scores(site.session, PARTICIPANT)
    assert not [value for each in found.series for value in each.values if value.record == later]
    assert {each.source for each in found.series if later in each.in_progress} == {"UHDRS Motor", "C-SSRS"}
    assert found.remarks == ["In progress, so without scores: UHDRS Motor (2025-03-01), C-SSRS (2025-03-01)."]
    complete(site, later, "motor")
    assert (len(course(site, "motscore")[0]), len(course(site, "int1")[0])) == (2, 1)


def test_the_study_names_the_main_scores(site):
    site.fill(site.start(), of_form("cssrsbl", NO_IDEATION))
    main = [each.title_and_source for each in scores(site.session, PARTICIPANT).main]
    assert main == [
        "Total motor score (UHDRS Motor)",
        "Depression (PBA-s)",
        "Irritability and aggression (PBA-s)",
        "Most severe ideation (C-SSRS)",
    ]


def test_without_main_scores_each_forms_first_is_taken(new_site):
    site = new_site(released_core())
    site.fill(site.start(), of_form("cssrsbl", NO_IDEATION))
    assert [each.score.name for each in scores(site.session, PARTICIPANT).main] == [
        "motscore",
        "depscore",
        "anxscore",
    ]


def test_a_score_that_moves_to_another_form_after_the_baseline_stays_one_series(new_site):
    site = new_site("enroll-hd")
    site.fill(site.start(day=date(2023, 3, 1)), {"variablebl.height": 200, "variablebl.weight": 80})
    site.fill(follow_up(site, 2024, {"variablefup.height": 200, "variablefup.weight": 100}))
    assert [[float(value[0]) for value in each] for each in course(site, "bmi")] == [[20, 25]]


def test_a_void_visit_has_no_scores(site):
    site.fill(record := site.start(), APATHY)
    assert course(site, "aptscore") == [[("6", "", "")]]
    visits.void(site.session, record, "Wrong participant")
    assert scores(site.session, PARTICIPANT).visits == []


def test_a_first_entry_gives_no_score_until_the_second_is_typed(site):
    record = complete(site, typed_once(site, site.start(), "pbas", APATHY), "pbas")
    typed_once(site, record, "cssrsbl", of_form("cssrsbl", NO_IDEATION))
    found = scores(site.session, PARTICIPANT)
    assert (found.series, found.withheld) == ([], True)
    view = site.view(record)
    typed = {
        key: each for key, each in view.evaluation.data("pbas").items() if not view.study.field(key).computed
    }
    typed_again(site, record, "pbas", typed)
    assert course(site, "aptscore") == [[("6", "", "")]]


@pytest.mark.parametrize(("field", "cause"), [("gait", "is not a score"), ("total", "has no field total")])
def test_a_main_score_must_be_a_score(tmp_path, field, cause):
    (tmp_path / "study.toml").write_text(
        'id = "own"\ntitle = "Own"\nuses = ["hd-core"]\n'
        f'main_scores = [{{ form = "motor", field = "{field}" }}]\n'
        '[[visits]]\nname = "Visit"\nforms = ["motor"]\n'
    )
    with pytest.raises(SpecError, match=cause):
        load_study(tmp_path)


def test_last_time_is_no_ideation_if_there_was_none_and_is_dated_if_a_visit_lies_between(site):
    site.answer(site.start(day=date(2022, 3, 1)), of_form("cssrsbl", NO_IDEATION))
    complete(site, follow_up(site, 2023, of_form("cssrsfup", {"sid1": 1, "sid2": 0})), "cssrsfup")
    complete(site, follow_up(site, 2024, of_form("cssrsfup", NO_IDEATION)), "cssrsfup")
    follow_up(site, 2025, {"cssrsfup.sid1": 1})
    said = [
        last_before(site.session, PARTICIPANT, date(year, 3, 1))["cssrsfup"]["int1"]
        for year in (2024, 2025, 2026)
    ]
    assert said == ["1", "No ideation", "No ideation (2024-03-01)"]
