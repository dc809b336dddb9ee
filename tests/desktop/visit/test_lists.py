"""The lists of a visit, as they are read and used by assistive software, keys and the mouse."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from forms import i18n, labels
from store.records import record_forms, visits
from tests.support.assistive import Role, Text, act, interface, names, parts
from tests.support.keyboard import dialog
from tests.support.sites import PARTICIPANT, key


@pytest.fixture
def german():
    i18n.set_language("de")
    yield
    i18n.set_language("en")


def selected(listed):
    return [each.text(Text.Name) for each in parts(listed) if each.state().selected]


def test_the_forms_are_rows_with_their_progress_and_the_open_one_is_selected(visit):
    forms = visit.page.forms
    visit.press("1")
    assert (interface(forms).role(), interface(forms).text(Text.Name)) == (Role.List, "Forms")
    assert names(forms, Role.ListItem)[:2] == ["UHDRS Motor: 3 of 34", "PBA-s: Not started"]
    assert selected(forms) == ["UHDRS Motor: 3 of 34"]
    visit.press("PgDown")
    assert selected(forms) == ["PBA-s: Not started"]


def test_assistive_software_opens_a_form_by_its_row(visit):
    act(parts(visit.page.forms)[2])
    assert (visit.page.pane.name, selected(visit.page.forms)) == ("hadssis", ["HADS-SIS: Not started"])


def test_arrow_keys_point_at_a_row_and_only_enter_opens_it(visit):
    visit.press("F6", "Down")
    assert [bool(each.state().focused) for each in parts(visit.page.forms)] == [False, True, False, False]
    assert visit.page.pane.name == "motor"
    visit.press("Return")
    assert visit.page.pane.name == "pbas"


def test_a_click_where_a_row_says_it_is_opens_it(visit):
    area = visit.page.forms.viewport()
    spot = area.mapFromGlobal(parts(visit.page.forms)[1].rect().center())
    QTest.mouseClick(area, Qt.MouseButton.LeftButton, pos=spot)
    assert visit.page.pane.name == "pbas"


def test_an_obstacle_to_signing_names_missing_answers_by_label_and_leads_to_the_first(visit):
    visit.press("1", "PgDown", "Ctrl+Return")
    obstacles = dialog().lists[0]
    assert names(obstacles)[0].startswith("UHDRS Motor lacks 31 answers (Pursuit: Vertical; Saccade start")
    act(parts(obstacles)[0])
    assert (dialog(), visit.current) == (None, "motor.ocularv")


def test_a_problem_in_the_side_panel_is_a_row_that_leads_to_its_field(visit):
    visit.press("1", "PgDown")
    assert names(visit.page.side.problems) == ["31 answers are missing. UHDRS Motor"]
    act(parts(visit.page.side.problems)[0])
    assert visit.current == "motor.ocularv"


def test_each_score_is_a_row_that_follows_the_answers(visit, core):
    visit.press("3", "4")
    spoken = names(visit.page.side.scores, Role.ListItem)
    assert len(spoken) == 2
    assert spoken[1] == f"{core.field(key('motor.miscore')).title}: 7"


def test_the_form_list_and_the_side_panel_show_the_studys_texts_translated(site, german, open_visit, core):
    visit = open_visit(site.fill(site.start(), {"cssrsbl.sbh1": 1}))
    form, alert = core.forms["cssrsbl"], next(a for a in visit.record.alerts if a.key.variable == "sbh1")
    said = "\n".join(names(visit.page.side.problems))
    for english, translated in (
        (alert.message, labels.message(alert.message, form.name)),
        (form.fields["sbh1"].title, labels.full_title(form.fields["sbh1"])),
    ):
        assert translated in said
        assert english not in said
    titles = [name.partition(":")[0] for name in names(visit.page.forms)]
    assert titles == [labels.title(core.forms[each.name]) for each in visit.record.forms]
    assert titles != [core.forms[each.name].title for each in visit.record.forms]


def test_an_earlier_alert_is_translated(site, german, open_visit):
    first = site.view(site.fill(site.start(), {"cssrsbl.sbh1": 1}))
    english = next(each.message for each in first.alerts if each.key.variable == "sbh1")
    later = open_visit(site.start(visit_type="Follow Up", day=first.date.replace(month=9)))
    said = "\n".join(names(later.page.side.earlier))
    assert labels.message(english, "cssrsbl") in said
    assert english not in said


def test_an_untouched_log_has_no_tick(new_site, open_visit):
    site = new_site("enroll-hd")
    log = visits.create(site.session, PARTICIPANT, "General")
    forms = open_visit(log.id, site.session).page.forms
    assert {(row.state, row.icon) for row in forms.rows} == {
        ("No entries", "empty"),
        ("Not started", "empty"),
    }


def test_a_form_that_was_just_added_is_in_view_in_the_list(new_site, open_visit, qtbot):
    site = new_site("enroll-hd")
    visit = open_visit(site.start(), site.session)
    forms, slot = visit.page.forms, visit.record.addable[-1]
    visit.page.record.take(record_forms.include(site.session, visit.record.id, slot))
    visit.page.show_form(slot)
    qtbot.waitUntil(
        lambda: forms.visibleRegion().contains(forms.visualRect(forms.currentIndex()).center()), timeout=2000
    )
    assert forms.rows[forms.currentIndex().row()].name == slot
    assert forms.visibleRegion().boundingRect().height() < forms.height()
