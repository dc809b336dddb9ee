"""An alert in a row that cannot be imported is work for a rater all the same."""

import pytest

from forms.answers import Key
from forms.errors import Refused
from store.audit import audit_log
from store.audit.verification import verify
from store.delivery import findings, outbox
from store.errors import Denied
from store.records import visits
from store.roles import Role
from store.safety import alerts, notices, status
from tests.support.findings import ATTEMPT, INTENT, deliver, import_rows, start_visit, table_row
from tests.support.sites import PARTICIPANT


@pytest.fixture
def typist(clinic):
    return clinic.colleague("typist", Role.TRANSCRIBER)


@pytest.mark.parametrize(
    ("fault", "whose"),
    [({"mood": "x"}, PARTICIPANT), ({"visdat": "31.31.2026"}, PARTICIPANT), ({"subjid": "Erika B."}, "")],
    ids=["a bad answer", "a bad date", "a bad identifier"],
)
def test_it_is_on_the_worklist_and_in_the_audit_trail_once(clinic, typist, tmp_path, fault, whose):
    for _again in range(2):
        outcome = import_rows(typist, tmp_path, [table_row(attempt="1") | fault])
    (alert,) = alerts.waiting(clinic.session)
    assert (outcome.refused, [(each.id, each.imported) for each in outcome.alerts]) == (
        1,
        [(alert.id, False)],
    )
    assert (alert.participant, alert.report_by.isoformat()) == (whose, "2026-03-04T10:00:00+01:00")
    assert "table.csv, row 1" in status.state_text(alert)
    assert [each.name for each in audit_log.search(clinic.session, "refused row")] == ["Test Typist"]
    assert "Erika" not in str(findings.unsent(clinic.casebook))

    with pytest.raises(Denied):
        alerts.acknowledge(typist, alert.id, "Seen")
    alerts.acknowledge(clinic.session, alert.id, "Called the participant", recent=True)
    assert [each.action for each in alerts.waiting(clinic.session)] == ["Called the participant"]
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    assert alerts.waiting(clinic.session) == verify(clinic.session) == []


def test_the_corrected_row_takes_the_finding_over_with_its_deadline(clinic, typist, clock, tmp_path):
    import_rows(typist, tmp_path, [table_row(attempt="1", mood="x")])
    [before], [sent] = alerts.waiting(clinic.session), findings.unsent(clinic.casebook)
    alerts.acknowledge(clinic.session, before.id, "Seen")
    clock.move(hours=5)
    assert import_rows(typist, tmp_path, [table_row(attempt="1", mood="2")]).imported == 1
    [after] = alerts.waiting(clinic.session)
    assert (after.id, after.report_by, after.open) == (before.id, before.report_by, True)
    payload = outbox.envelope(clinic.casebook, clinic.sign(after.record)).payload
    assert [payload.finding_of(each) for each in payload.alerts] == [sent.facts.id]
    deliver(clinic)
    assert alerts.waiting(clinic.session) == verify(clinic.session) == []


def test_another_visits_answer_does_not_take_it_over(clinic, tmp_path):
    import_rows(clinic.session, tmp_path, [table_row(day="2026-02-02", attempt="1", mood="x")])
    clinic.answer(start_visit(clinic), {ATTEMPT: 1})
    assert len(alerts.episodes(alerts.waiting(clinic.session))) == 2


def test_a_row_that_contradicts_the_casebook_raises_what_the_casebook_lacks(clinic, tmp_path):
    clinic.answer(record := start_visit(clinic), {ATTEMPT: 0, INTENT: 1})
    assert import_rows(clinic.session, tmp_path, [table_row(attempt="1", intent="1")]).refused == 1
    assert [(each.message, each.record) for each in alerts.waiting(clinic.session)] == [
        ("Attempt", ""),
        ("Intent", record),
    ]


def test_two_events_of_one_log_are_two_findings_although_both_are_row_one(clinic, tmp_path):
    for onset in ("2026-01-05", "2026-02-05"):
        row = table_row(enr="1", died="1", onset=onset, learned="soon") | {"visit": "Log"}
        import_rows(clinic.session, tmp_path, [row])
    assert sorted(each.happened for each in alerts.waiting(clinic.session)) == ["2026-01-05", "2026-02-05"]


