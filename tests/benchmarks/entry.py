"""Opening a form, answering and memory, beside Enketo."""

from statistics import median

import psutil

from forms.answers import Key
from tests.benchmarks import display, probe, scale, stores
from tests.benchmarks.results import Row, percentile_99
from tests.support.sites import Site

_OPENINGS, _ANSWERS = 18, 650
_WARMING_OPENINGS, _WARMING_ANSWERS = 3, 30
_TARGETS = {31: (1 / 3, 1), 310: (1 / 10, 1 / 3)}


def rows(work):
    from tests.benchmarks.peer import enketo

    with enketo(work) as peer:
        for items in scale.SIZES:
            plan = scale.plan(items, _OPENINGS, _ANSWERS)
            yield from _compared(items, _measure(work, items, plan), peer.measure(items, plan))


def _compared(items, *both):
    opening, answering = _TARGETS[items]
    opened = [median(each["open"][_WARMING_OPENINGS:]) for each in both]
    answered = [each["answer"][_WARMING_ANSWERS:] for each in both]
    for measure, (ours, theirs), unit, target in (
        (f"Open a form of {items} items", opened, "ms", opening),
        (f"One answer, {items} items", map(median, answered), "ms", answering),
        (f"One answer, {items} items, 99th percentile", map(percentile_99, answered), "ms", None),
        (f"Memory with {items} items open", [each["memory"] / 1e6 for each in both], "MB", 1 / 2),
    ):
        yield Row(measure, ours, unit, theirs, "Enketo", target)


def _measure(work, items, plan):
    site = Site.create(stores.emptied(work / "entry"), scale.study(items))
    records = [site.start(stores.participant(number), "Visit") for number in range(plan.openings)]
    site.close()
    return probe.run(fill_in, site.folder, records=records, plan=plan)


def fill_in(rater, records, plan):
    plan, found = scale.Plan(*plan), {"open": []}
    rater.unlock()
    for record in records:
        found["open"].append(rater.open_visit(record))
        if "memory" not in found:
            rater.rest(display.SETTLING_SECONDS)
            found["memory"] = display.memory([psutil.Process()])
    found["answer"] = [rater.answer(Key(scale.FORM, f"i{item}"), code) for item, code in plan.answers]
    assert rater.workspace.visit.side.scores.scores[0].value == str(plan.total)
    return found
