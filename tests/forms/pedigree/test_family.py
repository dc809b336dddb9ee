import json

import pytest

from forms.answers import ROW, Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.errors import SpecError
from forms.loading import load_study
from forms.pedigree.description import describe
from forms.pedigree.layout import lay_out
from tests.studies.records import DAY
from tests.support.families import FORM, SMALL, evaluation

BY_PARENTS = """
title = "Kin"
[pedigree]
group = "kin"
number = "own"
parents = ["mother", "father"]
participant = { field = "proband" }

[[items]]
name = "kin"
repeat = true
items = [
  { name = "own", label = "Number", type = "integer" },
  { name = "mother", label = "Mother", type = "integer" },
  { name = "father", label = "Father", type = "integer" },
  { name = "proband", label = "Proband", type = "yesno" },
  { name = "called", label = "Name" },
]
"""


def family(text):
    return evaluation(text).family(FORM)


def parents(found):
    return {person.number: set(person.parents) for person in found.people if person.number}


def own_study(folder, form):
    (folder / "study.toml").write_text('id = "kin"\ntitle = "Kin"\n[[visits]]\nname = "A"\nforms = ["kin"]')
    (folder / "kin.toml").write_text(form)
    return load_study(folder)


def test_a_parent_of_one_full_sibling_is_a_parent_of_all_whatever_the_order_of_the_rows():
    of = parents(family("1 self; 2 parent 4 f; 3 sibling 1; 4 sibling 3"))
    assert of[1] == of[3] == of[4]
    assert {(each.number, each.sex) for each in of[1]} == {(2, "female"), (None, "male")}


@pytest.mark.parametrize("listed", ["", "; 4 parent 1 f; 5 parent 1 m"])
def test_half_siblings_share_one_parent_whether_or_not_that_parent_is_listed(listed):
    of = parents(family("1 self; 2 maternal 1; 3 paternal 1" + listed))
    assert [each.sex for each in of[1] & of[2]] == ["female"]
    assert [each.sex for each in of[1] & of[3]] == ["male"]
    assert not of[2] & of[3]


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        ("1 self; 2 parent 1; 3 child 1; 4 child 3; 5 parent 2; 6 parent 9", 6, "9, who is not in the list"),
        ("1 self; 2 parent 1; 3 child 1; 4 sibling 2; 5 child 3 6; 6 child 5", 6, "their own ancestor"),
        ("1 self; 2 parent 1; 3 parent 1; 4 parent 1", 4, "a third parent"),
        ("1 self; 2 child 2", 2, "their own relative"),
        ("1 self; 1 parent 1", 2, "used twice"),
        ("1 self; 2 self", 2, "both marked as the participant"),
        ("1 parent 2; 2 child 1", 1, "Nobody in the list"),
        ("1 self 1980; 2 parent 1 1985", 1, "not younger than their parent"),
        ("1 self 1980; 2 parent 1 f 1914", 1, "too young or too old"),
        ("1 self 1980; 2 parent 1 m 1971", 1, "too young or too old"),
        ("1 self 1980; 2 sibling 1 1850", 2, "too far apart"),
        ("1 self 1980; 2 maternal 1 1924", 2, "too far apart"),
        ("1 self; 2 parent 1 f; 3 parent 1 m; 4 maternal 1 3", 4, "do not fit half-siblings"),
        ("1 self; 2 parent 1 f; 3 maternal 1; 4 parent 3 f", 3, "do not fit half-siblings"),
    ],
)
def test_a_contradiction_is_a_warning_at_its_row_and_the_rest_is_still_drawn(text, row, words):
    record = evaluation(text)
    problem = next(each for each in record.problems(FORM) if each.key.variable == "famno")
    assert (problem.key.row, problem.level) == (row, "warning") and words in problem.message
    assert 1 in [person.number for person in lay_out(record.family(FORM))]


@pytest.mark.parametrize(
    ("sex", "died", "warns"), [("f", 1979, True), ("f", 1980, False), ("m", 1978, True), ("m", 1979, False)]
)
def test_a_child_cannot_be_born_after_its_mother_died_or_long_after_its_father(sex, died, warns):
    record = evaluation(f"1 self 1980; 2 parent 1 {sex} 1915; 3 paternal 1 1950")
    record.change(Key(FORM, "vstat", 2), Answer("2"))
    record.change(Key(FORM, "deathy", 2), Answer(str(died)))
    expected = ["Number 1 was born after the death of their parent, number 2."] if warns else []
    assert [each.message for each in record.family(FORM).faults] == expected


def test_people_who_are_linked_only_to_each_other_are_named_and_not_drawn():
    found = family("1 self; 2 partner 3; 3 partner 2")
    assert [person.number for person in found.people] == [1]
    assert [fault.key.row for fault in found.faults] == [2, 3]


def test_a_row_that_is_still_being_filled_in_is_no_contradiction():
    assert family("1 self; 2 parent").faults == []


def test_the_description_goes_through_the_generations():
    found = family(SMALL)
    lines = describe(found, lay_out(found)).splitlines()
    assert lines[:2] == ["Generation 1:", "Number 2. Male. Affected. Dead. 1955–2016. Partners: 3."]
    assert (
        "Number 1. The participant. Female. Carrier without symptoms. 1984. Parents: 2, 3. Partners: 5."
    ) in lines
    assert "Number 7. Female. Not affected. 1992. Parents: 3, not in the list." in lines


def test_a_spec_may_name_the_parents_instead_of_a_relation(tmp_path):
    rows = [{"own": "1", "mother": "2", "father": "3", "proband": "1"}, {"own": "2"}, {"own": "3"}]
    given = {Key("kin", "kin", row): ROW for row in (1, 2, 3)}
    given |= {
        Key("kin", name, n): Answer(text) for n, row in enumerate(rows, 1) for name, text in row.items()
    }
    found = Evaluation(own_study(tmp_path, BY_PARENTS), ["kin"], Context(DAY), given).family("kin")
    assert [each.number for each in found.participant.parents] == [2, 3]
    assert found.faults == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('group = "kin"', 'group = "own"', "no repeating group called own"),
        ('number = "own"', 'number = "called"', "called must be an integer field"),
        ('"proband" }', '"proband", codes = ["7"] }', "proband has no code 7"),
        ('field = "proband"', 'field = "called"', "called must be a choice"),
        ('parents = ["mother", "father"]', "", "needs `relation` or `parents`"),
        ('parents = ["mother", "father"]', 'relation = "proband"', "go together"),
        ('participant = { field = "proband" }', "", "needs `participant`"),
    ],
)
def test_a_pedigree_that_cannot_be_drawn_is_a_fault_of_the_spec(tmp_path, old, new, cause):
    with pytest.raises(SpecError, match=cause):
        own_study(tmp_path, BY_PARENTS.replace(old, new))


def test_the_keys_that_the_first_release_would_refuse_are_packed_apart():
    forms = json.loads(load_study("enroll-hd").bundle)["forms"]
    assert not {"pedigree", "respondent", "self_report"} & {*forms[FORM], *forms["careqol"]}
    assert forms["sf12"]["self_report"]