def test_rows_that_name_nobody_are_separate_work_and_cannot_go_in_a_notice(clinic, tmp_path):
    rows = [table_row("?", attempt="1", intent="1"), table_row("??", attempt="1")]
    import_rows(clinic.session, tmp_path, rows)
    episodes = alerts.episodes(waiting := alerts.waiting(clinic.session))
    assert sorted(map(len, episodes)) == [1, 2]
    assert [alerts.episode_of(clinic.session, each[0].id) for each in episodes] == episodes
    with pytest.raises(Refused, match="names no participant"):
        notices.send_notice(clinic.signer(), [waiting[0].id], "Unknown")


def test_a_safety_notice_reports_it(clinic, tmp_path):
    import_rows(clinic.session, tmp_path, [table_row(attempt="1", mood="x")])
    (alert,) = alerts.waiting(clinic.session)
    notices.send_notice(clinic.signer(), [alert.id], "Admitted")
    deliver(clinic)
    assert alerts.view(clinic.session, alert.id).reported == "delivered"
    assert verify(clinic.session) == []


def test_only_a_clinician_corrects_its_recency(clinic, typist, tmp_path):
    import_rows(typist, tmp_path, [table_row(attempt="1", mood="x")])
    (alert,) = alerts.waiting(clinic.session)
    alerts.acknowledge(clinic.session, alert.id, "Called the participant", recent=True)
    with pytest.raises(Denied):
        alerts.correct_recency(typist, [alert.id], False, "Long ago")
    assert alerts.waiting(clinic.session)
    alerts.correct_recency(clinic.session, [alert.id], False, "Long ago")
    assert alerts.waiting(clinic.session) == verify(clinic.session) == []


def test_the_corrected_row_is_asked_again_whether_it_is_recent(clinic, tmp_path):
    import_rows(clinic.session, tmp_path, [table_row(attempt="1", mood="x")])
    (before,) = alerts.waiting(clinic.session)
    alerts.acknowledge(clinic.session, before.id, "Years ago", recent=False)
    import_rows(clinic.session, tmp_path, [table_row(attempt="1", mood="2")])
    assert [(each.recent, each.report_by) for each in alerts.waiting(clinic.session)] == [
        (None, before.report_by)
    ]


def test_a_row_corrected_to_no_shows_its_alert_as_corrected(clinic, typist, tmp_path):
    import_rows(typist, tmp_path, [table_row(attempt="1", mood="x")])
    import_rows(typist, tmp_path, [table_row(attempt="0", mood="1")])
    (alert,) = alerts.waiting(clinic.session)
    assert (alert.holds, alert.open) == (False, True)
    alerts.acknowledge(clinic.session, alert.id, "The table had a slip")
    assert status.on_worklist(clinic.session) == verify(clinic.session) == []


@pytest.mark.parametrize("order", [1, -1])
def test_another_row_of_the_same_table_corrects_nothing(clinic, typist, tmp_path, order):
    rows = [table_row(attempt="1", mood="x"), table_row(attempt="0", mood="1")]
    import_rows(typist, tmp_path, rows[::order])
    assert [each.holds for each in alerts.waiting(clinic.session)] == [True]


def test_a_rater_withdraws_the_alert_of_a_row_that_came_in_under_another_identifier(clinic, typist, tmp_path):
    (refused,) = import_rows(typist, tmp_path, [table_row("Erika B.", attempt="1")]).alerts
    (imported,) = import_rows(typist, tmp_path, [table_row(attempt="1")]).alerts
    with pytest.raises(Refused, match="Correct its answer instead"):
        alerts.withdraw(clinic.session, [refused.id, imported.id], "Twice")
    assert len(alerts.waiting(clinic.session)) == 2
    alerts.withdraw(clinic.session, [refused.id], "Imported with the right identifier")
    assert [each.id for each in status.on_worklist(clinic.session)] == [imported.id]
    assert alerts.view(clinic.session, refused.id).acknowledged_by == "Test Rater"
    assert verify(clinic.session) == []


def follow_up(**cells):
    return table_row(sid1="0", sid2="0", **cells) | {"visit": "Follow Up"}


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        ({"sbh1": "2", "sbh1n": "1"}, ["urgent"]),
        ({"sbh1": "", "attmpt2": "2026-02-20"}, ["urgent"]),
        ({"sbh1": "yes!", "sbh1n": ""}, ["review"]),
        ({"sbh1": "", "sbh1n": "0"}, []),
        ({"sbh1": "0", "attmpt2": "2026-02-20"}, []),
    ],
)
def test_a_safety_question_that_is_unreadable_or_empty_beside_its_details_raises_an_alert(
    site, tmp_path, cells, levels
):
    import_rows(site.session, tmp_path, [follow_up(sbh7="0", **cells)])
    assert [(each.key.variable, each.level) for each in alerts.waiting(site.session)] == [
        ("sbh1", level) for level in levels
    ]


