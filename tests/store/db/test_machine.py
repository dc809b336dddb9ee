"""What a laptop does to its files: full disks, wrong clocks, second copies, damage, thieves."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date

import pytest

from forms.answers import Answer
from forms.errors import Refused
from store import settings
from store.access import opening
from store.audit import audit_log
from store.audit.verification import verify
from store.backups import automatic
from store.db import integrity
from store.delivery import outbox
from store.errors import Damaged, SaveFailed
from store.records import answers, autosave, visits
from tests.support.sites import PARTICIPANT, PASSWORD, USER, HandClock, Site, key

GAIT, COMMENT = key("motor.gait"), key("pbas.coval")


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_no_identifier_or_answer_is_in_any_file(site):
    record = site.signed_visit(given={COMMENT: "Unmistakable remark"})
    autosave.keep(site.session, record, COMMENT, "Unmistakable draft")
    automatic.back_up_if_due(site.casebook)
    while_open = files_of(site.folder)
    site.close()
    for path, content in [*while_open.items(), *files_of(site.folder).items()]:
        for secret in (PARTICIPANT, "Unmistakable", "2026-03-02", "motscore", PASSWORD, site.recovery_key):
            assert secret not in str(path)
            assert secret.encode() not in content and secret.encode("utf-16-le") not in content
    assert {".db", ".db-wal", ".vbbackup"} <= {path.suffix for path in while_open}


@contextmanager
def pragma(site, name, value, afterwards):
    with site.casebook.change() as transaction:
        connection = transaction.db.connection().connection.dbapi_connection
    connection.execute(f"PRAGMA {name} = {value}")
    yield
    connection.execute(f"PRAGMA {name} = {afterwards}")


@contextmanager
def no_file_may_grow(site):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, ((site.folder / "casebook.db-wal").stat().st_size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


DISKS = {
    "disk is full": lambda site: pragma(site, "max_page_count", 1, 2**30),
    "cannot be written to": lambda site: pragma(site, "query_only", "ON", "OFF"),
    "may be full": no_file_may_grow,
}


@pytest.mark.field_failure(4)
@pytest.mark.parametrize("cause", DISKS)
def test_a_disk_that_takes_nothing_fails_visibly_and_a_retry_works(site, cause):
    if cause == "may be full" and sys.platform == "win32":
        pytest.skip("Windows has no limit on a process's file size")
    record, long = site.start(), Answer("x" * 9000)
    shown = site.answer(record, {GAIT: 1, "pbas.pbas1sv": 0}).view.evaluation
    with DISKS[cause](site), pytest.raises(SaveFailed, match=cause):
        answers.set_answer(site.session, record, COMMENT, long)
    assert (shown.value(GAIT), shown.answer(COMMENT)) == ("1", None)
    answers.set_answer(site.session, record, COMMENT, long)
    site.reopen()
    assert site.view(record).evaluation.answer(COMMENT) == long
    assert verify(site.session) == []


def test_two_copies_and_two_threads_on_one_record_lose_nothing(site):
    record = site.start()
    other = opening.unlock(site.folder, USER, PASSWORD)
    items = [field.key() for field in site.casebook.study().forms["motor"].groups["ratings"].fields]
    sessions, start = (site.session, site.session, other), threading.Barrier(3)

    def enter(number):
        start.wait()
        for item in items[number::3]:
            answers.set_answer(sessions[number], record, item, Answer("2"))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(enter, range(3)))
    assert [visits.view(each, record).values["motor"]["motscore"] for each in sessions] == ["62"] * 3
    assert verify(other) == []
    other.casebook.close()


@pytest.mark.field_failure(15)
def test_a_clock_set_back_is_noticed_once_and_the_order_holds(new_site):
    clock = HandClock()
    site = new_site(clock=clock)
    record, reached = site.start(), clock()
    site.answer(record, {GAIT: 1})
    clock.move(days=-4000)
    for value in (2, 3):
        site.answer(record, {GAIT: value})
    assert [event.new[0] for event in audit_log.of_record(site.session, record, GAIT)] == ["1", "2", "3"]
    assert len(audit_log.search(site.session, "clock back")) == 1
    assert settings.clock_warning(site.casebook) == reached
    settings.dismiss_clock_warning(site.session)
    assert settings.clock_warning(site.casebook) is None
    assert verify(site.session) == []


@pytest.mark.field_failure(16, 17)
def test_no_zone_changes_a_date_or_counts_as_a_clock_set_back(new_site):
    clock = HandClock("2026-03-29T00:30:00+14:00")
    site = new_site(clock=clock)
    record = site.signed_visit(day=date(2026, 3, 29))
    before = site.view(record)
    for moment in ("2026-03-27T23:00:00-12:00", "2026-03-29T01:59:00+01:00", "2026-03-29T03:00:00+02:00"):
        clock.now = HandClock(moment)()
        site.reopen()
        view = site.view(record)
        assert (view.date, view.evaluation.answers) == (date(2026, 3, 29), before.evaluation.answers)
        assert not [problem for problem in view.evaluation.problems() if problem.level == "error"]
    assert outbox.envelope(site.casebook, view.revision).payload.date == date(2026, 3, 29)
    assert settings.clock_warning(site.casebook) is None


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


DAMAGE = {
    "first page": ("casebook.db", lambda data: flipped(data, 100)),
    "middle page": ("casebook.db", lambda data: flipped(data, len(data) // 2)),
    "last page": ("casebook.db", lambda data: flipped(data, len(data) - 500)),
    "cut short": ("casebook.db", lambda data: data[: len(data) // 2]),
    "emptied": ("casebook.db", lambda data: b""),
    "key file": ("keys.json", lambda data: data[:50]),
}


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_store_is_detected_and_left_untouched(site, monkeypatch, damage, large):
    site.answer(site.start(), {GAIT: 1})
    site.close()
    if large:
        monkeypatch.setattr(integrity, "ALWAYS_CHECK_BYTES", 0)
    name, spoil = DAMAGE[damage]
    (site.folder / name).write_bytes(spoiled := spoil((site.folder / name).read_bytes()))
    os.utime(site.folder / name, (1, 1))
    with pytest.raises(Damaged, match="left untouched"):
        opening.unlock(site.folder, USER, PASSWORD)
    assert (site.folder / name).read_bytes() == spoiled


def test_a_site_is_never_set_up_over_another_or_over_its_remains(site):
    site.close()
    for _attempt in range(2):
        before = (site.folder / "casebook.db").read_bytes()
        with pytest.raises(Refused, match="holds a site already"):
            Site.create(site.folder)
        assert (site.folder / "casebook.db").read_bytes() == before
        (site.folder / "keys.json").unlink(missing_ok=True)
