"""The PDF functions that the window and the command line use. Any thread may call them."""

from collections.abc import Sequence
from pathlib import Path

from desktop.pdf.blank import write_blank_forms
from desktop.pdf.casebook import write_casebook
from desktop.pdf.pages import start_qt, write_pdf
from desktop.pdf.record import visit_chapter
from desktop.pdf.summary import Summary, summary_chapter
from forms import i18n, labels
from forms.errors import Refused
from forms.i18n import _
from store import wording
from store.audit.audit_log import log_export
from store.casebook import Session
from store.identifiers import RecordId
from store.overview.blinding import withheld_of
from store.overview.medication import medication
from store.overview.profile import profile
from store.overview.scores import scores
from store.records import participants, visits
from store.safety.history import alerts_of
from sync.export.formats import check_folder
from sync.export.site import site_source
from sync.export.visits import visits_of


def save_visit(session: Session, record_id: RecordId, path: Path, history: bool = False) -> None:
    """Prints the record's whole visit. If the record has conflicting revisions, each of them is printed."""
    start_qt()
    check_folder(path.parent, session.casebook.folder)
    view = visits.view(session, record_id)
    source = site_source(session, view.participant)
    every = visits_of(list(source.records()))
    sides = [
        visit
        for visit in every
        if any(each.payload.record == record_id for each in (*visit.parts, *visit.first.sides))
    ]
    title = f"{view.participant} {view.visit_type} {view.date}"
    log_export(session, f"pdf {title}")
    withheld = withheld_of(session, view.participant)
    write_pdf(path, title, view.study.spec.title, [visit_chapter(side, history, withheld) for side in sides])


def save_casebook(session: Session, participant: str, path: Path, history: bool = False) -> None:
    start_qt()
    check_folder(path.parent, session.casebook.folder)
    source = site_source(session, participant)
    log_export(session, f"pdf {participant}")
    records = list(source.records())
    write_casebook(source.study, participant, records, path, history, withheld_of(session, participant))


def save_summary(session: Session, participant: str, path: Path) -> None:
    start_qt()
    casebook = session.casebook
    check_folder(path.parent, casebook.folder)
    records = participants.view(session, participant).records
    summary = Summary(
        casebook.site,
        casebook.today(),
        session.person.name,
        profile(session, participant),
        max((each.date for each in records if each.kind == "visit" and not each.void), default=None),
        alerts_of(session, participant),
        medication(session, participant),
        scores(session, participant),
    )
    chapter = summary_chapter(summary)
    log_export(session, f"pdf summary {participant}")
    title = f"{_('Participant summary')} {participant}"
    write_pdf(path, title, labels.study_title(casebook.study()), [chapter])


def save_blank_forms(
    session: Session,
    path: Path,
    visit_type: str | None = None,
    forms: Sequence[str] | None = None,
    language: str | None = None,
) -> None:
    """Print the given forms, else those of the visit type, else all forms.

    `language` must be a language of the wording pack in use.
    """
    start_qt()
    study, pack = session.casebook.study(), wording.pack(session.casebook)
    languages = pack.languages if pack else []
    if language and language not in languages:
        raise Refused(_("No wording is loaded for the language “{language}”.").format(language=language))
    if not (
        names := forms or (study.visit_forms(study.visit(visit_type).name) if visit_type else study.forms)
    ):
        raise Refused(_("This type of visit has no forms."))
    preferred = sorted(languages, key=lambda each: not each.startswith(i18n.language()))
    write_blank_forms(study, list(names), path, pack, language or next(iter(preferred), ""))
