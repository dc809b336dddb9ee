"""After a mistaken merge, neither person's log keeps the other's entries without that being said."""

import uuid
from itertools import count

import pytest

from forms.answers import ROW, Key
from forms.errors import Refused
from store.audit.verification import verify
from store.delivery import conflicts
from store.participants import erasure, erasure_report, merging, remarks
from store.records import visits
from store.roles import Role
from sync.export.formats import write
from sync.hub.records import reading
from tests.support import exports
from tests.support.delivery import enrol
from tests.support.moving import WHY, sync
from tests.support.shared_logs import LOG, STUDY, in_conflict, rows
from tests.support.sites import PASSWORD, USER

X, Y = "100-000-001", "100-000-002"


@pytest.fixture
def hub(new_hub):
    return new_hub(STUDY, notify=False)


@pytest.fixture
def sites(new_site, hub):
    made = [new_site(STUDY), new_site(STUDY)]
    for site in made:
        enrol(site, hub)
        site.colleague("second", Role.RATER)
    yield made
    assert [*map(verify, (each.session for each in made)), hub.verify()] == [[], [], []]


@pytest.fixture(params=[1, -1], ids=["X has the lower id", "Y has the lower id"])
def logs(request, sites, monkeypatch):
    """The logs of X and Y, after X was merged into Y. Only X's names a pharmacy."""
    numbers = count(1000, request.param)
    with monkeypatch.context() as patch:
        patch.setattr(uuid, "uuid4", lambda: uuid.UUID(int=next(numbers) << 96, version=4))
        of_x, of_y = (sites[0].start(each, LOG) for each in (X, Y))
    sites[0].answer(of_x, {"drugs.pharmacy": "Corner"})
    add(sites[0], of_x, "Xdrug")
    add(sites[0], of_y, "Ydrug")
    merging.merge(sites[0].signer(), X, Y, WHY)
    sync(*sites)
    return of_x, of_y


def amend(site, record):
    if site.view(record).signed:
        visits.amend(site.session, record, WHY)


def add(site, record, drug):
    amend(site, record)
    row = site.view(record).evaluation.next_row("drugs", "taken")
    site.answer(record, {Key("drugs", "taken", row): ROW, Key("drugs", "drug", row): drug})
    site.sign(record)


def take_out(site, record, *drugs, **answers):
    amend(site, record)
    gone = {Key("drugs", "taken", rows(site, record=record)[each]): None for each in drugs}
    site.answer(record, gone | {f"drugs.{name}": each for name, each in answers.items()})
    site.sign(record)


def undo(site):
    merging.separate(site.signer(), X, WHY)


def move_back(site, record):
    visits.move(site.session, record, WHY, participant=X)
    site.sign(record)


def exported(hub, out):
    report = write(reading.source(hub.hub)[0], "csv", out / "csv")
    assert (report.conflicts, [each for each in report.notes if X in each or Y in each]) == (0, [])
    return sorted(
        (row["subjid"], row["drug"], row["pharmacy"]) for row in exports.table(out / "csv/drugs.csv")
    )


def said(site):
    return " ".join(f"{each.title} {each.text}" for each in remarks.unsettled(site.session))


def erase(site, participant, **decisions):
    signers = [erasure.signer(site.casebook, each, PASSWORD) for each in (USER, "second")]
    erasure.erase(*signers, participant, "Asked in writing", **decisions)


APART = [(X, "Xdrug", "Corner"), (Y, "New", ""), (Y, "Ydrug", "")]


def test_a_log_moves_back_only_once_its_copies_are_out_of_the_other_log(sites, logs, hub, tmp_path):
    (site, _other), (of_x, of_y) = sites, logs
    assert visits.find(site.session, Y, LOG).id == of_y
    add(site, of_y, "New")
    undo(site)
    with pytest.raises(Refused, match=r"has taken in this log's entries: .*Xdrug.*Pharmacy"):
        move_back(site, of_x)
    take_out(site, of_y, "Xdrug")
    with pytest.raises(Refused, match="Pharmacy"):
        move_back(site, of_x)
    take_out(site, of_y, pharmacy=None)
    amend(site, of_x)
    move_back(site, of_x)
    sync(*sites)
    assert (exported(hub, tmp_path), [*map(said, sites)]) == (APART, ["", ""])


