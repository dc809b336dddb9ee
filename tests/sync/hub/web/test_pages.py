import json
import re

import pytest

from store import logs
from store.signed.envelope import Envelope
from sync.client.rounds import sync_now
from sync.hub.intake import keys
from sync.hub.records import reading
from sync.hub.review import monitors
from sync.hub.web import login, monitoring, notifications, reports
from sync.protocol.messages import KeyRequest
from tests.support.delivery import enrol, participant, small_study
from tests.support.findings import risk_study, start_visit
from tests.support.hubs import MONITOR
from tests.support.sites import PASSWORD, HandClock
from tests.support.wire import direct
from tests.sync.hub.conftest import on_both_databases

OPEN_TO_ALL = ("/login", "/style.css")
ROUTES = [
    (method, route.path)
    for module in (login, monitoring, notifications, reports)
    for route in module.router.routes
    for method in route.methods
    if route.path not in OPEN_TO_ALL
]


class Visitor:
    """Keeps its cookie and the form's token, as a browser would."""

    def __init__(self, hub):
        self.hub, self.session = hub, direct()
        self.get("/login")

    def get(self, path):
        return self._read(self.session.get(self.hub.url + path))

    def post(self, path, headers=None, **fields):
        return self._read(
            self.session.post(self.hub.url + path, {"token": self.token} | fields, headers=headers)
        )

    def log_in(self, user="monitor", password=PASSWORD):
        return self.post("/login", user=user, password=password)

    @property
    def inside(self):
        return not self.get("/").url.endswith("/login")

    def _read(self, answer):
        if found := re.search('name="token" value="(.*?)"', answer.text):
            self.token = found[1]
        return answer


def logged_in(hub, sites=()):
    monitors.add(hub.hub, "monitor", MONITOR, PASSWORD, sites)
    (visitor := Visitor(hub)).log_in()
    return visitor


def test_no_page_opens_without_a_login_not_even_with_a_devices_token(hub, one, model):
    one.sync(visit := one.signed(model))
    visitor = Visitor(hub)
    for headers in ({}, {"Authorization": f"Bearer {one.token}"}, {"Cookie": f"visitbook_hub={one.token}"}):
        for method, path in ROUTES:
            url, form = hub.url + path.format(record_id=visit.payload.record), {"token": visitor.token}
            answer = visitor.session.request(method, url, data=form, headers=headers, allow_redirects=False)
            assert (answer.status_code, answer.headers["location"]) == (303, "/login"), path


def test_every_form_refuses_a_post_without_its_own_token(hub, one, model):
    one.sync(visit := one.signed(model))
    visitor, other = logged_in(hub), Visitor(hub)
    before = list(reading.audit_rows(hub.hub))
    fields = {"action": "completed", "revision": visit.hash, "user": "monitor", "password": PASSWORD}
    for path in ["/login", *(path for method, path in ROUTES if method == "POST")]:
        path = path.format(record_id=visit.payload.record)
        for token in ("", "é", other.token):
            assert visitor.post(path, token=token, **fields).status_code == 403
        assert visitor.post(path, {"Sec-Fetch-Site": "cross-site"}, **fields).status_code == 403
    assert list(reading.audit_rows(hub.hub)) == before


