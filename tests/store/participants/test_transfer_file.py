import pytest

from forms.errors import Refused
from store.audit.verification import verify
from store.delivery import outbox
from store.participants import merging, transfer_file
from store.participants.transfer import transfer
from store.safety import alerts, history
from tests.support.moving import WHY, filed, log, moving_study, seen, visit


@pytest.fixture
def sites(new_site):
    return new_site(moving_study()), new_site(moving_study(), site="S02")


def test_the_new_site_gets_the_history_and_delivers_none_of_it(sites, tmp_path):
    (old, new), path = sites, tmp_path / "file"
    records = [visit(old, "AB21", score=99), log(old, "AB21", "Tiapride")]
    merging.merge(old.signer(), "AB21", "AB12", WHY, new=True)
    transfer(old.signer(), "AB12", "S02", WHY)
    with pytest.raises(Refused, match="not yet reported"):
        transfer_file.pack(old.session, "AB12", path)
    alerts.report_all(old.session, [each.id for each in alerts.waiting(old.session)], "By phone")
    code = transfer_file.pack(old.session, "AB12", path)
    for _twice in range(2):
        assert transfer_file.take(new.session, path, code.lower()) == ("AB12", "S01")
    assert (filed(new), len(history.findings_of(new.session, "AB12"))) == (dict.fromkeys(records, "AB12"), 1)
    assert (alerts.waiting(new.session), outbox.undelivered(new.casebook), verify(new.session)) == (
        [],
        [],
        [],
    )
    assert seen(new, "AB12").due


def test_a_wrong_code_file_or_site_is_refused(sites, tmp_path):
    (old, new), path = sites, tmp_path / "file"
    visit(old, "AB12")
    with pytest.raises(Refused, match="Transfer AB12 first"):
        transfer_file.pack(old.session, "AB12", path)
    transfer(old.signer(), "AB12", "S03", WHY)
    code = transfer_file.pack(old.session, "AB12", path)
    for file, typed, cause in (
        (path, "AAAA", "code is wrong"),
        (path, code, "no transfer to this site"),
        (old.folder / "keys.json", code, "not a transfer file"),
        (tmp_path / "none", code, "cannot be read"),
    ):
        with pytest.raises(Refused, match=cause):
            transfer_file.take(new.session, file, typed)
    assert filed(new) == {}
