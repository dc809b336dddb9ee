import pytest

from forms.answers import Answer
from store.audit import audit_log
from store.delivery import queries
from store.records import visits
from store.records.views import Provenance
from store.roles import Role
from tests.support.keyboard import dialog
from tests.support.sites import DAY, NAME, PASSWORD, key


@pytest.mark.field_failure(28)
def test_four_scales_are_keyed_and_signed_without_a_mouse_at_one_key_a_choice(site, visit, qtbot):
    hads = "abcd" * 5 + "dd"
    visit.write("1" * 31 + "4")
    visit.press("Return")
    visit.write("111" + "000" + "111" * 7 + "000" + "111" + "9")
    visit.press("Tab", "Return")
    visit.write(hads)
    visit.press("Return")
    visit.write("nn" + "nnnnnn")
    choices = 32 + 34 + 22 + 8
    visit.keys += choices
    visit.press("F8")
    visit.confirm("Asked about it.")
    with qtbot.waitSignal(visit.page.signed):
        visit.press("Ctrl+Return")
        visit.confirm(PASSWORD)
    view = site.view(visit.record.id)
    assert (view.state, view.values["motor"]["motscore"], view.values["pbas"]["depscore"]) == (
        "signed",
        "31",
        "2",
    )
    assert visit.keys <= 1.1 * choices
    assert f"Signed by {NAME}" in visit.page.header.status.text()


def test_the_live_score_follows_each_answer(visit):
    visit.press("4", "3")
    assert [score.value for score in visit.page.side.scores.scores] == [None, "7"]
    assert visit.page.forms.rows[0].state == "4 of 34"


def test_one_key_goes_back_across_forms(visit):
    visit.press("PgDown", "Home", "Up")
    assert visit.page.pane.name == "motor"
    assert visit.view.context.current == visit.view.stops()[-1]


def test_review_lists_what_is_missing_and_goes_there(visit):
    visit.press("1", "Down", "2", "Ctrl+Return")
    assert "lacks 30 answers" in dialog().obstacles[0].message
    visit.press("Return")
    assert (visit.current, visit.said()) == ("motor.ocularv", ["Vertical: An answer is needed."])


def test_a_wrong_password_signs_nothing_and_warnings_are_listed(site, open_visit):
    visit = open_visit(site.fill(site.start(), {"pbas.pbas1sv": 0, "pbas.pbas1fr": 2}))
    visit.sign("not the password")
    assert any("A frequency, although" in row.text for row in dialog().lists[0].rows)
    assert dialog().error.text()
    assert site.view(visit.record.id).state == "plausible"


def test_a_problem_in_the_list_leads_to_its_field(site, open_visit):
    record = site.start()
    site.answer(record, {"pbas.pbas1sv": 0, "pbas.pbas1fr": 2})
    visit = open_visit(record)
    visit.press("F6", "F6", "Return")
    assert visit.current == "pbas.pbas1fr"


@pytest.mark.field_failure(20)
def test_answers_behind_a_closed_gate_leave_the_score_but_not_the_history(site, visit):
    ratings = {f"cssrsbl.int{n}": 2 for n in range(2, 7)}
    visit.enter({"cssrsbl.sid1": 1, "cssrsbl.sid2": 0, **ratings})
    assert [score.value for score in visit.page.side.scores.scores] == ["1", "10"]
    visit.enter({"cssrsbl.sid1": 0})
    assert (visit.page.side.scores.scores, key("cssrsbl.int2") in visit.view.stops()) == ([], False)
    assert "int2" not in site.view(visit.record.id).values["cssrsbl"]
    assert audit_log.of_record(site.session, visit.record.id, key("cssrsbl.int2"))[0].new == "2 – Weekly"


def test_the_earlier_score_shows_only_once_the_form_is_complete(site, open_visit):
    earlier = site.view(site.signed_visit(day=DAY.replace(year=2025))).values["motor"]["motscore"]
    visit = open_visit(site.start(visit_type="Follow Up"))
    visit.write("1" * 31)
    assert [score.earlier for score in visit.page.side.scores.scores] == [None, None]
    visit.press("4", "PgUp")
    assert visit.page.side.scores.scores[0].earlier == earlier


def test_a_form_is_deactivated_with_a_reason_and_restored_with_its_answers(site, visit):
    visit.press("3", "F7")
    visit.confirm("Too tired")
    assert (site.view(visit.record.id).form("motor").deactivated, visit.view) == ("Too tired", None)
    visit.press("Return")
    assert (visit.record.evaluation.value(key("motor.ocularh")), visit.current) == ("3", "motor.ocularv")


