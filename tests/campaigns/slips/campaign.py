"""Takes the rater through records of each shipped study, and counts the slips and their harm."""

import random
import sys
import traceback
from collections import Counter
from dataclasses import dataclass, field
from unittest import mock

from store.audit.verification import verify
from tests.campaigns.slips import rules
from tests.campaigns.slips.kinds import KINDS as SINGLE
from tests.campaigns.slips.rater import NoOccasion, Rater
from tests.campaigns.slips.records import STUDIES, prepare
from tests.campaigns.slips.sequels import SEQUELS
from tests.support.sites import HandClock, Site

KINDS = SINGLE | SEQUELS


@dataclass
class Tally:
    kinds: Counter = field(default_factory=Counter)
    studies: Counter = field(default_factory=Counter)
    noted: Counter = field(default_factory=Counter)
    """How often each rule had something to decide."""
    forms: set = field(default_factory=set)
    faults: list = field(default_factory=list)

    @property
    def clean(self):
        return not self.faults

    def __str__(self):
        def listed(counts):
            return ", ".join(f"{name} {count}" for name, count in sorted(counts.items()))

        lines = [
            *self.faults,
            f"{self.kinds.total()} slips in {len(self.forms)} forms: {listed(self.studies)}",
            listed(self.kinds),
            listed(self.noted),
            f"faults {len(self.faults)}",
        ]
        return "\n".join(f"  {line}" for line in lines)


def run(folder, slips, seed, *, each_record=20, kinds=KINDS, only=None, first_fault=False):
    """The studies take turns. Each record has a seed of its own, so `only` can repeat it alone."""
    tally, records = Tally(), range(-(-slips // each_record))
    for turn, study in enumerate(STUDIES):
        numbers = [each for each in records[turn :: len(STUDIES)] if only in (None, each)]
        if not numbers or (first_fault and tally.faults):
            continue
        rater = Rater(Site.create(folder / study, study, clock=HandClock()))
        try:
            for number in numbers:
                rng = random.Random(f"{seed} {number}")
                rater.open(prepare(rater.site, number, rng), rng)
                waiting = []
                for _slip in range(min(each_record, slips - number * each_record)):
                    if not (first_fault and tally.faults):
                        waiting = waiting or rng.sample(list(kinds), len(kinds))
                        _slip_once(rater, waiting, tally, study, number)
            tally.faults += verify(rater.site.session)
        finally:
            rater.close()
    return tally


def _slip_once(rater, waiting, tally, study, number):
    raised = []
    # Qt hands an exception in a slot to this hook, and carries on.
    with mock.patch.object(sys, "excepthook", lambda _kind, error, _trace: raised.append(error)):
        kind, slip = _make_slip(rater, waiting)
        harm = rules.harm(rater, slip, tally.noted)
        rater.recover()
    harm += ["".join(traceback.format_exception(error)) for error in raised]
    tally.kinds[kind] += 1
    tally.studies[study] += 1
    tally.forms.add((study, slip.focus.form))
    if harm:
        done = " ".join(slip.done)
        tally.faults.append(f"{study}, record {number}, {kind} at {slip.focus}: {done} => {'; '.join(harm)}")


def _make_slip(rater, waiting):
    """Takes kinds off the list until the record has a place for one, and makes that slip."""
    for _try in range(len(waiting) + len(KINDS)):
        kind = waiting.pop() if waiting else "prose in the wrong place"
        try:
            KINDS[kind](rater)
        except NoOccasion:
            rater.recover()
        else:
            return kind, rater.slip
    raise AssertionError("the record has no field")
