"""Offers a form the values that its spec takes from another study, and saves those that a person accepts."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from forms import labels, values
from forms.answers import Answer, Key, same_answer
from forms.engine.evaluation import Evaluation
from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from forms.loading import load_study
from forms.spec.bundle import released_bundle, shipped_studies
from forms.spec.models import TakenFromSpec
from forms.study import Field, Study
from store.audit import audit_log
from store.casebook import Casebook, Session
from store.identifiers import RecordId
from store.installation import folders, sources
from store.installation.folders import InstalledStudy
from store.installation.sources import Found, Origin
from store.overview import blinding
from store.records import autosave, visits
from store.records.content import record_row
from store.records.editing import editing
from store.records.outdated.notices import READ_AGAIN
from store.records.outdated.taken_values import TAKEN
from store.records.record_forms import name_rater, ready_for_answers
from store.records.views import Changed, RecordView
from store.roles import Right
from store.signed.chain import PlaceKind
from store.signed.descriptions import place_label


@dataclass(frozen=True)
class Offered:
    field: Field
    present: Answer | None
    """What the form holds now."""
    answer: Answer | None
    origin: Origin | None
    why_not: str
    outdated: bool = False
    """The present answer was taken from the other study, which no longer gives it."""

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def can_be_taken(self) -> bool:
        return self.answer is not None and not same_answer(self.answer, self.present)

    @property
    def remark(self) -> str:
        """Says how the present answer compares."""
        if self.outdated:
            return _("Changed there since it was taken")
        if not (self.answer and self.present):
            return ""
        return _("Differs") if self.can_be_taken else _("The same")

    @property
    def where(self) -> str:
        origin = self.origin
        return sources.occasion_name(origin.kind, origin.visit_type, origin.date) if origin else ""

    @property
    def source(self) -> str:
        """Says where the value is from, or why there is none."""
        return f"{self.where} · {self.origin.label}" if self.origin else self.why_not


@dataclass(frozen=True)
class Offer:
    record: RecordId
    participant: str
    date: date
    form: str
    title: str
    """The other study's."""
    values: list[Offered]
    remarks: list[str]
    for_empty: list[str]
    """The fields that can be taken without replacing an answer."""


def source_of(study: Study, form: str) -> TakenFromSpec | None:
    """Where the form takes values from, in this version of the study or in the one that has corrected it."""
    if (spec := study.forms[form].spec.taken_from) or not released_bundle(study.hash):
        return spec
    return _shipped_sources(study.id).get(form)


@lru_cache(maxsize=4)
def _shipped_sources(study: str) -> dict[str, TakenFromSpec | None]:
    forms = load_study(study).forms if study in shipped_studies() else {}
    return {name: form.spec.taken_from for name, form in forms.items()}


def find_source(session: Session, record_id: RecordId, form: str) -> InstalledStudy:
    """The study to read from. Call it first, so that nobody is asked for a password in vain."""
    spec = _taken_from(session, visits.view(session, record_id), form)
    return _installed(session.casebook, spec)


def _taken_from(session: Session, view: RecordView, form: str) -> TakenFromSpec:
    title = labels.title(view.study.form(form))
    if not (spec := source_of(view.study, form)):
        raise Refused(_("{form} takes no values from another study.").format(form=title))
    if not view.study.forms[form].spec.taken_from:
        text = _(
            "This record is under version {version} of the study, which cannot read from {study}. Once an "
            "administrator has switched on the corrected version, move the draft to it."
        )
        raise Refused(text.format(version=view.study.spec.version, study=spec.title))
    if view.void or not (shown := view.form(form)) or shown.deactivated is not None:
        raise Refused(_("{form} is not part of this visit.").format(form=title))
    with session.read(Right.ENTER) as db:
        if form in blinding.blinded_forms(db, [record_row(db, view.id)]).get(view.id, ()):
            raise Refused(_("{form} awaits its second entry, so nothing is offered.").format(form=title))
    return spec


def _installed(casebook: Casebook, spec: TakenFromSpec) -> InstalledStudy:
    listed = [each for each in folders.others(casebook.folder) if each.note.study == spec.study]
    if not listed:
        text = _(
            "{study} is not one of this installation's studies. An administrator can add it under “Studies” "
            "in the top bar. Until then, type the values in."
        )
        raise Refused(text.format(study=spec.title))
    if not (present := [each for each in listed if each.found]):
        raise Refused(f"{listed[0].title}: {listed[0].waiting}")
    present = [each for each in present if each.note.site == casebook.site] or present
    if len(present) > 1:
        text = _("More than one folder holds {study}. An administrator must take all but one off the list.")
        raise Refused(text.format(study=spec.title))
    return present[0]


