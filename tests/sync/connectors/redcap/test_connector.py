"""What is REDCap's own: its rights, its refusals, its false yeses, and projects made by others."""

import json
import logging

import pytest

from forms.answers import Answer, Exceptional
from forms.errors import Refused
from store.delivery import outbox, redaction
from store.records import visits
from store.safety import notices
from sync.client import connection
from sync.client.reconciliation import Gap, reconcile, send_missing
from sync.connectors.redcap.pace import RequestThrottle
from tests.support.redcap import TOKEN, Redcap, field, generated_project
from tests.support.shared_visit import part
from tests.support.sites import DAY
from tests.support.standin import Reply
from tests.sync.connectors.contract.clinic import ANSWERS, Clinic

WHO = "P-1"
PHONE = (WHO, "phone_arm_1", "", 1)
THEIRS = [
    field("id", "intake"),
    field("day", "intake", validation="date_dmy"),
    field("feeling", "intake", "radio", "a, Low | b, Fair | c, Up"),
    field("kg", "intake", validation="number_2dp"),
    field("double", "intake", "calc", "[kg] * 2"),
    field("remark", "intake", "notes"),
    field("nurse", "intake"),
]
LEFT_OUT = ("senses", "onset", "seen", "woke", "drawn", "complete", "why", "late")
MAPPING = f"""
visit_date = "day"
events = {{ Phone = "call_arm_1" }}
codes.body.mood = {{ 0 = "a", 1 = "b", 2 = "c" }}
fields.meta = {{ treated = "", drug = "", dose = "" }}
fields.body = {{ mood = "feeling", weight = "kg", {", ".join(f'{name} = ""' for name in LEFT_OUT)} }}
"""
CALL = (WHO, "call_arm_1", "", 1)


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setattr("sync.connectors.redcap.pace.BURST", 10_000)


@pytest.fixture
def server(kinds):
    with generated_project(kinds) as server:
        yield server


@pytest.fixture
def clinic(server, kinds_site):
    connection.connect(kinds_site.session, server.url.removesuffix("/"), f" {TOKEN}\n", "redcap")
    return Clinic(kinds_site, server, WHO)


@pytest.fixture
def mapped(kinds_site):
    """A clinic with someone else's project, which has no signature form."""
    with Redcap(THEIRS, {"call_arm_1": ["intake"]}, [("call_arm_1", "")], "NI, No information") as server:
        connection.connect(kinds_site.session, server.url, TOKEN, "redcap", {"mapping": MAPPING})
        yield Clinic(kinds_site, server, WHO)


def errors(clinic):
    return " ".join(each.text for each in connection.check(clinic.casebook) if each.level == "error")


def imports(server):
    return [json.loads(each.fields["data"]) for each in server.requests if "data" in each.fields]


@pytest.mark.field_failure(25)
def test_an_amendment_sends_only_what_it_changed_to_a_named_place(clinic, server):
    record = clinic.delivered_visit()
    assert server.rows[PHONE]["body_complete"] == "2"
    server.rows[PHONE]["body_complete"] = "1"
    clinic.site.amend(record, {"body.remark": None})
    clinic.deliver()
    row = imports(server)[-1][0]
    assert {name: value for name, value in row.items() if not name.startswith("vb_")} == {
        "subjid": WHO,
        "redcap_event_name": "phone_arm_1",
        "redcap_repeat_instrument": "",
        "redcap_repeat_instance": "1",
        "body_remark": "",
    }


@pytest.mark.field_failure(8)
@pytest.mark.parametrize(
    ("mark", "body"),
    [
        ("data", {"count": 1}),
        ("data", ""),
        ("data", {"error": "No"}),
        ("data", "Database down"),
        ("action", ""),
    ],
)
def test_a_200_that_stored_nothing_is_a_failure(clinic, server, mark, body):
    clinic.visit()
    server.interfere = lambda request: mark in request.fields and Reply(200, body, "text/html")
    assert clinic.stuck().state == "waiting"
    server.interfere = lambda request: None
    clinic.deliver()
    assert len(server.files) == 1


def test_an_import_that_was_only_half_applied_is_finished_in_the_same_instance(clinic, server):
    def half(request):
        if "body_mood" in request.fields.get("data", ""):
            server.rows[PHONE]["body_mood"] = "1"
            return Reply(500, "")
        return None

    clinic.visit()
    server.interfere = half
    clinic.stuck()
    server.interfere = lambda request: None
    clinic.deliver()
    assert [place for place in server.rows if place[1] == "phone_arm_1"] == [PHONE]
    assert server.rows[PHONE]["body_weight"] == "70.5"


