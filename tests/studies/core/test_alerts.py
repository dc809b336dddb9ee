"""Every answer that any field of hd-core can take, against the table of safety alerts."""

import pytest

from tests.support.specs import MISSING, Sheet

CSSRS = {
    **{(item, "1"): "urgent" for item in ("sid4", "sid5", "sbh1", "sbh3", "sbh4", "sbh5", "sbh6")},
    **{(item, "1"): "review" for item in ("sid1", "sid2", "sid3", "sbh2")},
    **{(f"sid{n}", MISSING): "review" for n in range(1, 6)},
    **{(f"sbh{n}", MISSING): "review" for n in range(1, 7)},
}
EXPECTED = {
    "motor": {},
    "pbas": {
        **{(item, code): "urgent" for item in ("pbas2sv", "pbas2wo") for code in "34"},
        **{(item, code): "review" for item in ("pbas2sv", "pbas2wo") for code in ("1", "2", MISSING)},
    },
    "hadssis": {(item, code): "review" for item in ("sis4", "sis5") for code in "23"},
    "cssrsbl": CSSRS,
    "cssrsfup": CSSRS | {("sbh7", "1"): "urgent", ("sbh7", MISSING): "review"},
}


@pytest.mark.parametrize("form", EXPECTED)
def test_exactly_the_listed_answers_raise_an_alert_each_on_its_own_field(core, form):
    sheet, raised = Sheet(core, form), {}
    for name, field in core.forms[form].fields.items():
        if field.computed:
            continue
        for given in [*field.choices, *[MISSING] * bool(field.exceptional)]:
            if form.startswith("cssrs"):
                sheet.enter(sid2=1)
            levels = [level for place, level in sheet.enter(**{name: given}).alerts() if place == name]
            raised |= {(name, given): " and ".join(levels)} if levels else {}
        sheet.enter(**{name: None})
    assert raised == EXPECTED[form]


@pytest.mark.parametrize(
    ("form", "answer"),
    [("pbas", {item: n}) for item in ("pbas2sv", "pbas2wo") for n in (1, 3, 4)] + [("hadssis", {"sis5": 2})],
)
def test_ideation_on_another_form_asks_for_the_cssrs(core, form, answer):
    assert [alert.rule.asks_for for alert in Sheet(core, form, **answer).record.alerts()] == ["cssrs"]


def test_attempts_and_suicide_must_be_reported_in_48_hours(core):
    alerts = Sheet(core, "cssrsfup", sbh1=1, sbh3=1, sbh7=1).record.alerts()
    assert {each.key.variable: each.rule.report_hours for each in alerts} == {
        "sbh1": 48,
        "sbh3": None,
        "sbh7": 48,
    }
