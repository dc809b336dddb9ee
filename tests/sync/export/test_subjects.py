import pytest

from forms.spreadsheets.layout import PROVENANCE
from store.participants import withdrawal
from store.participants.transfer import transfer
from sync.export.formats import write
from sync.hub.records import reading
from tests.support.delivery import enrol
from tests.support.exports import column, export, sound_odm
from tests.support.moving import LATER, WHY, sync
from tests.support.sites import PARTICIPANT


@pytest.fixture
def two_sites(new_site, hub):
    one, two = new_site(), new_site(site="S02")
    one.signed_visit()
    two.signed_visit(PARTICIPANT, "Follow Up", LATER)
    for site in (one, two):
        enrol(site, hub)
    sync(one, two)
    return one, two


def subjects_in(hub, out):
    reports = [write(reading.source(hub.hub)[0], name, out) for name in ("sdtm", "odm")]
    sound_odm(reports[1].files[0])
    warned = any(PARTICIPANT in note for note in reports[0].notes)
    return sorted(set(column(out / "qs.csv", "USUBJID"))), len(set(column(out / "qs.csv", "VISIT"))), warned


def test_two_sites_participants_are_written_apart_until_a_transfer_makes_them_one(two_sites, hub, tmp_path):
    assert subjects_in(hub, tmp_path / "a") == ([f"S01/{PARTICIPANT}", f"S02/{PARTICIPANT}"], 2, True)
    transfer(two_sites[0].signer(), PARTICIPANT, "S02", WHY)
    sync(*two_sites)
    assert subjects_in(hub, tmp_path / "b") == ([PARTICIPANT], 2, False)
    assert set(column(export(two_sites[1], "csv")[0] / "motor.csv", PROVENANCE[0])) == {"S01", "S02"}


@pytest.mark.parametrize(("study", "first"), [("enroll-hd", "Baseline"), ("hdclarity", "Screening")])
def test_a_dataset_gives_a_withdrawal_as_the_participants_status(new_site, study, first):
    site = new_site(study)
    site.start(PARTICIPANT, next(name for name in site.casebook.study().visits if name.startswith(first)))

    def status():
        return set(column(export(site, "pds", drafts=True)[0] / "participation.csv", "subjstat"))

    assert "withdrawn" not in status()
    withdrawal.withdraw(site.signer(), PARTICIPANT, WHY)
    assert status() == {"withdrawn"}
