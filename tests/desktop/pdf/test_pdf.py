import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from pypdf import PdfReader
from PySide6.QtGui import QFontDatabase

from desktop.pdf.blank import write_blank_forms
from desktop.pdf.site import save_blank_forms, save_casebook, save_visit
from forms.errors import Refused
from forms.loading import load_study
from forms.wording import Wording, WordingPack
from store import logs, wording
from store.audit import audit_log
from store.delivery import signing
from store.records import answers, record_forms, visits
from store.safety import alerts, notices
from store.signed.statements import StatementType
from tests.store.participants.test_statements import state
from tests.support.exports import every_kind, rivals, signed
from tests.support.participants import drugs, motor_ratings, typed_again, typed_once
from tests.support.parts import as_colleague, signed_part
from tests.support.sites import PARTICIPANT, HandClock, key

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.fixture
def small(new_site):
    return new_site(every_kind(), clock=HandClock())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "printed.pdf"


def pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path, strict=True).pages]


def text(path):
    return " ".join(pages(path))


def test_a_visit_shows_scores_alerts_notes_signatures_and_its_hash(new_site, path):
    site = new_site(clock=HandClock())
    record = site.fill(site.start(), {f"hadssis.hads{n}a": 2 for n in range(1, 8)} | {"pbas.pbas2sv": 3})
    answers.set_note(site.session, record, key("motor.gait"), "Used a stick")
    revision = site.sign(record)
    site.colleague("chief", "investigator")
    signing.countersign(site.signer("chief"), record)
    save_visit(site.session, record, path)
    printed = pages(path)
    assert re.search(r"Urgent: .* Seen by the site's psychiatrist\..* Anxiety 14", printed[0])
    for said in (
        "Used a stick",
        "Test Rater (rater) 2026-03-02 10:00:00 UTC+01:00 I am responsible for these data",
        "Test Chief (chief) 2026-03-02 10:00:00 UTC+01:00 As investigator",
        "Payload hash",
    ):
        assert said in " ".join(printed)
    for number, page in enumerate(printed, 1):
        assert "123-456-789 · Baseline · 2026-03-02" in page
        assert page.endswith(f"{revision} Page {number} of {len(printed)}")
        assert "DRAFT" not in page
    assert audit_log.search(site.session, "exported")[0].new == "pdf 123-456-789 Baseline 2026-03-02"


def test_a_draft_is_marked_on_every_page_and_a_long_text_loses_no_line(small, path):
    record, lines = small.start(), [f"line{number}" for number in range(150)]
    small.answer(record, {"sheet.remark": "\n".join(lines)})
    save_visit(small.session, record, path)
    assert len(pages(path)) > 2
    assert all(page.startswith("DRAFT, not signed") for page in pages(path))
    assert re.findall(r"line\d+", text(path)) == lines
    assert "SHA-256" not in text(path)


def test_markup_stays_text(small, path):
    said = '<b>x</b> &amp; <img src="a"> =1+1 -> (a) \\ "Grüße" {name}'
    save_visit(small.session, signed(small, {"remark": said}), path)
    assert said.replace(" ", "") in text(path).replace(" ", "")


@pytest.mark.field_failure(24)
@pytest.mark.parametrize(
    ("script", "said"), [("Japanese", "日本語の長い文"), ("Hebrew", "שלום"), ("Arabic", "مرحبا")]
)
def test_other_scripts_stay_text(small, path, script, said):
    if not QFontDatabase.families(QFontDatabase.WritingSystem[script]):
        pytest.skip(f"no {script} font is installed")
    save_visit(small.session, signed(small, {"remark": said}), path)
    # Readers differ in the order in which they give out a right-to-left line.
    assert said in text(path) or (script != "Japanese" and set(said) <= set(text(path)))


@pytest.mark.field_failure(20)
def test_a_hidden_answer_is_only_in_the_history(small, path):
    record = signed(small, {"gate": 1, "dose": 77})
    small.amend(record, {"sheet.gate": 0}, "Misread the sheet")
    save_visit(small.session, record, path)
    assert "77 mg" not in text(path)
    save_visit(small.session, record, path, history=True)
    assert re.search("Revision 1 .* 77 mg .* Revision 2 .* Yes No Reason: Misread the sheet", text(path))


def test_a_casebook_lists_and_prints_every_record_from_any_thread(small, path):
    signed(small, {"remark": "First"})
    later = signed(small, {"remark": "Second"}, PARTICIPANT, "Later", date(2026, 3, 2))
    visits.void(small.session, later, "Wrong person")
    signed(small, {"remark": "Stranger"}, "P2")
    with ThreadPoolExecutor() as pool:
        pool.submit(save_casebook, small.session, PARTICIPANT, path).result()
    cover, first, second = pages(path)
    assert re.search("Baseline Signed Test Rater .* Later .*VOID", cover)
    assert "First" in first
    assert "This record is void, and counts nowhere. Wrong person" in second


def test_the_first_page_leads_with_the_findings_and_what_became_of_them(new_site, path):
    site = new_site(clock=HandClock())
    site.answer(record := site.start(), {"pbas.pbas2sv": 3})
    names = ("sid1", "sid2", "sid3", "sid4", "sid5", "sbh1", "sbh2", "sbh3", "sbh4", "sbh5", "sbh6")
    site.answer(record, {"pbas.pbas2sv": 0} | {f"cssrsbl.{name}": 1 for name in names})
    raised = site.view(record).alerts
    alerts.acknowledge_all(site.session, [each.id for each in raised], "Admitted today", recent=True)
    alerts.report_all(site.session, [each.id for each in raised if each.report_by], "By phone")
    save_visit(site.session, record, path)
    lead = pages(path)[0].partition("Site S01")[0]
    for said in (
        "Urgent: Suicide attempt",
        "It is recent.",
        "The deadline for the report is 2026-03-04 10:00:00",
        "as Test Rater recorded",
        "Admitted today",
        "Corrected: Moderate or severe suicidal thoughts",
    ):
        assert said in lead


