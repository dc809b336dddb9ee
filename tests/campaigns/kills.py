"""Kills the process at random moments of entry, `sign` and `sync`, and looks at what is left each time."""

import multiprocessing
import random
import threading
import time
from contextlib import closing, suppress

from store.access import opening
from store.records import visits
from tests.campaigns import worker
from tests.campaigns.tally import Tally
from tests.support.delivery import enrol, participant, signed
from tests.support.sites import PASSWORD, USER, Site

_COMMANDS = {"signing": ["sign", "--all"], "sync": ["sync"]}
_PHASES = {"entry": 0.3, "signing": 0.6, "sync": 1.0}
"""The share of a phase's time in which the kill falls. Entry and signing resume where they were."""


class Campaign:
    def __init__(self, folder, hub, seed):
        self.folder, self.hub, self.draw, self.tally = folder, hub, random.Random(seed), Tally()
        self.expected, self.revisions, self.seconds = {}, set(), {}
        self.processes = multiprocessing.get_context("forkserver")
        self.processes.set_forkserver_preload([worker.__name__])

    def opened(self):
        return closing(Site(self.folder, opening.unlock(self.folder, USER, PASSWORD), ""))

    def attempt(self, phase, participants, delay):
        """Tells whether the kill came before the process had finished. Without a delay, there is none."""
        told, tell = self.processes.Pipe(duplex=False)
        work, subject = (
            (worker.enter, participants) if phase == "entry" else (worker.command, _COMMANDS[phase])
        )
        process = self.processes.Process(target=work, args=(self.folder, subject, tell))
        process.start()
        tell.close()
        told.recv()
        started, killer, saved = time.monotonic(), threading.Timer(delay or 0, process.kill), []
        if delay is not None:
            killer.start()
        with told, suppress(EOFError):
            while True:
                saved.append(told.recv())
        killer.cancel()
        process.join()
        if process.exitcode > 0:
            self.tally.damage.append(f"{phase} failed by itself")
        self.seconds.setdefault(phase, time.monotonic() - started)
        if delay is not None:
            # Follows the machine's speed, so that most attempts end in a kill.
            self.seconds[phase] *= 1.03 if process.exitcode < 0 else 0.9
        self.inspect(saved)
        return process.exitcode < 0

    def inspect(self, saved):
        with self.opened() as site:
            evaluations = {record: site.view(record).evaluation for record in {each[1] for each in saved}}
            for who, record, key, answer in saved:
                self.expected.setdefault(who, {})[key] = answer
                if evaluations[record].data(key.form).get(key) != answer:
                    self.tally.lost.add((who, key))
            self.tally.lost |= self.revisions - signed(site)
            self.revisions |= signed(site)
            if len(list(visits.listed(site.session, ["signed"]))) != len(signed(site)):
                self.tally.damage.append("the signed visits and the outbox differ")
            self.tally.check_deliveries(site, self.hub)


def run(folder, hub, kills, seed, at_once=3):
    """The first cycle is left alone, and shows how long each phase takes."""
    campaign = Campaign(folder, hub, seed)
    tally, number = campaign.tally, 0
    shares = {phase: len(range(place, kills, len(_PHASES))) for place, phase in enumerate(_PHASES)}
    with closing(Site.create(folder)) as site:
        enrol(site, hub)
    while tally.events.total() < kills and tally.clean:
        participants, number = [participant(number + each) for each in range(at_once)], number + at_once
        for phase in _PHASES:
            while True:
                wanted = phase in campaign.seconds and tally.events[phase] < shares[phase]
                delay = campaign.draw.uniform(0, _PHASES[phase] * campaign.seconds[phase]) if wanted else None
                if not campaign.attempt(phase, participants, delay):
                    break
                tally.events[phase] += 1
    with campaign.opened() as site:
        tally.close(site, hub, campaign.expected, campaign.revisions)
    return tally
