"""A device believes only what the receipt of its own hub covers. See docs/hub-routes.md."""

import pytest

from store.audit import audit_log
from store.delivery import outbox
from store.records import visits
from store.signed.crypto import SigningKey, is_signed
from sync.connectors.hub.feed import Feed
from sync.failures import Rejected
from sync.protocol.messages import Download, Receipt, Result, Revision
from tests.support.delivery import SCORE, small_study, visit

HUB, OTHER_HUB = SigningKey(), SigningKey()
AT = "2026-03-02T10:00:00+01:00"
REVISION, EDITION, ANOTHER = "a" * 64, "b" * 64, "c" * 64


def receipt(revision=REVISION, edition=EDITION, by=HUB, **changes):
    return Receipt.make(by, "S01", revision, edition, AT).model_copy(update=changes)


WRONG_RECEIPTS = {
    "of another hub": lambda *named: receipt(*named, by=OTHER_HUB),
    "signed by another hub": lambda *named: receipt(*named, by=OTHER_HUB, hub=HUB.public),
    "for another revision": lambda _revision, edition: receipt(ANOTHER, edition),
    "for another edition": lambda revision, _edition: receipt(revision, ANOTHER),
    "hub changed": lambda *named: receipt(*named, hub=OTHER_HUB.public),
    "revision changed": lambda *named: receipt(*named, hash=ANOTHER),
    "edition changed": lambda *named: receipt(*named).model_copy(update={"edition": ANOTHER}),
    "site changed": lambda *named: receipt(*named, site="S02"),
    "time changed": lambda *named: receipt(*named, received="2026-03-01T10:00:00+01:00"),
}


@pytest.fixture
def site(new_site):
    return new_site(small_study())


@pytest.fixture
def feed(site):
    return Feed(site.casebook, HUB.public)


@pytest.fixture
def theirs(new_site):
    """A visit that the site's other laptop signed."""
    other = new_site(small_study())
    return visits.signed_revisions(other.session, visit(other, 1))[0]


def download(envelope, its_receipt):
    revision = Revision(envelope=envelope.to_bytes().decode(), receipt=its_receipt)
    return Download(hub=HUB.public, since="", cursor="1", mark="1", revisions=[revision])


def outcome(feed, **result):
    return feed.outcome(Result(**result), REVISION, EDITION)


def test_a_receipt_is_signed_over_the_documented_list():
    assert is_signed(HUB.public, receipt().signature, "receipt", "S01", REVISION, EDITION, AT)


def test_a_downloaded_revision_is_kept_with_its_receipt(site, feed, theirs):
    its_receipt = receipt(theirs.hash, theirs.edition)
    assert feed.apply_download(download(theirs, its_receipt)) == 1
    (item,) = outbox.everything(site.casebook)
    assert (item.revision, item.state, item.receipt) == (theirs.hash, "delivered", its_receipt.model_dump())


def test_a_downloaded_revision_without_the_hubs_receipt_is_refused_and_logged(site, feed, theirs):
    for name, wrong in WRONG_RECEIPTS.items():
        feed.start_over()
        assert feed.apply_download(download(theirs, wrong(theirs.hash, theirs.edition))) == 0, name
    assert list(visits.listed(site.session)) == []
    assert len(audit_log.search(site.session, "without the hub")) == len(WRONG_RECEIPTS)


def test_an_upload_counts_only_with_the_hubs_receipt(feed):
    assert outcome(feed, receipt=receipt()) == receipt().model_dump()
    for name, wrong in WRONG_RECEIPTS.items():
        assert outcome(feed, receipt=wrong(REVISION, EDITION)) is None, name


def test_a_refusal_counts_unless_it_names_another_revision(feed):
    for named in (REVISION, None):
        refusal = outcome(feed, hash=named, refusal="Unknown study.")
        assert isinstance(refusal, Rejected) and str(refusal) == "The hub refused it. Unknown study."
    assert outcome(feed, hash=ANOTHER, refusal="Unknown study.") is None


def test_a_result_with_neither_receipt_nor_refusal_decides_nothing(feed):
    assert outcome(feed, hash=REVISION) is None


def test_a_conflict_or_flag_at_the_hub_comes_with_the_receipt_as_a_warning(feed):
    assert "another version" in outcome(feed, receipt=receipt(), conflict=True)["warning"]
    flagged = outcome(feed, receipt=receipt(), flags=["A score differs.", "The clock is wrong."])
    assert flagged.pop("warning").endswith("flagged it for its monitors: A score differs.")
    assert flagged == receipt().model_dump()


@pytest.mark.parametrize("by", [HUB, OTHER_HUB], ids=["this hub's", "another hub's"])
def test_a_revision_that_is_sent_again_goes_with_its_own_receipt_from_this_hub(site, feed, by):
    site.amend(record := visit(site, 1), {SCORE: 2})
    envelopes = visits.signed_revisions(site.session, record)
    assert feed.revisions(envelopes).receipts == []
    given = [receipt(each.hash, each.edition, by) for each in envelopes]
    for each in given:
        outbox.mark_delivered(site.casebook, each.hash, each.edition, each.model_dump())
    assert feed.revisions(envelopes).receipts == (given if by is HUB else [])
