from datetime import date

from store.records import visits
from store.safety import history
from tests.support.findings import ATTEMPT, INTENT, THOUGHTS, WHEN, import_rows, start_visit, table_row


def test_a_later_visit_shows_earlier_alerts_with_their_dates_and_findings_first(clinic, tmp_path):
    first = start_visit(clinic, day=date(2025, 3, 1))
    clinic.answer(first, {ATTEMPT: 1, WHEN: "2024-11", INTENT: 1})
    clinic.answer(first, {INTENT: 0})
    second = start_visit(clinic, day=date(2025, 9, 1))
    clinic.answer(second, {THOUGHTS: 1})
    import_rows(clinic.session, tmp_path, [table_row(day="2025-10-01", intent="1", mood="x")])
    clinic.answer(voided := start_visit(clinic, day=date(2025, 11, 1)), {ATTEMPT: 1})
    visits.void(clinic.session, voided, "Somebody else's")
    clinic.answer(start_visit(clinic, "999-999-999"), {ATTEMPT: 1})

    earlier = history.earlier_alerts(clinic.session, start_visit(clinic))
    assert [(str(each.date), each.message, each.happened) for each in earlier] == [
        ("2025-10-01", "Intent", None),
        ("2025-03-01", "Attempt", "2024-11"),
        ("2025-09-01", "Thoughts", None),
    ]
    study = clinic.casebook.study()
    assert history.shown_before(study, "risk", earlier) == earlier
    assert history.shown_before(study, "events", earlier) == []
    assert [each.message for each in history.earlier_alerts(clinic.session, second)] == ["Attempt"]
