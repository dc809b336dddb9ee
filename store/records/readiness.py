"""Checks whether a record is ready to sign."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlmodel import Session as Database

from forms import labels
from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.engine.results import Problem
from forms.errors import Refused
from forms.i18n import _, ngettext
from store.casebook import Casebook, Session
from store.db.models import Record
from store.identifiers import RecordId
from store.records import autosave, other_records
from store.records.content import Content, cached_content, record_row
from store.records.course import order
from store.records.parts import raters
from store.records.shared_logs import findings, reading
from store.records.versions import other_rules
from store.records.views import FormView, RecordView, view_of
from store.signed.payload import LOG_REVIEW


class ReviewItem(NamedTuple):
    """A message to show before signing, with the form, field or alert that it is about."""

    message: str
    form: str | None = None
    key: Key | None = None
    alert: int | None = None
    quotes_previous: bool = False
    set_aside: str = ""


class Review(NamedTuple):
    obstacles: list[ReviewItem]
    """These stop signing."""
    warnings: list[ReviewItem]


class NotReady(Refused):
    def __init__(self, obstacles: list[ReviewItem]) -> None:
        super().__init__(" ".join(point.message for point in obstacles))
        self.obstacles = obstacles


def review(session: Session, record_id: RecordId) -> Review:
    with session.read() as db:
        record = record_row(db, record_id)
        return review_of(session.casebook, db, record, cached_content(session.casebook, db, record))


def review_of(casebook: Casebook, db: Database, record: Record, content: Content) -> Review:
    view, found = view_of(db, record, content), Review([], [])
    if record.signed:
        return Review([ReviewItem(_("The record is signed, and has not changed since."))], [])
    for alert in view.alerts:
        if alert.open:
            said = labels.message(alert.message, alert.key.form)
            message = _("The alert “{alert}” is not yet acknowledged.").format(alert=said)
            found.obstacles.append(ReviewItem(message, alert.key.form, alert.key, alert.id))
    if record.void:
        if not record.revision:
            found.obstacles.append(ReviewItem(_("The record was voided before it was signed.")))
        return found
    found.warnings.extend(map(ReviewItem, other_rules.before_signing(db, record, content)))
    found.warnings.extend(ReviewItem(each.message, each.key.form, each.key) for each in view.taken_back)
    for form in view.forms:
        if form.deactivated is None:
            _review_form(content, form, found)
        elif form.asked_for:
            message = _("{form} is deactivated, although an alert asks for it.")
            found.warnings.append(ReviewItem(message.format(form=form.title), form.name))
    for name in content.evaluation.forms:
        if not content.evaluation.applies(name) and content.has_answers(name):
            _review_hidden_form(content, name, found)
    if content.left and not view.forms and not record.revision:
        found.obstacles.append(ReviewItem(_("This record holds no form. The other parts have them all.")))
    found.warnings.extend(_asked_of_others(view, content))
    if record.kind == "visit" and not record.revision:
        found.warnings.extend(_rated_by_several(view, content))
    for key in autosave.stored(db, record.id, second=False):
        if content.evaluation.shown(key):
            message = _("What was typed there is not yet an answer.")
            found.obstacles.append(_at_field(content, Problem(key, "error", message)))
    active = {form.name for form in view.forms if form.deactivated is None}
    for key, doubt in autosave.stored_doubts(db, record.id).items():
        if key.form in active and autosave.is_asked(content.evaluation, key):
            found.obstacles.append(_at_field(content, Problem(key, "error", doubt.message)))
    for text in autosave.stored_set_aside(db, record.id):
        message = _("Not entered, and dropped at signing: “{text}”").format(text=text)
        found.warnings.append(ReviewItem(message, set_aside=text))
    if findings.lacks_alerts(db, record, content):
        message = _("This log has another record. Sign that one, or settle the conflict with it, first.")
        found.obstacles.append(ReviewItem(message))
    found.warnings.extend(
        ReviewItem(each.message, each.key.form, each.key) for each in reading.look_alike(casebook, db, record)
    )
    if record.revision is None:
        found.obstacles.extend(_contradicted_statements(casebook, db, record, content))
    if record.date > content.evaluation.context.today:
        found.warnings.append(ReviewItem(_("The visit date is in the future.")))
    for each in order.of_record(casebook, db, record, content.evaluation):
        at_field = each.key and _at_field(content, Problem(each.key, "warning", each.message))
        found.warnings.append(at_field or ReviewItem(each.message, each.form))
    if record.conflict:
        found.warnings.append(ReviewItem(_("This record is in conflict with another.")))
    return found


def _rated_by_several(view: RecordView, content: Content) -> Iterator[ReviewItem]:
    for form in (each for each in view.forms if each.started):
        rater = raters.direct_rater(content, form.name)
        if rater and (others := sorted(raters.givers(content, form.name).keys() - {rater})):
            message = _("{form} names {rater} as its rater, and also has answers by {others}.")
            yield ReviewItem(
                message.format(form=form.title, rater=rater, others=", ".join(others)), form.name
            )


def _asked_of_others(view: RecordView, content: Content) -> Iterator[ReviewItem]:
    for slot in (each for each in view.asked if each in content.left):
        if slot in view.outstanding:
            message = _("{form} is left to a colleague, although an alert asks for it.")
            yield ReviewItem(message.format(form=labels.slot_title(content.study, slot)))


def _contradicted_statements(
    casebook: Casebook, db: Database, record: Record, content: Content
) -> Iterator[ReviewItem]:
    """Yields the logs that this visit states to be empty, and that have entries."""
    said_empty = [
        place.form
        for place, item in content.items.items()
        if place.variable == LOG_REVIEW and item.cell == "none"
    ]
    others = other_records.records_of(db, record.participant) if said_empty else []
    logs = [whole for _log, whole in reading.logs_to_read(casebook, db, others)]
    for form in said_empty:
        if any(log.row_count(form) for log in logs):
            message = _(
                "{form} is marked as having nothing to record, but has entries. Go through the logs (F12)."
            )
            yield ReviewItem(message.format(form=labels.title(content.study.forms[form])))


def _review_form(content: Content, form: FormView, found: Review) -> None:
    def stop(message: str, key: Key | None = None, count: int = 0) -> None:
        found.obstacles.append(ReviewItem(message.format(form=form.title, n=count), form.name, key))

    problems = content.evaluation.problems(form.name)
    missing = [problem.key for problem in problems if problem.level == "missing"]
    if not form.started and not form.progress.complete:
        asked = _("{form} is empty, and an alert asks for it.")
        stop(asked if form.asked_for else _("{form} is empty: fill it in, or deactivate it with a reason."))
        return
    if missing:
        names = "; ".join(_title(content, key) for key in missing[:3]) + ("; …" if len(missing) > 3 else "")
        message = ngettext("{form} lacks {n} answer", "{form} lacks {n} answers", len(missing))
        stop(f"{message} ({names}).", missing[0], len(missing))
    for problem in problems:
        if problem.level != "missing":
            (found.obstacles if problem.blocks_signing else found.warnings).append(
                _at_field(content, problem)
            )
    if form.second_entry in ("due", "begun"):
        stop(_("{form} awaits its second entry."))
    elif count := form.differences:
        message = ngettext(
            "{form}: the entries differ at {n} item.", "{form}: the entries differ at {n} items.", count
        )
        stop(message, count=count)


def _review_hidden_form(content: Content, name: str, found: Review) -> None:
    """A question that brings the form back, and that an alert watches, must not let its answers go unseen."""
    study, evaluation = content.study, content.evaluation
    form = study.forms[name]
    title = labels.title(form)
    message = _("{form} holds answers but no longer applies. They are left out of the signed record.")
    found.warnings.append(ReviewItem(message.format(form=title)))
    watched = {(each, variable) for rule in study.spec.alerts for each in rule.forms for variable in rule.on}
    for place in sorted(form.conditions[evaluation.context.visit_type or ""].reads & watched):
        key = Key(*place)
        if key.form not in evaluation.forms or not evaluation.shown(key) or study.field(key).computed:
            continue
        shown = Evaluation(study, evaluation.forms, evaluation.context, evaluation.answers, [name])
        if evaluation.answer(key) is None:
            message = _("An answer is needed, because {form} holds answers.")
        elif shown.progress(name).complete:
            message = _(
                "{form} is filled in, and this answer hides it. "
                "If that form is wrong, bring it back and deactivate it first."
            )
        else:
            continue
        found.obstacles.append(_at_field(content, Problem(key, "error", message.format(form=title))))


def _title(content: Content, key: Key) -> str:
    form = content.study.forms[key.form]
    field = form.fields.get(key.variable)
    title = labels.full_title(field) if field else labels.label(form.groups[key.variable])
    if field and field.parent and sum(each.title == field.title for each in form.fields.values()) > 1:
        title = ": ".join(filter(None, [labels.label(field.parent), labels.label(field)]))
    return f"{title} [{key.row}]" if key.row else title


def _at_field(content: Content, problem: Problem) -> ReviewItem:
    form, key = content.study.forms[problem.key.form], problem.key
    message = labels.message(problem.message, key.form)
    text = f"{labels.title(form)}, {_title(content, key)}: {message}"
    return ReviewItem(text, form.name, key, quotes_previous=problem.quotes_previous)
