"""A site's casebook as the source of an export."""

from store import exporting
from store.casebook import Session
from sync.export.source import ExportSource


def site_source(session: Session, participant: str | None = None, *, drafts: bool = True) -> ExportSource:
    """Returns a source of all participants, or of one.

    Without `drafts`, each record is exported as it was last signed.
    """
    if participant:
        exporting.require_participant(session, participant)
    return ExportSource(
        exporting.studies_used(session),
        lambda: exporting.stored_records(session, participant, drafts=drafts),
        lambda: exporting.recoding_secret(session.casebook),
        merged=exporting.statements_of_kept(session),
    )
