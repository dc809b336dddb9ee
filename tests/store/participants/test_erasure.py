import json
from contextlib import closing
from datetime import timedelta

import pytest
from sqlalchemy import inspect, text
from sqlalchemy.exc import IntegrityError

from forms.errors import Refused
from store import settings
from store.audit.verification import verify
from store.backups import automatic
from store.clock import system_clock
from store.delivery import outbox, queries, receiving
from store.errors import Denied
from store.participants import erasure, erasure_report
from store.participants.statements import sign_statement
from store.records import participants, visits
from store.roles import Right, Role
from store.safety import alerts
from store.signed.statements import Statement, StatementType
from sync.client.reconciliation import reconcile
from sync.client.rounds import sync_now
from tests.support.commands import visitbook
from tests.support.delivery import (
    SCORE,
    URGENT,
    backed_up,
    draft,
    enrol,
    participant,
    restored,
    small_study,
    visit,
)
from tests.support.sites import PASSWORD, USER

GONE, STAYS = participant(1), participant(2)
WORDS, NUMBER = "Lives above the bakery", 7654321


@pytest.fixture(autouse=True)
def faults_of_our_own_show(monkeypatch):
    monkeypatch.setenv("VISITBOOK_DEBUG", "1")


@pytest.fixture
def hub(new_hub):
    return new_hub(small_study())


@pytest.fixture
def new_laptop(new_site, hub):
    def make(**options):
        enrol(made := new_site(small_study(), **options), hub)
        return made

    return make


@pytest.fixture
def laptop(new_laptop):
    made = new_laptop()
    made.colleague("second", Role.RATER)
    return made


def telling_draft(site, number=1):
    record = draft(site, number, NUMBER)
    site.answer(record, {"sheet.remark": WORDS})
    return record


def telling_visit(site, number=1):
    site.sign(record := telling_draft(site, number))
    return record


def erase(site, who=GONE, first=USER, second="second"):
    signers = [erasure.signer(site.casebook, each, PASSWORD) for each in (first, second)]
    return erasure.erase(*signers, who, "Asked in writing")


def holds_answers(site):
    with site.casebook.read() as db:
        tables = inspect(db.connection()).get_table_names()
        rows = repr([db.connection().execute(text(f'SELECT * FROM "{each}"')).all() for each in tables])
    return WORDS in rows or f'"{NUMBER}"' in rows


def hub_holds_answers(hub):
    files = b"".join(path.read_bytes() for path in hub.folder.iterdir() if path.is_file())
    return WORDS.encode() in files or f'"{NUMBER}'.encode() in files


def kinds(site, who=GONE):
    return [each.visit_type for each in participants.view(site.session, who).records]


def test_erasure_removes_the_answers_everywhere_and_leaves_a_signed_trace(laptop, new_laptop, hub):
    other, record, kept = new_laptop(), telling_visit(laptop), visit(laptop, 2)
    sync_now(laptop.session)
    query = hub.raise_query(record, SCORE, WORDS)
    for each in (laptop, other):
        sync_now(each.session)
    queries.reply(laptop.session, query, WORDS)
    assert (holds_answers(laptop), holds_answers(other), hub_holds_answers(hub)) == (True, True, True)
    statement = erase(laptop)
    for each in (laptop, other, late := new_laptop()):
        assert sync_now(each.session).trouble is None
        assert (holds_answers(each), verify(each.session), kinds(each)) == (False, [], ["Erasure"])
        assert (each.view(kept).participant, reconcile(each.session).agrees) == (STAYS, True)
    assert (hub_holds_answers(hub), hub.verify(), hub.status()["visits"]) == (False, [], 1)
    [trace] = visits.signed_revisions(late.session, statement)
    assert [each.name for each in trace.signatures] == ["Test Second", "Test Rater"]
    assert (trace.payload.statement.records, trace.text(trace.payload.message)) == (
        [record],
        "Asked in writing",
    )


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (USER, USER, "takes two people"),
        ("second", "third", "must be an investigator"),
        (USER, "typist", "may take part in an erasure"),
    ],
)
def test_erasure_takes_an_investigator_and_a_second_person(laptop, first, second, cause):
    laptop.colleague("third", Role.RATER)
    laptop.colleague("typist", Role.TRANSCRIBER)
    telling_visit(laptop)
    with pytest.raises(Denied, match=cause):
        erase(laptop, GONE, first, second)
    assert kinds(laptop) == ["Baseline"]


