"""Two raters sign one visit in parts, each on a laptop that knows nothing of the other."""

from datetime import timedelta

import pytest

from store.delivery import conflicts, outbox
from store.records import record_forms, visits
from store.signed.statements import StatementType
from sync.client import connection
from sync.client.reconciliation import Gap, reconcile
from tests.store.participants.test_statements import state
from tests.support.edc_study import kinds_study, kinds_text
from tests.support.shared_visit import part
from tests.support.sites import DAY, PARTICIPANT, Site
from tests.support.standin import Reply
from tests.sync.connectors.contract.clinic import ANSWERS, HELD, Clinic, drug

YEARLY = "Year's end"
TREATED = {"meta.treated": 1, **drug(1, "Aspirin"), "meta.dose.1": 2}
META = {"meta.treated": "1", "meta.drug.1": "Aspirin", "meta.dose.1": "2"}
SCORE = "meta.load"

everywhere = pytest.mark.parametrize("edc", ["hub", "redcap", "odk"], indirect=True)
in_redcap = pytest.mark.parametrize("edc", ["redcap"], indirect=True)
both_kinds = pytest.mark.parametrize("leaving", [False, True], ids=["deactivating", "leaving"])


@pytest.fixture(scope="module")
def kinds(tmp_path_factory):
    """The suite's study, with a score that reads both forms."""
    score = 'items = [\n  { name = "load", label = "Load", compute = "sum(dose) * body.weight" },'
    return kinds_study(
        tmp_path_factory.mktemp("study"), meta=kinds_text("meta").replace("items = [", score, 1)
    )


@pytest.fixture
def laptops(edc, kinds, tmp_path):
    sites = [Site.create(tmp_path / name, kinds, name=f"Test {name}") for name in ("Neurologist", "Nurse")]
    for site in sites:
        edc.connect(site)
    yield [Clinic(site, edc, PARTICIPANT) for site in sites]
    for site in sites:
        site.close()


def sign(clinic, given, visit_type=YEARLY, days=0, leaving=True):
    return part(clinic.site, given, PARTICIPANT, visit_type, DAY + timedelta(days), leaving=leaving)


def shared(laptops, *where, **how):
    """Signs both parts before either is delivered."""
    records = [
        sign(clinic, given, *where, **how) for clinic, given in zip(laptops, (ANSWERS, TREATED), strict=True)
    ]
    for clinic in laptops:
        clinic.deliver()
    return records


def whole_visits(clinic):
    """The answers by the day of their visit. REDCap's are those of one instance."""
    latest = sorted((each.payload for each in clinic.revisions()), key=lambda each: each.revision)
    days, found = {each.record: (each.date - DAY).days for each in latest}, {}
    for record, values in clinic.visits().items():
        assert clinic.edc.kind != "redcap" or days[record] not in found
        found.setdefault(days[record], {}).update(
            {name: each for name, each in values.items() if name != SCORE}
        )
    return found


def scores(clinic):
    return [values.get(SCORE) for values in clinic.visits().values()]


def notes(clinic):
    return [row["vb_notes"] for row in clinic.edc.rows(PARTICIPANT) if row["vb_notes"]]


def agree(laptops):
    """Each laptop's own records are as it signed them. The other's are only at the EDC."""
    return all(row.gap is Gap.ONLY_THERE for each in laptops for row in reconcile(each.session).rows)


def give_up(clinic, record, form):
    visits.amend(clinic.session, record, "A colleague rated it")
    record_forms.deactivate(clinic.session, record, form, "A colleague rated it")
    clinic.site.sign(record)


@everywhere
@both_kinds
@pytest.mark.parametrize("visit_type", ["Entry", YEARLY])
def test_parts_arrive_as_one_visit_and_sending_them_again_changes_nothing(laptops, visit_type, leaving):
    shared(laptops, visit_type, leaving=leaving)
    for clinic in laptops:
        outbox.send_again(clinic.casebook, "a test")
        clinic.deliver()
        assert not conflicts.in_conflict(clinic.session)
    assert whole_visits(laptops[0]) == {0: HELD | META}
    assert len(laptops[0].revisions()) == 2 and agree(laptops)


@everywhere
def test_parts_find_their_own_visit_in_whatever_order_they_come(laptops):
    one, other = laptops
    for days, changed in ((0, {}), (-7, {"body.mood": 0}), (-21, {})):
        sign(one, ANSWERS | changed, days=days)
    for days, changed in ((-7, {"meta.dose.1": 3}), (-14, {}), (0, {})):
        sign(other, TREATED | changed, days=days)
    for clinic in laptops:
        clinic.deliver()
    assert whole_visits(one) == {
        0: HELD | META,
        -7: HELD | META | {"body.mood": "0", "meta.dose.1": "3"},
        -14: META,
        -21: HELD,
    }