@on_both_databases
def test_every_page_shows_odd_records_and_a_monitor_sees_only_their_sites(hub, one, two, stranger, models):
    plain, urgent = models
    [form] = json.loads(plain.signed)["forms"]
    odd = [form | {"answers": form["answers"] | {"score": "many", "gone[2]": "1"}}, {"name": "gone"}]
    own = [
        first := one.signed(urgent),
        one.amended(first),
        two.amended(first),
        one.signed(plain),
        one.signed(plain, spec="b" * 64),
        one.signed(plain, forms=odd),
        one.signed(plain, void="Twice"),
    ]
    theirs = [stranger.signed(urgent, participant=participant(777)) for _ in range(2)]
    assert all(result.receipt for result in one.sync(*own).results)
    stranger.sync(*theirs, keys=[KeyRequest(user="far", name="Far Rater", key="a" * 64)])
    for visit in (first, theirs[0]):
        hub.raise_query(visit.payload.record)
    visitor = logged_in(hub, ["S01"])
    for path in (path for method, path in ROUTES if method == "GET"):
        for address in {path.format(record_id=visit.payload.record) for visit in own}:
            answer = visitor.get(address)
            assert answer.status_code == (403 if address == "/notifications" else 200), address
            assert not re.search("S02|100-000-777|Far Rater", answer.text), address
        if "record_id" in path:
            assert visitor.get(path.format(record_id=theirs[0].payload.record)).status_code == 404
    assert participant(777) not in visitor.get("/visits?site=S02").text
    assert (
        visitor.post(f"/visits/{theirs[0].payload.record}", action="ask", question="Why?").status_code == 404
    )
    assert visitor.post("/keys", site="S02", key="a" * 64).status_code == 404 and keys.pending(hub.hub)
    assert [visitor.get(path).status_code for path in ("/visits/%00", "/visits?page=0")] == [400, 400]


def test_visits_are_found_by_participant_and_state_a_page_at_a_time(hub, one, model, monkeypatch):
    monkeypatch.setattr("sync.hub.web.lists.PAGE", 2)
    one.sync(*(visits := [one.signed(model, participant=participant(number)) for number in (11, 12, 13, 24)]))
    hub.review(visits[3].payload.record, "completed")
    visitor = logged_in(hub)

    def listed(query):
        return re.findall(r">100-000-0(\d\d)<", visitor.get(f"/visits?{query}").text)

    assert sorted(listed("search=00001") + listed("search=00001&page=2")) == ["11", "12", "13"]
    assert (listed("state=completed"), listed("search=%25")) == (["24"], [])


def test_a_visits_page_checks_the_signatures_anew_and_gives_the_signed_file(hub, one, model):
    one.sync(visit := one.signed(model))
    visitor, path = logged_in(hub), f"/visits/{visit.payload.record}"
    assert "they match" in visitor.get(path).text
    assert Envelope.from_bytes(visitor.get(f"{path}/signed").content) == visit
    with hub.hub.engine.begin() as connection:
        connection.exec_driver_sql(
            "UPDATE revision SET envelope = CAST(replace(envelope, 'Erika', 'E') AS BLOB)"
        )
    assert "The check failed" in visitor.get(path).text


def test_a_monitor_sees_an_alert_redacts_a_text_and_approves_a_key(hub, one, models):
    plain, urgent = (one.signed(model) for model in models)
    one.sync(plain, urgent, keys=[KeyRequest(user="rater", name="Test Rater", key="a" * 64)])
    visitor, [digest] = logged_in(hub), plain.salted
    assert "The highest score" in visitor.get("/alerts").text and hub.status()["urgent"] == 1
    visitor.post(f"/visits/{urgent.payload.record}", action="seen", revision=urgent.hash)
    assert hub.status()["urgent"] == 0
    path = f"/visits/{plain.payload.record}"
    refused = visitor.post(path, action="redact", text=digest, reason=" ")
    assert refused.status_code == 400 and "Erika" in refused.text
    assert "Erika" not in visitor.post(path, action="redact", text=digest, reason="A name").text
    visitor.post("/keys", site="S01", key="a" * 64)
    download = one.sync()
    assert download.approvals[0].by == MONITOR and "Erika" not in download.revisions[0].envelope


def test_a_remark_can_be_redacted_and_a_refused_question_stays_typed(hub, one, model):
    one.sync(visit := one.signed(model))
    visitor, path = logged_in(hub), f"/visits/{visit.payload.record}"
    assert (
        "Is this Max?" in visitor.post(path, action="ask", field="sheet.x[y]", question="Is this Max?").text
    )
    visitor.post(path, action="ask", field="sheet.score", question="Is this Max?")
    [query] = one.sync().queries
    visitor.post(path, action="redact", text=query.remarks[0].id, reason="A name")
    assert [remark.text for remark in one.sync().queries[0].remarks] == ["[redacted]"]