def test_a_statement_with_one_signature_erases_nothing(laptop, new_laptop, hub):
    other, signer = new_laptop(), laptop.signer()
    telling_visit(laptop)
    with signer.session.change(Right.ERASE) as transaction:
        sign_statement(signer, transaction, GONE, StatementType.ERASURE, "Alone", Statement())
    for each in (laptop, other):
        sync_now(each.session)
    assert holds_answers(other) and hub_holds_answers(hub)


def test_an_open_alert_must_be_dealt_with_first(laptop):
    draft(laptop, 1, URGENT)
    with pytest.raises(Refused, match="safety alert that is not acknowledged"):
        erase(laptop)


def test_a_late_visit_from_another_laptop_is_erased_on_arrival(laptop, new_laptop, hub):
    other = new_laptop()
    participants.add(laptop.session, GONE)
    telling_visit(other)
    erase(laptop)
    for each in (laptop, other, laptop):
        assert sync_now(each.session).waiting == 0
        assert (holds_answers(each), verify(each.session)) == (False, [])
    assert (hub_holds_answers(hub), hub.verify()) == (False, [])


def test_an_open_finding_elsewhere_stays_without_its_answers_until_it_is_closed(laptop, new_laptop, hub):
    other = new_laptop()
    participants.add(laptop.session, GONE)
    other.answer(telling_draft(other), {SCORE: URGENT})
    erase(laptop)
    for each in (laptop, other):
        sync_now(each.session)
    [alert] = alerts.waiting(other.session)
    assert (holds_answers(other), alert.participant, hub.status()["urgent"]) == (False, GONE, 1)
    alerts.acknowledge(other.session, alert.id, WORDS)
    alerts.reported_otherwise(other.session, alert.id, WORDS)
    sync_now(other.session)
    assert (holds_answers(other), participants.view(other.session, GONE).alerts) == (False, [])
    assert [each.acknowledged_by for each in hub.findings()] == ["Test Rater"]
    hub.mark_seen()
    sync_now(other.session)
    assert (hub.findings(), hub.verify(), verify(other.session)) == ([], [], [])


def test_an_old_copy_of_a_record_does_not_bring_it_back(laptop):
    envelope = outbox.envelope(laptop.casebook, laptop.view(telling_visit(laptop)).revision)
    erase(laptop)
    assert receiving.receive(laptop.casebook, envelope, {}) is False
    assert (holds_answers(laptop), verify(laptop.session)) == (False, [])


def test_a_visit_that_was_moved_to_its_right_participant_stays(laptop, new_laptop, hub):
    record = telling_visit(laptop)
    visits.move(laptop.session, record, "Wrong person", participant=STAYS)
    laptop.sign(record)
    sync_now(laptop.session)
    erase(laptop)
    for each in (laptop, late := new_laptop()):
        sync_now(each.session)
    assert (kinds(late, STAYS), verify(late.session), hub.verify()) == (["Baseline"], [], [])


def test_nothing_can_be_filed_under_an_erased_participant(laptop):
    telling_visit(laptop)
    erase(laptop)
    for attempt in (
        lambda: laptop.start(GONE),
        lambda: visits.move(laptop.session, draft(laptop, 2), "Typing error", participant=GONE),
    ):
        with pytest.raises(Refused, match="were erased on request"):
            attempt()


