"""Findings stay in view on two paired computers whose hub has no address to send a message to."""

import pytest

from store.audit.verification import verify
from store.delivery import conflicts
from store.participants import erasure, erasure_report
from store.parts import contested_forms, whole_visit
from store.safety import alerts, status
from sync.client.rounds import sync_now
from tests.support.delivery import enrol
from tests.support.findings import ATTEMPT, INTENT, import_rows, risk_study, start_visit, table_row
from tests.support.parts import fill_forms, signed_part
from tests.support.shared_visit import _STUDY
from tests.support.sites import PARTICIPANT, PASSWORD
from tests.support.specs import inline_study

LOW = {"mood.low": 9}


def asking_study():
    forms = {"moving": "steps", "mood": "low", "sleep": "hours", "risk": "wish"}
    items = {f: f'items = [{{ name = "{i}", type = "integer", label = "{i}" }}]' for f, i in forms.items()}
    return inline_study(_STUDY.replace('"review"', '"urgent"'), **items)


@pytest.fixture
def hub(request, new_hub):
    return new_hub(getattr(request, "param", risk_study)(), notify=False)


@pytest.fixture
def a(request, new_site, hub):
    study = getattr(request.node, "callspec", None) and request.node.callspec.params.get("hub")
    enrol(made := new_site((study or risk_study)()), hub)
    return made


@pytest.fixture(params=["stick", "hub"])
def meet(request, a, b, go_round):
    go_round(a, b)

    def through_the_hub():
        assert [sync_now(each.session).trouble for each in (a, b, a, b)] == [None] * 4

    return through_the_hub if request.param == "hub" else lambda: go_round(a, b, a, b)


def on_home(site):
    return [each.message for each in status.on_home(site.session)]


def delivered_findings(site):
    site.answer(record := start_visit(site), {INTENT: 1, ATTEMPT: 1})
    alerts.acknowledge_all(site.session, [each.id for each in site.view(record).alerts], "Stayed", True)
    site.sign(record)
    assert sync_now(site.session).sent


def erase(site):
    site.colleague("second", "rater")
    signers = (erasure.signer(site.casebook, each, PASSWORD) for each in (site.session.person.user, "second"))
    erasure.erase(*signers, PARTICIPANT, "Asked for it")


def phone(site):
    alerts.report_all(site.session, [each.id for each in status.on_home(site.session)], "Phoned")


def test_the_clock_runs_on_after_delivery_until_one_computer_has_phoned(a, b, meet):
    delivered_findings(a)
    meet()
    for site in (a, b):
        first, _second = status.on_worklist(site.session)
        assert (first.message, first.needs_attention, first.report_by) == ("Attempt", True, first.deadline)
    phone(a)
    meet()
    assert on_home(a) == on_home(b) == []


def test_erasure_names_and_keeps_the_findings_of_which_nobody_was_told(a, b, hub, meet):
    delivered_findings(a)
    meet()
    named = [f"{each} ({a.casebook.today()})" for each in ("Attempt", "Intent")]
    assert erasure.extent(a.session, PARTICIPANT).untold == named
    erase(a)
    meet()
    for site in (a, b):
        assert on_home(site) == ["Attempt", "Intent"] and verify(site.session) == []
        assert erasure_report.report(site.session, PARTICIPANT).untold == named
        assert {(each.record, each.action) for each in status.on_home(site.session)} == {("", "")}
    assert {each.acknowledged_by for each in hub.findings()} == {"Test Rater"}
    phone(a)
    meet()
    assert [alerts.of_participant(each.session, PARTICIPANT) for each in (a, b)] == [[], []]


def test_they_go_once_somebody_has_seen_them_at_the_hub(a, hub):
    delivered_findings(a)
    erase(a)
    sync_now(a.session)
    hub.mark_seen()
    sync_now(a.session)
    assert (alerts.of_participant(a.session, PARTICIPANT), hub.verify()) == ([], [])


def test_erasure_keeps_a_refused_rows_finding_at_a_site_without_an_edc(new_site, tmp_path):
    site = new_site(risk_study())
    start_visit(site)
    import_rows(site.session, tmp_path, [table_row(intent="1", mood="bad")])
    alerts.acknowledge(site.session, alerts.waiting(site.session)[0].id, "Spoke to the daughter")
    erase(site)
    assert [(each.message, each.action) for each in status.on_home(site.session)] == [("Intent", "")]
    assert verify(site.session) == []


def asked(site):
    return [slot for each in whole_visit.incomplete(site.session) for slot in each.asked_and_outstanding]


def settle_against_the_finding(a, b, meet):
    ours = signed_part(a, ["moving", "mood"], {"mood.low": 1})
    theirs = signed_part(b, ["mood"], LOW)
    phone(b)
    meet()
    assert asked(a) == asked(b) == ["risk"]
    contested_forms.settle_form(a.session, ours, "mood", "Ours was the interview")
    a.sign(theirs)
    meet()
    return ours


@pytest.mark.parametrize("hub", [asking_study], indirect=True)
def test_a_dropped_finding_is_on_both_homes_and_asks_for_its_form_until_withdrawn(a, b, hub, meet):
    settle_against_the_finding(a, b, meet)
    for site in (a, b):
        assert ([each.open for each in status.on_home(site.session)], asked(site)) == ([True], ["risk"])
    alerts.withdraw(a.session, [alerts.waiting(a.session)[0].id], "A slip")
    meet()
    for site in (a, b):
        assert (on_home(site), asked(site), verify(site.session)) == ([], [], [])


@pytest.mark.parametrize("hub", [asking_study], indirect=True)
def test_the_form_that_a_dropped_finding_asks_for_can_be_done(a, b, hub, go_round):
    ours = settle_against_the_finding(a, b, lambda: go_round(a, b, a, b))
    rest = whole_visit.continue_visit(b.session, ours)
    assert b.view(rest).form("risk").asked_for
    b.sign(fill_forms(b, rest, ["risk", "sleep"]))
    assert whole_visit.incomplete(b.session) == []


@pytest.mark.parametrize("settles", ["a", "b"])
def test_the_finding_of_an_overruled_amendment_comes_back_on_both_computers(a, b, go_round, settles):
    a.answer(record := start_visit(a), {"risk.mood": 1})
    a.sign(record)
    go_round(a, b)
    a.amend(record, {"risk.mood": 2})
    b.amend(record, {INTENT: 1})
    phone(b)
    go_round(a, b, a)
    site, take = (a, None) if settles == "a" else (b, a.view(record).revision)
    conflicts.settle(site.session, record, "As agreed", take)
    site.sign(record)
    go_round(a, b, a)
    for each in (a, b):
        assert [(one.message, one.open) for one in status.on_home(each.session)] == [("Intent", True)]
