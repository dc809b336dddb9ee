import pytest

from store.audit.verification import verify
from tests.support.shared_logs import STUDY, add_drug, carry
from tests.support.sites import HandClock


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def laptops(new_site, clock):
    made = []

    def make(count):
        for letter in "ABC"[:count]:
            made.append(new_site(study=STUDY, user=letter.lower(), name=f"Rater {letter}", clock=clock))
        return made

    yield make
    assert [verify(each.session) for each in made] == [[]] * len(made)


@pytest.fixture
def forked(laptops):
    """Two laptops that hold the same signed log."""
    one, two = laptops(2)
    one.sign(add_drug(one, "Old"))
    carry(one, two)
    return one, two


@pytest.fixture(params=["one record", "two records"])
def pair(request, laptops):
    """Two laptops, of which the first has signed a log. The second has either received it or not."""
    one, two = laptops(2)
    one.sign(add_drug(one, "Old"))
    if request.param == "one record":
        carry(one, two)
    return one, two
