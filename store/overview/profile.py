"""What every screen of a participant shows: what confirms who they are, their state, and their findings."""

from typing import NamedTuple

from forms import labels
from forms.answers import Answer
from forms.spec.models import ConfirmationSpec
from forms.study import Study
from store.casebook import Session
from store.db.models import Participant
from store.overview.blinding import open_values, withheld_forms
from store.records import other_records, participants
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


def profile(session: Session, participant: str) -> Profile:
    """It evaluates no form, so it is quick. A participant who is not known here gets an empty profile."""
    casebook = session.casebook
    study = casebook.study()
    with session.read() as db:
        row = db.get(Participant, participant) or Participant(id=participant)
        state, standing = row.state, participants.standing_in(row)
        wanted = {each.form for each in study.spec.confirmed_by}
        counted = other_records.counted(other_records.records_of(db, participant)) if wanted else []
        records = [record for record in reversed(counted) if wanted & record.summary.keys()]
        blinded = withheld_forms(casebook, db, records)
        findings = history.findings_of(session, participant)
    known = [open_values(casebook.study(each.spec), each, blinded.get(each.id, set())) for each in records]
    confirmation = []
    for fact in study.spec.confirmed_by:
        if value := next(filter(None, (each.get(fact.form, {}).get(fact.field) for each in known)), None):
            confirmation.append(_text(study, fact, value))
    ended = any(each.ended for each in study.spec.states if each.name == state)
    return Profile(participant, confirmation, standing.label or state, ended or standing.ended, findings)


def _text(study: Study, fact: ConfirmationSpec, value: str) -> str:
    field = study.forms[fact.form].fields[fact.field]
    label = labels.message(fact.label, fact.form) if fact.label else ""
    if field.type == "choice":
        return f"{label} {labels.option(field, value)}".strip()
    # Whoever passes can see the screen, and a whole date of birth would identify the person.
    dated = field.type in ("date", "partial_date", "datetime")
    return f"{label or labels.label(field)} {value[:4] if dated else labels.describe(field, Answer(value))}"
