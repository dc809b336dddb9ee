"""What every screen of a participant shows: what confirms who they are, their state, and their findings."""

from typing import NamedTuple

from sqlmodel import Session as Database

from forms import labels
from forms.answers import Answer
from forms.engine.milestones import DEAD
from forms.i18n import _
from forms.spec.models import ConfirmationSpec
from forms.study import Study
from store.casebook import Casebook, Session
from store.db.models import Participant
from store.overview.blinding import open_values, withheld_forms
from store.records import other_records, participants
from store.records.course.state import death
from store.safety import history
from store.safety.history import EarlierAlert


class Profile(NamedTuple):
    participant: str
    confirmation: list[str]
    """Texts such as "Female" and "Born 1971". What has not been answered is left out."""
    state: str
    ended: bool
    findings: list[EarlierAlert]
    """The history of risk, newest first."""
    death: str = ""
    """Says that the participant has died, and when if that is known. It is empty for anybody else."""


def profile(session: Session, participant: str) -> Profile:
    """It evaluates no form of a living participant, so it is quick. A stranger gets an empty profile."""
    casebook = session.casebook
    study = casebook.study()
    with session.read() as db:
        row = db.get(Participant, participant) or Participant(id=participant)
        state, standing = row.state, participants.standing_in(row)
        wanted = {each.form for each in study.spec.confirmed_by}
        died = _death(casebook, db, participant) if state == DEAD.name else ""
        counted = other_records.counted(other_records.records_of(db, participant)) if wanted else []
        records = [record for record in reversed(counted) if wanted & record.summary.keys()]
        blinded = withheld_forms(casebook, db, records)
        findings = history.findings_of(session, participant)
    known = [open_values(casebook.study(each.spec), each, blinded.get(each.id, set())) for each in records]
    confirmation = []
    for fact in study.spec.confirmed_by:
        if value := next(filter(None, (each.get(fact.form, {}).get(fact.field) for each in known)), None):
            confirmation.append(_text(study, fact, value))
    ended = standing.ended or any(each.ended for each in (*study.spec.states, DEAD) if each.name == state)
    return Profile(
        participant, confirmation, participants.shown_state(standing, state), ended, findings, died
    )


def _death(casebook: Casebook, db: Database, participant: str) -> str:
    records = other_records.records_of(db, participant)
    given = death(casebook, db, records)
    hidden = set[str]().union(*withheld_forms(casebook, db, records).values())
    if given and given.stated and given.form not in hidden:
        return _("Died {date}").format(date=given.stated)
    return _("Has died")


def _text(study: Study, fact: ConfirmationSpec, value: str) -> str:
    field = study.forms[fact.form].fields[fact.field]
    label = labels.message(fact.label, fact.form) if fact.label else ""
    if field.type == "choice":
        return f"{label} {labels.option(field, value)}".strip()
    # Whoever passes can see the screen, and a whole date of birth would identify the person.
    dated = field.type in ("date", "partial_date", "datetime")
    return f"{label or labels.label(field)} {value[:4] if dated else labels.describe(field, Answer(value))}"
