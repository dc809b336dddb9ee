"""Compares the hub, its CSV export and the computers with the model. Each check yields its faults."""

import csv
from collections import Counter, defaultdict

from store.access import opening
from store.errors import WrongPassword
from sync.export import formats
from sync.hub.records import reading
from tests.campaigns.team.study import LOG, TABLES
from tests.campaigns.team.world import SITES
from tests.support.sites import PASSWORD


def _named(world, facts):
    revisions = world.model.revisions
    return sorted(
        f"{revisions[each].type} {revisions[each].record[:6]}/{each[:6]}" if each in revisions else each
        for each in facts
    )


def _of_site(world, site, facts):
    """The revisions that were signed at the site, and the replies about its records."""
    signed = [each for each in world.model.revisions.values() if each.site == site]
    records = {each.record for each in signed}
    replies = {text for text, record in world.model.replies.items() if record in records}
    return facts & (replies | {each.hash for each in signed})


def _of_records(world, records):
    revisions = {own for own, each in world.model.revisions.items() if each.record in records}
    return revisions | {text for text, record in world.model.replies.items() if record in records}


def differences_from_hub(world, computer, command):
    at_hub = world.hub_holdings()
    here, there = (_of_site(world, computer.site, each) for each in (computer.desk.holdings(), at_hub))
    if computer.released:
        # Release 0.1 erases nothing, and compares no replies.
        unseen = _of_records(world, world.model.among(world.model.revisions).erased_records())
        here, there = (each - unseen - world.model.replies.keys() for each in (here, there))
    if here != there:
        yield (
            f"{command} reported success on {computer.name}, but only it holds {_named(world, here - there)} "
            f"and only the hub {_named(world, there - here)}"
        )


def findings_of_drafts(world, computer):
    """The finding of a form that was dropped in a conflict has no record, and is listed by its visit."""
    rows = world.hub.findings()
    listed = {row.record for row in rows}
    apart = {(row.participant, row.type, row.date) for row in rows if row.holds and not row.record}
    listed |= {
        each.record
        for each in world.model.revisions.values()
        if "risk" not in each.forms
        and any(
            (name, each.type, each.day) in apart
            for name in (each.participant, world.duplicates.get(each.participant))
        )
    }
    erased = world.model.among(world.model.revisions).erased_names()
    for each in computer.records():
        draft = world.drafts.get(each.id)
        if (
            draft
            and draft.has_finding
            and each.id not in listed
            and not {each.participant, draft.participant} & erased
        ):
            yield f"sync reported success on {computer.name}, but the hub lists no finding of {each.id[:6]}"


def faults(world):
    model, at_hub = world.model, world.hub_holdings()
    held = {computer: computer.desk.holdings() for computer in world.computers}
    anywhere = at_hub.union(*held.values())
    surviving = anywhere | ({*model.revisions, *model.replies} - model.may_be_lost)
    history = model.among(surviving)
    erased, kept = _of_records(world, history.erased_records()), history.without_erased()
    wanted = (surviving & {*model.revisions, *model.replies}) - erased
    if lacking := wanted - at_hub:
        yield f"the hub lacks {_named(world, lacking)}"
    if unknown := at_hub - wanted - erased:
        yield f"the hub holds what nobody signed: {_named(world, unknown)}"
    places = {"the hub": at_hub} | {each.name: held[each] for each in world.paired()}
    for place, facts in places.items():
        if facts & erased:
            yield f"{place} still holds the erased {_named(world, facts & erased)}"
    listed = reading.described_conflicts(world.hub.hub)
    yield from _conflicts(world, kept, listed)
    tables = exported(world)
    in_conflict = {each.id for conflict in listed if not conflict.of_identifier for each in conflict.records}
    yield from _visits(kept, tables, in_conflict)
    yield from _logs(kept, tables["drugs"])
    yield from _findings(world, kept)
    for computer in world.paired():
        unsigned = [each.id[:6] for each in computer.records() if not (each.signed or each.void)]
        yield from (f"{each} is unsigned on {computer.name}" for each in unsigned)
    yield from _transfers(world, kept, held)
    for site in SITES:
        yield from _agreement(world, kept, site, held)
        yield from _staff(world, site)