def test_a_safety_notice_is_part_of_the_casebook(site, path):
    record = site.start()
    site.answer(record, {"pbas.pbas2sv": 4})
    notices.send_notice(site.signer(), [alert.id for alert in site.view(record).alerts], "Please call back")
    save_casebook(site.session, PARTICIPANT, path)
    assert "Safety notice Please call back" in text(path)
    assert "Not acknowledged yet." in text(path)


def test_both_sides_of_a_conflict_are_printed_and_marked(new_site, path):
    site = rivals(new_site, every_kind())
    save_visit(site.session, next(visits.listed(site.session)).id, path)
    assert all(page.startswith("IN CONFLICT") for page in pages(path))
    assert sorted(re.findall(r"Dose (\d) mg", text(path))) == ["2", "3"]


@pytest.mark.parametrize(("name", "form"), [("enroll-hd", "pharmacotx"), ("hdclarity", "csfquality")])
def test_every_shipped_form_can_be_printed_blank_with_a_place_for_each_answer(name, form, path):
    study = load_study(name)
    write_blank_forms(study, list(study.forms), path)
    assert len(PdfReader(path).pages) >= len(study.forms)
    write_blank_forms(study, [form], path)
    printed, fields = text(path), study.forms[form].fields
    assert [name for name in fields if name in printed] == [
        name for name in fields if not fields[name].computed
    ]


def test_a_blank_form_takes_the_wording_pack_and_says_when_to_skip(small, path):
    entries = {("sheet", "senses", "de"): Wording("Welche Sinne?", {"1": "Hören", "2": "Sehen"})}
    wording.use(small.session, WordingPack("Own", entries))
    save_blank_forms(small.session, path, "Baseline")
    assert re.search("Welche Sinne.* 1 Hören 2 Sehen None of these", text(path))
    assert "Only if “Gate”=Yes." in text(path)
    assert "Twice" not in text(path)
    with pytest.raises(Refused, match="No wording is loaded for the language “fr”"):
        save_blank_forms(small.session, path, language="fr")


def test_a_visit_shows_what_was_stated_about_the_logs(new_site, path):
    site = new_site("enroll-hd", clock=HandClock())
    site.answer(site.start(visit_type="General"), drugs(["Sertraline"]))
    logs.review(site.session, record := site.start(), "pharmacotx", "unchanged")
    logs.review(site.session, record, "comorbid", "none")
    save_visit(site.session, record, path)
    assert "Pharmacotherapy Reviewed, no change Test Rater, 2026-03-02 10:00:00" in text(path)
    assert "Comorbid Conditions None to record Test Rater" in text(path)


def test_a_finding_whose_place_another_took_is_not_called_corrected(new_site, path):
    site = new_site("enroll-hd", clock=HandClock())
    record_forms.include(site.session, log := site.start(visit_type="General"), "mortality")
    [death] = record_forms.open_form(site.session, log, "mortality").raised
    alerts.acknowledge(site.session, death.id, "Told the investigator")
    site.answer(log, {"mortality.dsend": 6})
    save_visit(site.session, log, path)
    assert f"Replaced: {death.message}" in text(path)
    assert "Another finding has taken its place." in text(path)
    assert not re.search("Corrected|changed afterwards", text(path))


def test_a_first_entry_is_printed_only_once_it_is_confirmed_but_its_finding_at_once(site, path):
    record = typed_once(site, site.start(), "motor", sheet := motor_ratings(site, 1))
    typed_once(site, record, "pbas", {"pbas.pbas2sv": 3})
    for save, subject in ((save_casebook, PARTICIPANT), (save_visit, record)):
        save(site.session, subject, path, history=True)
        printed = text(path)
        assert printed.count("Left out until its second entry") == 2 and "Urgent:" in printed
        assert "Gait" not in printed and "Total motor score" not in printed
    typed_again(site, record, "motor", sheet)
    save_casebook(site.session, PARTICIPANT, path)
    assert "Gait" in text(path) and "Total motor score 31" in text(path)


def test_a_visit_in_parts_is_printed_as_one_and_each_form_names_its_signer(site, path):
    first = signed_part(site, ["motor"])
    signed_part(as_colleague(site), ["pbas"])
    signing.countersign(site.signer(), first)
    save_casebook(site.session, PARTICIPANT, path)
    cover, *_rest = pages(path)
    assert cover.count("Baseline") == 1 and "Test Rater" in cover and "Test Colleague" in cover
    save_visit(site.session, first, path)
    for said in (
        "Rated by Test Rater · Signed by Test Rater",
        "Rated by Test Colleague · Signed by Test Colleague",
        "Outstanding HADS-SIS, C-SSRS",
        "Countersigned by the author",
    ):
        assert said in text(path)


def test_a_statement_is_printed_as_what_it_is_and_not_as_a_safety_notice(small, path):
    state(small, StatementType.WITHDRAWAL)
    save_casebook(small.session, PARTICIPANT, path)
    assert "Withdrawal Asked" in text(path) and "Safety notice" not in text(path)
