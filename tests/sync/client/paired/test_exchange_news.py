"""What an exchange says has arrived, and that it does not wait for the network."""

import socket

from sync.client import connection
from sync.client.sender import Sender
from tests.support.delivery import enrol
from tests.support.faults import FaultProxy
from tests.support.findings import ATTEMPT, INTENT, risk_study, start_visit
from tests.support.sites import PARTICIPANT


def test_it_names_a_finding_and_a_conflict_once(new_site, paired_with, go_round):
    b = paired_with(a := new_site(risk_study()), "b")
    for site, given in ((a, {"risk.mood": 1}), (b, {INTENT: 1, ATTEMPT: 1})):
        site.answer(record := start_visit(site), given)
        site.sign(record)
    finding, conflict = go_round(b, a).lines()[:2]
    assert f"Attempt ({PARTICIPANT})" in finding
    assert conflict.startswith("Conflicts") and PARTICIPANT in conflict
    assert go_round(a).arrived == []


def test_it_breaks_off_a_round_with_a_hub_that_never_answers(a, b, hub, go_round, monkeypatch):
    with FaultProxy(hub.url) as proxy:
        enrol(a, hub, proxy.url)
        proxy.down()
        with socket.create_server(("127.0.0.1", int(proxy.url.rsplit(":", 1)[1]))) as silent:
            silent.settimeout(20)
            (sender := Sender(a.casebook)).start()
            try:
                with silent.accept()[0]:
                    monkeypatch.setattr(connection, "WAIT_FOR_TURN", 5)
                    assert go_round(a).path
                    silent.accept()[0].close()
            finally:
                sender.stop()
