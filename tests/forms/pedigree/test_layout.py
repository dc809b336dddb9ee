import random
from itertools import combinations

import pytest

from forms.pedigree.layout import PARTNER_GAP, lay_out
from tests.support.families import FORM, LARGE, RELATIONS, SMALL, evaluation


def laid_out(text):
    family = evaluation(text).family(FORM)
    return family, lay_out(family)


@pytest.mark.parametrize("text", [SMALL, LARGE], ids=["small", "large"])
def test_partners_are_neighbours_and_no_lines_of_descent_cross(text):
    family, places = laid_out(text)
    spans = []
    for (one, other), children in family.couples:
        assert places[one].generation == places[other].generation
        assert abs(places[one].x - places[other].x) == pytest.approx(PARTNER_GAP)
        assert {places[child].generation for child in children} <= {places[one].generation + 1}
        spans += [
            (places[one].generation, places[one].x + places[other].x, places[each].x) for each in children
        ]
    assert not [
        (a, b) for a, b in combinations(spans, 2) if a[0] == b[0] and (a[1] - b[1]) * (a[2] - b[2]) < 0
    ]


def test_the_father_is_on_the_left_and_siblings_stand_by_age():
    _family, places = laid_out("1 self 1980; 2 parent 1 f; 3 parent 1 m; 4 sibling 1 1985; 5 sibling 1 1975")
    assert [person.number for person in sorted(places, key=places.get)] == [3, 2, 5, 1, 4]


def test_two_sides_of_a_family_do_not_drift_apart():
    _family, places = laid_out(LARGE)
    widest = max(sum(place.generation == n for place in places.values()) for n in range(6))
    assert max(place.x for place in places.values()) < 1.6 * widest


def test_whatever_is_entered_children_are_below_their_parents_and_nobody_overlaps():
    for seed in range(60):
        rng = random.Random(seed)
        rows = [
            f"{n} {rng.choice(RELATIONS[1:])} {rng.randint(1, 9)} {rng.randint(1, 14)} {rng.choice('fmx')}"
            for n in range(2, 12)
        ]
        _family, places = laid_out("; ".join(["1 self", *rows]))
        for person, place in places.items():
            assert all(places[parent].generation < place.generation for parent in person.parents), seed
        for one, other in combinations(places.values(), 2):
            assert one.generation != other.generation or abs(one.x - other.x) > 0.99, seed
