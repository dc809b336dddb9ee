"""Import, export, verify and backup with 10,000 visits beside 1,000: their time, and their memory."""

import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from forms.spreadsheets.source import MatchedTable, Options
from store.access import opening
from store.audit import verification
from store.backups import backup_files
from store.importing.running import import_table
from sync.export import formats
from sync.export.site import site_source
from tests.benchmarks import stores
from tests.benchmarks.results import Row
from tests.support.sites import PASSWORD, USER, Site

_FLAT = 1.1


def _import(session, scratch, visits):
    source = MatchedTable(scratch / "visits.csv", session.casebook.study(), Options())
    assert import_table(session, source, source.survey(session.casebook.today())).imported == visits


def _export(session, scratch, visits):
    assert formats.write(site_source(session), "csv", scratch).records == visits


def _verify(session, _scratch, _visits):
    assert verification.verify(session) == []


def _back_up(session, scratch, _visits):
    backup_files.back_up(session, scratch / f"copy{backup_files.SUFFIX}")


OPERATIONS = {"Import": _import, "Export": _export, "Verify": _verify, "Backup": _back_up}


def rows(work, name, sizes=stores.SIZES):
    (small_seconds, small_peak), (seconds, peak) = (_measure(work, OPERATIONS[name], size) for size in sizes)
    large, small = f"{sizes[1]:,} visits", f"at {sizes[0]:,}"
    yield Row(f"{name}, {large}", seconds, "s", small_seconds, small, 12)
    yield Row(f"{name}, {large}, peak memory", peak, "MB", small_peak, small, _FLAT)


def _measure(work, operation, visits):
    scratch = stores.emptied(work / "bulk")
    scratch.mkdir()
    if operation is _import:
        stores.write_visits(scratch / "visits.csv", visits)
        Site.create(folder := scratch / "site").close()
    else:
        folder = stores.copy_of(work, visits)
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_cost, operation, folder, scratch, visits).result()


def _cost(operation, folder, scratch, visits):
    """Seconds and megabytes. Starting and unlocking cost the same at any size, and would flatter both."""
    session = opening.unlock(folder, USER, PASSWORD)
    # Forgets the peak so far, which is the password hash's.
    Path("/proc/self/clear_refs").write_text("5")
    started = time.perf_counter()
    operation(session, scratch, visits)
    seconds = time.perf_counter() - started
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024
    session.casebook.close()
    return seconds, peak / 1e6