@everywhere
@both_kinds
def test_amending_moving_and_voiding_a_part_touch_only_its_forms(laptops, leaving):
    (one, other), (body, meta) = laptops, shared(laptops, leaving=leaving)
    one.site.amend(body, {"body.remark": None})
    one.deliver()
    amended = {name: value for name, value in HELD.items() if name != "body.remark"}
    assert whole_visits(one) == {0: amended | META}
    for day, expected in ((-1, {0: META, -1: amended}), (0, {0: amended | META})):
        visits.move(one.session, body, "The wrong day", day=DAY + timedelta(day))
        one.site.sign(body)
        one.deliver()
        assert whole_visits(one) == expected and agree(laptops)
    for clinic, record, expected in ((other, meta, {0: amended}), (one, body, {})):
        visits.void(clinic.session, record, "The wrong participant")
        clinic.site.sign(record)
        clinic.deliver()
        assert whole_visits(one) == expected and agree(laptops)


@everywhere
@pytest.mark.parametrize("yields", [0, 1], ids=["the first", "the second"])
def test_only_a_form_that_two_parts_answer_is_a_conflict_until_one_gives_it_up(laptops, yields):
    one, other = laptops
    records = sign(one, ANSWERS | {"meta.treated": 0}), sign(other, TREATED)
    one.deliver()
    other.sync()
    flagged = [each.id for each in conflicts.in_conflict(other.session)]
    assert records[1] in flagged + [each.record for each in other.waiting() if "Treatment" in each.message]
    if yields:
        void(other, records[1])
    else:
        give_up(one, records[0], "meta")
    for clinic in (one, other, one):
        clinic.deliver()
    assert whole_visits(one) == {0: HELD | ({"meta.treated": "0"} if yields else META)}
    assert not conflicts.in_conflict(one.session) and agree(laptops)


@everywhere
def test_a_waiting_part_goes_through_once_an_amendment_gives_up_the_form(laptops):
    one, other = laptops
    sign(one, ANSWERS)
    second = sign(other, ANSWERS | TREATED | {"body.mood": 0})
    one.deliver()
    other.sync()
    give_up(other, second, "body")
    other.deliver()
    assert whole_visits(one) == {0: HELD | META} and agree(laptops)


@in_redcap
def test_parts_that_move_to_another_participant_one_by_one_meet_there(laptops):
    for clinic, record in zip(laptops, shared(laptops), strict=True):
        visits.move(clinic.session, record, "The wrong participant", participant="OTHER")
        clinic.site.sign(record)
        clinic.deliver()
    assert list(laptops[0].edc.visits("OTHER").values()) == [HELD | META | {SCORE: "141"}]
    assert (laptops[0].visits(), notes(laptops[0]), agree(laptops)) == ({}, [], True)


def void(clinic, record):
    visits.void(clinic.session, record, "Entered twice")
    clinic.site.sign(record)


@everywhere
def test_an_amendment_that_answers_the_other_parts_form_is_a_conflict(laptops):
    (one, _other), body = laptops, sign(laptops[0], ANSWERS, leaving=False)
    sign(laptops[1], TREATED)
    visits.amend(one.session, body, "Asked after all")
    record_forms.restore(one.session, body, "meta")
    one.site.answer(body, {"meta.treated": 0})
    for clinic in laptops:
        clinic.deliver()
    one.site.sign(body)
    one.sync()
    assert conflicts.in_conflict(one.session) or [each.state for each in one.waiting()] == ["conflict"]


@in_redcap
@both_kinds
@pytest.mark.parametrize("order", [1, -1])
def test_redcap_has_the_score_across_parts_and_names_each_forms_people(laptops, leaving, order):
    one, other = laptops
    body = sign(one, ANSWERS, leaving=leaving)
    sign(other, TREATED, leaving=leaving)
    for clinic in laptops[::order]:
        clinic.deliver()
    (text,) = notes(one)
    assert scores(one) == ["141"] and "not done" not in text
    assert "- body: rated by Test Neurologist, signed by Test Neurologist" in text
    assert "- meta: rated by Test Nurse, signed by Test Nurse" in text
    one.site.amend(body, {"body.weight": 50})
    one.deliver()
    assert scores(one) == ["100"] and agree(laptops)
    void(one, body)
    one.deliver()
    assert scores(one) == [None] and ("body not done" in notes(one)[0]) != leaving and agree(laptops)


