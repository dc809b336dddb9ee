from contextlib import closing

import pytest

from store import studies
from store.access import accounts
from store.audit.verification import verify
from store.delivery import conflicts, queries, redaction
from store.records import participants, visits
from sync.client import connection
from sync.client.reconciliation import Gap, reconcile, send_missing
from sync.client.rounds import sync_now
from tests.support.delivery import (
    SCORE,
    backed_up,
    batches,
    draft,
    enrol,
    held,
    participant,
    restored,
    score_of,
    signed,
    small_study,
    visit,
)


def sync(*laptops):
    for each in laptops:
        report = sync_now(each.session)
        assert report.complete, report.lines()
    return report


def test_a_second_laptop_learns_the_participants_and_signed_visits(laptop, new_laptop, proxy):
    record = visit(laptop, 1, score=7)
    draft(laptop, 2)
    second, elsewhere = new_laptop(), new_laptop(site="S02")
    assert sync(laptop, second).received
    assert score_of(second, record) == 7
    assert participants.exists(second.session, participant(2))
    assert len(batches(proxy)) == 1 and verify(second.session) == []
    sync(elsewhere)
    assert not participants.search(elsewhere.session)
    assert sync(second).received == sync(laptop).received == 0


def test_a_long_history_comes_down_in_pieces_on_a_line_that_keeps_breaking(laptop, new_laptop, proxy):
    for number in range(8):
        visit(laptop, number)
    sync(laptop)
    second = new_laptop()
    proxy.script(*["cut reply"] * 4, None, "cut reply")
    for _round in range(5):
        assert sync_now(second.session).trouble
    assert set() < signed(second) < signed(laptop)
    sync(second)
    assert signed(second) == signed(laptop)


@pytest.mark.field_failure(13)
def test_two_amendments_of_one_revision_are_both_kept_until_a_person_decides(laptop, new_laptop, hub):
    record, second = visit(laptop, 1), new_laptop()
    sync(laptop, second)
    laptop.amend(record, {SCORE: 2})
    theirs = second.amend(record, {SCORE: 3})
    assert "Both are kept" in sync(laptop, second).warnings[0]
    sync(laptop)
    assert (score_of(laptop, record), score_of(second, record)) == (2, 3)
    assert all(conflicts.in_conflict(each.session) for each in (laptop, second))
    assert hub.status() | {"revisions": 3, "conflicts": 1} == hub.status()

    conflicts.settle(laptop.session, record, "The paper says 3", take=theirs)
    laptop.sign(record)
    sync(laptop, second)
    for each in (laptop, second):
        assert (score_of(each, record), conflicts.in_conflict(each.session), verify(each.session)) == (
            3,
            [],
            [],
        )
    assert (hub.status()["conflicts"], hub.verify()) == (0, [])


@pytest.mark.field_failure(14)
def test_the_same_visit_from_two_laptops_is_flagged_and_neither_is_lost(laptop, new_laptop, hub):
    second = new_laptop()
    ours, theirs = visit(laptop, 1, score=2), visit(second, 1, score=3)
    sync(laptop, second, laptop)
    for each in (laptop, second):
        assert {found.id for found in conflicts.in_conflict(each.session)} == {ours, theirs}
    assert len(held(hub)) == 2 and hub.status()["conflicts"]

    visits.void(second.session, theirs, "Entered twice")
    second.sign(theirs)
    sync(second, laptop)
    assert not conflicts.in_conflict(laptop.session) and not hub.status()["conflicts"]


