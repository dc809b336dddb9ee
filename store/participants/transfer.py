"""A participant moves to another site. The hub then passes their signed records on to that site."""

from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook
from store.credentials import site_code
from store.db.models import Alert, Device, Record
from store.db.standing import filed_in, former_identifiers, standing_of, statements_for
from store.delivery import other_sites, signing
from store.participants import crossings
from store.participants.statements import sign_statement
from store.records import other_records, participants
from store.roles import Right
from store.signed.standing import routes
from store.signed.statements import Statement, StatementType
from store.states import AlertOrigin, RecordState


class Transferred(NamedTuple):
    participant: str
    site: str


def transfer(signer: signing.Signer, typed: str, site: str, reason: str) -> Transferred:
    """Transferring again corrects the site, and naming this site takes the transfer back."""
    casebook = signer.session.casebook
    with signer.session.change(Right.SIGN) as transaction:
        db, site = transaction.db, spelled_site(casebook, site)
        participant = participants.known(db, casebook.study(), typed, follow=True)
        records = other_records.records_of(db, participant)
        now_at = standing_of(db, participant).moved_to or casebook.site
        held_up = crossings.held_up_for(db, participant)
        if site == now_at and not (held_up or only_follows_merge(db, participant)):
            raise Refused(
                _("{participant} is at site {site} already.").format(participant=participant, site=site)
            )
        if now_at not in (casebook.site, routes(statements_for(db, participant)).get(casebook.site)):
            message = _("{participant} is at site {site} now, so only that site can transfer them.")
            raise Refused(message.format(participant=participant, site=now_at))
        if site != casebook.site:
            require_all_signed(db, participant, records)
        for name in (participant, *held_up):
            sign_statement(signer, transaction, name, StatementType.TRANSFER, reason, Statement(site=site))
    return Transferred(participant, site)


def only_follows_merge(db: Database, participant: str) -> bool:
    """Whether the participant has left only by the transfer of an identifier that was merged into theirs."""
    here, own = db.exec(select(Device.site)).one(), filed_in(db).under(participant)
    return here in routes(statements_for(db, participant)) and here not in routes(own)


def known_sites(casebook: Casebook) -> list[str]:
    """The other sites that the hub or the study names."""
    named = [*casebook.study().spec.participant_ranges, *(other_sites.at_hub(casebook) or ())]
    by_code = {each.upper(): each for each in named}
    return sorted(each for each in by_code.values() if each != casebook.site)


def spelled_site(casebook: Casebook, typed: str) -> str:
    """The code as that site spells it, if it is known."""
    code, known = (
        site_code(typed),
        [casebook.site, *(other_sites.at_hub(casebook) or ()), *known_sites(casebook)],
    )
    return code if code in known else next((each for each in known if each.upper() == code.upper()), code)


def require_all_signed(db: Database, participant: str, records: list[Record]) -> None:
    """Only signed records travel. Whatever would stay behind must be dealt with first."""
    for record in records:
        if not record.signed and record.state != RecordState.VOID:
            message = _("“{type}” of {date} is not signed, so it would stay behind. Sign or void it first.")
            raise Refused(message.format(type=record.type, date=record.date))
    former = former_identifiers(db, participant)
    for old in former:
        if any(each.kind != "notice" for each in other_records.records_of(db, old)):
            message = _("Some records are still filed under {old}. Merge it into {kept} again first.")
            raise Refused(message.format(old=old, kept=participant))
    of_records = col(Alert.record).in_([each.id for each in records])
    for alert in db.exec(
        select(Alert).where(of_records | col(Alert.participant).in_([participant, *former]))
    ):
        if alert.is_finding and alert.open:
            message = _("The finding “{finding}” is still open. Acknowledge it first.")
            raise Refused(message.format(finding=alert.message))
        if alert.is_finding and alert.holds and alert.origin == AlertOrigin.REFUSED_ROW:
            message = _(
                "The finding “{finding}” is from a row that was not imported, so the new site would not see "
                "it. Import the corrected row, or withdraw the alert."
            )
            raise Refused(message.format(finding=alert.message))
