"""What a person must be told about an identifier: before using it, and while something is unsettled."""

from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

from sqlalchemy import func
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.i18n import _, ngettext
from forms.participants.slips import KnownIdentifiers
from store.casebook import Casebook, Session
from store.db import erased
from store.db.models import Participant, Record
from store.db.standing import standing_of
from store.delivery import other_sites
from store.erasing import reach
from store.participants import crossings, origins
from store.records import participants
from store.records.shared_logs import copies
from store.signed.erasure import Marked
from store.signed.standing import Standing

_MOST_NAMED = 3


class Unsettled(NamedTuple):
    kind: (
        Literal[
            "two spellings", "left behind", "not erased", "spared", "mixed log", "two sites", "unknown site"
        ]
        | crossings.Kind
    )
    participant: str
    other: str
    """The identifier to keep, or the other site."""
    title: str
    text: str


def similar(session: Session, typed: str) -> list[str]:
    """The known identifiers that are one slip away from a new one. A known one has none."""
    with session.read() as db:
        found = participants.looked_up(db, session.casebook.study(), typed)
        return [] if found.known else known_identifiers(db).mistaken_for(found.id)


def known_identifiers(db: Database) -> KnownIdentifiers:
    return KnownIdentifiers(db.exec(select(Participant.id)))


def similar_text(new: str, known: list[str]) -> str:
    named = ", ".join(known[:_MOST_NAMED]) + (", …" if len(known) > _MOST_NAMED else "")
    return _("{participant} is new here, and differs by one slip from {known}.").format(
        participant=new, known=named
    )


def merged_text(old: str, kept: str) -> str:
    return _("{old} was merged into {kept}, so {kept} is used.").format(old=old, kept=kept)


def against_visit(participant: str, standing: Standing, day: date) -> str:
    """Why a new visit on that day is unexpected. It is empty if nothing speaks against it."""
    if standing.withdrawn and day >= standing.withdrawn:
        text = _("{participant} withdrew from the study on {date}.")
        return text.format(participant=participant, date=standing.withdrawn)
    if standing.never_here:
        return _("{participant} is at site {site}.").format(participant=participant, site=standing.moved_to)
    if standing.moved_to:
        text = _("{participant} was transferred to site {site}.")
        return text.format(participant=participant, site=standing.moved_to)
    return ""


def unsettled(session: Session, participant: str = "") -> list[Unsettled]:
    """All that is unsettled about the site's identifiers, or about one."""
    with session.read() as db:
        found = [
            *_two_spellings(db),
            *_spared(db),
            *_mixed_logs(session.casebook, db),
            *_left_behind(db),
            *(Unsettled(*each) for each in crossings.unsettled(db)),
            *_erased_by_another_site(db),
            *_with_other_sites(session.casebook, db),
        ]
    return [each for each in found if participant in ("", each.participant, each.other)]


def _two_spellings(db: Database) -> Iterator[Unsettled]:
    in_use = (
        Participant.merged_into == "",
        select(Record).where(Record.participant == Participant.id).exists(),
    )
    twice = select(Participant.capitals).group_by(col(Participant.capitals)).having(func.count() > 1)
    query = select(Participant).where(col(Participant.capitals).in_(twice), *in_use)
    first: dict[str, str] = {}
    for row in db.exec(query.order_by(col(Participant.id))):
        if (kept := first.setdefault(row.capitals, row.id)) != row.id:
            title = _("{one} and {other} are one identifier in two spellings")
            text = _("Merge them, so that their visits and history of risk are seen together.")
            yield Unsettled("two spellings", row.id, kept, title.format(one=kept, other=row.id), text)


def _left_behind(db: Database) -> Iterator[Unsettled]:
    query = select(col(Participant.id), col(Participant.merged_into), func.count()).where(
        col(Participant.merged_into) > "", Record.participant == Participant.id, Record.kind != "notice"
    )
    for old, kept, count in db.exec(query.group_by(col(Participant.id))):
        title = ngettext(
            "{n} record is still filed under {old}", "{n} records are still filed under {old}", count
        )
        if erased.cause(db, Marked.PARTICIPANT, kept):
            text = _("{old} was merged into {kept}, whose data were erased on request. Erase {old} too.")
            yield Unsettled(
                "not erased", old, kept, title.format(n=count, old=old), text.format(old=old, kept=kept)
            )
            continue
        text = _("{old} was merged into {kept}. Merge again to move what has come since.")
        yield Unsettled(
            "left behind", old, kept, title.format(n=count, old=old), text.format(old=old, kept=kept)
        )


def _spared(db: Database) -> Iterator[Unsettled]:
    for record, erasure in reach.spared(db):
        title = _("The erasure of {participant} has spared a record: {record}")
        text = _(
            "It was moved, or a merge was undone, so it may be somebody else's. See that it is filed and "
            "signed under the right participant. Then erase {participant} again, and say whether it is "
            "erased or kept."
        )
        facts = {"participant": erasure.participant, "record": origins.named(record)}
        yield Unsettled(
            "spared", erasure.participant, record.participant, title.format(**facts), text.format(**facts)
        )


def _mixed_logs(casebook: Casebook, db: Database) -> Iterator[Unsettled]:
    for record, owner, entries in copies.misplaced(casebook, db):
        title = _("{record}: it holds what was entered for {other}")
        text = _(
            "Remove these and sign: {entries}. Enter them anew for the right participant, if they are "
            "missing there."
        )
        facts = {"record": origins.named(record), "other": owner or _("an erased participant")}
        yield Unsettled(
            "mixed log",
            record.participant,
            owner,
            title.format(**facts),
            text.format(entries="; ".join(entries)),
        )
    for record, participant, kept in reach.with_copies(db):
        if not kept:
            text = _("Erase {participant} again, and say whether this log is erased or kept.")
            title = origins.has_copies(record, participant)
            yield Unsettled(
                "spared", participant, record.participant, title, text.format(participant=participant)
            )


def _erased_by_another_site(db: Database) -> Iterator[Unsettled]:
    """One computer of the old site has erased a participant whom another had transferred here."""
    query = select(Participant.id).where(col(Participant.erased), Participant.moved_to == "")
    for participant in db.exec(query).all():
        if not erased.cause(db, Marked.PARTICIPANT, participant):
            title = _("The site that sent {participant} has erased their data on request")
            text = _("One site cannot erase another's records. Erase the participant here too.")
            yield Unsettled("not erased", participant, "", title.format(participant=participant), text)


def _with_other_sites(casebook: Casebook, db: Database) -> Iterator[Unsettled]:
    for participant, sites in other_sites.shared_identifiers(casebook).items():
        title = _("Site {site} uses the identifier {participant} too")
        text = _(
            "If it is the same person, the site that they have left transfers them. If not, one site merges "
            "its participant into a new identifier."
        )
        named = ", ".join(sites)
        yield Unsettled(
            "two sites", participant, named, title.format(site=named, participant=participant), text
        )
    if (at_hub := other_sites.at_hub(casebook)) is None:
        return
    away = select(Participant.id).where(
        col(Participant.moved_to) > "", col(Participant.moved_to).not_in(at_hub)
    )
    for participant in db.exec(away).all():
        site = standing_of(db, participant).moved_to
        title = _("{participant} was transferred to {site}, which the hub does not know")
        text = _("Nobody receives the records until that site joins. If the code is wrong, transfer again.")
        yield Unsettled(
            "unknown site", participant, site, title.format(participant=participant, site=site), text
        )