@pytest.mark.parametrize(("answer", "left"), [("1", ["Suicide attempt"]), ("0", [])])
def test_the_alert_of_an_unreadable_answer_ends_with_the_corrected_row(site, tmp_path, answer, left):
    for written in ("yes!", answer):
        import_rows(site.session, tmp_path, [follow_up(sbh1=written, sbh7="0")])
    assert [each.message for each in alerts.waiting(site.session)] == left


def event(number, learned, onset=""):
    cells = {"enr": str(number), "died": "1", "learned": learned, "onset": onset}
    return {"subjid": PARTICIPANT, "visit": "Log", "visdat": "2026-03-02", **cells}


def events_in_log(clinic):
    (log,) = visits.listed(clinic.session)
    evaluation = clinic.view(log.id).evaluation
    return [evaluation.value(Key("events", "learned", row)) for row in evaluation.rows("events", "reports")]


@pytest.mark.parametrize("dealt_with", [False, True])
@pytest.mark.parametrize("reason", ["", "Weekly table"])
def test_a_second_event_under_the_same_number_is_refused_and_has_its_own_alert(
    clinic, tmp_path, dealt_with, reason
):
    (first,) = import_rows(clinic.session, tmp_path, [event(1, "2026-02-10", "2026-02-09")]).alerts
    if dealt_with:
        alerts.acknowledge(clinic.session, first.id, "Spoke to the family")
        alerts.reported_otherwise(clinic.session, first.id, "Phoned")
    outcome = import_rows(clinic.session, tmp_path, [event(1, "2026-03-02", "2026-03")], overwrite=reason)
    (second,) = outcome.alerts
    assert (outcome.refused, events_in_log(clinic)) == (1, ["2026-02-10"])
    assert "Give it a number of its own" in outcome.problems[0].message
    waiting = {second.id} if dealt_with else {first.id, second.id}
    assert {each.id for each in alerts.waiting(clinic.session)} == waiting != {first.id}

    import_rows(clinic.session, tmp_path, [event(2, "2026-03-02", "2026-03")])
    assert events_in_log(clinic) == ["2026-02-10", "2026-03-02"]
    assert {each.id for each in alerts.waiting(clinic.session)} == waiting
    assert alerts.view(clinic.session, second.id).key.row == 2
    assert verify(clinic.session) == []


@pytest.mark.parametrize("onset", ["", "2026-02"])
def test_an_event_with_another_report_date_is_never_taken_for_the_one_that_was_closed(
    clinic, tmp_path, onset
):
    (first,) = import_rows(clinic.session, tmp_path, [event(1, "2026-02-10", onset)]).alerts
    alerts.acknowledge(clinic.session, first.id, "Spoke to the family")
    alerts.reported_otherwise(clinic.session, first.id, "Phoned")
    (second,) = import_rows(clinic.session, tmp_path, [event(1, "2026-02-27", onset)]).alerts
    assert [each.id for each in alerts.waiting(clinic.session)] == [second.id] != [first.id]


def test_one_changed_date_is_a_correction(clinic, tmp_path):
    import_rows(clinic.session, tmp_path, [event(1, "2026-02-10", "2026-02-09")])
    outcome = import_rows(
        clinic.session, tmp_path, [event(1, "2026-02-10", "2026-02-08")], overwrite="Misread"
    )
    assert (outcome.refused, [each.happened for each in alerts.waiting(clinic.session)]) == (
        0,
        ["2026-02-08"],
    )


def test_a_withdrawn_alert_comes_back_if_its_row_is_imported_again(clinic, tmp_path):
    (alert,) = import_rows(clinic.session, tmp_path, rows := [table_row(attempt="1", mood="x")]).alerts
    alerts.withdraw(clinic.session, [alert.id], "A test row")
    import_rows(clinic.session, tmp_path, rows)
    assert [(each.id, each.open, bool(each.report_by)) for each in alerts.waiting(clinic.session)] == [
        (alert.id, True, True)
    ]


