"""Paired computers and a stick, with no EDC in reach."""

import errno
import shutil

import pytest

from forms.errors import Refused
from store.access import accounts
from store.audit.verification import verify
from store.delivery import held_back, outbox, receiving, redaction, signing
from store.pairing import computers
from store.participants import erasure
from store.records import participants
from store.roles import Role
from sync.client.exchange import exchange
from sync.protocol import exchange_files
from tests.support.commands import visitbook
from tests.support.delivery import (
    SCORE,
    backed_up,
    draft,
    participant,
    restored,
    score_of,
    signed,
    small_study,
    visit,
)
from tests.support.sites import PASSWORD, USER, key


def editions(site):
    return {item.edition for item in outbox.everything(site.casebook)}


def test_records_amendments_participants_and_accounts_go_both_ways(a, b, go_round):
    first, second = visit(a, 1), visit(b, 2)
    a.amend(first, {SCORE: 5})
    participants.add(a.session, participant(3))
    a.colleague("nurse", Role.RATER)
    report = go_round(a, b)
    assert "2 signed records" in report.results()[0] and "1 signed record" in report.results()[1]
    go_round(a)
    assert (score_of(b, first), score_of(a, second)) == (5, 1)
    assert participants.exists(b.session, participant(3))
    assert "nurse" in [each.user for each in accounts.people(b.session)]
    assert len(outbox.undelivered(a.casebook)) == len(outbox.undelivered(b.casebook)) == 3
    assert verify(a.session) == verify(b.session) == []
    report = go_round(b, a)
    assert not +report.came and not report.went


def test_a_countersignature_and_a_redaction_travel_and_an_old_stick_undoes_neither(
    a, b, go_round, stick, tmp_path
):
    record = draft(a, 1)
    a.answer(record, {key("sheet.remark"): "A name"})
    a.sign(record)
    a.colleague("doctor", Role.INVESTIGATOR)
    go_round(a, b)
    old = shutil.copytree(stick, tmp_path / "old")
    signing.countersign(b.signer("doctor"), record)
    redaction.redact(a.session, list(redaction.texts_of(a.session, record)), "Names a person")
    go_round(a, b, a)
    assert exchange(b.session, old).complete
    [envelope] = [outbox.envelope(b.casebook, each) for each in signed(b)]
    assert len(envelope.signatures) == 2 and "A name" not in envelope.texts.values()
    assert editions(a) == editions(b) and verify(b.session) == []


def test_a_lost_stick_needs_no_repair_and_a_third_computer_gets_all_from_the_second(
    a, b, paired_with, go_round, stick
):
    c = paired_with(a, "c")
    go_round(a, b, c, a)
    visit(a, 1)
    go_round(a)
    for pair in ((a, b), (b, c)):
        shutil.rmtree(stick)
        stick.mkdir()
        go_round(*pair)
    assert signed(a) == signed(c) != set()


def test_the_stick_holds_one_file_for_each_computer_and_nothing_readable(a, b, go_round, stick):
    visit(a, 1)
    go_round(a)
    [own] = stick.iterdir()
    shutil.copy(own, stick / "copy.exchange")
    own.with_name(f".{own.name}.part").write_bytes(b"Left when the stick was pulled out")
    go_round(b, a, b, a)
    assert len(list(stick.iterdir())) == 2
    for path in stick.iterdir():
        for word in (participant(1), "Test Rater", "Baseline"):
            assert word not in path.name and word.encode() not in path.read_bytes()


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.99])
def test_a_file_that_is_cut_short_is_reported_and_mended_by_the_next_round(a, b, go_round, kept):
    visit(a, 1)
    path = go_round(a).path
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    report = exchange(b.session, path.parent)
    assert path.name in report.problems[0] and report.path
    go_round(a, b)
    assert signed(a) == signed(b)


def test_another_sites_files_are_left_alone(a, b, new_site, paired_with, go_round):
    other = new_site(small_study(), site="S02")
    paired_with(other, "theirs")
    visit(other, 1)
    before = (path := go_round(other).path).read_bytes()
    assert "not paired" in go_round(a).notes[0]
    assert path.read_bytes() == before and not signed(a)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_protected_stick_is_still_read_and_keeps_its_files(
    a, b, go_round, stick, monkeypatch, code
):
    go_round(b)
    visit(a, 1)
    go_round(a)
    before = {path: path.read_bytes() for path in stick.iterdir()}

    def refuse(_descriptor):
        raise OSError(code, "The stick takes no more")

    monkeypatch.setattr(exchange_files.os, "fsync", refuse)
    monkeypatch.setattr(
        exchange_files.shutil, "disk_usage", lambda folder: shutil._ntuple_diskusage(1, 1, -(10**9))
    )
    report = exchange(b.session, stick)
    assert "takes no more" in report.problems[0] and report.results()[1] == "Nothing was written."
    assert signed(a) == signed(b) and {path: path.read_bytes() for path in stick.iterdir()} == before


