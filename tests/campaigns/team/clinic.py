"""What raters do: visits in parts, amendments, logs, and settling conflicts."""

from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from store.delivery import conflicts
from store.parts import contested_forms
from tests.campaigns.team.model import Form, Revision
from tests.campaigns.team.study import BASELINE, FOLLOW_UP, LOG, SLOTS
from tests.campaigns.team.world import NoOccasion

PARTICIPANTS_A_SITE = 3


class Appointment(NamedTuple):
    site: str
    participant: str
    type: str
    day: object
    left: list


class Seat:
    """A rater at a computer, and what that computer shows."""

    def __init__(self, world, computer):
        self.world, self.computer, self.desk, self.site = world, computer, computer.desk, computer.site
        people = self.desk.people()
        self.user = world.pick(sorted(user for user, facts in people.items() if facts[-1]))
        self.name, self.seen = people[self.user][0], world.model.among(self.desk.holdings())

    def __str__(self):
        return f"{self.user}@{self.computer.name}"

    @property
    def session(self):
        return self.desk.used_by(self.user).session

    def records(self):
        """In the order in which they were first signed, since ids are random."""
        order = list(dict.fromkeys(each.record for each in self.world.model.revisions.values()))
        return sorted(
            (each for each in self.computer.records() if each.id in order),
            key=lambda each: order.index(each.id),
        )

    def attends(self, participant):
        """Whether the participant comes to this site, as far as this computer can say."""
        seen, first = self.seen, self.world.first_site[participant]
        if self.computer.released:
            return first == self.site
        ended = participant in seen.erased_names() or seen.statements("Merge", participant)
        return not ended and seen.home(participant, first) == self.site

    def participant(self):
        world = self.world
        known = [each for each in world.first_site if self.attends(each)]
        if len(known) >= PARTICIPANTS_A_SITE or (known and world.rng.random() < 0.6):
            return world.pick(known)
        new = f"{self.site[-1]}00-{world.model.number() % 1000:03}-{len(world.first_site):03}"
        world.first_site[new] = self.site
        if (mine := [each for each in known if each not in world.duplicates]) and world.rng.random() < 0.5:
            world.duplicates[new] = world.pick(mine)
        return new

    def sign(self, record, **options):
        if self.computer.released:
            # Release 0.1 asks for the forms that a part has left to be deactivated.
            options.setdefault("deactivate_empty", "A colleague does it")
        return self.desk.sign(self.user, record, **options)


def seat(world, site=None, *, paired=False):
    choices = (
        world.paired(site) if paired else [each for each in world.computers if site in (None, each.site)]
    )
    return Seat(world, world.pick(choices))


def _answers(world, at, slot):
    danger = slot == "risk" and world.rng.random() < 0.3
    return Form(world.model.number() * (-1 if danger else 1), world.model.number(), at.name)


def _typed(forms, names):
    return {
        f"{names[slot]}.{item}": getattr(form, item)
        for slot, form in forms.items()
        for item in ("first", "second")
    }


def new_visit(world, at=None, participant=None):
    at = at or seat(world)
    participant, day = (
        participant or at.participant(),
        world.clock().date() - timedelta(days=world.rng.choice((0, 0, 1))),
    )
    earlier = [each for each in world.appointments if each.participant == participant]
    visit_type = FOLLOW_UP if earlier and world.rng.random() < 0.9 else BASELINE
    world.appointments.append(Appointment(at.site, participant, visit_type, day, list(SLOTS)))
    _rate(world, at, world.appointments[-1])


def next_part(world):
    appointment = world.pick([each for each in world.appointments if each.left][-4:])
    if not (at := seat(world, appointment.site)).attends(appointment.participant):
        raise NoOccasion
    _rate(world, at, appointment)


def _rate(world, at, appointment):
    rng, left = world.rng, appointment.left
    slots = rng.sample(left, rng.randint(1, min(len(left), rng.choice((2, 2, 3)))))
    if again := [each for each in SLOTS if each not in left and rng.random() < 0.2]:
        slots += again[:1]
    record, names = at.desk.start(at.user, appointment.participant, appointment.type, appointment.day)
    if not (forms := {slot: _answers(world, at, slot) for slot in slots if slot in names}):
        at.desk.void(at.user, record)
        return
    left[:] = [each for each in left if each not in forms]
    at.desk.answer(at.user, record, _typed(forms, names))
    draft = Revision(record, at.site, *appointment[1:4], forms)
    if draft.has_finding:
        world.counts["urgent finding"] += 1
    if again and again[0] in forms:
        world.counts["form rated twice"] += 1
    world.drafts[record] = draft
    if at.computer.released or rng.random() > 0.15:
        _sign_part(world, at, draft)
    else:
        world.note("draft left", at, draft.participant, draft.type, draft.day, record[:6], _listed(forms))


