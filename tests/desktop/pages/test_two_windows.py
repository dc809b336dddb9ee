"""Two raters, two paired laptops, one visit and no network."""

from contextlib import closing

import pytest

from desktop.demo.keyboard import wait_until
from store.audit.verification import verify
from store.delivery import outbox
from store.roles import Role
from tests.support import pairing
from tests.support.edc_study import kinds  # noqa: F401
from tests.support.keyboard import show
from tests.support.sites import PARTICIPANT, PASSWORD
from tests.support.visit_page import VisitKeys
from tests.sync.connectors.contract.clinic import ANSWERS, HELD, drug
from tests.sync.connectors.contract.conftest import edc  # noqa: F401


def rate_and_sign(screen, given):
    show(screen.window)
    screen.press("Ctrl+N")
    screen.write(PARTICIPANT)
    screen.select("Visit type", "Entry")
    screen.press("Return")
    VisitKeys(screen.visit).enter(given)
    screen.press("Ctrl+Return")
    screen.push("Leave the empty forms")
    screen.fill("Password", PASSWORD)
    screen.press("Return")
    assert "Outstanding" in screen.text()


def exchange(screen, stick):
    """Returns what the dialog said."""
    show(screen.window)
    screen.go("outbox")
    screen.push("USB stick")
    screen.press("Down", "Down", "Down", "Return")
    screen.write(str(stick))
    screen.press("Return")
    said = screen.text()
    screen.press("Esc")
    return said


@pytest.mark.parametrize("edc", ["hub", "redcap", "odk"], indirect=True)
def test_two_windows_rate_one_visit_offline_exchange_by_stick_and_one_delivers_it_whole(
    edc,  # noqa: F811
    new_site,
    open_window,
    tmp_path,
):
    (stick := tmp_path / "stick").mkdir()
    first = new_site(edc.study)
    first.colleague("nurse", Role.RATER)
    with closing(pairing.pair(first, tmp_path / "second")) as second:
        rate_and_sign(neurologist := open_window(first.folder).unlock(), ANSWERS)
        rate_and_sign(
            nurse := open_window(second.folder).unlock("nurse"), {"meta.treated": 1, **drug(1, "Aspirin")}
        )
        assert "1 signed record" in exchange(nurse, stick)
        assert "Came from second: 1 signed record" in exchange(neurologist, stick)

        edc.connect(first)
        neurologist.push("Send now")
        wait_until(lambda: not outbox.undelivered(first.casebook))
        whole = {name: value for part in edc.visits(PARTICIPANT).values() for name, value in part.items()}
        assert whole == HELD | {"meta.treated": "1", "meta.drug.1": "Aspirin"}
        signed = {each.signatures[0].name: each.payload.forms[0].name for each in edc.revisions(PARTICIPANT)}
        assert signed == {"Test Rater": "body", "Test Nurse": "meta"} and len(edc.revisions(PARTICIPANT)) == 2

        exchange(neurologist, stick)
        assert "2 receipts" in exchange(nurse, stick)
        nurse.wait_for("Nothing is waiting to be sent")
        nurse.window.workspace.show_participant(PARTICIPANT)
        assert "Incomplete" not in nurse.text() and "Conflict" not in nurse.text()
        assert verify(first.session) == verify(second.session) == []
