"""Nobody is cleared against the casebook's other records, and a puncture keeps its alert and its call."""

from datetime import date

import pytest

from forms.answers import ROW
from forms.spreadsheets.source import MatchedTable, Options
from store import studies
from store.corrections import amendments
from store.importing.running import import_table
from store.participants import merging, withdrawal
from store.records import visits, worklist
from store.records.parts import leaving
from tests.studies.hdclarity.participant import Participant
from tests.studies.released import released_study
from tests.support.hdclarity import eligible_answers, eligible_forms
from tests.support.parts import last_envelope
from tests.support.sites import PARTICIPANT

AFTER_PUNCTURE = {"aeser": 1, "aerel": 1, "aerelnst": 1, "aesev": 3, "aeout": 1}
SAMPLING_FORMS = ["eligibilityspl", "motor", "csf", "csfquality"]
CLEARED = "eligibilityspl.cleared"
CALL_DUE = {"Phone Contact Y0": ("2025-03-11", "2025-03-17")}


@pytest.fixture
def she(new_site):
    return Participant(new_site)


def open_alerts(she, record):
    return [(each.level, each.message.split(":")[0]) for each in she.site.view(record).alerts if each.open]


def withdraws(she, day):
    withdrawal.withdraw(she.site.signer(), PARTICIPANT, "Her wish", date.fromisoformat(day))


def test_a_serious_event_in_an_unsigned_log_stops_later_punctures_but_not_its_own(she):
    she.attends("Screening Y0", "2025-03-01")
    first = she.site.fill(she.begins("Sampling Y0", "2025-03-10"))
    event = {f"aelog.{name}.1": each for name, each in (AFTER_PUNCTURE | {"aestdat": "2025-03-10"}).items()}
    she.begins("Events", "2025-03-11", {"aelog.aeyn": 1, "aelog.events.1": ROW, **event})
    assert she.value(first, CLEARED) == "1"
    repeat = she.begins("Repeat Sampling Y0", "2025-04-20")
    assert she.value(repeat, CLEARED) is None
    assert open_alerts(she, repeat) == [("urgent", "Puncture without clearance")]
    she.site.sign(she.site.fill(repeat))
    assert last_envelope(she.site, repeat).faults(she.site.casebook.study()) == []
    assert she.value(she.begins("Screening Y1", "2026-03-01"), "eligibilityscr.cleared") is None


def test_events_in_a_log_of_release_0_1_are_unknown_and_clear_nobody(new_site, clarity):
    she = Participant(new_site, released_study("hdclarity"))
    she.attends("Screening Y0", "2025-03-01")
    she.has_event("2025-03-05", AFTER_PUNCTURE, {"aesdth": 0, "aeout": 1, "aedis": 0})
    studies.add(she.site.session, clarity)
    studies.switch_on(she.site.session, clarity.hash)
    sampling = she.begins("Sampling Y0", "2025-03-10")
    assert she.value(sampling, CLEARED) is None
    assert "move the Events log" in she.objections(sampling)[1]


def test_a_screening_that_fails_after_its_puncture_raises_an_alert_and_the_call_stays_due(she):
    screening = she.attends("Screening Y0", "2025-03-01")
    she.attends("Sampling Y0", "2025-03-10")
    visits.amend(she.site.session, screening, "The source says otherwise")
    she.site.answer(screening, {"enrollment.ec9": 1, "enrollment.wvr": 0})
    ((level, message),) = open_alerts(she, screening)
    assert level == "urgent" and "its Sampling records a puncture" in message
    assert (she.state, she.due) == ("excluded", CALL_DUE)


@pytest.mark.parametrize("by_statement", [False, True])
def test_the_call_stays_due_for_somebody_who_leaves_on_the_day_of_the_puncture(she, by_statement):
    she.attends("Screening Y0", "2025-03-01")
    she.attends("Sampling Y0", "2025-03-10")
    if by_statement:
        withdraws(she, "2025-03-10")
    else:
        she.attends("Premature End", "2025-03-10", {"end.dsterm": 3})
    assert she.due == CALL_DUE
    assert [each.window.visit_type for each in worklist.due(she.site.session)] == ["Phone Contact Y0"]