def test_nothing_is_taken_from_a_computer_that_was_put_out_but_its_earlier_records_go_on(
    a, b, paired_with, go_round, stick
):
    c = paired_with(a, "c")
    visit(b, 1)
    go_round(b, a)
    earlier = signed(b)
    visit(b, 2)
    go_round(b)
    computers.put_out(a.session, "b", "Lost")
    for site in (a, c):
        [problem] = exchange(site.session, stick).problems
        assert "put out" in problem and signed(site) == earlier
    visit(a, 3)
    exchange(a.session, stick)
    assert not exchange(b.session, stick).complete and not participants.exists(b.session, participant(3))


def test_a_user_whom_the_stick_disables_finishes_that_exchange_and_no_other(a, b, go_round, stick):
    nurse = b.colleague("nurse", Role.RATER)
    go_round(b, a)
    accounts.disable(a.session, "nurse", "Has left")
    go_round(a)
    assert exchange(nurse, stick).complete
    with pytest.raises(Refused, match="no longer signed in"):
        exchange(nurse, stick)


def test_an_erased_participant_leaves_both_computers_and_an_old_stick_brings_nothing_back(
    a, b, go_round, stick, tmp_path
):
    a.colleague("doctor", Role.INVESTIGATOR, Role.ADMINISTRATOR)
    b.amend(record := visit(b, 1), {SCORE: 2})
    go_round(b)
    old = shutil.copytree(stick, tmp_path / "old")
    go_round(a)
    signers = [erasure.signer(a.casebook, user, PASSWORD) for user in (USER, "doctor")]
    erasure.erase(*signers, participant(1), "Asked for it")
    assert exchange(a.session, old).complete
    go_round(a, b, a)
    assert not outbox.of_record(a.casebook, record) and not outbox.of_record(b.casebook, record)
    assert signed(a) == signed(b) and verify(a.session) == verify(b.session) == []


def test_a_record_that_cannot_be_read_yet_is_kept_and_tried_again(a, b, go_round, stick, monkeypatch):
    visit(a, 1)
    go_round(a)

    def too_new(*_arguments):
        raise Refused("This version of the study needs a newer Visitbook.")

    with monkeypatch.context() as older_release:
        older_release.setattr(receiving, "receive", too_new)
        assert "newer Visitbook" in exchange(b.session, stick).problems[0]
    for path in stick.iterdir():
        path.unlink()
    go_round(b)
    assert signed(a) == signed(b) and not held_back.waiting(b.casebook)


def test_an_amendment_waits_for_the_revision_before_it_and_is_queued_after_it(
    a, b, go_round, stick, tmp_path
):
    record = visit(a, 1)
    old = shutil.copytree(go_round(a).path.parent, tmp_path / "old")
    b.close()
    yesterday = shutil.copytree(b.folder, tmp_path / "yesterday")
    b.reopen()
    go_round(b, a)
    b.close()
    shutil.copytree(yesterday, b.folder, dirs_exist_ok=True)
    b.reopen()
    a.amend(record, {SCORE: 2})
    go_round(a)
    assert "without the revision before" in exchange(b.session, stick).problems[0]
    assert exchange(b.session, old).complete
    ours, theirs = ([each.revision for each in outbox.undelivered(site.casebook)] for site in (a, b))
    assert ours == theirs and score_of(b, record) == 2


def test_a_restored_computer_gets_back_what_it_lost_and_its_old_file_goes(a, b, go_round, stick, tmp_path):
    backup = backed_up(b, tmp_path / "b.backup")
    visit(b, 1)
    go_round(b, a, b)
    again = restored(b, backup, tmp_path / "again")
    go_round(again, a, again)
    assert signed(again) == signed(a) != set() and len(list(stick.iterdir())) == 2
    again.close()


def test_the_command_says_what_came_and_went_and_exits_by_what_could_be_taken(a, b, new_site, stick):
    def run(site, folder=stick):
        login = ("--data", site.folder, "--user", USER, "--password-stdin")
        return visitbook(*login, "usb", "exchange", folder, stdin=PASSWORD + "\n")

    visit(a, 1)
    assert run(a)[:2] == (
        0,
        "Nothing came from the site's other computers.\n"
        "Written for the others: accounts and settings, 1 signed record, 1 participant.\n",
    )
    (stick / "odd.exchange").write_text("Not ours")
    result = run(b)
    assert result.status == 1 and "1 signed record" in result.out and "odd.exchange" in result.err
    assert run(a, stick / "none").status == run(new_site(small_study())).status == 2
