"""A visit in parts, in the whole window."""

from datetime import timedelta

from desktop.context import OpenRequest
from desktop.dialogs.conflict import ConflictDialog
from store.participants import erasure
from store.parts import contested_forms
from store.records import visits
from tests.support.keyboard import dialog
from tests.support.parts import as_colleague, carry, fill_forms, last_envelope, signed_part
from tests.support.sites import DAY, PARTICIPANT, PASSWORD


def open_record(screen, record):
    screen.window.workspace.open_record(OpenRequest(record))


def listed(screen):
    return [screen.visit.forms.spoken(row) for row in screen.visit.forms.rows]


def choose_form(screen, title):
    forms = screen.visit.forms
    forms.chosen.emit(next(row for row in forms.rows if row.title == title))


def sign(screen):
    screen.fill("Password", PASSWORD)
    screen.press("Return")


def test_empty_forms_are_left_only_by_a_button_of_their_own(site, screen):
    open_record(screen, record := fill_forms(site, site.start(), ["motor"]))
    screen.press("Ctrl+Return", "Return")
    assert (dialog(), len(site.view(record).forms)) == (None, 4)
    screen.press("Ctrl+Return")
    screen.push("Leave the empty forms")
    assert "Left to a colleague, and not signed by you" in screen.text()
    sign(screen)
    assert last_envelope(site, record).payload.left == ["pbas", "hadssis", "cssrs"]
    assert "Outstanding: PBA-s, HADS-SIS, C-SSRS." in screen.text()
    screen.visit.header.go_on.click()
    assert screen.visit.record.id != record
    assert listed(screen)[:2] == ["UHDRS Motor: Signed by Test Rater", "PBA-s: Not started"]


def test_a_form_that_an_alert_asks_for_is_on_the_worklist_under_every_filter(site, open_window):
    first = signed_part(site, ["pbas"], {"pbas.pbas2sv": 3})
    as_colleague(site)
    screen = open_window(site.folder).unlock("colleague")
    screen.select("Filter the worklist", "Due visits")
    screen.choose("Worklist", "An alert asks for C-SSRS")
    assert screen.visit.record.view.parts == (first, screen.visit.record.id)
    choose_form(screen, "PBA-s")
    assert "Rated and signed by Test Rater" in screen.text() and len(dialog().table.texts()) > 30
    screen.push("Open its record")
    assert (screen.visit.record.id, screen.visit.pane.name) == (first, "pbas")


def test_a_new_visit_with_the_same_date_goes_on_with_the_incomplete_one(site, screen):
    first = signed_part(site, ["motor"], day=site.casebook.today())
    screen.window.workspace.show_participant(PARTICIPANT)
    assert "Incomplete" in screen.text()
    screen.press("Ctrl+N")
    assert "has outstanding forms" in screen.text()
    screen.press("Return")
    assert screen.visit.record.view.parts[0] == first != screen.visit.record.id


def test_a_rater_signs_only_their_own_forms_of_a_shared_draft(site, screen):
    record = fill_forms(site, site.start(), ["motor"])
    as_colleague(site).fill(record)
    open_record(screen, record)
    screen.press("Ctrl+Return")
    assert "Test Colleague rated PBA-s, HADS-SIS" in screen.text()
    screen.push("Sign only my forms")
    sign(screen)
    assert [each.name for each in last_envelope(site, record).payload.forms] == ["motor"]
    assert "PBA-s: Not signed · Test Colleague" in listed(screen)


def test_the_rater_is_told_when_the_form_on_the_page_arrives_from_a_colleague(site, screen, new_site):
    other = new_site(user="other", name="Other Rater")
    open_record(screen, site.start())
    carry(other, site, signed_part(other, ["motor"]))
    screen.visit.look_for_changes()
    assert "you need not fill it in" in screen.text()
    screen.press("Esc")
    assert (screen.visit.pane.name, listed(screen)[0]) == ("pbas", "UHDRS Motor: Signed by Other Rater")


def test_each_form_that_two_people_filled_in_is_settled_by_itself(site, open_window, new_site):
    other = new_site(user="other", name="Other Rater")
    ours = signed_part(site, ["motor", "pbas", "hadssis"])
    carry(other, site, theirs := signed_part(other, ["pbas", "hadssis", "cssrsbl"], seed=1))
    screen = open_window(site.folder).unlock()
    assert screen.text().count("Filled in twice") == 1
    screen.choose("Worklist", "Filled in twice: PBA-s, HADS-SIS")
    for form in ("PBA-s", "HADS-SIS"):
        assert isinstance(dialog(), ConflictDialog) and dialog().windowTitle().endswith(form)
        screen.reach(f"1   Keep {form} of version A (Other Rater)")
        screen.press("2")
        screen.fill("Reason", "As agreed")
        screen.push("Settle")
    assert (screen.visit.record.id, set(site.view(theirs).values)) == (theirs, {"cssrsbl"})
    assert (site.view(ours).signed, site.view(ours).conflict) == (True, False)


