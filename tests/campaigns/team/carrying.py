"""Syncs and sticks."""

import shutil

from sync.client import usb
from sync.client.exchange import exchange
from tests.campaigns.team import oracle
from tests.campaigns.team.world import NETWORKS, NoOccasion, refusal_of


def sync(world, computer=None):
    """Returns whether it reported success."""
    if not computer:
        computer = world.pick(world.computers)
        if world.rng.random() >= NETWORKS[computer.network]:
            raise NoOccasion
    for _attempt in range(3):
        outcome, refusal = refusal_of(computer.desk.sync)
        complete, lines = outcome or (False, [refusal])
        world.note("sync" if complete else "sync without success", computer.name, *lines)
        if complete:
            world.faults += oracle.differences_from_hub(world, computer, "sync")
            world.faults += oracle.findings_of_drafts(world, computer)
        if complete or not world.follow_advice(computer, lines):
            break
    return complete


def reconcile(world):
    computer = world.pick(each for each in world.computers if each.network != "never")
    rows, refusal = refusal_of(computer.desk.reconcile)
    world.note(
        "reconcile" if rows == [] else "reconcile without success", computer.name, refusal or len(rows)
    )
    if rows == []:
        world.faults += oracle.differences_from_hub(world, computer, "reconcile")


def exchange_at(world, computer, stick):
    report = exchange(computer.session, stick)
    world.note("exchange", computer.name, stick.name, *report.lines())
    for path in stick.iterdir():
        if any(str(path) in each and "put out" in each for each in report.problems):
            path.unlink()
    return report.complete


def new_stick(world):
    (stick := world.path("stick")).mkdir()
    return stick


def stick_round(world):
    site = world.pick(world.paired()).site
    if len(computers := world.paired(site)) < 2:
        raise NoOccasion
    sticks, fate = world.sticks.setdefault(site, [new_stick(world)]), world.rng.random()
    if fate < 0.15:
        world.note("stick lost", sticks[-1].name)
        sticks.append(new_stick(world))
    stick = sticks[-1]
    if fate > 0.75 and sticks[1:]:
        world.note("old stick used", (stick := world.pick(sticks[:-1])).name)
    elif fate > 0.6:
        sticks.insert(0, shutil.copytree(stick, world.path("stick")))
    for computer in world.rng.sample(computers, world.rng.randint(2, len(computers))):
        exchange_at(world, computer, stick)
    if world.rng.random() < 0.15:
        world.note("stick read twice")
        exchange_at(world, computer, stick)


def hub_stick(world, computer=None):
    """Returns whether it reported success. If the computer is given, nothing happens to the stick."""
    fate = 1 if computer else world.rng.random()
    computer = computer or world.pick(each for each in world.paired() if each.network != "always")
    if fate < 0.25:
        stick = world.pick(computer.sticks)
        world.note("old hub stick used", computer.name, stick.name)
    else:
        stick = new_stick(world)
        if refusal := refusal_of(usb.write_stick, computer.session, stick)[1]:
            world.note("hub stick refused", computer.name, refusal)
            world.invite(computer)
            return False
        computer.sticks.append(stick)
    for path in stick.glob("*.visits") if not 0.25 <= fate < 0.35 else ():
        receipts, refusal = refusal_of(world.hub.load, path.read_bytes())
        if refusal:
            world.note("hub stick refused", computer.name, refusal)
            if fate >= 0.25:
                world.invite(computer)
            return False
        if fate > 0.1 or not path.with_suffix(".receipts").exists():
            path.with_suffix(".receipts").write_bytes(receipts)
    if 0.25 <= fate < 0.45:
        world.note("hub stick lost", computer.name, stick.name)
        return False
    report, refusal = refusal_of(usb.read_stick, computer.session, stick)
    lines = [refusal] if refusal else report.lines()
    world.note("hub stick", computer.name, stick.name, *lines)
    world.follow_advice(computer, lines)
    return bool(report and report.complete)


def deliver(world, computer):
    return (hub_stick if computer.network == "never" else sync)(world, computer)


EVENTS = {sync: 18, reconcile: 2, stick_round: 5, hub_stick: 3}