def test_queries_reviews_redactions_and_study_versions_come_down(laptop, hub):
    record = draft(laptop, 1)
    laptop.answer(record, {"sheet.remark": "A neighbour's name"})
    laptop.sign(record)
    sync(laptop)
    [digest] = redaction.texts_of(laptop.session, record)
    hub.redact(record, digest)
    hub.add_study(small_study("2"))
    query = hub.raise_query(record, SCORE, "Is this right?")
    sync(laptop)
    assert digest not in redaction.texts_of(laptop.session, record)
    assert [(each.version, each.in_use) for each in studies.versions(laptop.casebook)] == [
        ("1", True),
        ("2", False),
    ]
    [asked] = queries.waiting(laptop.session)
    assert (asked.key, asked.messages[0].text) == (SCORE, "Is this right?")

    queries.reply(laptop.session, asked.id, "Yes.")
    sync(laptop)
    assert not queries.unsent(laptop.casebook)
    hub.close_query(query)
    hub.review(record, "reviewing")
    hub.review(record, "completed")
    sync(laptop)
    assert laptop.view(record).state == "completed"
    assert [each.text for each in queries.of_record(laptop.session, record)[0].messages][:2] == [
        "Is this right?",
        "Yes.",
    ]


@pytest.mark.parametrize("busy_since", [False, True])
def test_a_hub_restored_from_an_old_backup_is_sent_what_it_lacks(laptop, new_laptop, hub, proxy, busy_since):
    second = new_laptop()
    record = visit(laptop, 1)
    sync(laptop)
    old = hub.backup()
    laptop.amend(record, {SCORE: 2})
    visit(laptop, 2)
    sync(laptop)
    hub.restore(old)
    for number in range(10, 14 if busy_since else 10):
        visit(second, number)
    sync(second)
    assert sync(laptop).sent == 2
    assert held(hub) == sorted(signed(laptop)) and hub.verify() == []
    assert sync(laptop).sent == 0


def test_a_restored_hub_gets_back_the_visits_of_a_laptop_that_it_has_forgotten(laptop, new_laptop, hub):
    old, lost = hub.backup(), new_laptop()
    visit(lost, 1)
    sync(lost, laptop)
    hub.restore(old)
    sync(laptop)
    assert held(hub) == [*signed(lost)]
    assert sync_now(lost.session).complete


@pytest.mark.field_failure(23)
def test_a_store_restored_by_recovery_key_enrols_anew_and_delivers_what_waited(laptop, hub, tmp_path):
    amended = visit(laptop, 1)
    sync(laptop)
    laptop.amend(amended, {SCORE: 2})
    visit(laptop, 2)
    unsigned, waiting = draft(laptop, 3, score=5), signed(laptop)
    path = backed_up(laptop, tmp_path / "clinic.backup")
    hub.revoke(laptop.casebook.device)

    with closing(restored(laptop, path, tmp_path / "new", by_recovery_key=True)) as new:
        assert connection.info(new.casebook).must_enrol
        assert "restored" in str(sync_now(new.session).trouble)
        enrol(new, hub)
        assert sync(new).sent == 2
        assert held(hub) == sorted(waiting) and score_of(new, unsigned) == 5

        [pending] = accounts.pending_keys(new.casebook)
        hub.approve_key(pending.key)
        sync(new)
        new.sign(unsigned)
        sync(new)
        assert len(held(hub)) == 4
        assert verify(new.session) == hub.verify() == []


def test_a_restored_store_gets_back_what_it_delivered_after_its_backup(laptop, hub, tmp_path):
    path = backed_up(laptop, tmp_path / "clinic.backup")
    record = visit(laptop, 1, score=4)
    sync(laptop)
    with closing(restored(laptop, path, tmp_path / "new")) as new:
        enrol(new, hub)
        sync(new)
        assert score_of(new, record) == 4


def test_reconciliation_names_what_either_side_lacks(laptop, new_laptop, hub):
    second = new_laptop()
    visit(laptop, 1)
    sync(laptop)
    assert reconcile(laptop.session).summary == "1 record is the same here and at the EDC."
    old = hub.backup()
    visit(laptop, 2)
    sync(laptop)
    hub.restore(old)
    visit(laptop, 3)
    visit(second, 4)
    sync(second)

    found = reconcile(laptop.session)
    assert [(row.participant, row.gap) for row in found.rows] == [
        ("", Gap.ONLY_THERE),
        (participant(2), Gap.MISSING),
        (participant(3), Gap.UNDELIVERED),
    ]
    assert send_missing(laptop.session, found) == 1
    sync(laptop)
    assert (reconcile(laptop.session).agrees, reconcile(laptop.session).matching) == (True, 4)
