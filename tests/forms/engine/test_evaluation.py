import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forms.answers import ROW, Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.loading import load_study
from tests.support.specs import MISSING, TODAY, VISIT_DATE, Sheet, inline_study

LOG = inline_study(
    """
    visits = [{ name = "Visit", forms = ["drugs", "review"], when = { review = "drugs.total > 2" } }]
    [[alerts]]
    name = "high"
    level = "review"
    forms = ["drugs"]
    on = ["daily"]
    when = "this > 3"
    message = "High"
    """,
    drugs="""items = [
      { name = "taking", label = "Taking any", type = "yesno" },
      { name = "list", repeat = true, min_rows = 1, max_rows = 2, show_if = "taking != no", items = [
        { name = "dose", label = "Dose", type = "integer", max = 2, default = "1" },
        { show_if = "dose > 0", items = [
          { name = "times", label = "Times", type = "integer", required = "dose > 1", checks = [
            { when = "daily == total and rows(list) > 1", message = "All of it", level = "warning" },
          ] },
        ] },
        { name = "daily", label = "Daily", compute = "dose * times" },
      ] },
      { name = "total", label = "Total", compute = "sum_known(daily)" },
    ]""",
    review="""choices.why = { 1 = "A", 2 = "B" }
    items = [
      { name = "reason", label = "Why", type = "multi", choices = "why", default = "previous(reason)" },
      { name = "rater", label = "Rater", type = "integer", default = "user.rater_code" },
      { name = "share", label = "Share", compute = "drugs.total / 3", decimals = 2, show_if = "1 in reason" },
    ]""",
)


def picture(record):
    """All that can be asked about each place."""
    places = {
        node.key(row) for form in record.study.forms.values() for node in form.nodes for row in range(4)
    }
    return {
        key: (record.answer(key), record.required(key), record.problems_at(key), record.alerts_at(key))
        for key in places
        if record.shown(key)
    }


def changes(study, forms):
    options = []
    for form in map(study.form, forms):
        options += [
            (group.key(row), [ROW, ROW, None]) for group in form.repeats.values() for row in (1, 2, 3)
        ]
        for field in form.fields.values():
            texts = field.choices or (
                "0123" if field.numeric else ["2026-03-02", "2027-01-01"] if "date" in field.type else ["x"]
            )
            answers = [*map(Answer, texts), MISSING, None]
            rows = () if field.computed else (1, 2, 3) if field.repeat else (0,)
            options += [(field.key(row), answers) for row in rows]
    change = st.sampled_from([(key, answer) for key, answers in options for answer in answers])
    return st.lists(change, min_size=15, max_size=40)


@pytest.mark.parametrize("form", [None, "motor", "pbas", "hadssis", "cssrsbl", "cssrsfup"])
def test_answer_by_answer_equals_from_scratch_and_every_change_is_reported(form):
    study = load_study("hd-core") if form else LOG
    forms = [form] if form else list(LOG.forms)
    context = Context(TODAY, list(study.visits)[-1], VISIT_DATE)

    @settings(max_examples=5 if form else 60)
    @given(changes(study, forms))
    def check(steps):
        record = Evaluation(study, forms, context)
        before = picture(record)
        for key, answer in steps:
            reported = record.change(key, answer)
            fresh = Evaluation(study, forms, context, record.answers)
            after = picture(record)
            assert after == picture(fresh)
            assert (record.problems(), record.alerts()) == (fresh.problems(), fresh.alerts())
            assert {each for each in before | after if before.get(each) != after.get(each)} <= reported
            before = after

    check()


def test_an_answer_reports_only_what_it_changes(core):
    changed = Sheet(core, "motor").record.change(Key("motor", "gait"), Answer("2"))
    assert changed == {Key("motor", "gait"), Key("motor", "miscore")}


def test_rows_compute_on_their_own_and_add_up():
    sheet = Sheet(LOG, "drugs", "Visit").add_row("list", dose=1, times=2).add_row("list", dose=2, times=3)
    assert [sheet.record.value(Key("drugs", "daily", row)) for row in (1, 2)] == ["2", "6"]
    assert sheet["total"] == "8"
    assert [alert.key for alert in sheet.record.alerts()] == [Key("drugs", "daily", 2)]


def test_a_removed_row_leaves_the_total_and_its_answers_never_return():
    sheet = Sheet(LOG, "drugs").add_row("list", dose=1, times=2).add_row("list", dose=2, times=3)
    sheet.record.change(Key("drugs", "list", 2), None)
    assert (sheet["total"], sheet.record.next_row("drugs", "list")) == ("2", 3)


def test_too_few_or_too_many_rows_are_an_error_unless_the_group_is_hidden():
    sheet, errors = Sheet(LOG, "drugs", taking=1), []
    for _count in range(3):
        errors.append(sheet.problems("error"))
        sheet.add_row("list", dose=0)
    assert [*errors, sheet.problems("error")] == [["list"], [], [], ["list"]]
    assert sheet.enter(taking=0).record.progress("drugs").complete


def test_a_form_applies_and_computes_by_another_forms_answers():
    sheet = Sheet(LOG, "drugs", "Visit").add_row("list", dose=1, times=2)
    sheet.record.change(Key("review", "reason"), Answer("1"))
    assert not sheet.record.applies("review")
    assert sheet.enter(1, times=5).record.value(Key("review", "share")) == "1.67"


def test_defaults_come_from_the_visit_the_user_and_the_language(core):
    found = Sheet(core, "pbas").record.defaults("pbas", {"rater_code": "12"}, "de-AT")
    assert {key.variable: answer.value for key, answer in found.items()} == {
        "qsdtc": "2026-03-02",
        "langpbf": "10",
        "raterid": "12",
    }


def test_a_default_is_canonical_or_left_out():
    record = Sheet(LOG, "review", outside={"previous:review.reason": "1;2"}).record
    assert record.defaults("review", {"rater_code": "9998"}, "en") == {Key("review", "reason"): Answer("1;2")}


def test_a_new_row_gets_its_defaults():
    record = Sheet(LOG, "drugs").add_row("list").record
    assert record.defaults("drugs", {}, "en", 1) == {Key("drugs", "dose", 1): Answer("1")}