def open_elsewhere(source: InstalledStudy) -> str:
    text = _("{study} seems to be open in another window. Only what has been saved there is read.")
    return text.format(study=source.title)


def offer(session: Session, record_id: RecordId, form: str, other: Session) -> Offer:
    """`other` is a session in the study that `find_source` names. Nothing in the record changes."""
    view, casebook = visits.view(session, record_id), session.casebook
    spec = _taken_from(session, view, form)
    days = spec.within_days
    days = days if isinstance(days, int) else int(view.study.spec.settings[days])
    reader = f"{view.study.id}, {casebook.site}, {session.person.user}"
    reading = sources.read(other, spec, view.participant, view.date, days, reader)
    fields = [each for name, each in view.study.forms[form].fields.items() if name in reading.found]
    offered = [_offered(session, view, each, reading.found[each.name], spec) for each in fields]
    for_empty = _asked(view, [each for each in offered if each.can_be_taken and not each.present])
    asked = {*for_empty, *_asked(view, [each for each in offered if each.answer])}
    not_asked = _("With the other answers, this form does not ask for it.")
    offered = [
        replace(each, answer=None, origin=None, why_not=not_asked)
        if each.answer and each.name not in asked and not view.evaluation.shown(each.field.key())
        else each
        for each in offered
    ]
    return Offer(
        record_id, view.participant, view.date, form, spec.title, offered, reading.remarks, for_empty
    )


def _offered(session: Session, view: RecordView, field: Field, found: Found, spec: TakenFromSpec) -> Offered:
    present, (answer, origin, why_not) = view.evaluation.answers.get(field.key()), found
    if answer:
        # The other study's reason is free text, which stays there.
        answer = replace(answer, reason=f"As in {spec.title}") if answer.exceptional else answer
        try:
            answer = values.accepted(field, answer)
        except InvalidAnswer as refusal:
            answer, origin, why_not = None, None, str(refusal)
    outdated = bool(present) and not same_answer(present, answer) and _was_taken(session, view, field.key())
    return Offered(field, present, answer, origin, why_not, outdated)


def _was_taken(session: Session, view: RecordView, key: Key) -> bool:
    events = audit_log.of_record(session, view.id, key)
    reasons = [each.reason for each in events if each.action == place_label(PlaceKind.ANSWER)]
    return bool(reasons) and reasons[-1].startswith(TAKEN)


def _asked(view: RecordView, offered: list[Offered]) -> list[str]:
    """Those that the form shows when they are taken one after the other."""
    now = view.evaluation
    trial, shown = Evaluation(now.study, now.forms, now.context, dict(now.answers)), []
    for each in offered:
        if trial.shown(each.field.key()):
            trial.change(each.field.key(), each.answer)
            shown.append(each.name)
    return shown


def take(session: Session, offer: Offer, names: Collection[str]) -> Changed:
    """Saves the named values of an offer, all or none. Each audit entry says where its value is from."""
    offered = {each.name: each for each in offer.values}
    for name in names:
        if name not in offered or not offered[name].answer:
            why = offered[name].why_not if name in offered else ""
            raise Refused(f"{_('No value is offered for {field}.').format(field=name[:64])} {why}".strip())
    chosen = [each for each in offer.values if each.name in names and each.can_be_taken]
    with editing(session, offer.record) as editor:
        record, answers = editor.record, editor.content.evaluation.answers
        if (record.participant, record.date) != (offer.participant, offer.date) or any(
            answers.get(each.field.key()) != each.present for each in chosen
        ):
            raise Refused(_("The record has changed since the values were read. Read them again."))
        if chosen:
            ready_for_answers(session, editor, offer.form)
        amendment = editor.content.texts.get(record.amendment or "") or editor.amending
        for each in chosen:
            key, evaluation = each.field.key(), editor.content.evaluation
            if not evaluation.shown(key):
                text = _("With these answers the form does not ask for “{field}”. Nothing was taken.")
                raise Refused(text.format(field=labels.label(each.field)))
            assert each.answer and each.origin
            reason = _reason(offer.title, each.origin) + (f" {amendment}" if amendment else "")
            editor.answer(
                key, values.accepted(evaluation.study.field(key), each.answer), reason=editor.text(reason)
            )
            autosave.answered(editor.transaction, record.id, key, False)
        if chosen:
            name_rater(session, editor, offer.form)
            editor.set_form(offer.form, READ_AGAIN, None)
    return editor.changed


def _reason(study: str, origin: Origin) -> str:
    where = origin.visit_type if origin.kind == "log" else f"{origin.visit_type} of {origin.date}"
    state = f"signed as revision {origin.revision[:8]}" if origin.signed else "not signed"
    return f"{TAKEN}{study}: {where}, {origin.variable}, record {origin.record[:8]}, {state}."
