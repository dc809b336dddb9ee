import pytest

from sync.client.usb import read_stick, write_stick
from tests.support.accidents import copy_of, opened


@pytest.fixture
def by_stick(hub, tmp_path):
    """Takes a stick to the hub and back, and returns the report."""
    (stick := tmp_path / "stick").mkdir()

    def there_and_back(laptop, to=hub):
        path = stick / "answer.receipts"
        path.write_bytes(to.load(write_stick(laptop.session, stick).path.read_bytes()))
        return read_stick(laptop.session, path)

    return there_and_back


@pytest.fixture
def new_copy(tmp_path):
    made = []

    def make(site):
        made.append(opened(copy_of(site, tmp_path / f"copy{len(made)}"), site))
        return made[-1]

    yield make
    for each in made:
        each.close()
