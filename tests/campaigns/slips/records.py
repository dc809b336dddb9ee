"""The records in which the rater slips: empty, filled, with a safety finding, or signed."""

from forms.answers import ROW
from forms.engine import events
from store.records import record_forms, visits
from tests.support.sites import DAY

STUDIES = ("hd-core", "enroll-hd", "hdclarity")
_ATTEMPT = {"cssrsbl.sid1": 1, "cssrsbl.sid2": 1, "cssrsbl.sbh1": 1}
_FINDINGS = {
    "hd-core": ("Baseline", _ATTEMPT),
    "enroll-hd": ("Baseline", _ATTEMPT),
    "hdclarity": ("Events", {"aelog.aeyn": 1, "aelog.events.1": ROW, "aelog.aeser.1": 1}),
}
"""For each study, a type of record and answers that start a reporting clock in it."""
_STATES = ("finding", "filled", "empty", "signed", "filled")


def prepare(site, number, rng):
    """Returns the id of a new record. The first of each study has a finding."""
    study, state = site.casebook.study(), _STATES[number // len(STUDIES) % len(_STATES)]
    types = list(study.visits)
    (visit_type,) = rng.choices(types, [len(study.visits[each].forms) ** 2 for each in types])
    visit_type, given = _FINDINGS[study.id] if state == "finding" else (visit_type, {})
    day = DAY if study.visits[visit_type].kind == "visit" else None
    record = visits.create(site.session, f"100-000-{number:03}", visit_type, day).id
    for slot in site.view(record).addable:
        record_forms.include(site.session, record, slot)
    if state != "empty":
        site.fill(record, given, seed=rng.randrange(10**6))
    if state == "finding":
        # Without a date, it is the rater who says whether a lifetime event is recent.
        evaluation = site.view(record).evaluation
        dates = [events.date_keys(evaluation, each.key, each.rule) for each in evaluation.alerts()]
        site.answer(
            record, {key: None for keys in dates for key in keys if study.forms[key.form].spec.lifetime}
        )
    if state == "signed":
        site.sign(record)
    return record