@pytest.mark.parametrize("user", ["monitor", "nobody"])
def test_wrong_passwords_lead_to_a_growing_delay_that_survives_a_restart(new_hub, user):
    hub = new_hub(small_study(), clock=(clock := HandClock()))
    monitors.add(hub.hub, "monitor", MONITOR, PASSWORD)
    visitor = Visitor(hub)
    assert [visitor.log_in(user, "wrong").status_code for _ in range(4)] == [403, 403, 403, 429]
    hub.restart()
    assert "again in 5 s" in visitor.log_in(user).text
    clock.move(seconds=5)
    assert visitor.log_in(user, "wrong").status_code == 403
    assert "again in 10 s" in visitor.log_in(user).text
    clock.move(seconds=10)
    assert visitor.log_in(user).ok == visitor.inside == (user == "monitor")


def test_a_login_ends_when_idle_on_logging_out_on_a_new_password_and_on_disabling(new_hub):
    hub = new_hub(small_study(), clock=(clock := HandClock()))
    visitor = logged_in(hub)
    for minutes, inside in [(29, True), (29, True), (31, False)]:
        clock.move(minutes=minutes)
        assert visitor.inside == inside
    visitor.log_in()
    cookies = visitor.session.cookies.copy()
    visitor.post("/logout")
    visitor.session.cookies = cookies
    assert not visitor.inside
    visitor.log_in()
    assert (
        visitor.post("/account", old="wrong", new="another horse", again="another horse").status_code == 400
    )
    visitor.post("/account", old=PASSWORD, new="another horse", again="another horse")
    assert not visitor.inside and not visitor.log_in().ok and visitor.log_in(password="another horse").ok
    monitors.disable(hub.hub, "monitor")
    assert not visitor.inside and not visitor.log_in(password="another horse").ok


def test_the_cookie_is_new_after_login_and_secure_behind_tls(hub):
    monitors.add(hub.hub, "monitor", MONITOR, PASSWORD)
    visitor = Visitor(hub)
    before = visitor.session.cookies["visitbook_hub"]
    visitor.log_in()
    assert visitor.session.cookies["visitbook_hub"] != before
    cookie = direct().get(f"{hub.url}/login", headers={"X-Forwarded-Proto": "https"}).headers["set-cookie"]
    assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(cookie.split("; "))


@on_both_databases
def test_one_identifier_at_two_sites_is_a_conflict_until_one_of_them_moves_its_visit(
    hub, one, stranger, model
):
    ours, theirs = one.signed(model), stranger.signed(model)
    one.sync(ours)
    assert stranger.sync(theirs).results[0].conflict
    assert hub.status()["conflicts"] == 1
    assert [record.state for record in reading.source(hub.hub)[0].records()] == ["conflict", "conflict"]

    visitor = logged_in(hub, ["S01"])
    page = visitor.get("/conflicts").text
    assert "Two sites recorded this visit" in page and ours.payload.record in page
    page += visitor.get(f"/visits/{ours.payload.record}").text
    assert theirs.payload.record not in page and theirs.hash[:12] not in page and "S02" not in page

    stranger.sync(stranger.amended(theirs, participant="100-000-777"))
    assert hub.status()["conflicts"] == 0
    hub.review(ours.payload.record, "completed")
    assert hub.verify() == []


def test_a_visit_shows_what_was_stated_about_the_logs(new_site, new_hub):
    site, hub = new_site(risk_study()), new_hub(risk_study())
    site.answer(visit := start_visit(site), {"risk.mood": 1})
    logs.review(site.session, visit, "events", "none")
    site.sign(visit)
    enrol(site, hub)
    sync_now(site.session)
    assert "<td>None to record</td><td>Test Rater, " in logged_in(hub).get(f"/visits/{visit}").text
