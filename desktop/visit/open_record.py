"""The state of the record that is open on the visit page."""

from dataclasses import replace
from functools import cached_property

from PySide6.QtCore import QObject, Signal

from desktop.form.scores import Score, scores_of
from desktop.form.verdicts import Verdict, verdicts_of
from desktop.form.words import FormWording
from desktop.studies import Studies
from forms import labels
from forms.answers import Answer, Key
from forms.engine import milestones
from forms.engine.evaluation import Evaluation
from forms.engine.results import Problem
from forms.i18n import _, language
from forms.wording import WordingPack
from store import logs, wording
from store.casebook import Session
from store.corrections import amendments
from store.delivery import queries
from store.identifiers import RecordId, RevisionHash
from store.overview import blinding, scores
from store.parts import whole_visit
from store.records import double_entry, record_forms, visits
from store.records.course import order
from store.records.outdated.notices import TakenBack
from store.records.permissions import right_to_change
from store.records.readiness import ReviewItem
from store.records.views import Changed, FormView, Provenance, RecordView
from store.roles import Right
from store.safety import history
from store.states import QueryState


def _of_the_parts(view: RecordView) -> object:
    return view.parts, view.outstanding, view.asked, view.contested, view.unfit, len(view.forms)


class OpenRecord(QObject):
    """Every part of the visit page reads this object, and redraws on its signals."""

    answered = Signal()
    """One answer has changed. The form view updates the affected fields itself."""
    reloaded = Signal()
    """Anything may have changed."""
    discarded = Signal()
    """The amendment was discarded, and with it any text that was not yet an answer."""
    raised = Signal(object)
    """An operation has raised alerts. The argument is its `Changed`."""
    other_wanted = Signal(object)
    """Asks to open another part of the visit. The argument is an `OpenRequest`."""

    def __init__(
        self, parent: QObject, session: Session, record_id: RecordId, paper: Provenance | None
    ) -> None:
        super().__init__(parent)
        self.session, self.id = session, record_id
        self.studies: Studies | None = None
        self.view = visits.view(session, record_id)
        self.elsewhere = whole_visit.forms_elsewhere(session, record_id)
        self.queries = queries.of_record(session, record_id)
        self.earlier_alerts = history.earlier_alerts(session, record_id)
        sources = [paper, *(form.provenance for form in self.view.forms)]
        self.paper = next((each for each in sources if each and each.source == "paper"), None)
        """Names the rater while answers are typed from paper. Otherwise it is None."""
        self._signed: tuple[RevisionHash | None, dict[Key, Answer]] = None, {}
        self.logs = logs.lists(session, record_id)
        self.look_alike = logs.look_alike(session, record_id)
        self.out_of_order = order.of_view(session, self.view)
        self.language = ""
        """The language of the wording pack, once the user has chosen one."""
        self.uncovered = {form.name for form in self.view.forms if not self._is_first_entry_over(form)}

    def _is_first_entry_over(self, form: FormView) -> bool:
        return form.second_entry == "due" and (
            form.progress.complete or form.typist != self.session.person.name
        )

    @property
    def editable(self) -> bool:
        return self.session.may(Right.ENTER) and not self.view.locked and not self.view.void

    @property
    def from_paper(self) -> bool:
        return self.paper is not None or (self.session.may(Right.ENTER) and not self.session.may(Right.RATE))

    def may_answer(self, form: FormView) -> bool:
        source = form.provenance.source if form.provenance else ""
        return self.editable and self.session.may(right_to_change(source, form.started))

    def in_second_pass(self, form: FormView) -> bool:
        return form.second_entry == "begun" and self.editable

    def is_covered(self, form: FormView) -> bool:
        """Whether the form's answers are hidden, so that the second typist does not see the first pass."""
        return form.second_entry == "due" and self.editable and form.name not in self.uncovered

    def is_blind(self, form: FormView) -> bool:
        return self.in_second_pass(form) or self.is_covered(form)

    def would_unblind(self, warning: Problem | ReviewItem) -> bool:
        """Whether a warning tells of a first entry that is hidden, here or at an earlier visit."""
        if not (key := warning.key):
            return False
        form = self.view.form(key.form)
        return bool(form and self.is_blind(form)) or (
            warning.quotes_previous and key in self._withheld_previous
        )

    @cached_property
    def _withheld_previous(self) -> set[Key]:
        return blinding.withheld_previous(self.session, self.id)

    @property
    def taken_back(self) -> list[TakenBack]:
        blind = {form.name for form in self.view.forms if self.is_blind(form)}
        return [each for each in self.view.taken_back if each.key.form not in blind]

    def form_with_work_left(self) -> str:
        """Return the first such form, or else the record's first form."""
        active = [form for form in self.view.forms if form.deactivated is None]
        waiting = [form for form in active if not form.progress.complete]
        twice = [form for form in active if form.second_entry in ("due", "begun") or form.differences]
        return next((form.name for form in (*waiting, *twice, *self.view.forms)), "")

    def evaluation_of(self, form: FormView) -> Evaluation:
        return (
            double_entry.second_pass(self.session, self.id)
            if self.in_second_pass(form)
            else self.view.evaluation
        )

    def answer_at(self, key: Key, second: bool) -> Answer | None:
        evaluation = double_entry.second_pass(self.session, self.id) if second else self.view.evaluation
        return evaluation.answers.get(key)

    def take_answer(self, changed: Changed) -> None:
        before, self.view = self.view, changed.view
        if _of_the_parts(before) != _of_the_parts(self.view):
            self.elsewhere = whole_visit.forms_elsewhere(self.session, self.id)
        dated = milestones.read_by(self.session.casebook.study())
        if before.values.keys() != self.view.values.keys() or any(key[:2] in dated for key in changed.keys):
            self.out_of_order = order.of_view(self.session, self.view)
        self.answered.emit()
        if changed.raised:
            self.raised.emit(changed)

    def take(self, changed: Changed) -> None:
        self.view, self.elsewhere = changed.view, whole_visit.forms_elsewhere(self.session, self.id)
        self.out_of_order = order.of_view(self.session, self.view)
        self.reloaded.emit()
        if changed.raised:
            self.raised.emit(changed)

    def reload(self) -> None:
        self.view = visits.view(self.session, self.id)
        self.elsewhere = whole_visit.forms_elsewhere(self.session, self.id)
        self.queries = queries.of_record(self.session, self.id)
        self.earlier_alerts = history.earlier_alerts(self.session, self.id)
        self.logs, self._signed = logs.lists(self.session, self.id), (None, {})
        self.look_alike = logs.look_alike(self.session, self.id)
        self.out_of_order = order.of_view(self.session, self.view)
        self.forget_earlier_scores()
        self.reloaded.emit()

    def reload_if_changed(self) -> None:
        """Reload if the record has changed.

        Receipts, queries and other devices' work can arrive while it is open.
        """
        now, shown = visits.view(self.session, self.id), self.view
        facts = [(each.head, each.state, each.delivery, each.conflict, each.alerts) for each in (now, shown)]
        if (
            facts[0] != facts[1]
            or (now.kind == "log" and now.evaluation.answers != shown.evaluation.answers)
            or _of_the_parts(now) != _of_the_parts(shown)
            or whole_visit.forms_elsewhere(self.session, self.id) != self.elsewhere
            or queries.of_record(self.session, self.id) != self.queries
            or history.earlier_alerts(self.session, self.id) != self.earlier_alerts
            or order.of_view(self.session, now) != self.out_of_order
        ):
            self.reload()

    def signed_as(self, key: Key) -> str:
        """Return the signed answer in words if the amendment under way has changed it, and else nothing."""
        view = self.view
        field = view.study.forms[key.form].fields.get(key.variable)
        if view.signed or not view.revision or not field or field.computed:
            return ""
        if self._signed[0] != view.revision:
            self._signed = view.revision, amendments.signed_answers(self.session, self.id)
        if (before := self._signed[1].get(key)) == view.evaluation.answer(key):
            return ""
        return " ".join(labels.describe(field, before).split())[:120] or _("no answer")

    def scores_of(self, form: FormView) -> list[Score]:
        if form.deactivated is not None or self.is_blind(form) or form.differences:
            return []
        # Seeing last year's score could sway this year's ratings.
        complete = form.progress.complete and self.view.study.forms[form.name].scores
        return scores_of(
            self.view.evaluation, form.name, self.earlier_scores.get(form.name) if complete else None
        )

    def verdicts_of(self, form: FormView) -> list[Verdict]:
        if form.deactivated is not None or self.is_blind(form) or form.differences:
            return []
        return verdicts_of(self.view.evaluation, form.name)

    def queries_at(self, key: Key | None) -> list[queries.QueryView]:
        return [query for query in self.queries if query.key == key and query.state != QueryState.CLOSED]

    @cached_property
    def pack(self) -> WordingPack | None:
        return wording.pack(self.session.casebook)

    def words_of(self, form: FormView) -> FormWording:
        """Return the form's wording. A read-only form is shown with the wording that it was answered in."""
        noted, pack = form.provenance or Provenance(), self.pack
        if form.started and not self.editable:
            pack = wording.pack(self.session.casebook, noted.wording) if noted.wording else None
        if not pack or not (languages := pack.languages_of(form.name)):
            return FormWording()
        alike = [each for each in languages if each[:2] == language()]
        wanted = (self.language, noted.language if noted.wording else "", *alike, languages[0])
        return FormWording(pack, next(each for each in wanted if each in languages))

    def open_form(self, form: FormView, *, for_participant: bool = False) -> None:
        """Record the form's source and wording, and prefill its date, rater and language."""
        if not self.may_answer(form) or form.deactivated is not None or self.is_blind(form):
            return
        source = Provenance("participant") if for_participant else self.paper
        source, words = source or Provenance("paper" if self.from_paper else "direct"), self.words_of(form)
        noted = replace(source, wording=words.pack.hash if words.pack else "", language=words.language)
        self.view = record_forms.open_form(self.session, self.id, form.name, noted).view

    @cached_property
    def earlier_scores(self) -> dict[str, dict[str, str]]:
        return scores.last_before(self.session, self.view.participant, self.view.date)

    def forget_earlier_scores(self) -> None:
        vars(self).pop("earlier_scores", None)
        vars(self).pop("_withheld_previous", None)