@in_redcap
@pytest.mark.parametrize(("send_ours", "mood"), [(True, "0"), (False, "1")])
def test_redcap_takes_a_parts_other_forms_while_a_person_decides_about_one(laptops, send_ours, mood):
    one, other = laptops
    first = sign(one, ANSWERS)
    second = sign(other, ANSWERS | TREATED | {"body.mood": 0})
    one.deliver()
    assert other.conflict() == [("mood", "0", "1"), (None, second, first)]
    assert whole_visits(one) == {0: HELD | META}
    other.decide(send_ours)
    other.deliver()
    loser, record = (one, first) if send_ours else (other, second)
    assert not agree([loser])
    if send_ours:
        void(loser, record)
    else:
        give_up(loser, record, "body")
    loser.deliver()
    assert whole_visits(one) == {0: HELD | META | {"body.mood": mood}} and agree(laptops)


@in_redcap
def test_a_project_without_the_signature_form_takes_parts_and_the_test_says_what_the_score_needs(laptops):
    server = laptops[0].edc.server
    assert not [each for each in connection.check(laptops[0].casebook) if each.level != "ok"]
    server.metadata = [row for row in server.metadata if row["form_name"] != "visitbook_signature"]
    assert [each for each in connection.check(laptops[0].casebook) if "meta_load can be" in each.text]
    shared(laptops)
    assert list(laptops[0].visits().values()) == [HELD | META] and agree(laptops)


@in_redcap
def test_an_edit_in_redcap_concerns_only_the_part_whose_form_it_is(laptops):
    (one, other), (body, meta) = laptops, shared(laptops)
    one.edc.edit(PARTICIPANT, body, "body.mood", "2")
    assert (agree([one]), agree([other])) == (False, True)
    other.site.amend(meta, {"meta.dose.1": 1})
    other.deliver()
    one.site.amend(body, {"body.remark": "second"})
    assert one.conflict() == [("mood", "1", "2")]


@in_redcap
def test_the_date_of_a_visit_that_occurs_once_is_corrected_part_by_part(laptops):
    for clinic, record in zip(laptops, shared(laptops, "Entry"), strict=True):
        visits.move(clinic.session, record, "The wrong day", day=DAY - timedelta(1))
        clinic.site.sign(record)
        clinic.deliver()
    assert whole_visits(laptops[0]) == {-1: HELD | META} and agree(laptops)


@in_redcap
@pytest.mark.parametrize("imports", [0, 1, 2])
def test_a_parts_move_into_another_visit_can_be_interrupted_after_any_import(laptops, imports):
    (one, other), (_body, meta) = laptops, shared(laptops)
    sign(one, ANSWERS, days=-7)
    one.deliver()
    visits.move(other.session, meta, "The wrong day", day=DAY - timedelta(7))
    other.site.sign(meta)
    allowed = iter(range(imports + 1))

    def fail_later(request):
        writes = "data" in request.fields or "file" in request.files
        return writes and next(allowed, None) is None and Reply(500, "")

    one.edc.server.interfere = fail_later
    other.stuck()
    one.edc.server.interfere = lambda request: None
    other.deliver()
    assert whole_visits(one) == {0: HELD, -7: HELD | META}
    assert scores(one) == [None, "141"] and agree(laptops)


@pytest.mark.parametrize("edc", ["odk"], indirect=True)
def test_a_submission_says_of_which_visit_it_is_a_part_and_who_rated_its_forms(laptops):
    _body, meta = shared(laptops)
    assert laptops[0].edc.xml(meta).findtext("visit/notes").splitlines() == [
        f"One part of the visit {PARTICIPANT}, {YEARLY}, {DAY}, site S01",
        "meta: rated by Test Nurse, signed by Test Nurse",
        "Left to a colleague: body",
    ]


@pytest.mark.parametrize("edc", ["redcap", "odk"], indirect=True)
def test_a_statement_is_named_as_what_it_is_and_is_no_safety_alert(laptops):
    clinic = laptops[0]
    record = state(clinic.site, StatementType.TRANSFER, site="S02")
    clinic.deliver()
    if clinic.edc.kind == "redcap":
        (row,) = clinic.edc.rows(PARTICIPANT)
        title, text, alerts = (row[f"vb_sig_{name}"] for name in ("subject", "reason", "alerts"))
    else:
        title, text, alerts = (
            clinic.edc.xml(record).findtext(f"visit/{name}") for name in ("type", "notes", "alerts")
        )
    assert title.startswith("Transfer") and text == "Asked\nNew site: S02" and not alerts
