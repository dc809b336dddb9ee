"""Taking back an answer, and seeing and discarding what an amendment changes."""

from forms.answers import ROW
from store.audit.verification import verify
from store.records import visits
from tests.support.keyboard import dialog
from tests.support.sites import key


def stored(site, visit, name):
    return site.view(visit.record.id).evaluation.value(key(name))


def test_one_key_takes_back_an_answer_says_so_and_another_brings_it_back(site, visit):
    visit.press("1", "2", "Ctrl+Z")
    assert (stored(site, visit, "motor.ocularh"), stored(site, visit, "motor.ocularv")) == ("1", None)
    assert visit.current == "motor.ocularv"
    assert visit.view.notice.text.startswith("Undone.")
    assert "2 – Broken, full range" in visit.view.notice.text
    visit.press("Ctrl+Y")
    assert stored(site, visit, "motor.ocularv") == "2"
    visit.press("Up", "F3")
    assert len(dialog().table.texts()) == 3
    assert verify(site.session) == []


def test_undo_goes_back_to_the_form_of_the_answer(site, visit):
    visit.press("3", "PgDown", "Ctrl+Z")
    assert (visit.current, stored(site, visit, "motor.ocularh")) == ("motor.ocularh", None)
    visit.press("Ctrl+Z")
    assert visit.view.notice.text == "There is nothing to undo."


def test_undo_restores_a_description_that_was_overwritten(site, visit):
    visit.page.go_to(key("pbas.coval"))
    visit.write("Seen with a carer")
    visit.press("Tab")
    visit.page.go_to(key("pbas.coval"))
    visit.press("Ctrl+A")
    visit.write("x")
    visit.press("Ctrl+Z")
    assert stored(site, visit, "pbas.coval") == "Seen with a carer"


def test_undo_restores_a_removed_row_with_its_answers(new_site, qtbot, open_visit):
    site = new_site("hdclarity")
    record = site.start(visit_type="Events")
    site.answer(record, {"aelog.aeyn": 1, "aelog.events.1": ROW, "aelog.aeterm.1": "Headache"})
    visit = open_visit(record, site.session)
    visit.page.go_to(key("aelog.events.1"))
    visit.press("Delete")
    if dialog():
        visit.press("Return")
    assert stored(site, visit, "aelog.aeterm.1") is None
    visit.press("Ctrl+Z")
    assert stored(site, visit, "aelog.aeterm.1") == "Headache"


def amended(site, open_visit):
    visit = open_visit(site.signed_visit(given={"motor.ocularh": 1}))
    visit.press("Ctrl+Return")
    visit.confirm("Misread")
    visit.go_to(key("motor.ocularh"))
    visit.press("2")
    return visit


def test_the_review_of_an_amendment_lists_before_and_after(site, open_visit):
    visit = amended(site, open_visit)
    after = int(stored(site, visit, "motor.motscore"))
    visit.press("Ctrl+Return")
    (changes,) = [each for each in dialog().lists if "before → after" in each.accessibleName()]
    said = [each.text for each in changes.rows]
    assert said[0] == "1 – Jerky  →  2 – Broken, full range"
    assert f"{after - 1}  →  {after}" in said


def test_an_amendment_is_discarded_whole_with_a_reason(site, open_visit):
    visit = amended(site, open_visit)
    visit.page.header.discard.click()
    visit.confirm("")
    assert stored(site, visit, "motor.ocularh") == "2"
    visit.confirm("Opened the wrong visit")
    assert stored(site, visit, "motor.ocularh") == "1"
    assert visit.record.signed
    assert visit.record.locked
    assert len(visits.signed_revisions(site.session, visit.record.id)) == 1
    visit.press("Ctrl+Z", "Ctrl+Y")
    assert stored(site, visit, "motor.ocularh") == "1"
    assert verify(site.session) == []


def test_after_a_click_on_amend_the_keys_go_to_the_form(site, open_visit):
    visit = open_visit(site.signed_visit())
    visit.page.header.main.setFocus()
    visit.page.header.main.click()
    visit.confirm("Misread")
    assert visit.current is not None
