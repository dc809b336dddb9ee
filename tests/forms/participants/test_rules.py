import json

import pytest

from forms.errors import InvalidAnswer, SpecError
from forms.loading import load_study
from forms.participants import rules
from tests.support.specs import inline_study

SHEET = 'items = [{ name = "n", label = "N", type = "integer" }]'
RANGES = """
[participant_ranges]
S01 = [{ first = "P1", last = "P99" }]
S02 = [{ first = "P100", last = "P199" }]
"""


@pytest.mark.parametrize(
    ("rule", "typed", "spelled"),
    [
        ("", "ab02", "AB02"),
        ('participant_pattern = "[a-z]+[0-9]+"', "AB02", "ab02"),
        ('participant_example = "ab01"', "AB02", "ab02"),
        ('participant_pattern = "Pt[0-9]+"', "Pt02", "Pt02"),
    ],
)
def test_an_identifier_has_one_spelling(rule, typed, spelled):
    assert inline_study(rule, sheet=SHEET).participant_id(typed) == spelled


@pytest.mark.parametrize(
    ("site", "identifier", "cause"),
    [("S01", "P100", "range of site S02"), ("S01", "P200", "P1 – P99"), ("S03", "P9", "range of site S01")],
)
def test_a_site_keeps_to_its_range(site, identifier, cause):
    spec = inline_study(RANGES, sheet=SHEET).spec
    rules.require_range(spec, "S01", "P9")
    rules.require_range(spec, "S03", "P200")
    with pytest.raises(InvalidAnswer, match=cause):
        rules.require_range(spec, site, identifier)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (RANGES.replace("P100", "P99"), "overlaps the range of S01"),
        (RANGES.replace("P100", "P300"), "comes after"),
        (RANGES.replace("P100", "P 100"), "does not match participant_pattern"),
        (RANGES.replace("S02", "s01"), "named twice"),
        ('participant_check_digit = "damm"\nparticipant_example = "5725"', "check digit does not fit"),
        ('participant_check_digit = "crc"', "participant_check_digit"),
    ],
)
def test_a_faulty_rule_is_named(rule, cause):
    with pytest.raises(SpecError, match=cause):
        inline_study(rule, sheet=SHEET)


def test_the_rules_lie_where_release_0_1_does_not_look(tmp_path):
    start = (
        'id = "a"\ntitle = "A"\nparticipant_check_digit = "damm"\nvisits = [{ name = "V", forms = ["f"] }]'
    )
    (tmp_path / "study.toml").write_text(start + RANGES)
    (tmp_path / "f.toml").write_text(f'title = "F"\n{SHEET}')
    study = load_study(tmp_path)
    assert (study.spec.participant_check_digit, list(study.spec.participant_ranges)) == (
        "damm",
        ["S01", "S02"],
    )
    assert not [key for key in json.loads(study.bundle)["study"] if key.startswith("participant")]
