import shutil

import pytest

from forms.loading import load_study
from forms.spec.bundle import study_folder
from store import studies
from store.access import opening
from store.records import autosave
from tests.store.db.test_machine import pragma
from tests.support.keyboard import dialog
from tests.support.sites import PASSWORD, USER, key
from tests.support.visit_page import VisitKeys, wait_until


@pytest.fixture
def after_a_kill(site, tmp_path):
    """The folder as a kill would leave it at this moment, unlocked again."""
    sessions = []

    def unlocked():
        shutil.copytree(site.folder, tmp_path / "killed")
        sessions.append(opening.unlock(tmp_path / "killed", USER, PASSWORD))
        return sessions[-1]

    yield unlocked
    for session in sessions:
        session.casebook.close()


def full_disk(site):
    """SQLite itself refuses each write, as it does on a full or read-only disk."""
    return pragma(site, "query_only", "ON", "OFF")


@pytest.mark.field_failure(2)
def test_text_being_typed_survives_a_kill_and_reopens_on_its_field(visit, after_a_kill, qtbot):
    visit.page.go_to(key("pbas.coval"))
    visit.write("Half a sent")
    assert visit.page.header.saved.text() == "Typing"
    wait_until(lambda: visit.page.header.saved.text() == "Saved")
    session = after_a_kill()
    again = VisitKeys.open(qtbot, session, autosave.position(session).record)
    assert again.current == "pbas.coval"
    again.write("ence")
    again.press("Tab")
    assert again.record.evaluation.value(key("pbas.coval")) == "Half a sentence"


@pytest.mark.field_failure(1)
def test_after_a_kill_the_next_item_has_the_keyboard(visit, after_a_kill, qtbot):
    visit.press("1", "2", "3")
    again = VisitKeys.open(qtbot, after_a_kill(), visit.record.id)
    assert (again.current, again.record.values["motor"]["miscore"]) == ("motor.sacinitv", "6")


@pytest.mark.field_failure(3)
def test_a_draft_opens_only_in_its_own_visit(site, visit, open_visit):
    visit.page.go_to(key("pbas.coval"))
    visit.write("About the first")
    visit.page.flush()
    visit.page.hide()
    other = open_visit(site.start("222-222-222"))
    assert other.current == "motor.ocularh"
    other.page.go_to(key("pbas.coval"))
    assert other.target().text() == ""


def test_locking_keeps_half_a_number_a_draft(site, visit):
    visit.page.go_to(key("motor.raterid"))
    visit.write("4")
    visit.page.flush()
    visit.page.hide()
    assert site.view(visit.record.id).evaluation.value(key("motor.raterid")) == "17"
    assert autosave.kept(site.session, visit.record.id) == {key("motor.raterid"): "4"}


@pytest.mark.field_failure(4)
def test_a_failed_save_is_shown_as_such_and_a_retry_works(site, visit):
    header = visit.page.header
    visit.press("1")
    with full_disk(site):
        visit.press("2")
        assert (header.saved.text(), visit.current) == ("Not saved", "motor.ocularv")
        assert visit.view.control(key("motor.ocularv")).chosen() == []
        visit.press("F5", "Esc")
        assert (header.saved.text(), dialog().windowTitle()) == ("Not saved", "Close without saving?")
        visit.press("Esc")
    visit.press("4")
    assert (header.saved.text(), visit.current) == ("Not saved", "motor.ocularv")
    visit.press("F5")
    assert (header.saved.text(), header.failure.isHidden(), visit.current) == (
        "Saved",
        True,
        "motor.sacinith",
    )
    assert site.view(visit.record.id).values["motor"]["miscore"] == "3"


@pytest.mark.field_failure(4)
def test_a_draft_that_cannot_be_saved_is_never_shown_as_saved(site, visit):
    visit.page.go_to(key("pbas.coval"))
    with full_disk(site):
        visit.write("words")
        wait_until(lambda: visit.page.header.saved.text() == "Not saved")
    visit.page.saving.retry()
    assert autosave.kept(site.session, visit.record.id) == {key("pbas.coval"): "words"}


@pytest.mark.field_failure(19)
def test_a_draft_moves_to_a_new_version_and_lists_what_it_cannot_carry(site, visit, tmp_path):
    visit.enter({"motor.ocularh": 1, "motor.tongue": 4})
    folder = shutil.copytree(study_folder("hd-core"), tmp_path / "next")
    spec = (folder / "motor.toml").read_text(encoding="utf-8")
    (folder / "motor.toml").write_text(spec.replace(', 4 = "Not past lips"', ""), encoding="utf-8")
    study = load_study(folder)
    studies.add(site.session, study)
    studies.switch_on(site.session, study.hash)
    visit.choose("Move to the new study version")
    assert "Tongue held out (4 – Not past lips)" in dialog().losses.text()
    visit.confirm("Corrected form")
    assert (visit.record.spec, visit.record.values["motor"]["miscore"]) == (study.hash, "1")
    assert "4" not in visit.view.control(key("motor.tongue")).options


def test_closing_the_visit_leaves_nothing_to_reopen(site, visit, qtbot):
    with qtbot.waitSignal(visit.page.left):
        visit.press("1", "Esc")
    assert autosave.position(site.session) is None
