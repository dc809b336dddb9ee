"""Ends a visit whose outstanding forms will not be done."""

from forms.i18n import _
from store.delivery import signing
from store.identifiers import RecordId, RevisionHash
from store.parts import whole_visit
from store.records import visits
from store.records.readiness import NotReady, ReviewItem
from store.roles import Right


def deactivate_outstanding(
    signer: signing.Signer, record_id: RecordId, reason: str, partial: bool = False
) -> tuple[RecordId, RevisionHash]:
    """Signs a new part that deactivates the outstanding forms, and returns it with its revision.

    A form that an alert asks for stops it or, with `partial`, stays outstanding.
    """
    with signer.session.change(Right.SIGN):
        last = whole_visit.continue_visit(signer.session, record_id)
        if visits.view(signer.session, last).values:
            message = _("The outstanding forms are begun in record {record}. Sign that one.")
            raise NotReady([ReviewItem(message.format(record=last[:8]))])
        return last, signing.sign(signer, last, deactivate_empty=reason, partial=partial)
