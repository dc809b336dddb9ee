"""What every EDC must do when a participant is merged, withdraws or moves to another site."""

from store.participants import merging, transfer_file, withdrawal
from store.participants.transfer import transfer
from sync.client.reconciliation import reconcile
from tests.sync.connectors.contract.clinic import HELD, Clinic, drug

WHY = "As agreed with the study centre"
TREATED = {"meta.treated": 1} | drug(1, "Tiapride")


def test_a_merge_moves_visits_and_logs_and_a_withdrawal_leaves_them(clinic):
    old = f"{clinic.participant}0"
    records = [clinic.visit(), clinic.visit(days=1, participant=old)]
    log = clinic.delivered_visit(TREATED, "Diary", participant=old)
    merging.merge(clinic.site.signer(), old, clinic.participant, WHY)
    withdrawal.withdraw(clinic.site.signer(), clinic.participant, WHY)
    clinic.deliver()
    held = clinic.visits()
    assert (clinic.edc.visits(old), held.keys()) == ({}, {*records, log})
    assert [held[each] for each in records] == [HELD, HELD]
    assert reconcile(clinic.session).agrees


def test_the_new_site_adds_a_visit_and_continues_the_log(clinic, edc, new_site, tmp_path):
    new = Clinic(new_site(edc.study, site=f"{clinic.casebook.site}B"), edc, clinic.participant)
    edc.connect(new.site, None)
    first, log = clinic.visit(), clinic.visit(TREATED, "Diary")
    transfer(clinic.site.signer(), clinic.participant, new.casebook.site, WHY)
    clinic.deliver()
    code = transfer_file.pack(clinic.session, clinic.participant, tmp_path / "file")
    transfer_file.take(new.session, tmp_path / "file", code)
    new.site.amend(log, drug(2, "Sertraline"))
    second = new.delivered_visit(days=1)
    held = new.visits()
    assert (held.keys(), {"Tiapride", "Sertraline"} - set(held[log].values())) == (
        {first, second, log},
        set(),
    )
    assert [reconcile(each.session).rows for each in (clinic, new)] == [[], []]
