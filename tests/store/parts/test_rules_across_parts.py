from decimal import Decimal

import pytest

from store.overview.form_grid import form_grid
from store.overview.scores import scores
from store.parts import whole_visit
from store.records import readiness
from store.safety import alerts
from store.signed import parts
from tests.support.hdclarity import eligible_answers
from tests.support.parts import carry, fill_forms, last_envelope, signed_part
from tests.support.sites import DAY, PARTICIPANT, key
from tests.support.specs import inline_study

THINKING = {"cognitive.sdmt": 1, "cognitive.swrt": 1, "cognitive.sdmt1": 30, "cognitive.swrt1": 70}


def cuhdrs(site):
    found = scores(site.session, PARTICIPANT)
    assert len(found.visits) == 1
    return [each.value for series in found.series if series.score.name == "cuhdrs" for each in series.values]


@pytest.mark.parametrize("cognitive_first", [False, True])
def test_a_score_across_forms_reads_all_parts_and_is_not_signed(laptops, cognitive_first):
    one, two = laptops("enroll-hd")
    ratings = signed_part(one, ["motor", "tfc"])
    if not cognitive_first:
        carry(one, two, ratings)
    record = signed_part(two, ["cognitive"], THINKING)
    carry(one, two, ratings)
    carry(two, one, record)
    values = one.view(ratings).values
    tfc, motor = float(values["tfc"]["tfcscore"]), float(values["motor"]["motscore"])
    expected = 10 + (tfc - 10.4) / 1.9 - (motor - 29.7) / 14.9 + (30 - 28.4) / 11.3 + (70 - 66.1) / 20.1
    assert cuhdrs(one) == cuhdrs(two) == [pytest.approx(Decimal(expected), abs=Decimal("0.06"))]
    envelope = last_envelope(two, record)
    assert "cuhdrs" not in envelope.payload.forms[0].scores
    assert envelope.faults(two.casebook.study()) == []


def test_a_form_that_an_alert_asks_for_stays_first_on_the_list_until_a_part_holds_it(laptops):
    one, two = laptops()
    signed_part(one, ["motor"], participant="999-999-999")
    asking = signed_part(one, ["pbas"], {"pbas.pbas2sv": 3})
    assert [each.asked_and_outstanding for each in whole_visit.incomplete(one.session)] == [("cssrs",), ()]
    carry(one, two, asking)
    second = whole_visit.continue_visit(two.session, asking)
    assert two.view(second).form("cssrsbl").asked_for
    with pytest.raises(readiness.NotReady, match="an alert asks for it"):
        two.sign(fill_forms(two, second, ["motor"]), deactivate_empty="No time")
    fill_forms(two, second, ["cssrsbl"])
    assert whole_visit.incomplete(two.session)[0].asked_and_outstanding == ("cssrs",)
    two.sign(second, partial=True)
    (visit,) = whole_visit.incomplete(two.session)
    assert (visit.outstanding, visit.asked_and_outstanding) == (("hadssis",), ())
    cells = [row.cells[asking] for row in form_grid(two.session, PARTICIPANT).rows]
    assert [(each.state, each.signed_by) for each in cells] == [
        ("complete", "Other Rater"),
        ("complete", "Test Rater"),
        ("outstanding", ""),
        ("complete", "Other Rater"),
    ]


def screening(site, forms, **changes):
    given = {key: each for key, each in eligible_answers("Screening Y0", DAY).items() if key.form in forms}
    given |= {key(name.replace("__", ".")): value for name, value in changes.items()}
    return fill_forms(site, site.start("123-456-789", "Screening Y0"), forms, given)


def test_questions_and_checks_follow_the_answers_in_another_part(new_site):
    site = new_site("hdclarity")
    site.sign(screening(site, ["enrollhd", "safetylab"], enrollhd__sex="m"), partial=True)
    record = screening(site, ["enrollment"])
    evaluation = site.view(record).evaluation
    assert not evaluation.shown(key("enrollment.ic5"))
    assert evaluation.value(key("enrollment.elgbl")) == "1"
    assert site.answer(record, {"enrollment.ic4": 0}).view.evaluation.problems_at(key("enrollment.ic4"))
    site.answer(record, {"enrollment.ic4": 1})
    site.sign(record, partial=True)
    assert last_envelope(site, record).faults(site.casebook.study()) == []
    assert site.view(record).unfit == ()