@pytest.mark.parametrize("decision", ["keep", "also"])
def test_erasure_needs_a_decision_about_a_log_whose_history_has_copies(sites, logs, hub, decision):
    (site, _other), (of_x, of_y) = sites, logs
    add(site, of_y, "New")
    undo(site)
    with pytest.raises(Refused, match=r"before it can be kept.*Xdrug"):
        erase(site, X, also=[of_x], keep=[of_y])
    take_out(site, of_y, "Xdrug", pharmacy=None)
    move_back(site, of_x)
    with pytest.raises(Refused, match=f"has taken in answers of {X}"):
        erase(site, X)
    erase(site, X, **{decision: [of_y]})
    sync(*sites)
    left = any("Xdrug" in each.texts.values() for each in hub.envelopes())
    for each in sites:
        named = any(of_y[:8] in line for line in erasure_report.report(each.session, X).unreachable)
        assert (left, named, said(each)) == (decision == "keep", decision == "keep", "")


def test_entries_that_were_taken_in_during_the_move_are_named_until_removed(sites, logs, hub, tmp_path):
    (one, two), (of_x, of_y) = sites, logs
    add(two, of_y, "New")
    undo(one)
    move_back(one, of_x)
    sync(one, two, one)
    assert all("Xdrug" in said(each) and "Pharmacy" in said(each) for each in sites)
    assert Y in " ".join(write(reading.source(hub.hub)[0], "csv", tmp_path / "mixed").notes)
    take_out(one, of_y, "Xdrug", pharmacy=None)
    sync(one, two)
    assert (exported(hub, tmp_path), [*map(said, sites)]) == (APART, ["", ""])


def test_copies_that_arrive_after_the_erasure_are_named(sites, logs):
    (one, two), (of_x, of_y) = sites, logs
    add(two, of_y, "New")
    undo(one)
    move_back(one, of_x)
    erase(one, X)
    sync(one, two, one)
    for each in sites:
        assert "Xdrug" in said(each)
        assert of_y[:8] in " ".join(erasure_report.report(each.session, X).spared)
    take_out(one, of_y, "Xdrug", pharmacy=None)
    erase(one, X, keep=[of_y])
    sync(one, two)
    assert [*map(said, sites)] == ["", ""]


@pytest.mark.parametrize("settling", [0, 1])
def test_a_move_back_that_crosses_an_amendment_is_a_conflict(sites, logs, hub, tmp_path, settling):
    (one, two), (of_x, of_y) = sites, logs
    add(two, of_x, "New")
    undo(one)
    move_back(one, of_x)
    moved = visits.find(one.session, X, LOG).revision
    sync(one, two, one)
    assert (in_conflict(one, two), hub.status()["conflicts"] > 0) == ([True, True], True)
    site = sites[settling]
    conflicts.settle(site.session, of_x, WHY, moved if settling else None)
    site.sign(of_x)
    sync(one, two, one)
    assert all("Ydrug" in said(each) and "New" in said(each) for each in sites)
    take_out(site, of_x, "Ydrug", "New")
    add(site, of_y, "New")
    sync(one, two, one)
    assert (exported(hub, tmp_path), [*map(said, sites)]) == (APART, ["", ""])
    assert (in_conflict(one, two), hub.status()["conflicts"]) == ([False, False], 0)


def test_a_log_that_was_continued_while_merged_leaves_the_others_entries_behind(sites, logs, hub, tmp_path):
    (site, _other), (of_x, of_y) = sites, logs
    add(site, of_x, "New")
    undo(site)
    with pytest.raises(Refused, match=r"holds entries from another record.*Ydrug"):
        move_back(site, of_x)
    take_out(site, of_x, "Ydrug")
    move_back(site, of_x)
    assert "New" in said(site)
    take_out(site, of_x, "New")
    add(site, of_y, "New")
    sync(site)
    assert (exported(hub, tmp_path), said(site)) == (APART, "")
    assert [each.record for each in erasure.extent(site.session, Y).doubts] == [of_x]
