"""A site's casebook as the source of an export."""

import secrets
from collections.abc import Iterator

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from store import settings, studies
from store.casebook import Casebook, Session
from store.db import models, revisions
from store.delivery import signing
from store.records import other_records
from store.records.content import read_content
from store.signed.crypto import canonical
from store.signed.envelope import Envelope
from sync.export.source import ExportSource, Stored

_SECRET = "recoding secret"
_PAGE = 200


def site_source(session: Session, participant: str | None = None, *, drafts: bool = True) -> ExportSource:
    """Returns a source of all participants, or of one.

    Without `drafts`, each record is exported as it was last signed.
    """
    casebook = session.casebook
    with session.read() as db:
        used = set(db.exec(select(models.Record.spec).distinct()))
        if participant and not db.get(models.Participant, participant):
            raise Refused(_("There is no participant {id} in the casebook.").format(id=participant))
    versions = sorted(studies.versions(casebook), key=lambda version: version.in_use)

    def stored() -> Iterator[Stored]:
        for each in [participant] if participant else _participants(session):
            # Each participant is read in a separate transaction. One long one would block checkpoints.
            with session.read() as db:
                found = [_stored(casebook, db, row, drafts) for row in other_records.records_of(db, each)]
            yield from found

    return ExportSource(
        [casebook.study(version.hash) for version in versions if version.in_use or version.hash in used],
        stored,
        lambda: _secret(casebook),
    )


def _participants(session: Session) -> Iterator[str]:
    name, last = col(models.Participant.id), ""
    while True:
        with session.read() as db:
            page = db.exec(select(name).where(name > last).order_by(name).limit(_PAGE)).all()
        if not page:
            return
        yield from page
        last = page[-1]


def _stored(casebook: Casebook, db: Database, row: models.Record, drafts: bool) -> Stored:
    envelopes = [revisions.envelope_of(db, each) for each in revisions.parents_of(db, row.id)]
    if row.signed:
        return Stored(row.participant, envelopes, row.state)
    if not drafts:
        return Stored(row.participant, envelopes, "signed")
    return Stored(row.participant, [*envelopes, _unsigned(casebook, db, row)], row.state)


def _unsigned(casebook: Casebook, db: Database, row: models.Record) -> Envelope:
    """Builds the envelope that signing would produce now, without a signature."""
    content = read_content(casebook, db, row)
    query = select(models.Alert).where(models.Alert.record == row.id).order_by(col(models.Alert.id))
    alerts = [alert for alert in db.exec(query) if alert.holds or alert.open or alert.action]
    payload = signing.payload_of(casebook, db, row, content, alerts)
    texts = {digest: ("", text) for digest, text in content.texts.items() if text is not None}
    return Envelope(canonical(payload.model_dump(mode="json", exclude_defaults=True)), [], texts, [])


def _secret(casebook: Casebook) -> bytes:
    with casebook.change():
        if not (secret := settings.load_value(casebook, _SECRET)):
            settings.save_value(casebook, _SECRET, secret := secrets.token_hex(32))
    return bytes.fromhex(secret)