def test_signed_parts_that_contradict_each_other_are_listed(laptops):
    one, two = laptops("hdclarity")
    one.sign(laboratory := screening(one, ["safetylab"]), partial=True)
    carry(one, two, laboratory)
    two.sign(record := screening(two, ["enrollhd", "enrollment", "checklist"]), partial=True)
    one.amend(laboratory, {"safetylab.crpres1": 90, "safetylab.lbsmpl2": 0})
    carry(one, two, laboratory)
    (visit,) = whole_visit.incomplete(two.session)
    assert (visit.outstanding, visit.unfit, two.view(record).signed) == ((), ("enrollment",), True)


def test_a_form_that_no_longer_applies_is_not_outstanding(laptops):
    one, two = laptops("hdclarity")
    motor = signed_part(two, ["motor", "checklist"], visit_type="Sampling Y0")
    assert "csf" in two.view(motor).outstanding
    given = eligible_answers("Sampling Y0", DAY) | {key("eligibilityspl.ics"): 0}
    given = {key: each for key, each in given.items() if key.form == "eligibilityspl"}
    carry(one, two, signed_part(one, ["eligibilityspl"], given, "Sampling Y0"))
    assert two.view(motor).outstanding == ()


_TWO_FORMS = """
visits = [{ name = "Baseline", forms = ["a", "b", "c"], optional = ["c"] }]
[[alerts]]
name = "both"
level = "urgent"
forms = ["a"]
on = ["x"]
when = "this == 1 and b.y == 1"
message = "Both are present"
[[alerts]]
name = "high"
level = "review"
forms = ["a"]
on = ["x"]
when = "this == 9"
message = "It is high"
asks_for = "c"
"""


def small_study():
    items = 'items = [{{ name = "{0}", type = "integer", label = "{0}" }}]'
    return inline_study(_TWO_FORMS, a=items.format("x"), b=items.format("y"), c=items.format("z"))


def test_an_alert_that_needs_both_parts_is_raised_when_they_meet(laptops):
    one, two = laptops(small_study())
    record = signed_part(one, ["a"], {"a.x": 1})
    carry(two, one, signed_part(two, ["b"], {"b.y": 1}))
    assert [(each.record, each.message) for each in alerts.waiting(one.session)] == [
        (record, "Both are present")
    ]
    one.sign(record)
    assert last_envelope(one, record).faults(one.casebook.study()) == []


def test_an_optional_form_that_an_alert_asks_for_stays_outstanding_beside_a_part_that_lacks_it(laptops):
    one, two = laptops(small_study())
    record = signed_part(one, ["a"], {"a.x": 9})
    carry(two, one, signed_part(two, ["b"], {"b.y": 0}))
    assert one.view(record).asked_and_outstanding == ("c",)
    assert [each.name for each in one.view(whole_visit.continue_visit(one.session, record)).forms] == ["c"]
    payloads = [last_envelope(one, each).payload for each in one.view(record).parts[:2]]
    assert parts.outstanding_in(one.casebook.study(), payloads) == ["c"]


def test_a_signed_form_stays_in_view_when_another_part_says_that_it_does_not_apply(laptops):
    one, two = laptops("hdclarity")
    given = eligible_answers("Sampling Y0", DAY) | {key("eligibilityspl.ics"): 0}
    of_form = {
        name: {key: each for key, each in given.items() if key.form == name}
        for name in ("csf", "eligibilityspl")
    }
    sample = signed_part(two, ["csf"], of_form["csf"], "Sampling Y0")
    carry(one, two, signed_part(one, ["eligibilityspl"], of_form["eligibilityspl"], "Sampling Y0"))
    view = two.view(sample)
    assert ([each.name for each in view.forms], view.unfit) == (["csf"], ("csf",))
