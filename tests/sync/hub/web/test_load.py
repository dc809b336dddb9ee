import pytest

from tests.campaigns import load
from tests.support.delivery import small_study


@pytest.mark.parametrize("database", ["postgres"], indirect=True)
def test_devices_that_send_at_once_to_several_workers_are_stored_once_each(database, new_hub, models):
    hub = new_hub(small_study(), database=database, process=True, workers=2)
    outcome = load.run(hub, models, devices=10, visits=6, seed=1, batch=3)
    assert outcome.clean, outcome
    assert outcome.stored == 60 and outcome.repeated
