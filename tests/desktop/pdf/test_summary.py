import re
from datetime import date

import pytest
from pypdf import PdfReader

from desktop.pdf.site import save_summary
from forms.errors import Refused
from store.audit import audit_log
from store.safety import alerts
from tests.support.participants import NO_IDEATION, complete, drugs, follow_up, of_form
from tests.support.sites import PARTICIPANT

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.fixture
def printed(tmp_path):
    def only_page(site):
        save_summary(site.session, PARTICIPANT, path := tmp_path / "summary.pdf")
        [page] = PdfReader(path, strict=True).pages
        return " ".join(page.extract_text().split())

    return only_page


def test_the_history_of_risk_comes_before_medication_and_scores(new_site, printed):
    site = new_site("enroll-hd")
    who = {"demog.sex": "f", "demog.brthdtc": "1971-05-17"}
    site.answer(site.start(visit_type="General"), who | drugs(["Sertraline"]))
    site.answer(site.start(day=date(2023, 3, 1)), {"cssrsbl.sbh1": 1})
    complete(site, follow_up(site, 2024, {"pbas.pbas2sv": 3} | of_form("cssrsfup", NO_IDEATION)), "cssrsfup")
    page = printed(site)
    in_order = (
        "Female · Born 1971",
        "History of risk Suicide attempt Recorded 2023-03-01",
        "Moderate or severe suicidal thoughts Recorded 2024-03-01",
        "Sertraline 12.5 mg",
        "Not known whether it is still taken",
        "Supplements",
        "2024-03-01*",
        "In progress",
        "0† No ideation",
    )
    assert re.search(".*".join(map(re.escape, in_order)), page)
    assert "05-17" not in page
    assert "left out" not in page


def test_no_finding_is_not_called_no_risk_and_a_corrected_slip_is_no_history(site, printed):
    [slip] = site.answer(record := site.start(), {"cssrsbl.sbh1": 1}).raised
    site.answer(record, {"cssrsbl.sbh1": 0})
    page = printed(site)
    assert "Suicide attempt (removed, but not yet confirmed as a slip)" in page
    assert "No safety finding" not in page
    alerts.acknowledge(site.session, slip.id, "A slip")
    page = printed(site)
    assert "That does not rule out a risk" in page
    assert "Suicide attempt" not in page


def test_lesser_alerts_do_not_stand_under_a_sentence_that_denies_findings(site, printed):
    site.answer(site.start(), {"cssrsbl.sid1": 1})
    page = printed(site)
    assert "each may mean a risk. Suicidal thoughts" in page
    assert "No safety finding" not in page


def test_a_visit_with_a_finding_keeps_its_column_and_one_without_scores_goes_first(site, printed):
    site.fill(site.start(day=date(2018, 3, 1)))
    for year in range(2019, 2024):
        complete(site, follow_up(site, year, {"cssrsfup.sbh1": int(year == 2019)}), "motor")
    follow_up(site, 2024, {"motor.ocularh": 1})
    page = printed(site)
    assert re.findall(r"(\d{4})-03-01\*", page) == ["2018", "2019", "2021", "2022", "2023"]
    assert "2 visits are left out. 2020-03-01, 2024-03-01" in page


def test_many_visits_and_drugs_stay_one_page_that_says_what_it_left_out(new_site, printed):
    site = new_site("enroll-hd")
    site.answer(site.start(visit_type="General"), drugs(f"Drug{number}" for number in range(60)))
    site.fill(site.start(day=date(2010, 3, 1)), {"cssrsbl.sbh1": 1})
    for year in range(2011, 2025):
        follow_up(site, year, {"pbas.pbas2sv": 3} | of_form("cssrsfup", NO_IDEATION))
    page = printed(site)
    assert "Suicide attempt Recorded 2010-03-01" in page
    assert "2024-03-01, 2023-03-01, 2022-03-01 and 11 earlier" in page
    assert page.count("12.5 mg") + int(re.search(r"(\d+) more drugs are left out", page)[1]) == 60
    assert "Total motor score" in page
    assert "more scores are left out" in page
    assert "10 visits are left out" in page


def test_it_is_on_record_and_never_written_into_the_data_folder(site, printed):
    site.start()
    with pytest.raises(Refused, match="outside the data folder"):
        save_summary(site.session, PARTICIPANT, site.folder / "summary.pdf")
    printed(site)
    assert [each.new for each in audit_log.search(site.session, "exported")] == [f"pdf summary {PARTICIPANT}"]


def test_an_undated_new_attempt_is_not_given_the_date_of_an_old_one(site, printed):
    site.answer(site.start(day=date(2023, 3, 1)), {"cssrsbl.sbh1": 1, "cssrsbl.attmpt1": "2019-06"})
    follow_up(site, 2024, {"cssrsfup.sbh1": 1})
    assert (
        "Recorded 2024-03-01, the event's date is not given Recorded 2023-03-01, happened 2019-06"
        in printed(site)
    )


def test_an_undated_latest_attempt_is_not_given_the_date_of_the_most_harmful(site, printed):
    site.answer(site.start(day=date(2023, 3, 1)), {"cssrsbl.sbh1": 1, "cssrsbl.attmpt2": "2010"})
    page = printed(site)
    assert "Suicide attempt Recorded 2023-03-01" in page and "2010" not in page


def test_attempts_are_added_up_and_one_without_a_number_counts_once(site, printed):
    site.answer(site.start(day=date(2022, 3, 1)), {"cssrsbl.sbh1": 1, "cssrsbl.sbh1n": 3})
    follow_up(site, 2023, {"cssrsfup.sbh1": 1, "cssrsfup.sbh1n": 2})
    follow_up(site, 2024, {"cssrsfup.sbh1": 1, "cssrsfup.sbh3": 1})
    assert re.findall(r"At least \d+ in all", printed(site)) == ["At least 6 in all"]


def test_a_death_comes_before_everything_else(site, printed):
    site.answer(site.start(day=date(2023, 3, 1)), {"cssrsbl.sid1": 0})
    follow_up(site, 2024, {"cssrsfup.sbh7": 1})
    page = printed(site)
    assert page.index("Has died") < page.index("State in the study: dead") < page.index("History of risk")
