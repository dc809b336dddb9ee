import pytest

from store.accidents.notices import Accident
from store.delivery import queries, signing
from store.delivery.redaction import texts_of
from sync.client import connection
from sync.client.reconciliation import Gap, reconcile
from sync.client.rounds import sync_now
from sync.connectors.hub import levelling
from sync.hub.db.models import Query, Record
from sync.hub.review import queries as hub_queries
from sync.hub.review.given_back import MARK
from tests.support.accidents import level, told
from tests.support.delivery import URGENT, draft, enrol, held, signed, small_study, visit
from tests.support.faults import FaultProxy
from tests.support.hubs import MONITOR


def at_hub(hub, record, query=None):
    with hub.hub.read() as db:
        state = db.get_one(Record, record).state
        if not query:
            return state
        return state, db.get_one(Query, query).state, [each.text for each in hub_queries.remarks(db, query)]


def test_a_reply_to_a_query_that_the_hub_has_lost_is_kept_and_agreed_on(laptop, hub):
    record = visit(laptop, 1)
    level(laptop)
    old, query = hub.backup(), hub.raise_query(record, text="Why?")
    level(laptop)
    hub.restore(old)
    queries.reply(laptop.session, query, "Because.")
    assert {row.gap for row in reconcile(laptop.session).rows} == {Gap.QUERY, Gap.STATE}
    level(laptop)
    assert at_hub(hub, record, query) == ("reviewing", "answered", ["Why?", "Because."])
    assert laptop.view(record).state == "reviewing" and told(laptop) == [Accident.HUB_RESTORED]
    with hub.hub.read() as db:
        assert hub_queries.remarks(db, query)[0].name == MONITOR + MARK
    assert hub.verify() == []


@pytest.mark.parametrize("way", ["network", "stick"])
@pytest.mark.parametrize("accident", ["restored", "rebuilt"])
def test_all_that_the_hub_has_lost_comes_back(laptop, hub, new_hub, by_stick, way, accident):
    reviewed = visit(laptop, 1)
    level(laptop)
    query = hub.raise_query(reviewed, text="Why?")
    old, later = hub.backup(), draft(laptop, 2, URGENT)
    laptop.answer(later, {"sheet.remark": "A name"})
    laptop.sign(later)
    level(laptop)
    queries.reply(laptop.session, query, "Because.")
    signing.countersign(laptop.signer(), reviewed)
    level(laptop)
    hub.close_query(query), hub.review(reviewed, "completed")
    hub.redact(later, next(key for key, text in texts_of(laptop.session, later).items() if text == "A name"))
    level(laptop)
    editions = {each.edition for each in hub.envelopes()}
    if accident == "restored":
        hub.restore(old)
    else:
        enrol(laptop, hub := new_hub(small_study()))
    if way == "stick":
        assert [by_stick(laptop, hub).complete for _trip in range(2)] == [False, True]
    else:
        level(laptop)
    assert {each.edition for each in hub.envelopes()} == editions and len(hub.findings()) == 1
    assert at_hub(hub, reviewed, query) == ("completed", "closed", ["Why?", "Because."])
    assert laptop.view(reviewed).state == "completed" and hub.verify() == []


def test_what_a_monitor_does_after_the_restore_stands(laptop, hub):
    record = visit(laptop, 1)
    level(laptop)
    old = hub.backup()
    hub.review(record, "completed")
    level(laptop)
    hub.restore(old)
    hub.review(record, "reviewing")
    level(laptop)
    assert at_hub(hub, record) == laptop.view(record).state == "reviewing"


def test_a_site_cannot_close_a_query_that_the_hub_never_lost(laptop, hub):
    record = visit(laptop, 1)
    level(laptop)
    query = hub.raise_query(record, text="Why?")
    level(laptop)
    queries.receive(laptop.casebook, query, record, None, "closed", [])
    levelling.update(laptop.casebook, giving_back=True)
    level(laptop)
    assert at_hub(hub, record, query) == ("reviewing", "open", ["Why?"])


@pytest.mark.parametrize("way", ["network", "stick"])
def test_a_site_that_enrolled_after_the_backup_needs_no_invitation(new_laptop, hub, by_stick, way):
    old, laptop = hub.backup(), new_laptop(site="S09")
    visit(laptop, 1)
    level(laptop)
    hub.restore(old)
    if way == "stick":
        by_stick(laptop), by_stick(laptop)
    else:
        level(laptop)
    assert held(hub) == [*signed(laptop)]
    level(laptop)


def test_the_hub_is_known_by_its_key_at_a_new_address(laptop, hub):
    with FaultProxy(hub.url) as moved:
        assert connection.change_address(laptop.session, moved.url).url == moved.url
        visit(laptop, 1)
        assert sync_now(laptop.session).sent == 1 and len(moved.requests) > 1


def test_no_token_goes_to_an_address_where_another_hub_answers(laptop, new_hub, proxy):
    with FaultProxy(new_hub(small_study()).url) as other:
        with pytest.raises(connection.NotTheSameHub):
            connection.change_address(laptop.session, other.url)
        assert other.requests and not any(b"Bearer" in each for each in other.requests)
    assert connection.info(laptop.casebook).url == proxy.url
