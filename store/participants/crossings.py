"""What people must settle after two computers made statements that did not know of each other."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from sqlalchemy import or_
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.i18n import _
from store.db.models import Device, Participant, Record
from store.db.standing import filed_in, former_identifiers, standing_of, statements_for
from store.participants import origins
from store.signed.standing import held_up, home, last_merge, routes, standing, withdrawals
from store.signed.statements import StatementType

Kind = Literal["transfer held up", "withdraw again", "take back again", "not moved back"]


class Crossing(NamedTuple):
    kind: Kind
    participant: str
    other: str
    title: str
    text: str


def unsettled(db: Database) -> Iterator[Crossing]:
    site = db.exec(select(Device.site)).one()
    away = db.exec(select(col(Participant.id)).where(col(Participant.moved_to) > "")).all()
    for participant in away:
        yield from _transfer_held_up(db, site, participant)
        yield from _not_passed_on(db, site, participant)
    if away:
        yield from _not_moved_back(db, set(away))
    yield from _withdrawn_while_undone(db, site)


def held_up_for(db: Database, kept: str) -> list[str]:
    """The identifiers merged into this one whose transfer waits for this site's decision."""
    site = db.exec(select(Device.site)).one()
    return [old for old in former_identifiers(db, kept) if held_up(statements_for(db, old), site)]


def asked_again(db: Database, participant: str, kind: Kind) -> bool:
    return any((each.kind, each.participant) == (kind, participant) for each in unsettled(db))


def _transfer_held_up(db: Database, site: str, old: str) -> Iterator[Crossing]:
    statements = statements_for(db, old)
    for sender, to in routes(statements).items():
        if not (merge := held_up(statements, sender)):
            continue
        facts = {"old": old, "kept": merge.says.participant, "sender": sender, "site": to}
        if sender == site:
            title = _("{old} was transferred to {site}, but another computer merged it into {kept}")
            text = _(
                "{site} does not get the records of {kept}. If they are one person, transfer {kept} to the "
                "site that has them now, which may be your own. If not, undo the merge and move the records "
                "back."
            )
            yield Crossing(
                "transfer held up", old, facts["kept"], title.format(**facts), text.format(**facts)
            )
        elif home(routes(statements), sender) == site:
            title = _("The transfer of {old} from {sender} is held up")
            text = _("{sender} has merged {old} into {kept} at the same time. Ask that site to settle it.")
            yield Crossing("transfer held up", old, "", title.format(**facts), text.format(**facts))


def _not_passed_on(db: Database, site: str, participant: str) -> Iterator[Crossing]:
    """The new site does not get what is filed under an identifier that was merged into the participant."""
    here = standing_of(db, participant)
    if here.merged_into or here.erased or not routes(statements_for(db, participant)).get(site):
        return
    passed = filed_in(db).passed_to(here.moved_to).holding_for(participant)
    if not passed or standing(passed, here.moved_to).withdrawn == here.withdrawn:
        return
    facts = {"participant": participant, "site": here.moved_to, "date": here.withdrawn}
    if here.withdrawn:
        title = _("Site {site} has not heard that {participant} withdrew on {date}")
        text = _("That was recorded under a merged identifier. Withdraw {participant} again, with that date.")
    else:
        title = _("Site {site} has not heard that the withdrawal of {participant} has ended")
        text = _(
            "That was recorded under a merged identifier. Take back the withdrawal of {participant} again."
        )
    kind: Kind = "withdraw again" if here.withdrawn else "take back again"
    yield Crossing(kind, participant, "", title.format(**facts), text.format(**facts))


def _not_moved_back(db: Database, away: set[str]) -> Iterator[Crossing]:
    for record, former in origins.not_moved_back(db):
        if not record.site and not away.isdisjoint([record.participant, *former]):
            facts = {"old": former[0], "kept": record.participant, "record": origins.named(record)}
            title = _("A record of {old} is still filed under {kept}: {record}")
            text = _(
                "Their merge was undone, and one of them was transferred, so the record is at the wrong "
                "site. Move it back to {old}."
            )
            yield Crossing(
                "not moved back", record.participant, former[0], title.format(**facts), text.format(**facts)
            )


def _withdrawn_while_undone(db: Database, site: str) -> Iterator[Crossing]:
    """One computer took two identifiers for one person who withdrew, while another undid their merge."""
    is_merge = (Record.kind == "notice", Record.type == StatementType.MERGE)
    undone = select(col(Participant.id)).where(
        Record.participant == Participant.id,
        *is_merge,
        ~or_(col(Participant.merged_into) > "", col(Participant.erased)),
    )
    for old in db.exec(undone.distinct()).all():
        theirs = statements_for(db, old)
        if not (undo := last_merge(theirs, site)) or standing_of(db, old).withdrawn:
            continue
        for merge in (each for each in theirs if each.site == site and each.says.participant):
            kept = merge.says.participant
            if any(
                merge.record in each.says.follows and each.record not in undo.says.follows
                for each in withdrawals(statements_for(db, kept))
            ):
                title = _("{kept} was withdrawn while another computer undid its merge with {old}")
                text = _(
                    "If {kept} is the one who withdrew, withdraw {kept} again to confirm it. If not, take "
                    "that back and withdraw {old}."
                )
                facts = {"old": old, "kept": kept}
                yield Crossing("withdraw again", kept, old, title.format(**facts), text.format(**facts))
                break
