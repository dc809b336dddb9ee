"""What is done about participants, staff, settings and queries."""

from dataclasses import replace

from store.participants import erasure, merging, remarks, transfer, withdrawal
from tests.campaigns.team import carrying
from tests.campaigns.team.clinic import Seat, log_entry, new_visit, seat
from tests.campaigns.team.model import Revision
from tests.campaigns.team.world import SITES, NoOccasion
from tests.support.sites import PASSWORD

WHY = "As agreed with the study centre"


def _known(at):
    filed = dict.fromkeys(each.participant for each in at.records())
    return [each for each in filed if at.attends(each)]


def _signer(at):
    return at.desk.used_by(at.user).signer()


def _note_signed(world, at, before, names=""):
    """Adds the statements that an action has signed, and the records that a merge has moved."""
    model = world.model
    known = frozenset(each.hash for each in at.seen.revisions if each.is_statement)
    for each in at.computer.records():
        if not each.revision or each.revision in model.revisions:
            continue
        if each.kind == "notice":
            facts = Revision(each.id, at.site, each.participant, each.visit_type, each.date, knows=known)
            model.signed(each.revision, replace(facts, names=names))
        else:
            model.merged(each.revision, before[each.id], at.seen, participant=names, site=at.site)


def merge(world, at=None, old=None):
    old = old or world.pick(world.duplicates)
    at, kept = at or seat(world, world.first_site[old], paired=True), world.duplicates[old]
    if not ({old, kept} <= set(_known(at)) or old in _told(at, "left behind")):
        raise NoOccasion
    before = {each.id: each.revision for each in at.records()}
    filed = {
        each.id
        for each in at.records()
        if each.participant == old and each.kind != "notice" and each.revision
    }
    merging.merge(_signer(at), old, kept, WHY)
    _note_signed(world, at, before, kept)
    moved = {
        each.id for each in at.records() if each.revision != before.get(each.id) and each.kind != "notice"
    }
    assert moved == filed, f"the merge moved {moved}, not {filed}"
    world.note("merge", at, old, "into", kept, [each[:6] for each in sorted(moved)])


def _told(at, kind):
    return sorted(each.participant for each in remarks.unsettled(at.session) if each.kind == kind)


def follow_home(world, computer=None):
    """Does what Home says about identifiers."""
    at = Seat(world, computer) if computer else seat(world, paired=True)
    if left := _told(at, "not erased"):
        erase(world, at, left[0])
        world.counts["erased again"] += 1
    else:
        merge(world, at, world.pick(_told(at, "left behind")))
        world.counts["merged again"] += 1


def _with_one_identifier(world, at):
    return world.pick(each for each in _known(at) if each not in world.duplicates)


def move_to_other_site(world, at=None, participant=None):
    at = at or seat(world, paired=True)
    participant = participant or _with_one_identifier(world, at)
    site = world.rng.choice([each for each in SITES if each != at.site])
    at.desk.attend_to_alerts(at.user, participant)
    transfer.transfer(_signer(at), participant, site, WHY)
    _note_signed(world, at, {}, site)
    world.note("transfer", at, participant, "to", site)
    return at.computer, participant, site


def arrival(world):
    """A transfer that both sites sync at once. The new site then sees the participant."""
    old, participant, site = move_to_other_site(world)
    for computer in (old, new := world.pick(world.paired(site))):
        carrying.deliver(world, computer)
    if (at := Seat(world, new)).attends(participant):
        world.pick([log_entry, log_entry, new_visit, erase, move_to_other_site])(world, at, participant)
        world.counts["seen at the new site"] += 1


def withdraw(world):
    at = seat(world, paired=True)
    participant = world.pick(each for each in _known(at) if not at.seen.statements("Withdrawal", each))
    withdrawal.withdraw(_signer(at), participant, WHY)
    _note_signed(world, at, {})
    world.note("withdrawal", at, participant)


def erase(world, at=None, participant=None):
    at = at or seat(world, paired=True)
    participant, people = participant or _with_one_identifier(world, at), at.desk.people()
    if not (seconds := sorted(user for user in people if user != "admin" and people[user][-1])):
        seconds = [world.add_staff(at.computer)]
    for name in (participant, *(old for old, kept in world.duplicates.items() if kept == participant)):
        at.desk.attend_to_alerts(at.user, name)
    held, casebook = at.desk.holdings(), at.session.casebook
    erasure.erase(
        *(erasure.signer(casebook, user, PASSWORD) for user in (seconds[0], "admin")), participant, WHY
    )
    _note_signed(world, at, {})
    world.put_at_risk(held, at.site)
    world.note("erasure", at, participant)


def decided_on_two_computers(world):
    """Two people act on one participant, and neither knows of the other."""
    first = seat(world, paired=True)
    participant = _with_one_identifier(world, first)
    other = Seat(world, world.pick(each for each in world.paired(first.site) if each is not first.computer))
    if participant not in _known(other):
        raise NoOccasion
    twins = [old for old, kept in world.duplicates.items() if kept == participant]
    for at in (first, other):
        action = world.pick([move_to_other_site, erase, log_entry, *[merge, merge] * bool(twins)])
        action(world, at, twins[0] if action is merge else participant)
    world.counts["decided on two computers"] += 1


def query(world):
    order = [each.hash for each in world.model.revisions.values() if each.is_visit]
    held = world.hub_holdings()
    record = world.model.revisions[world.pick(each for each in order if each in held)].record
    world.hub.raise_query(record, text=f"Question {world.model.number()}")
    world.note("query", record[:6])


def reply(world):
    at = seat(world)
    _text, asked, record = world.pick(at.desk.open_queries())
    at.desk.reply(at.user, asked, text := f"Reply {world.model.number()}")
    world.model.replies[text] = record
    world.note("reply", at, record[:6], text)


def query_closed(world):
    statement = "SELECT id FROM query WHERE state = 'answered' ORDER BY raised"
    world.hub.close_query(world.pick(world.hub_rows(statement))[0])
    world.note("query closed")


def staff_added(world):
    computer = world.pick(world.paired())
    world.note("staff added", world.add_staff(computer), "on", computer.name)


def staff_leaves(world):
    computer = world.pick(world.paired())
    people = computer.desk.people()
    user = world.pick(sorted(user for user in people if people[user][-1] and user != "admin"))
    computer.desk.disable(user)
    world.model.staff[computer.site].add(f"left {user}")
    world.note("staff left", user, "on", computer.name)


def setting_changed(world):
    computer = world.pick(world.paired())
    values = world.pick(
        [{"safety_contact": f"Extension {world.model.number()}"}, {"idle_minutes": world.rng.randint(5, 60)}]
    )
    computer.desk.change_settings(**values)
    world.note("setting changed", computer.name, values)


EVENTS = {
    merge: 10,
    follow_home: 5,
    decided_on_two_computers: 2,
    move_to_other_site: 1,
    arrival: 2,
    withdraw: 0.7,
    erase: 1,
    query: 2,
    reply: 10,
    query_closed: 3,
    staff_added: 1,
    staff_leaves: 1.2,
    setting_changed: 1,
}