def reportable(number, term, kind="1", **cells):
    row = {"subjid": PARTICIPANT, "visit": "General", "visdat": "2026-03-02", "enr": str(number)}
    return row | {"evtdtc": "2026-03-01", "evtcode": kind, "evtterm": term, "evtstdtc": "2026-02", **cells}


@pytest.fixture
def enroll(new_site, clock):
    return new_site("enroll-hd", clock=clock)


def closed(site, outcome):
    (alert,) = outcome.alerts
    alerts.acknowledge(site.session, alert.id, "Seen by the psychiatrist")
    alerts.reported_otherwise(site.session, alert.id, "Phoned")
    return alert


@pytest.mark.parametrize("reason", ["", "Weekly table"])
def test_an_event_of_another_name_is_another_event_although_the_dates_agree(enroll, tmp_path, reason):
    first = closed(enroll, import_rows(enroll.session, tmp_path, [reportable(1, "Attempt by overdose")]))
    outcome = import_rows(enroll.session, tmp_path, [reportable(1, "Attempt by hanging")], overwrite=reason)
    assert outcome.refused == 1
    assert [each.id for each in alerts.waiting(enroll.session)] == [outcome.alerts[0].id] != [first.id]


@pytest.mark.parametrize("term", ["Overdose", "Overdos of tablets"])
def test_a_name_that_is_mended_or_added_to_is_taken_and_must_be_looked_at_again(enroll, tmp_path, term):
    closed(enroll, import_rows(enroll.session, tmp_path, [reportable(1, "Overdos")]))
    outcome = import_rows(enroll.session, tmp_path, [reportable(1, term)], overwrite="Spelling")
    (again,) = alerts.waiting(enroll.session)
    assert (outcome.refused, again.open, again.reported) == (0, True, None)


@pytest.mark.parametrize("change", [{"evtterm": "Overdose, twice"}, {"evtstdtc": "2026-02-27"}])
def test_a_changed_event_has_one_alert_whether_or_not_it_is_then_imported(enroll, tmp_path, change):
    first = closed(enroll, import_rows(enroll.session, tmp_path, [reportable(1, "Overdose")]))
    rows = [reportable(1, "Overdose") | change]
    (refused,) = import_rows(enroll.session, tmp_path, rows).alerts
    assert [each.id for each in alerts.waiting(enroll.session)] == [refused.id] != [first.id]
    import_rows(enroll.session, tmp_path, rows, overwrite="Weekly table")
    assert [(each.id, each.open) for each in alerts.waiting(enroll.session)] == [(first.id, True)]
    assert verify(enroll.session) == []


def test_a_text_that_a_later_table_fills_in_raises_the_finding_anew(enroll, tmp_path):
    closed(enroll, import_rows(enroll.session, tmp_path, [reportable(1, "")]))
    import_rows(enroll.session, tmp_path, [reportable(1, "Second attempt")])
    assert [each.open for each in alerts.waiting(enroll.session)] == [True]


def test_news_that_leaves_an_events_kind_dates_and_texts_alone_raises_nothing(enroll, tmp_path):
    closed(enroll, import_rows(enroll.session, tmp_path, [reportable(1, "Overdose", evtongo="1")]))
    outcome = import_rows(
        enroll.session, tmp_path, [reportable(1, "Overdose", evtongo="0")], overwrite="Ended"
    )
    assert (outcome.imported, alerts.waiting(enroll.session)) == (1, [])


def test_a_death_does_not_take_over_the_closed_alert_of_a_refused_attempt(enroll, tmp_path):
    attempt = closed(enroll, import_rows(enroll.session, tmp_path, [reportable(1, "Overdose", evtongo="x")]))
    import_rows(enroll.session, tmp_path, [reportable(1, "Overdose", kind="2")])
    (death,) = alerts.waiting(enroll.session)
    assert (death.id != attempt.id, death.reported, bool(death.report_by)) == (True, None, True)


def test_an_unclear_answer_becomes_urgent_when_a_later_table_gives_details(site, tmp_path):
    for cells in ({"sbh1": "yes!"}, {"sbh1": "", "attmpt2": "2026-02-20"}):
        import_rows(site.session, tmp_path, [follow_up(sbh7="0", **cells)])
    assert [each.facts.level for each in findings.unsent(site.casebook)] == ["urgent"]
