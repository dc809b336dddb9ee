from datetime import date

import pytest

from forms.answers import Answer
from forms.errors import Refused
from store import studies
from store.corrections import amendments
from store.db.models import Record
from store.delivery import conflicts
from store.errors import Duplicate
from store.overview.blinding import withheld_of
from store.overview.scores import scores
from store.parts import contested_forms, refiling, whole_visit
from store.records import answers, double_entry, participants, record_forms, visits
from store.records.editing import refresh_conflicts
from store.records.views import Provenance
from store.safety import alerts
from tests.support.parts import carry, fill_forms, last_envelope, signed_part
from tests.support.sites import PARTICIPANT, key
from tests.support.specs import inline_study


@pytest.fixture
def twice(laptops):
    """Both laptops have rated PBA-s, and only the second found a risk. The first holds both parts."""
    one, two = laptops()
    ours = signed_part(one, ["motor", "pbas"], {"pbas.pbas2sv": 0})
    theirs = signed_part(two, ["pbas", "cssrsbl"], {"pbas.pbas2sv": 3}, seed=1)
    carry(two, one, theirs)
    carry(one, two, ours)
    return one, two, ours, theirs


def test_only_the_form_that_both_answer_is_compared(twice):
    one, _two, ours, theirs = twice
    (rival,) = conflicts.rivals(one.session, ours)
    assert (rival.record, rival.contested) == (theirs, ("pbas",))
    assert {each.key.form for each in rival.differences} == {"pbas"}
    with pytest.raises(Refused, match="not filled in twice"):
        contested_forms.settle_form(one.session, ours, "motor", "Wrong")


def test_settling_takes_one_form_out_of_one_part_and_keeps_its_finding(twice):
    one, two, ours, theirs = twice
    before = one.view(theirs).values["cssrsbl"]
    (changed,) = contested_forms.settle_form(one.session, ours, "pbas", "The interview was ours")
    assert (changed.view.values, conflicts.in_conflict(one.session)) == ({"cssrsbl": before}, [])
    (finding,) = alerts.waiting(one.session)
    assert (finding.origin, finding.holds, finding.open, finding.level) == (
        "dropped version",
        True,
        True,
        "urgent",
    )
    assert [each[:3] for each in amendments.changes(one.session, theirs)] == [
        ("PBA-s", "Done", "Left to a colleague")
    ]
    one.sign(theirs)
    assert last_envelope(one, theirs).payload.left == ["motor", "pbas", "hadssis"]
    carry(one, two, theirs)
    assert (conflicts.in_conflict(two.session), one.view(ours).signed) == ([], True)


def test_discarding_the_settlement_brings_the_conflict_back(twice):
    one, _two, ours, theirs = twice
    contested_forms.settle_form(one.session, ours, "pbas", "The interview was ours")
    view = amendments.discard(one.session, theirs, "Decided too soon")
    assert (view.contested, [each.holds for each in view.alerts]) == (("pbas",), [True])


def test_a_part_that_loses_its_only_form_is_voided(laptops):
    one, two = laptops()
    ours, theirs = signed_part(one, ["motor", "pbas"]), signed_part(two, ["motor"])
    carry(two, one, theirs)
    (changed,) = contested_forms.settle_form(one.session, ours, "motor", "Rated twice")
    assert (changed.view.void, one.view(ours).conflict, one.view(ours).parts) == (True, False, ())


def test_a_stored_conflict_without_a_shared_form_ends_with_the_upgrade(laptops):
    one, two = laptops()
    one.sign(ours := fill_forms(one, one.start(), ["motor"]), deactivate_empty="By a colleague")
    two.sign(theirs := fill_forms(two, two.start(), ["pbas"]), deactivate_empty="By a colleague")
    carry(two, one, theirs)
    with one.casebook.change() as transaction:
        for record in (ours, theirs):
            transaction.db.get_one(Record, record).sqlmodel_update({"conflict": True, "visit": {}})
    with one.casebook.change() as transaction:
        refresh_conflicts(one.casebook, transaction)
    assert (conflicts.in_conflict(one.session), one.view(ours).parts) == ([], (ours, theirs))
    assert [(each.slot, each.signed_by) for each in whole_visit.forms_elsewhere(one.session, ours)] == [
        ("pbas", "Other Rater")
    ]