def test_the_first_of_a_series_may_have_been_done_elsewhere(visit):
    visit.go_to_form("cssrsbl")
    visit.choose("The first C-SSRS was done elsewhere")
    visit.confirm("At the former site")
    assert visit.current == "cssrsfup.sid1"


def test_a_note_with_markup_and_japanese_stays_text(site, visit):
    text = "<b>x</b> =1+1 日本語"
    visit.press("F2")
    visit.confirm(text)
    assert site.view(visit.record.id).notes[key("motor.ocularh")].text == text
    assert visit.said() == [f"Horizontal: {text}  ({NAME})"]
    visit.press("F3")
    assert dialog().table.texts()[0][4] == text


@pytest.mark.field_failure(27)
def test_a_signed_visit_changes_only_by_an_amendment_with_a_reason(site, open_visit):
    record = site.signed_visit(given={"motor.ocularh": 1})
    visit = open_visit(record)
    visit.go_to(key("motor.ocularh"))
    visit.press("2")
    assert site.view(record).signed
    visit.press("Ctrl+Return")
    visit.confirm("Misread")
    visit.press("2")
    assert (visit.current, visit.page.header.status.text()) == ("motor.ocularv", "Amendment: Misread")
    visit.sign()
    assert len(visits.signed_revisions(site.session, record)) == 2
    visit.page.go_to(key("motor.ocularh"))
    visit.press("F3")
    assert dialog().table.texts()[0][3:] == ["1 – Jerky", "2 – Broken, full range", "Misread"]


def test_an_investigator_countersigns(site, open_visit):
    record = site.signed_visit()
    visit = open_visit(record, site.colleague("chief", Role.INVESTIGATOR))
    visit.choose("Countersign")
    visit.confirm(PASSWORD)
    assert "Countersigned by Test Chief" in visit.page.header.status.text()


def test_a_query_shows_at_its_field_and_is_answered(site, open_visit):
    record, place = site.signed_visit(), key("motor.tongue")
    asked = queries.Message("m1", "Test Monitor", site.casebook.clock(), "<i>Sure?</i>", False)
    queries.receive(site.casebook, "q1", record, place, "open", [asked])
    visit = open_visit(record)
    visit.page.go_to(place)
    assert visit.said() == ["Query (F4 to reply): <i>Sure?</i>"]
    visit.press("F4")
    visit.confirm("Yes")
    assert (visit.said(), queries.waiting(site.session)) == (["Query answered: Yes"], [])


def test_a_monitor_reads_and_changes_nothing(site, open_visit):
    record = site.start()
    head = site.view(record).head
    visit = open_visit(record, site.colleague("monitor", Role.MONITOR))
    visit.press("1", "F2", "F7", "PgDown", "Ctrl+Return")
    assert (dialog(), visit.offered()) == (None, ["History of the visit", "Save as PDF…"])
    assert site.view(record).head == head


def test_a_visit_is_moved_voided_and_reinstated(site, visit):
    visit.choose("Move to another")
    dialog().participant.setText("987654321")
    dialog().reason.setFocus()
    visit.confirm("Wrong file")
    assert site.view(visit.record.id).participant == "987-654-321"
    visit.choose("Void")
    visit.confirm("Never took place")
    visit.press("1")
    assert (site.view(visit.record.id).state, visit.record.evaluation.value(key("motor.ocularh"))) == (
        "void",
        None,
    )
    visit.choose("Reinstate this record")
    visit.confirm("It did")
    visit.press("1")
    assert site.view(visit.record.id).evaluation.answer(key("motor.ocularh")) == Answer("1")


def test_a_name_typed_by_mistake_is_redacted(site, visit):
    visit.enter({"pbas.coval": "Mrs Example came too"})
    visit.choose("Redact")
    visit.press("Space", "Tab")
    visit.confirm("A name")
    visit.page.go_to(key("pbas.coval"))
    assert "Example" not in visit.view.control(key("pbas.coval")).editor.text()
    assert not any("Example" in event.new for event in audit_log.of_record(site.session, visit.record.id))


def test_from_paper_the_rater_is_kept_apart_from_the_typist(site, open_visit):
    typist = site.colleague("typist", Role.TRANSCRIBER)
    visit = open_visit(None, typist, Provenance("paper", "Paper Rater", "88"))
    assert visit.current == "motor.qsdtc"
    visit.write("1 mar 2026")
    visit.press("Return", "Return", "2")
    view = site.view(visit.record.id)
    form = view.form("motor")
    assert (form.provenance.source, form.provenance.rater, form.typist) == (
        "paper",
        "Paper Rater",
        "Test Typist",
    )
    assert [view.values["motor"][name] for name in ("qsdtc", "raterid", "ocularh")] == [
        "2026-03-01",
        "88",
        "2",
    ]
