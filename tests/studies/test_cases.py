import pytest

from forms.spec.bundle import shipped_studies
from tests.studies.cases.runner import shipped_report
from tests.studies.cases.tables import FOLDER


@pytest.mark.parametrize("name", shipped_studies())
def test_the_engine_gives_what_each_case_expects(name):
    failures = shipped_report(name).failures
    assert not failures, "\n".join(["These cases fail:", *failures])


@pytest.mark.parametrize("name", shipped_studies())
def test_every_rule_has_a_case_on_either_side(name):
    lacking = shipped_report(name).lacking
    assert not lacking, "\n".join([f"These rules lack cases in tests/studies/cases/{name}:", *lacking])


def test_every_table_belongs_to_a_shipped_study():
    assert {path.parent.name for path in FOLDER.rglob("*.csv")} <= set(shipped_studies())