def test_all_parts_move_together(site):
    first, second = signed_part(site, ["motor"]), signed_part(site, ["pbas"])
    third = site.start()
    moved = refiling.move_visit(site.session, second, "Wrong day", day=date(2026, 3, 1))
    assert {each.view.date for each in moved} == {date(2026, 3, 1)}
    view = site.view(third)
    assert (view.parts, view.conflict, len(view.forms)) == ((first, second, third), False, 2)


def test_no_part_moves_if_one_cannot(site):
    first, _second = signed_part(site, ["motor"]), signed_part(site, ["pbas"])
    signed_part(site, ["pbas"], participant="999-999-999")
    with pytest.raises(Duplicate):
        refiling.move_visit(site.session, first, "Wrong person", participant="999-999-999")
    assert (site.view(first).participant, site.view(first).signed) == (PARTICIPANT, True)


def test_a_part_with_the_wrong_date_joins_its_visit_when_moved(laptops):
    one, two = laptops()
    ours, theirs = signed_part(one, ["motor"]), signed_part(two, ["pbas"], day=date(2026, 3, 1))
    carry(two, one, theirs)
    assert one.view(ours).conflict
    visits.move(one.session, theirs, "Wrong day", day=date(2026, 3, 2))
    assert (one.view(ours).conflict, one.view(ours).outstanding) == (False, ("hadssis", "cssrs"))


def test_all_parts_are_voided_together(site):
    first, _second, _draft = signed_part(site, ["motor"]), signed_part(site, ["pbas"]), site.start()
    assert [each.view.void for each in refiling.void_visit(site.session, first, "A test")] == [True] * 3
    assert (participants.search(site.session)[0].visits, whole_visit.incomplete(site.session)) == (0, [])


def test_a_draft_part_moves_to_a_new_version_and_stays_a_part(new_site):
    def version(number):
        item = 'items = [{ name = "x", type = "integer", label = "X" }]'
        return inline_study(f'version = "{number}"', a=item, b=item)

    site = new_site(version(1))
    first = signed_part(site, ["a"], visit_type="Visit")
    second = fill_forms(site, site.start(visit_type="Visit"), ["b"])
    studies.add(site.session, version(2))
    studies.switch_on(site.session, version(2).hash)
    changed, lost = studies.move_draft(site.session, second, "New version")
    assert ([each.name for each in changed.view.forms], lost) == (["b"], [])
    site.sign(second)
    assert (site.view(first).parts, site.view(first).outstanding) == ((first, second), ())


def test_a_score_from_a_form_that_awaits_its_second_entry_is_withheld_in_the_other_part(new_site):
    typed = 'items = [{ name = "x", type = "integer", label = "X" }]'
    summed = """items = [
        { name = "y", type = "integer", label = "Y" },
        { name = "total", type = "integer", label = "Total", compute = "a.x + y", score = true },
    ]"""
    site = new_site(inline_study("double_entry = true", a=typed, b=summed))
    first = signed_part(site, ["b"], {"b.y": 1}, "Visit")
    second = site.start(visit_type="Visit")
    record_forms.open_form(site.session, second, "a", Provenance("paper", "Demo Rater"))
    site.answer(second, {"a.x": 2})
    assert withheld_of(site.session, PARTICIPANT)[first].covers("b", "total")
    assert scores(site.session, PARTICIPANT).series == []
    with pytest.raises(Refused, match="second entry"):
        site.sign(second, partial=True)
    double_entry.begin(site.session, second, "a")
    answers.set_answer(site.session, second, key("a.x"), Answer("2"), second=True)
    double_entry.finish(site.session, second, "a")
    assert scores(site.session, PARTICIPANT).series[0].values[0].value == 3
