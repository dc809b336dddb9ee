"""What the outbox does with a receipt."""

import pytest

from store.audit import audit_log
from store.delivery import outbox, signing
from tests.support.delivery import small_study, visit
from tests.support.sites import HandClock


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def site(new_site, clock):
    return new_site(small_study(), clock=clock)


@pytest.fixture
def item(site):
    (waiting,) = outbox.of_record(site.casebook, visit(site, 1))
    return waiting


def deliveries_logged(site, item):
    return [each.action for each in audit_log.of_record(site.session, item.record)].count("Delivered")


def test_a_receipt_is_kept_and_logged_and_clears_the_last_failure(site, item, clock):
    outbox.mark_undelivered(site.casebook, item.revision, "conflict", "Edited there", {"ours": "1"})
    outbox.mark_delivered(site.casebook, item.revision, item.edition, {"number": 1})
    (after,) = outbox.everything(site.casebook)
    assert (after.receipt, after.delivered, after.message, after.details) == (
        {"number": 1},
        clock(),
        "",
        None,
    )
    assert (site.view(item.record).delivery, deliveries_logged(site, item)) == ("delivered", 1)


def test_a_second_receipt_leaves_the_first_standing(site, item):
    for number in (1, 2):
        outbox.mark_delivered(site.casebook, item.revision, item.edition, {"number": number})
    (after,) = outbox.everything(site.casebook)
    assert (after.receipt, deliveries_logged(site, item)) == ({"number": 1}, 1)


def test_a_receipt_from_before_a_countersignature_does_not_count(site, item):
    signing.countersign(site.signer(), item.record)
    outbox.mark_delivered(site.casebook, item.revision, item.edition, {"number": 1})
    (after,) = outbox.everything(site.casebook)
    assert (after.state, after.receipt) == ("waiting", None)