def drafts_on(world, computer):
    listed = {each.id: each for each in computer.records() if not (each.revision or each.void)}
    return [listed[record] for record in world.drafts if record in listed]


def unfinished(world, computer):
    """A draft that was copied is finished in one place only, unless what was signed there is destroyed."""
    signed = {own: each.record for own, each in world.model.revisions.items()}
    lost = world.model.may_be_lost if world.is_ending else set()
    done = {record for own, record in signed.items() if own not in lost}
    return [each for each in drafts_on(world, computer) if each.id not in done]


def draft_signed(world, computer=None):
    computer = computer or world.pick(world.paired())
    listed, at = world.pick(unfinished(world, computer)), Seat(world, computer)
    draft = world.drafts[listed.id]
    assert listed.participant in (draft.participant, world.duplicates.get(draft.participant))
    _sign_part(world, at, replace(draft, participant=listed.participant))


def _sign_part(world, at, draft):
    deactivate = at.computer.released or world.rng.random() < 0.25
    own = at.sign(
        draft.record, **({"deactivate_empty": "A colleague does it"} if deactivate else {"partial": True})
    )
    world.model.signed(own, draft)
    kind = "whole visit" if len(draft.forms) == len(SLOTS) else "part, deactivating" if deactivate else "part"
    world.note(
        kind, at, draft.participant, draft.type, draft.day, _short(draft.record, own), _listed(draft.forms)
    )


def _short(record, own):
    return f"{record[:6]}/{own[:6]}"


def _listed(forms):
    return ", ".join(f"{slot} {form.first} {form.second}" for slot, form in forms.items())


def amendment(world, record=None, at=None):
    at, model = at or seat(world), world.model
    own = [each for each in at.records() if each.kind == "visit" and each.signed and not each.void]
    own = [
        each for each in own if model.revisions[each.revision].site == at.site and record in (None, each.id)
    ]
    listed = world.pick([each for each in own if not each.conflict and at.attends(each.participant)][-4:])
    before = model.revisions[listed.revision]
    slot, names = world.pick(before.forms), at.desk.forms(listed.id)
    if not at.computer.released and world.rng.random() < 0.3:
        form = _answers(world, at, slot)
        given = _typed({slot: form}, names)
    else:
        form = before.forms[slot]._replace(second=model.number())
        given = {f"{names[slot]}.second": form.second}
    at.desk.answer(at.user, listed.id, given, amend=True)
    model.amended(own := at.sign(listed.id), listed.revision, forms=before.forms | {slot: form})
    world.note("amendment", at, listed.participant, _short(listed.id, own), _listed({slot: form}))
    return listed.id, at


def two_amendments(world):
    record, at = amendment(world)
    others = [each for each in world.computers if each.site == at.site and each is not at.computer]
    amendment(world, record, Seat(world, world.pick(others)))
    world.counts["amendments on two computers"] += 1


def _log_known(at, participant):
    records = {each.id for each in at.records() if (each.kind, each.participant) == ("log", participant)}
    return frozenset(each.hash for each in at.seen.revisions if each.record in records)


def log_entry(world, at=None, participant=None, drug=None):
    at, model, rng = at or seat(world), world.model, world.rng
    participant = participant or at.participant()
    logs = [each for each in at.records() if (each.kind, each.participant) == ("log", participant)]
    if any(each.conflict for each in logs) or not at.attends(participant):
        raise NoOccasion
    record, parent = at.desk.open_log(at.user, participant, LOG)
    rows, free = at.desk.drugs(at.user, record)
    dose = model.number() * (-1 if rng.random() < 0.1 else 1)
    if drug not in rows:
        drug = world.pick(sorted(rows)) if rows and rng.random() < 0.5 else f"drug{model.number()}"
    if drug not in rows:
        kind = "drug added"
        at.desk.add_drug(at.user, record, free, drug, dose)
    elif len(rows) > 1 and rng.random() < 0.3:
        kind, dose = "drug removed", None
        at.desk.answer(at.user, record, {f"drugs.taken.{rows[drug][0]}": None})
    else:
        kind = "dose changed"
        at.desk.answer(at.user, record, {f"drugs.dose.{rows[drug][0]}": dose})
    own = _sign_log(world, at, record, parent, participant, {drug: dose})
    world.note(kind, at, participant, _short(record, own), "after", (parent or "nothing")[:6], drug, dose)
    return at, participant, drug