def test_a_refusal_names_the_field_and_neither_it_nor_a_log_quotes_the_value(clinic, server, caplog):
    caplog.set_level(logging.DEBUG)
    next(row for row in server.metadata if row["field_name"] == "body_remark").update(
        field_type="text", text_validation_type_or_show_slider_number="integer"
    )
    clinic.visit({"body.remark": "Erika"})
    clinic.visit({"body.remark": "5"}, days=-1)
    (refused,) = clinic.sync().failed
    assert "refuses the values of body_remark" in refused.message
    assert not [each for each in ("Erika", WHO, TOKEN) if each in refused.message + caplog.text]


def test_more_reasons_than_a_field_holds_do_not_keep_a_visit_out(clinic, server):
    missing = Answer(None, Exceptional.MISSING, "x" * 9900)
    names = ("weight", "senses", "onset", "seen", "woke", "drawn", "complete")
    clinic.delivered_visit({f"body.{name}": missing for name in names})
    assert server.rows[PHONE]["vb_notes"].endswith("(the signed file has the rest)")


def test_a_locked_form_is_named(clinic, server):
    record = clinic.delivered_visit()
    server.locked.add((WHO, "body"))
    clinic.site.amend(record, {"body.mood": 0})
    assert "body_mood is locked" in clinic.stuck().message


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"token": "F" * 32}, "does not accept the token"),
        ({"may_import": False}, "API Import/Update right"),
        ({"hidden": {"body_remark"}}, "hides body_remark"),
        ({"hidden": {"subjid"}}, "hides subjid"),
        ({"repeating": {("phone_arm_1", "")}}, "visitbook_signature must"),
    ],
)
def test_a_fault_of_the_set_up_is_named_by_the_test_and_stops_delivery(clinic, server, change, said):
    clinic.delivered_visit()
    vars(server).update(change)
    clinic.visit(days=-1)
    written = len(server.log)
    assert said in errors(clinic) and said in str(clinic.sync().trouble)
    assert len(server.log) == written


def test_a_lacking_event_holds_up_only_its_own_visits(clinic, server):
    del server.events["phone_arm_1"]
    clinic.visit()
    clinic.visit({"meta.treated": 0}, "Entry")
    assert "no event for Phone" in errors(clinic)
    report = clinic.sync()
    assert report.sent == 1 and "no event for Phone" in report.failed[0].message


def test_a_mapping_that_cannot_be_read_is_refused_on_connecting(clinic, server):
    with pytest.raises(Refused, match="mapping file cannot be read"):
        connection.connect(clinic.session, server.url, TOKEN, "redcap", {"mapping": "[fields"})


@pytest.mark.field_failure(13)
def test_a_visit_deleted_in_redcap_is_put_back_only_on_a_persons_word(clinic, server):
    record = clinic.delivered_visit()
    del server.rows[PHONE]
    clinic.site.amend(record, {"body.mood": 0})
    assert ("weight", "70.5", "") in clinic.conflict()
    clinic.decide(send_ours=True)
    clinic.deliver()
    assert (server.rows[PHONE]["body_mood"], server.rows[PHONE]["body_weight"]) == ("0", "70.5")


def test_a_project_that_lost_its_records_is_filled_again(clinic, server):
    clinic.site.amend(clinic.delivered_visit(), {"body.mood": 0})
    clinic.deliver()
    server.rows, server.files = {}, {}
    found = reconcile(clinic.session)
    assert [row.gap for row in found.rows] == [Gap.MISSING] * 2
    send_missing(clinic.session, found)
    clinic.deliver()
    assert server.rows[PHONE]["body_mood"] == "0" and reconcile(clinic.session).agrees


def test_a_mapped_project_gets_its_own_names_and_codes_and_keeps_what_is_not_ours(mapped):
    server = mapped.edc
    server.rows[CALL] = {"day": "2026-03-02", "nurse": "theirs"}
    mapped.visit()
    mapped.delivered_visit({"body.weight": Answer(None, Exceptional.MISSING, "No scales")}, days=-1)
    assert server.rows == {
        CALL: {"day": "2026-03-02", "nurse": "theirs", "feeling": "b", "kg": "70.50", "remark": "first"},
        (*CALL[:3], 2): {"day": "2026-03-01", "feeling": "b", "kg": "NI", "remark": "first"},
    }
    assert reconcile(mapped.session).agrees


