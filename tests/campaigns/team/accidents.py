"""What happens to computers, their folders and the hub."""

import os
import shutil

from store.pairing import computers
from sync.client import joining
from tests.campaigns.team.carrying import exchange_at, new_stick
from tests.campaigns.team.desk import Desk
from tests.campaigns.team.world import NoOccasion, copy_folder

MOST_COMPUTERS = 3


def _with_room(world):
    sites = [each.site for each in world.computers]
    return world.pick(each for each in world.paired() if sites.count(each.site) < MOST_COMPUTERS)


def save_folders(world):
    """As a backup program does at night."""
    for computer in world.paired():
        if not computer.saved or world.rng.random() < 0.5:
            computer.saved = world.path("saved"), f"{world.clock():%d %b %H:%M}"
            copy_folder(computer.folder, computer.saved[0])
    world.hub_backups.append((world.hub.backup(), f"{world.clock():%d %b %H:%M}"))


def folder_copied(world):
    original = _with_room(world)
    copy = world.add_copy(original)
    world.note("folder copied", original.name, "to", copy.name, f"({copy.network} on a network)")
    _pair_if_alone(world, copy)


def folder_put_back(world):
    computer = world.pick(each for each in world.paired() if each.saved)
    held = computer.desk.holdings()
    computer.desk.close()
    shutil.rmtree(computer.folder)
    copy_folder(computer.saved[0], computer.folder)
    computer.desk.unlock()
    world.put_at_risk(held, computer.site)
    world.note("folder put back", computer.name, "to", computer.saved[1])
    _pair_if_alone(world, computer)


def _pair_if_alone(world, computer):
    """A folder from before the pairing is not paired, and its Computers page says so."""
    others = [each for each in world.paired(computer.site) if each is not computer]
    if others and not computers.is_paired(computer.session.casebook):
        world.note("paired anew", computer.name)
        _join(world, computer, world.pick(others))


def _join(world, computer, first):
    joining.join(computer.session, world.pairing_file(first), computer.name)
    computer.desk.close()
    computer.desk.admin = "admin"
    computer.desk.unlock()
    world.introduce(computer, first)


def files_replaced(world):
    computer = world.pick(world.paired() if os.name == "posix" else ())
    for path in sorted(computer.folder.glob("casebook.db*")):
        if path.name.endswith((".db", "-wal", "-shm")):
            shutil.copyfile(path, world.path("replacement")).replace(path)
    world.note("files replaced while open", computer.name)


def restart(world):
    computer = world.pick(world.computers)
    held = computer.desk.holdings()
    computer.desk.close()
    computer.desk.unlock()
    world.note("restart", computer.name)
    assert held == computer.desk.holdings(), "a restart changed what the computer holds"


def computer_lost(world):
    lost = world.pick(world.paired())
    others = [each for each in world.paired(lost.site) if each is not lost]
    keeper, device, held = world.pick(others), lost.session.casebook.device, lost.desk.holdings()
    stick = new_stick(world)
    for each in (*others, *others[:-1]):
        exchange_at(world, each, stick)
    listed = [each.device for each in computers.listed(keeper.session.casebook) if not each.put_out]
    known = [
        key
        for key in (*(key for key, _proof in lost.session.casebook.predecessors()), device)
        if key in listed
    ]
    if device not in known or any(each.session.casebook.device == device for each in others):
        raise NoOccasion
    lost.desk.close()
    world.computers.remove(lost)
    world.put_at_risk(held, lost.site)
    world.note("computer put out", lost.name, "on", keeper.name)
    computers.put_out(keeper.session, device, "Left on a train")
    for each in (keeper, *(each for each in others if each is not keeper)):
        exchange_at(world, each, stick)


def computer_added(world):
    world.pair(_with_room(world))


def upgrade(world):
    """The computer with release 0.1 gets this release, and is paired."""
    old = world.pick(each for each in world.computers if each.released)
    first = world.pick(world.paired(old.site))
    old.desk.close()
    old.desk, old.released = Desk(old.folder, "nurse", world.clock), False
    old.desk.unlock()
    world.note("upgraded and paired", old.name, "with", first.name)
    _join(world, old, first)


def hub_restored(world):
    held, (backup, time) = world.hub_holdings(), world.pick(world.hub_backups)
    world.hub.restore(backup)
    world.put_at_risk(held)
    world.note("hub restored", "to", time)


def hub_rebuilt(world):
    held = world.hub_holdings()
    world.rebuild_hub()
    world.put_at_risk(held)
    world.note("hub rebuilt")


def hub_moved(world):
    world.move_hub()
    world.note("hub's address changed")


EVENTS = {
    folder_copied: 0.9,
    folder_put_back: 1.2,
    files_replaced: 0.7,
    restart: 1,
    computer_lost: 0.7,
    computer_added: 0.4,
    hub_restored: 0.7,
    hub_rebuilt: 0.35,
    hub_moved: 0.4,
}