def _sign_log(world, at, record, parent, participant, writes):
    model, known, own = world.model, _log_known(at, participant), at.sign(record)
    if at.computer.released and parent:
        known = frozenset({parent})
    known = known.union(*(model.revisions[each].knows for each in known))
    parents = tuple(each for each in known if model.revisions[each].record == record)
    facts = {"writes": writes, "knows": known, "parents": parents, "signer": at.name}
    model.signed(own, Revision(record, at.site, participant, LOG, world.clock().date(), **facts))
    return own


def log_on_two_computers(world):
    at, participant, drug = log_entry(world)
    others = [each for each in world.computers if each.site == at.site and each is not at.computer]
    log_entry(world, Seat(world, world.pick(others)), participant, drug if world.rng.random() < 0.5 else None)
    world.counts["log on two computers"] += 1


def settling(world):
    at, model = seat(world, paired=True), world.model
    own = [each for each in at.records() if each.conflict and each.signed and at.attends(each.participant)]
    listed = world.pick(
        each for each in own if each.kind == "log" or model.revisions[each.revision].site == at.site
    )
    if listed.kind == "log":
        _settle_log(world, at, listed)
        return
    rivals = conflicts.rivals(at.session, listed.id)
    if not all(each.revision for each in rivals):
        raise NoOccasion
    if forks := sorted(each.revision for each in rivals if each.record == listed.id):
        take = world.pick([None, *forks])
        at.desk.attend_to_alerts(at.user, listed.participant)
        conflicts.settle(at.session, listed.id, "As on the source", take)
        model.amended(own := at.sign(listed.id), take or listed.revision, parents=(listed.revision, *forks))
        world.note("amendments settled", at, _short(listed.id, own), "keeping", (take or listed.revision)[:6])
    elif slots := sorted(slot for each in rivals for slot in each.contested):
        _settle_form(world, at, listed, slots[0])
    else:
        at.desk.void(at.user, listed.id)
        model.amended(own := at.sign(listed.id), listed.revision, void=True, given_up={})
        world.note("visit voided", at, listed.participant, _short(listed.id, own))


def _settle_form(world, at, listed, slot):
    model, parents = world.model, {each.id: each.revision for each in at.records()}
    for changed in contested_forms.settle_form(at.session, listed.id, slot, "As on the source"):
        before = model.revisions[parents[record := changed.view.id]]
        forms, given_up = dict(before.forms), dict(before.given_up)
        if record == listed.id:
            kind, forms[slot] = "form put back", given_up.pop(slot)[1]
        else:
            kind, given_up[slot] = "form settled", (listed.id, forms.pop(slot))
        void = bool(changed.view.void) and not forms
        model.amended(own := at.sign(record), before.hash, forms=forms, given_up=given_up, void=void)
        world.note(kind, at, slot, "kept in", listed.id[:6], "by changing", _short(record, own))


def _settle_log(world, at, listed):
    before = {each.id: each.revision for each in at.records()}
    doses = world.model.among(_log_known(at, listed.participant)).doses()
    record = conflicts.settle(at.session, listed.id, "As on the prescription").view.id
    rows = at.desk.drugs(at.user, record)[0]
    chosen = {drug: rows.get(drug, (0, None))[1] for drug, own in doses.items() if len(own) > 1}
    assert all(dose in doses[drug] for drug, dose in chosen.items()), f"settling gave {chosen}"
    own = _sign_log(world, at, record, before[record], listed.participant, chosen)
    world.note("log settled", at, listed.participant, _short(record, own), chosen)


EVENTS = {
    new_visit: 8,
    next_part: 10,
    draft_signed: 4,
    amendment: 3,
    two_amendments: 2,
    log_entry: 5,
    log_on_two_computers: 3,
    settling: 20,
}