def test_voiding_asks_whether_the_whole_visit_is_meant(site, screen):
    parts = signed_part(site, ["motor"]), signed_part(site, ["pbas"])
    open_record(screen, parts[0])
    dict(filter(None, screen.visit.offered.on_record()))["Void this record…"]()
    screen.fill("Reason", "A test")
    screen.push("Void")
    assert "Choose one of the options." in screen.text()
    screen.press("1")
    screen.push("Void")
    assert [visits.view(site.session, each).void for each in parts] == [True, True]
    assert screen.visit.record.view.void


def test_going_back_from_any_part_selects_its_visit_on_the_participants_page(site, screen):
    site.signed_visit(visit_type="Unscheduled")
    for part in (signed_part(site, ["motor"]), signed_part(site, ["pbas"])):
        screen.window.workspace.show_participant(PARTICIPANT, part)
        assert screen.page.part.visits.current().visit_type == "Baseline"


def test_a_copy_is_put_back_after_two_settlements_cancelled_each_other(site, open_window, new_site):
    other = new_site(user="other", name="Other Rater")
    ours = signed_part(site, ["motor", "pbas"], {"pbas.pbas2sv": 0})
    theirs = signed_part(other, ["pbas"], {"pbas.pbas2sv": 3})
    carry(other, site, theirs)
    carry(site, other, ours)
    for each, kept, dropped in ((site, ours, theirs), (other, theirs, ours)):
        contested_forms.settle_form(each.session, kept, "pbas", "Ours")
        each.sign(dropped)
    carry(other, site, ours)
    screen = open_window(site.folder).unlock()
    screen.choose("Worklist", "Both copies were taken out: PBA-s")
    assert "opposite ways" in screen.text() and "raises this alert" in screen.text()
    screen.reach("1   Keep PBA-s")
    screen.press("1")
    screen.fill("Reason", "As agreed")
    screen.push("Settle")
    views = [site.view(each) for each in (ours, theirs)]
    assert [each.conflict for each in views] == [False, False]
    assert ["pbas" in each.values and not each.void for each in views].count(True) == 1


def test_a_part_with_the_wrong_date_is_moved_and_not_voided(site, open_window, new_site):
    ours = signed_part(site, ["motor"])
    other = new_site(user="other", name="Other Rater")
    carry(other, site, theirs := signed_part(other, ["hadssis"], day=DAY - timedelta(days=1)))
    screen = open_window(site.folder).unlock()
    assert "If it is one visit with that of" in screen.text()
    screen.choose("Worklist", "Two versions")
    screen.reach("1   Move A")
    screen.press("1")
    screen.fill("Reason", "A slip")
    screen.push("Settle")
    assert set(site.view(ours).parts) == {ours, theirs}
    assert erasure.extent(site.session, PARTICIPANT).visits == 1


def test_a_colleagues_alert_and_empty_forms_are_named_for_what_they_are(site, screen):
    signed_part(site, ["pbas"], {"pbas.pbas2sv": 3})
    open_record(screen, fill_forms(site, site.start(), ["motor"]))
    assert "Alerts from this visit" in screen.text() and "Earlier alerts" not in screen.text()
    screen.press("Ctrl+Return")
    assert "Empty forms: fill them in, or leave them to a colleague" in screen.text()


def test_both_computers_call_the_same_version_a(site, open_window, new_site):
    other = new_site(user="other", name="Other Rater")
    ours = signed_part(site, ["pbas"], {"pbas.pbas2sv": 0})
    carry(other, site, theirs := signed_part(other, ["pbas"], {"pbas.pbas2sv": 3}))
    screen, shown = open_window(site.folder).unlock(), []
    for record in (ours, theirs):
        (compared := ConflictDialog(screen.page, screen.page.context, record)).open()
        assert "Only version A raises" in screen.text()
        screen.reach("1   Keep PBA-s of version A (Other Rater)")
        shown.append(compared.table.texts())
        compared.reject()
    assert shown[0] == shown[1]
