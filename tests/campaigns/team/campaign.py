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

from forms.errors import Refused
from tests.campaigns.team import accidents, carrying, clinic, office, oracle
from tests.campaigns.team.world import SITES, NoOccasion, World, refusal_of

EVENTS = clinic.EVENTS | office.EVENTS | carrying.EVENTS | accidents.EVENTS
DAYS, EVENTS_A_DAY, LAST_ROUNDS = 10, 6, 6
_FAIR_REFUSALS = re.compile(
    "already has “|has withdrawn already|Another site holds records|Merge it into|are erased|were erased"
)
"""The refusals that a person meets by not knowing what a colleague has done. Any other is a fault."""


class Outcome(NamedTuple):
    seed: int
    counts: Counter
    steps: list
    faults: list


def run(folder, seed, release=None):
    """The program's keys and ids come from the seed too, so that a failure can be repeated."""
    chance = random.Random(f"bytes {seed}").randbytes
    folder.mkdir()
    with (
        mock.patch.object(os, "urandom", chance),
        mock.patch.object(random, "_urandom", chance),
        mock.patch.dict(os.environ, VISITBOOK_DEBUG="1"),
        closing(World(folder, seed)) as world,
    ):
        try:
            world.set_up(release)
            _weeks(world)
            if not world.faults:
                _last_exchange(world)
                world.faults += oracle.faults(world)
        except Exception:
            world.faults.append(traceback.format_exc())
    shutil.rmtree(folder)
    return Outcome(seed, world.counts, world.steps, world.faults)


def _weeks(world):
    upgraded = world.rng.random() < 0.5
    for day in range(DAYS):
        if day % 2:
            accidents.save_folders(world)
        if upgraded and day == DAYS // 2:
            _happen(world, accidents.upgrade)
        for _event in range(EVENTS_A_DAY):
            world.clock.move(minutes=20)
            while not _happen(world, world.rng.choices(list(EVENTS), list(EVENTS.values()))[0]):
                pass
            if world.faults:
                return
        world.clock.move(days=2, minutes=-20 * EVENTS_A_DAY)


def _happen(world, event, *arguments):
    try:
        event(world, *arguments)
    except NoOccasion:
        return False
    except Refused as refusal:
        if not _FAIR_REFUSALS.search(str(refusal)):
            raise
        world.note("refused", event.__name__, refusal)
    return True


def _last_exchange(world):
    """Goes round until all report success and nothing is new."""
    world.note("last exchange")
    sticks, merged_again = {site: carrying.new_stick(world) for site in SITES}, Counter()
    before = None
    for _round in range(LAST_ROUNDS):
        world.clock.move(minutes=20)
        failed = []
        for computer in world.computers:
            deliver = carrying.hub_stick if computer.network == "never" else carrying.sync
            if not deliver(world, computer):
                failed.append(f"{computer.name} does not report success: {world.steps[-1]}")
            if not computer.released and world.paired(computer.site)[1:]:
                if not carrying.exchange_at(world, computer, sticks[computer.site]):
                    failed.append(f"{computer.name} does not report success: {world.steps[-1]}")
        for site in SITES:
            at = clinic.Seat(world, world.paired(site)[0])
            for old in office.left_behind(at):
                if merged_again[old] < 2:
                    merged_again[old] += 1
                    _happen(world, office.merge, at, old)
        now = [world.hub_holdings(), *(each.desk.holdings() for each in world.computers)]
        if world.faults or (now == before and not failed):
            break
        before = now
    else:
        world.faults += failed or ["the last exchange does not come to an end"]
    erased = world.model.among(world.model.revisions).erased_records()
    for computer in (each for each in world.computers if each.network != "never"):
        rows, refusal = refusal_of(computer.desk.reconcile)
        # Release 0.1 keeps what is erased.
        if rows := refusal or [row for row in rows if not (computer.released and row[0] in erased)]:
            world.faults.append(f"reconcile on {computer.name}: {rows}")
