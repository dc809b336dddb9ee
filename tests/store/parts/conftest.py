import pytest

from store.audit.verification import verify


@pytest.fixture
def laptops(new_site):
    """Makes two computers of one site, and verifies both after the test."""
    made = []

    def make(study="hd-core"):
        made.extend([new_site(study=study), new_site(study=study, user="other", name="Other Rater")])
        return made

    yield make
    assert [verify(each.session) for each in made] == [[]] * len(made)
