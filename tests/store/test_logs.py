import csv
from datetime import date

import pytest

from forms.answers import ROW
from forms.errors import Refused
from store import logs
from store.audit.verification import verify
from store.delivery import outbox
from sync.connectors.revision import Revision
from sync.export import formats
from sync.export.site import site_source
from tests.support.findings import risk_study, start_visit
from tests.support.sites import HandClock


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def site(new_site, clock):
    return new_site(risk_study(), clock=clock)


def stated(site, record):
    (found,) = logs.lists(site.session, record)
    return found.rows, found.statement and (found.statement.review, found.statement.outdated)


def test_an_empty_list_is_marked_none_and_one_with_entries_unchanged_until_it_changes(site, clock):
    visit = start_visit(site, day=date(2026, 3, 1))
    assert stated(site, visit) == (0, None)
    with pytest.raises(Refused, match="has no entries"):
        logs.review(site.session, visit, "events", "unchanged")
    logs.review(site.session, visit, "events", "none")
    assert stated(site, visit) == (0, ("none", False))

    clock.move(minutes=1)
    site.answer(log := site.start(visit_type="Log"), {"events.reports.1": ROW, "events.died.1": 0})
    assert stated(site, visit) == stated(site, log) == (1, ("none", True))
    later = start_visit(site)
    assert stated(site, later) == (1, None)
    with pytest.raises(Refused, match="has entries"):
        logs.review(site.session, later, "events", "none")
    for _change in range(2):
        logs.review(site.session, later, "events", "unchanged")
        assert stated(site, log) == (1, ("unchanged", False))
        clock.move(minutes=1)
        site.answer(log, {"events.onset.1": str(2000 + _change)})
        assert stated(site, later) == (1, ("unchanged", True))


def test_the_statement_is_signed_with_the_visit_and_reaches_exports_and_edcs(site, tmp_path):
    site.answer(visit := start_visit(site), {"risk.mood": 1})
    logs.review(site.session, visit, "events", "none")
    envelope = outbox.envelope(site.casebook, site.sign(visit))
    assert envelope.faults(risk_study()) == verify(site.session) == []
    assert "events, reviewed by Test Rater: none" in Revision(envelope, risk_study()).notes
    for name in ("odm", "csv"):
        formats.write(site_source(site.session), name, tmp_path / "out")
    with (tmp_path / "out" / "details" / "remarks.csv").open(encoding="utf-8") as file:
        assert [(row["kind"], row["form"], row["text"]) for row in csv.DictReader(file)] == [
            ("log review", "events", "none")
        ]
