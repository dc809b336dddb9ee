"""Shows a signed statement about a participant."""

from PySide6.QtWidgets import QWidget

from desktop.widgets.dialogs import show_message
from forms.i18n import _
from store.casebook import Session
from store.identifiers import RecordId
from store.records import visits
from store.signed.statements import Statement, notice_label


def show_statement(parent: QWidget, session: Session, record: RecordId) -> None:
    envelope = visits.signed_revisions(session, record)[-1]
    payload, says = envelope.payload, envelope.payload.statement or Statement()
    facts = (
        (says.since, _("Withdrawn on {date}").format(date=says.since)),
        (says.site, _("Transferred to {site}").format(site=says.site)),
        (says.participant, _("Merged into {participant}").format(participant=says.participant)),
    )
    names = ", ".join(each.name for each in envelope.signatures)
    signed = _("Signed by {name} at site {site} on {date}.").format(
        name=names, site=payload.site, date=payload.date
    )
    lines = [*(text for given, text in facts if given), envelope.text(payload.message), signed]
    show_message(parent, notice_label(payload.type), "\n\n".join(lines))
