"""The signature form: one instance for each signed revision, with the signed payload as its file."""

from sync.connectors.redcap.cells import Cell, Cells, Place
from sync.connectors.redcap.names import SIGNATURE_FORM
from sync.connectors.revision import Revision

RECORD, NUMBER, HASH = "vb_sig_record", "vb_sig_revision", "vb_sig_hash"
EDITION, SITE, FILE = "vb_sig_edition", "vb_sig_site", "vb_sig_file"
SUBJECT = "vb_sig_subject"


def entries(held: Cells) -> dict[Place, dict[str, str]]:
    found: dict[Place, dict[str, str]] = {}
    for cell, value in held.items():
        if cell.place.instrument == SIGNATURE_FORM:
            found.setdefault(cell.place, {})[cell.field] = value
    return found


def file_cell(revision: Revision, event: str, held: Cells) -> Cell:
    """Returns the cell for the signed file: in the revision's instance, or else in the next free one."""
    participant = revision.payload.participant
    own = {place: entry for place, entry in entries(held).items() if place[:2] == (participant, event)}
    free = Place(participant, event, SIGNATURE_FORM, 1 + max((place.instance for place in own), default=0))
    return Cell(next((place for place in own if own[place].get(HASH) == revision.envelope.hash), free), FILE)


def superseded(revision: Revision, held: Cells) -> bool:
    return any(
        entry.get(RECORD) == revision.payload.record and int(number) > revision.payload.revision
        for entry in entries(held).values()
        if (number := entry.get(NUMBER, "")).isdecimal()
    )


def entry_cells(revision: Revision, place: Place) -> Cells:
    payload, envelope = revision.payload, revision.envelope
    values = {
        RECORD: payload.record,
        NUMBER: str(payload.revision),
        HASH: envelope.hash,
        EDITION: envelope.edition,
        SITE: payload.site,
        SUBJECT: revision.subject,
        "vb_sig_alerts": revision.alerts,
        "vb_sig_reason": revision.reason,
        "vb_sig_signatures": "\n".join(revision.signatures),
    }
    return {Cell(place, name): value.strip() for name, value in values.items()}
