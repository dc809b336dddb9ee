import pytest

from forms.participants.slips import KnownIdentifiers


@pytest.mark.parametrize(
    "new", ["123-456-780", "123-456-788", "123-456-798", "123-456-78", "1123-456-789", "124-356-789"]
)
def test_one_wrong_missing_added_or_swapped_character_is_a_slip(new):
    assert KnownIdentifiers(["123-456-789", "555-555-555"]).mistaken_for(new) == ["123-456-789"]


@pytest.mark.parametrize("new", ["123-456-700", "213-456-798", "234-567-891", "123-456-789"])
def test_two_slips_are_another_identifier(new):
    assert KnownIdentifiers(["123-456-789"]).mistaken_for(new) == []


@pytest.mark.parametrize("spelling", ["P{:03}", "P{}", "100-000-{:03}", "1{:03}", "{:02}B"])
def test_no_number_of_a_series_is_questioned(spelling):
    known = KnownIdentifiers()
    for identifier in map(spelling.format, range(1, 130)):
        assert known.mistaken_for(identifier) == [], identifier
        known.add(identifier)


def test_a_number_that_leaps_ahead_of_the_series_is_questioned():
    known = KnownIdentifiers(f"P{number:03}" for number in range(1, 14))
    assert known.mistaken_for("P031") == ["P001", "P011", "P013"]


def test_a_long_number_that_is_one_higher_than_a_single_known_one_is_questioned():
    assert KnownIdentifiers(["123-456-788"]).mistaken_for("123-456-789") == ["123-456-788"]