@pytest.mark.parametrize(("withdrawn_on", "cleared"), [("2025-03-10", None), ("2025-03-11", "1")])
def test_a_withdrawal_up_to_its_day_takes_the_clearance_from_a_sampling(she, withdrawn_on, cleared):
    she.attends("Screening Y0", "2025-03-01")
    sampling = she.begins("Sampling Y0", "2025-03-10")
    withdraws(she, withdrawn_on)
    assert she.value(sampling, CLEARED) == cleared


def test_the_dataset_ends_on_the_day_of_death(she):
    she.attends("Screening Y0", "2025-03-01")
    she.has_event("2025-03-05", {"aesev": 5, "aeout": 6, "aeser": 1}, {"aesdth": 1})
    assert she.exported("pds", "participation", "rfendy") == ["4"]


def test_the_dataset_ends_on_the_day_of_leaving_at_an_eligibility_check(she):
    she.attends("Screening Y0", "2025-03-01")
    she.attends("Sampling Y0", "2025-03-10", {"eligibilityspl.ics": 0, "eligibilityspl.wvrno": 3})
    assert she.exported("pds", "participation", "rfendy") == ["9"]


@pytest.mark.parametrize(("gait", "cause"), [("1", "Partial sampling”"), ("often", "often")])
def test_a_refused_row_is_judged_with_the_other_records_and_names_its_cause(she, tmp_path, gait, cause):
    she.attends("Screening Y0", "2025-03-01")
    cells = {"subjid": PARTICIPANT, "visit": "Sampling Y0", "visdat": "2025-03-10", "gait": gait}
    cells |= eligible_forms("Sampling Y0", None)["eligibilityspl"]
    cells |= {"secsf3": 1, "lblpcnt": 1, "lblpvol": 0, "lblpvolu": 0, "leukcnt1": 50}
    (path := tmp_path / "row.csv").write_text(f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n")
    table, said = MatchedTable(path, she.site.casebook.study(), Options(SAMPLING_FORMS)), []
    outcome = import_table(she.site.session, table, table.survey(date(2029, 1, 1)), each_problem=said.append)
    (error,) = (each.message for each in said if each.level == "error")
    assert outcome.refused == 1 and cause in error
    assert not [each for each in said if "cleared" in each.message or each.column == "raterid"]
    assert [each.message for each in outcome.alerts] == ["Raised white cell count in the CSF"]


OTHER = "987-654-321"
FAILED = {"enrollment.ec9": 1, "enrollment.wvr": 0}


def failed_screening_of_another(she, day):
    record = she.attends("Screening Y0", day, FAILED)
    visits.move(she.site.session, record, "Wrong person", participant=OTHER)
    she.site.sign(record)
    return record


@pytest.mark.parametrize("day", ["2025-02-20", "2025-03-05"])
def test_a_merge_that_puts_a_puncture_under_a_failed_screening_raises_an_alert(she, day):
    failed = failed_screening_of_another(she, day)
    passed = she.attends("Screening Y0", "2025-03-01")
    sampling = she.attends("Sampling Y0", "2025-03-10")
    merging.merge(she.site.signer(), PARTICIPANT, OTHER, "One person")
    visits.void(she.site.session, passed, "Entered twice")
    ((level, message),) = open_alerts(she, failed)
    assert level == "urgent" and "its Sampling records a puncture" in message
    assert she.value(sampling, "csf.lblpvol") == "20"
    she.site.sign(she.site.fill(failed))
    assert last_envelope(she.site, failed).faults(she.site.casebook.study()) == []


@pytest.mark.parametrize("where", [None, {"participant": OTHER}, {"day": date(2025, 3, 11)}])
def test_a_puncture_that_loses_its_screening_is_reopened_with_an_alert(she, where):
    screening = she.attends("Screening Y0", "2025-03-01")
    sampling = she.attends("Sampling Y0", "2025-03-10")
    changed = (visits.move if where else visits.void)(she.site.session, screening, "A mistake", **where or {})
    assert [each.view.id for each in changed.reopened] == [sampling]
    ((_level, message),) = open_alerts(she, sampling)
    assert "no eligibility check and screening that clear this puncture" in message
    assert sampling in [each.id for each in worklist.unsigned(she.site.session)]
    she.site.sign(she.site.fill(sampling))
    assert last_envelope(she.site, sampling).faults(she.site.casebook.study()) == []


def test_a_move_that_leaves_the_clearance_leaves_the_sampling_signed(she):
    screening = she.attends("Screening Y0", "2025-03-01")
    she.attends("Sampling Y0", "2025-03-10")
    visits.move(she.site.session, screening, "A mistake", day=date(2025, 3, 2))
    assert [each.id for each in worklist.unsigned(she.site.session)] == [screening]


@pytest.mark.parametrize(("log", "row"), [({"aeser": 0}, 1), ({"aeser": 0, "aerelnst": 4}, 9)])
def test_a_report_that_does_not_fit_the_log_clears_nobody(she, log, row):
    she.attends("Screening Y0", "2025-03-01")
    she.attends("Sampling Y0", "2025-03-10")
    she.has_event("2025-03-11", AFTER_PUNCTURE | log, {"aenum": row, "aesdth": 0, "aeout": 1, "aedis": 0})
    repeat = she.begins("Repeat Sampling Y0", "2025-04-20")
    assert she.value(repeat, CLEARED) is None
    assert "Correct the log or the report" in she.objections(repeat)[1]


def test_full_forms_that_a_move_hides_cannot_be_signed_away(she):
    failed_screening_of_another(she, "2025-03-01")
    she.attends("Screening Y0", "2025-03-01")
    sampling = she.attends("Sampling Y0", "2025-03-10")
    visits.move(she.site.session, sampling, "Wrong person", participant=OTHER)
    she.site.answer(sampling, {"eligibilityspl.lpanyway": 0})
    stops, warns = she.objections(sampling)
    assert "CSF Collection and Processing is filled in, and this answer hides it" in stops
    assert "An answer is needed, because Blood Processing holds answers" in stops
    assert "Blood Processing holds answers but no longer applies" in warns
    she.site.answer(sampling, {"eligibilityspl.lpanyway": 1, "eligibilityspl.bdanyway": 1})
    she.site.sign(she.site.fill(sampling))


def test_discarding_the_amendment_that_cleared_a_puncture_raises_an_alert(she):
    screening = she.attends("Screening Y0", "2025-03-01", {"enrollment.ec8": 1, "enrollment.wvr": 0})
    visits.amend(she.site.session, screening, "A mistake")
    she.site.answer(screening, {"enrollment.ec8": 0})
    sampling = she.attends("Sampling Y0", "2025-03-10")
    amendments.discard(she.site.session, screening, "It was right")
    assert "urgent" in [level for each in (screening, sampling) for level, _text in open_alerts(she, each)]


def test_a_part_whose_answered_forms_no_longer_apply_is_not_voided(she):
    screening = she.attends("Screening Y0", "2025-03-01")
    day, site = date(2025, 3, 10), she.site
    given = eligible_answers("Sampling Y0", day)
    first = site.start(PARTICIPANT, "Sampling Y0", day)
    leaving.leave(site.session, first, ["csf", "csfquality", "blood"])
    site.answer(first, {key: each for key, each in given.items() if key.form == "eligibilityspl"})
    site.sign(site.fill(first), partial=True)
    second = site.start(PARTICIPANT, "Sampling Y0", day)
    site.answer(second, {key: each for key, each in given.items() if key.form == "csf"})
    visits.amend(site.session, screening, "The source says otherwise")
    site.answer(screening, {"enrollment.ec9": 1, "enrollment.wvr": 0})
    visits.amend(site.session, first, "Look again")
    site.answer(first, {"eligibilityspl.ec7": 1})
    assert not site.view(second).void