def test_a_mapped_project_follows_a_new_date_and_a_redaction_and_no_old_revision_returns(mapped):
    record = mapped.delivered_visit({"body.remark": "Erika"})
    visits.move(mapped.session, record, "Wrong day", day=DAY.replace(day=1))
    mapped.site.answer(record, {"body.mood": 0})
    mapped.site.sign(record)
    mapped.deliver()
    texts = redaction.texts_of(mapped.session, record)
    redaction.redact(mapped.session, [each for each in texts if texts[each] == "Erika"], "A name")
    mapped.deliver()
    expected = {CALL: {"day": "2026-03-01", "feeling": "a", "kg": "70.50", "remark": "[redacted]"}}
    assert mapped.edc.rows == expected
    mapped.edc.rows.clear()
    outbox.send_again(mapped.casebook, "a test")
    mapped.deliver()
    assert mapped.edc.rows == expected


def test_voiding_a_duplicate_leaves_the_visit_that_was_there_first(mapped):
    theirs = {"day": "2026-03-02", "feeling": "c", "kg": "70.50"}
    mapped.edc.rows[CALL] = dict(theirs)
    record = mapped.visit()
    assert mapped.conflict() == [("mood", "b", "c")]
    visits.void(mapped.session, record, "Entered twice")
    mapped.site.sign(record)
    assert mapped.conflict() == [("mood", "", "c")]
    mapped.decide(send_ours=False)
    mapped.deliver()
    assert mapped.edc.rows == {CALL: theirs}


def test_in_a_mapped_project_parts_meet_by_date_and_one_that_leaves_keeps_the_others_date(kinds, new_site):
    fields = [*THEIRS, field("treated", "intake", "yesno")]
    mapping = MAPPING.replace("Phone", '"Year\'s end"').replace('treated = "", ', "")
    with Redcap(fields, {"call_arm_1": ["intake"]}, [("call_arm_1", "")], "NI, No information") as server:
        one, other = (Clinic(new_site(kinds), server, WHO) for _each in range(2))
        for clinic, given in ((one, ANSWERS), (other, {"meta.treated": 0})):
            connection.connect(clinic.session, server.url, TOKEN, "redcap", {"mapping": mapping})
            record = part(clinic.site, given, WHO, "Year's end", leaving=True)
            clinic.deliver()
        first = {"day": "2026-03-02", "feeling": "b", "kg": "70.50", "remark": "first"}
        assert server.rows == {CALL: first | {"treated": "0"}}
        visits.move(other.session, record, "Wrong day", day=DAY.replace(day=1))
        other.site.sign(record)
        other.deliver()
        assert server.rows[CALL] == first | {"treated": ""}
        assert server.rows[*CALL[:3], 2].items() >= {"day": "2026-03-01", "treated": "0"}.items()


def test_a_field_that_the_project_lacks_does_not_hold_up_a_safety_notice(clinic, server):
    server.metadata = [row for row in server.metadata if row["field_name"] != "body_why"]
    record = clinic.visit({"body.weight": 500})
    notices.send_notice(clinic.site.signer(), [clinic.site.view(record).alerts[0].id], "Doctor called.")
    assert "no field for body.why" in str(clinic.sync().trouble)
    (row,) = server.rows.values()
    assert row["vb_sig_alerts"].startswith("URGENT: Doctor called.")


def test_what_a_mapped_project_has_no_place_for_waits_with_the_cause(mapped):
    mapped.visit({"body.weight": Answer(None, Exceptional.WRONG, "Scales broken")})
    record = mapped.site.start(WHO, "Phone", DAY.replace(day=1))
    mapped.site.answer(record, ANSWERS | {"body.weight": 500})
    notices.send_notice(mapped.site.signer(), [mapped.site.view(record).alerts[0].id], "Doctor called.")
    notice, visit = mapped.sync().failed
    assert "Report it by phone" in notice.message and "no missing data code for “Wrong”" in visit.message
    assert mapped.edc.rows == {}


def test_no_minute_has_a_third_of_the_requests_that_redcap_allows(monkeypatch):
    monkeypatch.undo()
    now, times = [0.0], []
    pace = RequestThrottle(lambda: now[0], lambda seconds: now.append(now.pop() + seconds))
    for number in range(1000):
        now[0] += 3600 * (number == 500)
        pace.wait()
        times.append(now[0])
    assert times[50] == 0
    assert min(later - earlier for earlier, later in zip(times, times[200:], strict=False)) > 60
