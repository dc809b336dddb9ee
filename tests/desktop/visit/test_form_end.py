"""What happens between one form and the next."""

from store.records.views import Provenance
from tests.support.sites import key

MOTOR = "1" * 31 + "4"


def test_a_finished_form_shows_its_score_before_the_next_begins(visit):
    visit.write(MOTOR)
    end = visit.page.pane.end
    assert (visit.page.pane.name, end.isVisible()) == ("motor", True)
    assert end.title.text().endswith("is complete.")
    assert " 31" in end.scores.text()


def test_a_doubled_last_key_answers_nothing_in_the_next_form(visit):
    visit.write(MOTOR + "4")
    assert visit.page.pane.name == "motor"
    assert not visit.record.form("pbas").started


def test_enter_and_tab_each_begin_the_very_next_form(visit):
    visit.write(MOTOR)
    for onward in ("Return", "Tab"):
        visit.page.go_to(key("motor.diagconf"))
        visit.press("4", onward)
        assert visit.page.pane.name == "pbas"


def test_going_back_from_the_score_returns_to_the_last_answer(visit):
    visit.write(MOTOR)
    visit.press("Backspace")
    assert (visit.current, visit.page.pane.end.isVisible()) == ("motor.diagconf", False)


def test_a_form_with_a_gap_says_so_at_its_end(visit):
    visit.press("Down")
    visit.write(MOTOR[1:])
    assert visit.page.pane.end.title.text().endswith("still lacks 1 answer.")


def test_from_paper_the_next_form_follows_at_once(open_visit):
    visit = open_visit(provenance=Provenance("paper", "Paper Rater", "88"))
    visit.page.go_to(key("motor.diagconf"))
    visit.press("4")
    assert visit.page.pane.name == "pbas"
