"""The demo's made-up participants and their years of visits."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.engine.examples import example_answers
from forms.errors import Refused
from forms.study import Study
from store import credentials, settings
from store.access import accounts, opening
from store.casebook import Session
from store.clock import system_clock
from store.delivery import signing
from store.identifiers import RecordId
from store.records import answers, record_forms, visits
from store.safety import alerts

SITE = "DEMO"
ACCOUNT = accounts.NewAccount("demo", "Demo Rater", "101", "demo-password")
_SAFETY = settings.SiteSettings(
    safety_contact="the psychiatrist on call, 555 0100",
    safety_procedure="Stay with the participant. Call the psychiatrist on call before they leave.",
    idle_minutes=30,
)
_ACTION = "Discussed with the participant and the psychiatrist on call. Follow-up arranged."


class _Course(NamedTuple):
    participant: str
    days_ago: tuple[int, ...]
    """How many days ago each signed visit took place."""
    severity: float
    """The severity at the first visit. It grows with each later visit."""
    alert_at: int | None = None


_COURSES = (
    _Course("572-031-846", (490,), 0.15),
    _Course("390-615-207", (1120, 760, 402), 0.12),
    _Course("815-402-663", (310,), 0.05),
    _Course("467-290-518", (395, 21), 0.45),
    _Course("238-774-901", (735, 366), 0.28),
    _Course("649-158-320", (362,), 0.2),
    _Course("104-527-339", (1475, 1101, 748, 370, 9), 0.14, alert_at=3),
)
QUERIED, WITH_ALERT, UNFINISHED = (_COURSES[place].participant for place in (3, 4, 5))
DUE, LONGEST = _COURSES[1].participant, _COURSES[-1].participant


class _BackdatedClock:
    """A clock that can be set to the past, so that the audit trail spans the same years as the visits."""

    days_ago = 0

    def __call__(self) -> datetime:
        return system_clock() - timedelta(self.days_ago)


def create(folder: Path, study: Study) -> Session:
    planned = sorted(
        ((ago, number, course) for course in _COURSES for number, ago in enumerate(course.days_ago)),
        reverse=True,
    )
    clock = _BackdatedClock()
    clock.days_ago = planned[0][0] + 7
    session = opening.create_site(folder, study, SITE, ACCOUNT, credentials.new_recovery_key(), clock)
    settings.change_settings(session, _SAFETY)
    signer = signing.signer(session.casebook, ACCOUNT.user, ACCOUNT.password)
    first, later = list(study.visits)[:2]
    for clock.days_ago, number, course in planned:
        record = visits.create(session, course.participant, later if number else first).id
        if number == course.alert_at:
            _raise_alert(session, record, urgent=False)
        _fill(session, record, f"{course.participant} {number}", course.severity + 0.09 * number)
        for alert in visits.view(session, record).alerts:
            alerts.acknowledge(session, alert.id, _ACTION)
        signing.sign(signer, record)
    clock.days_ago = 0
    _fill(session, visits.create(session, UNFINISHED, later).id, UNFINISHED, 0.3, forms=1)
    record = visits.create(session, WITH_ALERT, later).id
    _raise_alert(session, record, urgent=True)
    _fill(session, record, WITH_ALERT, 0.45)
    return session


def _fill(session: Session, record: RecordId, seed: str, severity: float, forms: int | None = None) -> None:
    names = [form.name for form in visits.view(session, record).forms][:forms]
    for name in names:
        record_forms.open_form(session, record, name)
    evaluation = visits.view(session, record).evaluation
    answers.set_answers(
        session, record, dict(example_answers(evaluation, seed, forms=names, severity=severity))
    )


def _raise_alert(session: Session, record: RecordId, *, urgent: bool) -> None:
    key, answer = alarming_answer(visits.view(session, record).evaluation, urgent=urgent)
    answers.set_answers(session, record, {key: answer})


def alarming_answer(evaluation: Evaluation, *, urgent: bool) -> tuple[Key, Answer]:
    """An answer whose alert has a deadline if `urgent`, or else one whose alert asks for another form."""
    study = evaluation.study
    for rule in study.spec.alerts:
        if not (rule.report_hours if urgent else rule.asks_for and rule.level == "review"):
            continue
        for form in (study.forms[name] for name in rule.forms if name in evaluation.forms):
            for field in (form.fields[name] for name in rule.on if name in form.fields):
                for answer in map(Answer, field.choices):
                    trial = Evaluation(study, evaluation.forms, evaluation.context, {field.key(): answer})
                    if any(each.rule == rule for each in trial.alerts_at(field.key())):
                        return field.key(), answer
    raise Refused("The study has no alert for the demo to show.")
