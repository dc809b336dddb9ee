"""Two laptops add to one participant's log, and deliver to a hub."""

import pytest

from store.delivery import queries, redaction
from store.records import visits
from sync.client.rounds import sync_now
from sync.export.formats import write
from sync.hub.records import reading
from tests.support import exports
from tests.support.delivery import enrol
from tests.support.shared_logs import LOG, STUDY, add_drug, add_event, change, rows
from tests.support.sites import PARTICIPANT
from tests.sync.hub.web.test_pages import logged_in


@pytest.fixture
def hub(new_hub):
    running = new_hub(STUDY, notify=False)
    yield running
    assert running.verify() == []


def sync(*sites):
    for site in (*sites, *sites[:-1]):
        assert sync_now(site.session).trouble is None


@pytest.fixture(params=["one record", "two records"])
def pair(request, hub, new_site):
    one, two = (new_site(STUDY, user=each.lower(), name=f"Rater {each}") for each in "AB")
    for site in (one, two):
        enrol(site, hub)
    one.sign(add_drug(one, "Old", 1))
    if request.param == "one record":
        sync(one, two)
    return one, two


def exported(hub, out):
    """Each row of the drugs with its signer, the same in every format."""
    for name in ("csv", "odm", "pds"):
        report = write(reading.source(hub.hub)[0], name, out / name)
        assert (report.conflicts, report.faults) == (0, [])
    found = sorted((row["dose"], row["record_signed_by"]) for row in exports.table(out / "csv/drugs.csv"))
    document = exports.sound_odm(out / "odm/test.xml")
    exports.sound_odm(out / "odm/details/history.xml")
    names = {user.get("OID"): user.findtext("{*}FullName") for user in document.iter("{*}User")}
    doses = [item for item in document.iter("{*}ItemData") if item.get("ItemOID").endswith("dose")]
    signers = [item.getparent().find("{*}Signature/{*}UserRef").get("UserOID") for item in doses]
    assert sorted(zip((each.get("Value") for each in doses), map(names.get, signers), strict=True)) == found
    coded = sorted((row["dose"], row["signer"]) for row in exports.table(out / "pds/drugs.csv"))
    assert [dose for dose, _code in coded] == [dose for dose, _name in found]
    assert len({(code, name) for (_, code), (_, name) in zip(coded, found, strict=True)}) == 2
    assert len({code for _dose, code in coded}) == 2
    return found


def test_the_hub_lists_no_conflict_and_exports_each_row_once_under_its_signer(hub, pair, tmp_path):
    one, two = pair
    one.sign(record := add_drug(one, "First", 2))
    two.sign(add_drug(two, "Second", 3))
    sync(one, two)
    assert (hub.status()["conflicts"], hub.status()["logs"]) == (0, 1)
    assert exported(hub, tmp_path / "joined") == [("1", "Rater A"), ("2", "Rater A"), ("3", "Rater B")]
    page = logged_in(hub).get(f"/visits/{record}").text
    assert all(each in page for each in ("Old", "First", "Second", "Signed by Rater B"))
    assert ">Conflict<" not in page

    one.sign(add_drug(one, "Third", 4))
    two.sign(change(two, "First", "dose", 5))
    sync(one, two)
    assert hub.status()["conflicts"] == 0
    expected = [("1", "Rater A"), ("3", "Rater B"), ("4", "Rater A"), ("5", "Rater B")]
    assert exported(hub, tmp_path / "taken in") == expected


def test_a_field_answered_two_ways_is_one_listed_conflict(hub, pair):
    for site, name in zip(pair, ("North", "South"), strict=True):
        site.answer(record := add_drug(site, name), {"drugs.pharmacy": name})
        site.sign(record)
    sync(*pair)
    assert [list(each.forms) for each in reading.described_conflicts(hub.hub)] == [["drugs"]]
    assert "Rater B: South" in logged_in(hub).get(f"/visits/{record}").text


def test_each_event_is_one_finding_with_its_deadline_however_its_row_is_numbered(hub, pair):
    one, two = pair

    def listed():
        return sorted((each.id, each.report_by, each.holds, each.replaced) for each in hub.findings())

    one.sign(add_event(one, "Fall"))
    sync(one)
    add_event(two, "Fracture")
    for site in pair:
        site.sign(add_drug(site, site.session.person.name))
    sync(two, one)
    before = listed()
    assert [each[2:] for each in before] == [(True, False)] * 2
    for order in ((one, two), (two, one)):
        for site in order:
            site.sign(change(site, "Old", "stopped", int(order[0] is one)))
        sync(*order)
        assert listed() == before
    assert hub.status()["flagged"] == 0


def test_an_unsigned_event_in_the_same_row_does_not_hide_a_colleagues_finding(hub, pair):
    one, two = pair
    one.answer(record := add_event(one, "Fall"), {"drugs.pharmacy": "North"})
    one.sign(record)
    sync(one)
    # The dispute keeps the second laptop from taking the first one's row in under another number.
    two.answer(add_event(two, "Fracture"), {"drugs.pharmacy": "South"})
    sync(two)
    assert [(each.holds, each.replaced) for each in hub.findings()] == [(True, False)] * 2


def test_a_query_stays_with_its_row(hub, pair):
    one, two = pair
    two.sign(record := add_drug(two, "Second"))
    sync(two)
    page = logged_in(hub)
    number = rows(two, record=record)["Second"]
    hub.raise_query(record, f"drugs.dose.{number}")
    one.sign(add_drug(one, "First"))
    sync(one, two)
    for step in range(2):
        for site in pair:
            shown = visits.find(site.session, PARTICIPANT, LOG).id
            (query,) = queries.of_record(site.session, shown)
            assert query.key.row == rows(site)["Second"]
        one.sign(add_drug(one, f"Later {step}"))
        sync(one, two)
    text = page.get(f"/visits/{record}").text
    assert text.rindex("Entry ", 0, text.index("Queried")) == text.rindex("Entry ", 0, text.index(">Second<"))


def test_a_redaction_at_the_hub_reaches_the_record_that_took_the_row_in(hub, pair):
    one, two = pair
    two.sign(record := add_drug(two, "Secretname"))
    (digest,) = [own for own, text in redaction.texts_of(two.session, record).items() if text == "Secretname"]
    first = add_drug(one, "First")
    sync(two, one)
    one.sign(first)
    sync(one)
    hub.redact(record, digest)
    assert not any("Secretname" in each.texts.values() for each in hub.envelopes())


def test_each_entry_of_one_amended_record_keeps_its_rater_and_signer(hub, new_site, tmp_path):
    one, two = (new_site(STUDY, user=each.lower(), name=f"Rater {each}") for each in "AB")
    for site, dose in ((one, 1), (two, 2)):
        enrol(site, hub)
        sync(site)
        site.sign(add_drug(site, f"Drug {dose}", dose))
        sync(site)
    write(reading.source(hub.hub)[0], "csv", tmp_path / "csv")
    table = exports.table(tmp_path / "csv/drugs.csv")
    found = [(row["dose"], row["record_rater"], row["record_signed_by"]) for row in table]
    assert found == [("1", "Rater A", "Rater A"), ("2", "Rater B", "Rater B")]
