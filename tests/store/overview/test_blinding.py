from datetime import date

from forms.answers import Answer, Exceptional
from store.audit import audit_log
from store.overview import blinding
from store.overview.form_grid import form_grid
from store.overview.scores import scores
from store.overview.second_entries import second_entries
from store.records import answers, double_entry
from tests.support.participants import follow_up, motor_ratings, typed_again, typed_once
from tests.support.sites import PARTICIPANT, key


def standing(site, record):
    """The motor form's state, whether the visit is queued for its differences, and the plotted totals."""
    cells = (row.cells[record] for row in form_grid(site.session, PARTICIPANT).rows)
    series = scores(site.session, PARTICIPANT).series
    return (
        next(cell.state for cell in cells if cell.form.name == "motor"),
        [each.differ for each in second_entries(site.session)],
        [str(each.number) for one in series for each in one.values if each.key == key("motor.motscore")],
    )


def test_a_form_whose_entries_differ_stays_queued_and_unscored_until_it_is_settled(site):
    record = site.fill(typed_once(site, site.start(), "motor", motor_ratings(site, 1)))
    sheet = {
        place: each for place, each in site.view(record).evaluation.answers.items() if place.form == "motor"
    }
    assert standing(site, record) == ("second entry", [False], [])
    typed_again(site, record, "motor", sheet | {key("motor.gait"): 2})
    assert standing(site, record) == ("entries differ", [True], [])
    double_entry.settle(site.session, record, key("motor.gait"), Answer("2"), "Checked")
    assert standing(site, record) == ("complete", [], ["32"])
    site.answer(record, {"motor.gait": 3})
    assert standing(site, record) == ("entries differ", [True], [])


def test_an_answer_in_one_entry_alone_is_a_difference_and_a_reworded_reason_is_none(site):
    first, second = ({"motor.gait": Answer(None, Exceptional.MISSING, why)} for why in ("Gap", "Empty"))
    alike = typed_again(site, typed_once(site, site.start(), "motor", first), "motor", second)
    assert second_entries(site.session) == []
    site.answer(alike, {"motor.tandem": 1})
    assert [each.record.id for each in second_entries(site.session)] == [alike]


def test_a_previous_value_is_withheld_only_from_the_visit_that_reads_it(site):
    first = typed_once(site, site.start(day=date(2020, 3, 1)), "motor", motor_ratings(site, 1))
    second, third = (follow_up(site, year, motor_ratings(site, 2)) for year in (2021, 2022))
    hidden = [
        key("motor.motscore") in blinding.withheld_previous(site.session, each)
        for each in (first, second, third)
    ]
    assert hidden == [False, True, False]


def test_the_trail_neither_shows_nor_finds_a_first_entry_but_keeps_alerts_and_other_forms(site):
    record = typed_once(site, site.start(), "pbas", {"pbas.pbas2sv": 3})
    answers.set_note(site.session, record, key("pbas.pbas2sv"), "Could be a 3")
    site.answer(record, {"motor.gait": 3})
    blinded = blinding.blinded_at_site(site.session)

    def found(words):
        return audit_log.search(site.session, words, blinded=blinded)

    shown = {each.action: each.new for each in found("pbas2sv")}
    assert shown["Answer"] == shown["Note"] == "Hidden until the second entry" != shown["Alert"]
    assert audit_log.search(site.session, 'pbas2sv "answer" "3"')
    assert not found('pbas2sv "answer" "3"')
    assert [each.new[0] for each in found('gait "answer" "3"')] == ["3"]
