"""The file that brings a transferred participant's signed records to the new site where no hub does."""

import zlib
from pathlib import Path

from pydantic import BaseModel, ValidationError
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.files import new_file, write_whole
from forms.i18n import _
from store import studies
from store.casebook import Session
from store.credentials import new_recovery_key, plain_recovery_key
from store.db import revisions
from store.db.models import Alert, Record
from store.db.standing import standing_of
from store.delivery import receiving
from store.participants.transfer import Transferred, only_follows_merge, require_all_signed
from store.records import deadlines, other_records, participants
from store.roles import Right
from store.signed.crypto import decrypt, derived_key, encrypt
from store.signed.envelope import Envelope
from store.signed.standing import home, routes, stated, transfers

SUFFIX = ".vbtransfer"
_START = b"VISITBOOK-TRANSFER-1\n"
_PURPOSE = "transfer file"
_LARGEST = 100_000_000


class _Contents(BaseModel):
    site: str
    participant: str
    studies: list[str]
    envelopes: list[str]


def pack(session: Session, typed: str, path: Path) -> str:
    """Writes the file, and returns the code that opens it."""
    casebook, code = session.casebook, new_recovery_key()
    with session.change(Right.SIGN) as transaction:
        db = transaction.db
        participant = participants.known(db, casebook.study(), typed, follow=True)
        records = other_records.records_of(db, participant)
        if not (site := standing_of(db, participant).moved_to) or only_follows_merge(db, participant):
            raise Refused(_("Transfer {participant} first.").format(participant=participant))
        require_all_signed(db, participant, records)
        for alert in _running_clocks(db, records):
            message = _("The finding “{finding}” is not yet reported. Report it first.")
            raise Refused(message.format(finding=alert.message))
        signed = [
            revisions.envelope_of(db, own) for each in records for own in revisions.parents_of(db, each.id)
        ]
        contents = _Contents(
            site=casebook.site,
            participant=participant,
            studies=[casebook.study(spec).bundle.decode() for spec in {each.payload.spec for each in signed}],
            envelopes=[each.to_bytes().decode() for each in signed],
        )
        sealed = encrypt(_key(code), zlib.compress(contents.model_dump_json().encode()), _PURPOSE)
        transaction.log("transfer file written", "participant", participant, new=site)
        try:
            write_whole(new_file(path), _START + sealed)
        except OSError as error:
            raise Refused(
                _("{path} cannot be written: {cause}.").format(path=path, cause=error.strerror)
            ) from None
    return code


def take(session: Session, path: Path, code: str) -> Transferred:
    """Takes in all the file's records or none. Returns the participant, and the site that sent them."""
    casebook = session.casebook
    session.require(Right.SIGN)
    contents = _opened(path, code)
    envelopes = [Envelope.from_bytes(each.encode()) for each in contents.envelopes]
    theirs = [each for each in envelopes if each.payload.participant == contents.participant]
    statements = stated(each.payload for each in theirs)
    if contents.site == casebook.site or home(routes(statements), contents.site) != casebook.site:
        raise Refused(_("The file holds no transfer to this site, {site}.").format(site=casebook.site))
    first = {each.record for each in transfers(statements) if each.says.site == casebook.site}
    with session.change(Right.SIGN) as transaction:
        for bundle in contents.studies:
            studies.receive(casebook, bundle.encode())
        transaction.log("transfer file read", "participant", contents.participant, old=contents.site)
        # A record is accepted by the transfer, and an earlier revision under another identifier by the later.
        envelopes.reverse()
        for envelope in sorted(envelopes, key=lambda each: each.payload.record not in first):
            # A site's own records come to it only from its own computers and its EDC.
            if envelope.payload.site != casebook.site:
                receiving.receive(casebook, envelope, None)
    return Transferred(contents.participant, contents.site)


def _running_clocks(db: Database, records: list[Record]) -> list[Alert]:
    return list(
        db.exec(
            select(Alert).where(col(Alert.record).in_([each.id for each in records]), deadlines.CLOCK_RUNS)
        )
    )


def _key(code: str) -> bytes:
    return derived_key(plain_recovery_key(code).encode(), _PURPOSE)


def _opened(path: Path, code: str) -> _Contents:
    not_one = Refused(_("{path} is not a transfer file.").format(path=path))
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST)
    except OSError as error:
        raise Refused(_("{path} cannot be read: {cause}.").format(path=path, cause=error.strerror)) from None
    if not data.startswith(_START):
        raise not_one
    if (packed := decrypt(_key(code), data.removeprefix(_START), _PURPOSE)) is None:
        raise Refused(_("The code is wrong, or the file is damaged."))
    try:
        return _Contents.model_validate_json(zlib.decompressobj().decompress(packed, _LARGEST))
    except (zlib.error, ValidationError):
        raise not_one from None
