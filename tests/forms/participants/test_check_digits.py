import pytest

from forms.participants.check_digits import is_valid

# These are the examples of the methods' Wikipedia pages, ORCID's example iD, and ISO 7064's own.
PUBLISHED = [
    ("luhn", "17893729974"),
    ("luhn", "79927398713"),
    ("verhoeff", "2363"),
    ("verhoeff", "1428570"),
    ("damm", "5724"),
    ("iso7064_mod11_2", "0000-0002-1825-0097"),
    ("iso7064_mod11_2", "079X"),
    ("iso7064_mod97_10", "79444"),
    ("iso7064_mod37_36", "A12425GABC1234002M"),
]


@pytest.mark.parametrize(("method", "identifier"), PUBLISHED)
def test_a_published_example_passes_and_no_wrong_digit_does(method, identifier):
    wrong = [
        identifier[:at] + digit + identifier[at + 1 :]
        for at, character in enumerate(identifier)
        for digit in "0123456789"
        if character not in (digit, "-")
    ]
    assert is_valid(method, identifier)
    assert [each for each in wrong if is_valid(method, each)] == []


def test_a_prefix_of_letters_is_skipped_and_letters_alone_do_not_pass():
    assert (is_valid("damm", "HD-572-4"), is_valid("damm", "HD")) == (True, False)
