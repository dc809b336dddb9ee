"""Runs one seed: the weeks, the last exchange, and the checks."""

import os
import random
import re
import shutil
import traceback
from collections import Counter
from contextlib import closing
from typing import NamedTuple
from unittest import mock

from sqlalchemy import create_engine

from forms.errors import Refused
from store.db import database
from tests.campaigns.team import accidents, carrying, clinic, office, oracle
from tests.campaigns.team.world import SITES, NoOccasion, World, refusal_of

EVENTS = clinic.EVENTS | office.EVENTS | carrying.EVENTS | accidents.EVENTS
DAYS, EVENTS_A_DAY, LAST_ROUNDS = 8, 5, 9
_FAIR_REFUSALS = re.compile(
    "already has “|has withdrawn already|Another site holds records|Merge it into|so it would stay behind"
    "|are erased|were erased"
)
"""The refusals that a person meets by not knowing what a colleague has done. Any other is a fault."""
_FIRST_ENGINE = {}


class Outcome(NamedTuple):
    seed: int
    counts: Counter
    steps: list
    faults: list


def run(folder, seed, release=None, events=None):
    """The program's keys and ids come from the seed too, so that a failure can be repeated.

    `events` take the place of the weeks.
    """
    chance = random.Random(f"bytes {seed}").randbytes
    folder.mkdir()
    with (
        mock.patch.object(os, "urandom", chance),
        mock.patch.object(random, "_urandom", chance),
        mock.patch.object(database, "create_engine", _engine_with_shared_statements),
        mock.patch.dict(os.environ, VISITBOOK_DEBUG="1"),
        closing(World(folder, seed)) as world,
    ):
        try:
            world.set_up(release)
            _weeks(world) if events is None else _only(world, events)
            if not world.faults:
                _last_exchange(world)
        except Exception:
            world.faults.append(traceback.format_exc())
    shutil.rmtree(folder)
    return Outcome(seed, world.counts, world.steps, world.faults)


def _engine_with_shared_statements(*arguments, **options):
    """Every casebook would compile the same statements anew, which takes a fifth of the time."""
    engine = create_engine(*arguments, **options)
    first = _FIRST_ENGINE.setdefault("casebook", engine)
    engine.dialect, engine._compiled_cache = first.dialect, first._compiled_cache
    return engine


def _weeks(world):
    upgraded = world.rng.random() < 0.5
    for day in range(DAYS):
        if day % 2:
            accidents.save_folders(world)
        if upgraded and day == DAYS // 2:
            _happen(world, accidents.upgrade)
        for _event in range(EVENTS_A_DAY):
            world.clock.move(minutes=20)
            world.busy = world.busiest if world.rng.random() < 0.8 else None
            while not _happen(world, world.rng.choices(list(EVENTS), list(EVENTS.values()))[0]):
                pass
            world.busy = None
            if world.faults:
                return
        world.clock.move(days=2, minutes=-20 * EVENTS_A_DAY)


def _only(world, events):
    world.busy = world.busiest
    for event in events:
        _happen(world, event)
    world.busy = None


def _happen(world, event, *arguments):
    try:
        event(world, *arguments)
    except NoOccasion:
        return False
    except Refused as refusal:
        if not _FAIR_REFUSALS.search(str(refusal)):
            raise
        world.note("refused", event.__name__, refusal)
        return False
    return True


def _last_exchange(world):
    """All deliver. Then those that are behind go on, and if something still differs, all go round again."""
    world.note("last exchange")
    sticks, failed, faults = {site: carrying.new_stick(world) for site in SITES}, {}, []
    due = world.computers
    for number in range(LAST_ROUNDS):
        world.clock.move(minutes=20)
        world.is_ending = number > 3
        for computer in world.paired():
            for _draft in clinic.unfinished(world, computer):
                clinic.draft_signed(world, computer)
        for computer in sorted(due, key=lambda each: (each.site != world.busiest, each.network != "never")):
            failed[computer] = _deliver(world, computer, sticks[computer.site] if number > 1 else None)
        if world.faults:
            return
        behind = oracle.behind(world)
        for site in SITES:
            is_level = number > 2 or not any(each.site == site for each in behind)
            if is_level and _follow_home(world, site):
                behind += world.paired(site)
        if due := [each for each in world.computers if failed[each] or each in behind]:
            due = world.computers if number > 2 else due
        elif faults := [*oracle.faults(world)] or [*_reconcile(world)]:
            due = world.computers
        else:
            break
    else:
        faults = [*filter(None, failed.values()), *faults, *oracle.faults(world)]
        world.faults += dict.fromkeys(faults or ["the last exchange does not come to an end"])
    world.faults += oracle.damage(world)


def _follow_home(world, site):
    """One computer of the site does all that its Home asks. Returns whether any had something to do."""
    for computer in world.paired(site):
        if _happen(world, office.follow_home, computer):
            for _more in world.first_site:
                _happen(world, office.follow_home, computer)
            return True
    return False


def _deliver(world, computer, stick):
    """Returns the report if it was no success."""
    has_colleagues = not computer.released and world.paired(computer.site)[1:]
    exchanged = not (stick and has_colleagues) or carrying.exchange_at(world, computer, stick)
    report = world.steps[-1]
    if not carrying.deliver(world, computer):
        return f"no success at the end: {world.steps[-1]}"
    return "" if exchanged else f"no success at the end: {report}"


def _reconcile(world):
    erased = world.model.among(world.model.revisions).erased_records()
    for computer in (each for each in world.computers if each.network != "never"):
        rows, refusal = refusal_of(computer.desk.reconcile)
        # Release 0.1 keeps what is erased.
        if rows := refusal or [row for row in rows if not (computer.released and row[0] in erased)]:
            yield f"reconcile on {computer.name}: {rows}"
