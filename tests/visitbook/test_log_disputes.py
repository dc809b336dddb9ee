import pytest

from tests.support.shared_logs import STUDY, add_drug, carry, table
from tests.support.sites import key
from tests.support.terminal import Terminal


@pytest.mark.parametrize(("keep", "pharmacy"), [("ours", "North"), ("theirs", "South")])
def test_two_records_of_a_log_are_settled_for_the_disputed_answer_alone(new_site, keep, pharmacy):
    site, other = new_site(STUDY), new_site(STUDY)
    for each, name in ((other, "South"), (site, "North")):
        each.answer(record := add_drug(each, f"From {name}"), {"drugs.pharmacy": name})
        each.sign(record)
    carry(other, site)
    run = Terminal(site.folder)
    assert "drugs: Pharmacy" in run("conflicts").out
    run("settle", record, "--keep", keep, "--reason", "Asked the participant")
    (settled,) = [each["id"] for each in run.json("visits") if each["state"] != "signed"]
    assert site.view(settled).evaluation.value(key("drugs.pharmacy")) == pharmacy
    assert set(table(site)) == {"From North", "From South"}
    assert "no conflict" in run("conflicts").err