def behind(world):
    """The computers that differ from the hub, or lack what a paired one has."""
    held = {each: each.desk.holdings() for each in world.paired()}
    return [
        computer
        for computer in world.computers
        if any(differences_from_hub(world, computer, ""))
        or (
            not computer.released and any(held[each] - held[computer] for each in world.paired(computer.site))
        )
    ]


def damage(world):
    yield from (f"verify at the hub: {each}" for each in world.hub.verify())
    for computer in world.computers:
        yield from (f"verify on {computer.name}: {each}" for each in computer.desk.verify())


def exported(world):
    (out := world.path("export")).mkdir()
    source, left_out = reading.source(world.hub.hub)
    formats.write(source, "csv", out)
    assert not (left_out or source.unreadable), "the export left out records"
    tables = {}
    for name in (*TABLES, "drugs"):
        with (out / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            tables[name] = list(csv.DictReader(file))
    return tables


def _conflicts(world, history, listed):
    expected, logs = [*history.visit_conflicts(), *history.cancelled_forms()], history.disputed_logs()
    shown = [{each.id for each in conflict.records} for conflict in listed]
    for records, _slots, certain in expected:
        if certain and not any(records <= each for each in shown):
            yield f"the hub lists no conflict of {sorted(each[:6] for each in records)}"
    shown_logs, world.counts["conflict left at the end"] = set(), len(listed)
    for conflict, records in zip(listed, shown, strict=True):
        participants = {each.participant for each in conflict.records}
        if conflict.of_identifier:
            is_one = any(_is_at_two_sites(world, history, each) for each in participants)
        elif conflict.records[0].type == LOG:
            is_one = participants & logs or any(
                _is_at_two_sites(world, history, each) for each in participants
            )
            shown_logs |= {tip.participant for record in records for tip in history.tips()[record]}
        else:
            is_one = any(
                own <= records and set(conflict.forms) <= set(slots) for own, slots, _ in expected
            ) or (
                conflict.forms
                and set(conflict.forms)
                <= {slot for own, slots, _ in expected if own <= records for slot in slots}
            )
        if not is_one:
            yield f"the hub lists a conflict that is none: {conflict.kind}, {participants}, {records}"
    if logs - shown_logs:
        yield f"the hub lists no conflict in the log of {logs - shown_logs}"


def _is_at_two_sites(world, history, participant):
    """Two computers sent the participant to different sites, or the transfer was destroyed."""
    home = history.home(participant, world.first_site[participant])
    passed = {
        world.first_site[participant],
        *(each.names for each in history.statements("Transfer", participant)),
    }
    return not home or any(
        each.site not in passed for each in history.revisions if each.participant == participant
    )


def _visits(history, tables, in_conflict):
    tips = [each for own in history.tips().values() for each in own if each.is_visit and not each.void]
    wanted = Counter(
        (each.participant, each.type, str(each.day), each.site, slot, *map(str, form))
        for each in tips
        for slot, form in each.forms.items()
    )
    rows = [(slot, row) for name, slot in TABLES.items() for row in tables[name]]
    found = Counter(
        (
            row["subjid"],
            row["visit"],
            row["visdat"],
            row["record_site"],
            slot,
            row["first"],
            row["second"],
            row["record_rater"],
        )
        for slot, row in rows
    )
    yield from (f"the export lacks {each}" for each in wanted - found)
    yield from (f"the export has too much: {each}" for each in found - wanted)
    disputed = defaultdict(set)
    for records, slots, _certain in history.visit_conflicts():
        for record in records:
            disputed[record].update(slots)
    for slot, row in rows:
        marked, record = row["record_state"] == "conflict", row["record_id"]
        if marked != (slot in disputed[record]):
            yield f"the export has {slot} of {record[:6]} as {row['record_state']}"
        elif marked and record not in in_conflict and not any(disputed[each] for each in in_conflict):
            yield f"the export marks {slot} of {record[:6]} as a conflict that the hub does not list"
    for row in tables["function"]:
        place = (row["subjid"], row["visit"], row["visdat"])
        visit = [each for each in tips if (each.participant, each.type, str(each.day)) == place]
        if not any(disputed[each.record] for each in visit):
            motor = [each.forms["motor"].first for each in visit if "motor" in each.forms]
            if row["total"] != (str(motor[0] + int(row["first"])) if motor else ""):
                yield f"the score across forms of {place} is “{row['total']}”"


def _logs(history, rows):
    tips, doses, disputed = history.tips(), history.doses(), history.disputed_logs()
    found = defaultdict(list)
    for row in filter(lambda row: row["drug"], rows):
        found[row["drug"]].append(row)
    yield from (f"the export has too much: {drug}" for drug in found.keys() - doses.keys())
    for drug, standing in doses.items():
        writers = [each for each in history.revisions if drug in each.writes]
        filed = {tip.participant for each in writers for tip in tips[each.record]}
        shown = [(row["subjid"], int(row["dose"])) for row in found[drug]]
        if any(row["record_state"] == "conflict" for row in found[drug]) or filed & disputed:
            right = standing.keys() - {None} <= {dose for _participant, dose in shown}
            right = right and all(row["record_state"] == "conflict" for row in found[drug])
        else:
            right = [dose for _participant, dose in shown] == [each for each in standing if each is not None]
        if not right or any(participant not in filed for participant, _dose in shown):
            yield f"the export has {drug} as {shown}, and not as {list(standing)} of {filed}"
        raters = {
            each.signer
            for each in history.revisions
            if each.type == LOG and filed & {tip.participant for tip in tips[each.record]}
        }
        yield from (
            f"the export credits {drug} to “{row['record_rater']}”"
            for row in found[drug]
            if row["record_rater"] not in raters
        )


def _findings(world, history):
    """A finding is listed by its record. One of a log, or of a form that was dropped, by its visit."""
    listed = world.hub.findings()
    for record in {each.record for each in history.revisions if each.has_finding}:
        own = [each for each in history.revisions if each.record == record]
        names = {name for each in own for name in (each.participant, world.duplicates.get(each.participant))}
        kind = own[0].type
        same_visit = (row for row in listed if row.participant in names and row.type == kind)
        if not (
            any(row.record == record for row in listed)
            or any(kind == LOG or (not row.record and row.date == own[0].day) for row in same_visit)
        ):
            yield f"the hub lists no finding of {record[:6]}"


def _transfers(world, history, held):
    for participant, first in world.first_site.items():
        if (home := history.home(participant, first)) and not _is_at_two_sites(world, history, participant):
            tips = history.tips()
            wanted = {
                each.hash
                for own in tips.values()
                for each in own
                if all(tip.participant == participant for tip in own)
            }
            for computer in world.paired(home):
                if lacking := wanted - held[computer]:
                    yield f"{computer.name} has {participant} without {_named(world, lacking)}"


def _agreement(world, history, site, held):
    """Until two amendments are settled, each computer shows one, and compares the other parts with that."""
    unsure = history.in_conflict_with_one_version()

    def facts(record):
        conflict = record.conflict and record.id not in unsure
        return (
            record.id[:6],
            conflict,
            record.signed,
            *(() if conflict else (record.participant, record.void)),
        )

    def shown(computer):
        return {
            "holdings": set(_named(world, held[computer])),
            "records": {facts(each) for each in computer.records() if each.revision},
            "accounts": {(user, str(facts)) for user, facts in computer.desk.people().items()},
            "settings": set(computer.desk.settings().items()),
        }

    first, *others = world.paired(site)
    ours = shown(first)
    for other in others:
        for name, theirs in shown(other).items():
            if theirs != ours[name]:
                sides = f"{ours[name] - theirs} and {theirs - ours[name]}"
                yield f"{first.name} and {other.name} differ in their {name}: {sides}"


def _staff(world, site):
    facts = world.model.staff[site] - world.model.may_be_lost
    if any(each.released for each in world.computers):
        facts -= {"account nurse"}
    for computer in world.paired(site):
        if lacking := facts - computer.desk.holdings():
            yield f"{computer.name} does not know: {sorted(lacking)}"
        for user, (*_rest, enabled) in computer.desk.people().items():
            has_left = f"left {user}" in facts or (not enabled and f"left {user}" in world.model.staff[site])
            if _unlocks(computer, user) == has_left:
                yield f"{user} {'can' if has_left else 'cannot'} unlock {computer.name}"


def _unlocks(computer, user):
    try:
        opening.sign_in(computer.session.casebook, user, PASSWORD)
    except WrongPassword:
        return False
    return True
