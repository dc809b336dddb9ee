"""Whether the window is as quick with 10,000 visits as with 1,000."""

from collections import defaultdict
from datetime import date
from statistics import median

from store.records import participants, visits
from tests.benchmarks import probe, stores
from tests.benchmarks.results import Row

_STARTS, _VISITS_OPENED = 5, 6


def rows(work, sizes=stores.SIZES):
    folders = {size: stores.copy_of(work, size) for size in sizes}
    found = defaultdict(lambda: defaultdict(list))
    for start in range(_STARTS):
        for size, folder in folders.items():
            count = size // stores.VISITS_EACH
            spread = range(start, count, count // _VISITS_OPENED)[:_VISITS_OPENED]
            for measure, times in probe.run(use, folder, people=[*map(stores.participant, spread)]).items():
                found[measure][size] += times
    small, large = sizes
    for measure, times in found.items():
        name = f"{measure}, {large:,} visits"
        yield Row(name, median(times[large]), "ms", median(times[small]), f"at {small:,}", 1.5)


def use(rater, people):
    unlocked, typed = rater.unlock(), []
    session, home = rater.context.session, rater.workspace.page
    for person in people:
        home.search.clear()
        typed.append(sum(rater.timed(lambda key=key: rater.press(key)) for key in person) / len(person))
        assert [cells[0] for cells in home.found.texts()] == [person]
    opened = [rater.open_visit(participants.view(session, person).records[-1].id) for person in people]
    rater.open_visit(visits.create(session, people[0], "Unscheduled", date.today()).id)
    ratings = session.casebook.study().forms["motor"].groups["ratings"].fields
    return {
        "Unlock to home": [unlocked],
        "Search, for each key typed": typed,
        "Open a visit": opened,
        "One answer": [rater.answer(field.key(), 1) for field in ratings],
    }
