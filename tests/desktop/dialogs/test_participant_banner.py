from datetime import date

import pytest

from desktop.dialogs.participant_banner import ParticipantBanner
from store import settings
from store.records import record_forms, visits
from store.records.views import Provenance
from store.safety import alerts
from tests.support.participants import typed_again
from tests.support.sites import PARTICIPANT

WHO = {"demog.sex": "f", "demog.brthdtc": "1971-05-17"}


@pytest.fixture
def enroll(new_site):
    return new_site("enroll-hd")


def test_it_shows_sex_and_the_year_of_birth_but_never_the_day(qtbot, enroll):
    enroll.answer(enroll.start(visit_type="General"), WHO)
    banner = ParticipantBanner(enroll.session, PARTICIPANT)
    assert banner.text() == f"{PARTICIPANT} · Female · Born 1971 · screening"
    assert "05-17" not in banner.toolTip()


def test_a_study_that_names_nothing_shows_the_identifier_and_the_findings_that_hold(qtbot, site):
    baseline = site.start(day=date(2024, 3, 1))
    banner = ParticipantBanner(site.session, PARTICIPANT)
    assert banner.text() == PARTICIPANT
    site.answer(baseline, {"cssrsbl.sbh1": 1})
    later = site.start(visit_type="Follow Up", day=date(2025, 3, 1))
    [slip] = site.answer(later, {"pbas.pbas2sv": 3}).raised
    banner.refresh()
    assert "History of risk: Suicide attempt (and 1 more), last recorded 2025-03-01" in banner.text()
    site.answer(later, {"pbas.pbas2sv": 0})
    alerts.acknowledge(site.session, slip.id, "A slip")
    banner.refresh()
    assert "History of risk: Suicide attempt, last recorded 2024-03-01" in banner.text()
    banner.refresh("111-111-111")
    assert banner.text() == "111-111-111"


def test_the_finding_of_a_voided_visit_stays_and_is_marked(qtbot, site):
    site.answer(record := site.start(), {"cssrsbl.sbh1": 1})
    visits.void(site.session, record, "Wrong date")
    banner = ParticipantBanner(site.session, PARTICIPANT)
    assert "Suicide attempt (removed, but not yet confirmed as a slip)" in banner.text()
    banner.resize(banner.sizeHint().width() - 20, 30)
    assert banner.painted_texts()[-1] == "Risk, not yet confirmed as a slip"


def test_at_any_width_it_keeps_the_identifier_and_says_risk_in_words(qtbot, enroll):
    enroll.answer(enroll.start(visit_type="General"), WHO)
    enroll.answer(enroll.start(), {"cssrsbl.sbh1": 1})
    banner = ParticipantBanner(enroll.session, PARTICIPANT)
    for width in range(banner.minimumSizeHint().width(), banner.sizeHint().width() + 40, 20):
        banner.resize(width, 30)
        banner.grab()
        assert banner.painted_texts()[0] == PARTICIPANT
        assert "risk" in banner.painted_texts()[-1].lower()
    assert " · ".join(banner.painted_texts()) == banner.text()


def test_a_first_entry_is_not_shown_until_the_second_is_typed(qtbot, enroll):
    settings.change_settings(enroll.session, settings.SiteSettings(double_entry=True))
    log = enroll.start(visit_type="General")
    record_forms.open_form(enroll.session, log, "demog", Provenance("paper", "Test Clinician"))
    enroll.answer(log, WHO)
    banner = ParticipantBanner(enroll.session, PARTICIPANT)
    assert "1971" not in banner.text()
    typed_again(enroll, log, "demog", WHO)
    banner.refresh()
    assert "1971" in banner.text()


def test_a_death_comes_first_and_stays_when_there_is_little_room(qtbot, enroll):
    record_forms.include(enroll.session, log := enroll.start(visit_type="General"), "mortality")
    enroll.answer(log, WHO | {"mortality.dssdtc": "2025-02-01"})
    banner = ParticipantBanner(enroll.session, PARTICIPANT)
    assert banner.text().startswith(f"{PARTICIPANT} · Died 2025-02-01 · Female")
    banner.resize(banner.minimumSizeHint())
    assert banner.painted_texts()[:2] == [PARTICIPANT, "Died 2025-02-01"]