def test_automatic_backups_are_replaced_and_a_restored_one_is_erased_again(laptop, hub, tmp_path):
    (second := tmp_path / "drive").mkdir()
    (foreign := second / "visitbook-00000000-20260101T000000Z.vbbackup").write_bytes(b"Another computer's")
    settings.change_settings(laptop.session, settings.SiteSettings(backup_folder=str(second)))
    telling_visit(laptop)
    automatic.back_up_if_due(laptop.casebook)
    [made] = (laptop.folder / "backups").iterdir()
    for folder in (made.parent, second):
        (folder / made.name).rename(folder / f"{made.name[:19]}20260101T000000Z.vbbackup")
    by_hand = backed_up(laptop, tmp_path / "by hand.vbbackup")
    erase(laptop)
    sync_now(laptop.session)
    left = [*made.parent.iterdir(), *(each for each in second.iterdir() if each != foreign)]
    assert (len(left), foreign.exists()) == (2, True)
    for number, path in enumerate(left):
        with closing(restored(laptop, path, tmp_path / f"restored {number}")) as again:
            assert not holds_answers(again)
    with closing(restored(laptop, by_hand, tmp_path / "old")) as old:
        enrol(old, hub)
        sync_now(old.session)
        assert (holds_answers(old), hub_holds_answers(hub), verify(old.session)) == (False, False, [])


def test_a_hub_that_is_restored_from_before_the_erasure_erases_again(laptop, hub):
    telling_visit(laptop)
    sync_now(laptop.session)
    before = hub.backup()
    erase(laptop)
    sync_now(laptop.session)
    hub.restore(before)
    assert sync_now(laptop.session).waiting == 0
    assert (hub_holds_answers(hub), holds_answers(laptop), hub.verify()) == (False, False, [])


def test_the_report_names_the_copies_that_are_out_of_reach(laptop, tmp_path):
    telling_visit(laptop)
    backed_up(laptop, tmp_path / "by hand.vbbackup")
    (aside := laptop.folder / "damaged-20260101-x").mkdir()
    (aside / "casebook.db").touch()
    assert erasure_report.report(laptop.session, GONE) is None
    erase(laptop)
    backed_up(laptop, tmp_path / "afterwards.vbbackup")
    report = erasure_report.report(laptop.session, GONE)
    assert "1 backup made by hand here." in report.unreachable
    assert any(str(aside) in each for each in report.unreachable)
    assert "The hub erases its copy when the statement is delivered." in report.waiting
    sync_now(laptop.session)
    assert not any("hub" in each for each in erasure_report.report(laptop.session, GONE).waiting)


def test_rows_can_be_deleted_only_for_an_erasure_and_verify_finds_a_made_up_one(laptop, hub):
    record = telling_visit(laptop)
    sync_now(laptop.session)
    with pytest.raises(IntegrityError, match="append-only"), laptop.casebook.change() as transaction:
        transaction.run("DELETE FROM audit WHERE chain = ?", [(record,)])
    with laptop.casebook.change() as transaction:
        transaction.run(
            "INSERT INTO erased VALUES ('record', ?, ?)", [(record, laptop.view(record).revision)]
        )
    with hub.hub.engine.begin() as db:
        db.execute(
            text("INSERT INTO erased SELECT site, 'record', id, study, revision, received FROM record")
        )
    for [fault] in (verify(laptop.session), hub.verify()):
        assert "no statement of two people covers it" in fault


def test_the_hub_lists_an_erasure_with_the_devices_that_have_not_been_in_touch(laptop, new_laptop, hub):
    other = new_laptop()
    telling_visit(laptop)
    sync_now(laptop.session)
    erase(laptop)
    hub.hub.clock = lambda: system_clock() + timedelta(minutes=1)
    sync_now(laptop.session)
    [row] = json.loads(visitbook("hub", "--data", hub.folder, "erasures", "--json").out)
    assert (row["participant"], row["records"], row["devices"]) == (GONE, 1, [other.casebook.device[:12]])
    sync_now(other.session)
    assert other.casebook.device[:12] not in visitbook("hub", "--data", hub.folder, "erasures").out
