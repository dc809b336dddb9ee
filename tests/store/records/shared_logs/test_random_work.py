import random

import pytest

from store import logs
from store.records import visits
from store.records.shared_logs import settling
from store.safety import alerts
from store.signed.joined_logs import join_signed
from tests.support import shared_logs as log
from tests.support.sites import PARTICIPANT


def current(site):
    return visits.find(site.session, PARTICIPANT, log.LOG)


def work(site, chance, name, added, removed):
    drugs = sorted(log.rows(site, record=log.open_log(site)))
    step = chance.choice(["add", "add", "event", "change", "change", "remove"]) if drugs else "add"
    if step == "add":
        log.add_drug(site, name)
        added["drugs"].add(name)
    elif step == "event":
        log.add_event(site, name)
        added["events"].add(name)
    elif step == "change":
        log.change(site, chance.choice(drugs), "dose", chance.randrange(2, 99))
    else:
        log.remove(site, drug := chance.choice(drugs))
        removed.add(drug)


def sign(site):
    if (record := current(site)) and not record.signed:
        site.sign(record.id)


def settle(site, chance):
    if (record := current(site)) and (disputes := logs.disputes(site.session, record.id)):
        choices = {each.place: chance.choice(each.versions).revision for each in disputes}
        settling.settle(site.session, record.id, choices, "Asked the participant")


@pytest.mark.parametrize("seed", range(8))
def test_random_work_ends_with_the_same_rows_everywhere_and_each_signed_row_once(laptops, clock, seed):
    chance = random.Random(seed)
    sites, added, removed = laptops(2 + seed % 2), {"drugs": set(), "events": set()}, set()
    for number in range(24):
        clock.move(minutes=1)
        site, other = chance.sample(sites, 2)
        work(site, chance, f"Entry {number}", added, removed)
        if chance.random() < 0.2:
            settle(site, chance)
        if chance.random() < 0.7:
            sign(site)
        if chance.random() < 0.5:
            log.carry(site, other, lambda each: chance.sample(each, len(each)))
    for site in sites:
        sign(site)
    log.exchange(*sites)

    joins = [join_signed(log.envelopes(site), site.casebook.study) for site in sites]
    assert all(each.answers() == joins[0].answers() for each in joins)
    assert log.in_conflict(*sites) == [bool(joins[0].disputes)] * len(sites)
    for site in sites:
        assert added["drugs"] - removed <= log.table(site).keys() == log.table(sites[0]).keys()

    settle(sites[0], chance)
    sign(sites[0])
    log.exchange(*sites)
    assert not any(log.in_conflict(*sites))
    for site in sites:
        assert log.table(site) == log.table(sites[0])
        assert added["drugs"] - removed <= log.table(site).keys() <= added["drugs"]
        assert log.rows(site, "events").keys() == added["events"]
        listed = alerts.of_participant(site.session, PARTICIPANT)
        assert [bool(each.holds and each.report_by) for each in listed] == [True] * len(added["events"])
