"""Hands a form to the participant or their companion, and takes it back."""

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from desktop.visit.open_record import OpenRecord
from desktop.visit.saving import RecordSaver
from desktop.visit.self_report import SelfReport
from forms.answers import Answer, Key
from forms.i18n import _
from store.records.views import FormView
from store.roles import Right


class Handover(QObject):
    began = Signal()
    answered = Signal()
    """The participant gave an answer. Nothing may be shown in reply, because alerts are not for them."""
    ended = Signal()

    def __init__(self, page: QWidget, record: OpenRecord, saving: RecordSaver) -> None:
        super().__init__(page)
        self._page, self._record, self._saving = page, record, saving
        self.report: SelfReport | None = None

    def is_possible(self, form: FormView) -> bool:
        """Self-report needs a wording pack, because the study's own short labels are meant for raters."""
        record = self._record
        theirs = not form.started or bool(form.provenance and form.provenance.source == "participant")
        allowed = record.editable and record.session.may(Right.RATE) and not record.from_paper and theirs
        return (
            allowed
            and record.view.study.forms[form.name].spec.self_report
            and bool(record.words_of(form).pack)
        )

    def label(self, form: FormView) -> str:
        if self._record.view.study.forms[form.name].spec.respondent == "companion":
            return _("Hand to the companion")
        return _("Hand to the participant")

    def begin(self, form: FormView) -> None:
        record = self._record
        record.open_form(form, for_participant=True)
        words = record.words_of(form)
        self.report = SelfReport(
            self._page, record.session, form.name, words, lambda: record.view.evaluation, self._store
        )
        self.report.ended.connect(self._end)
        self.began.emit()
        self.report.showFullScreen()

    def _store(self, key: Key, answer: Answer) -> None:
        # The participant cannot press F5 to retry a failed save, so the next tap replaces that answer.
        self._saving.failed.pop((key, False), None)
        changed = self._saving.answer(key, answer, False)
        self._record.view = changed.view
        self.answered.emit()

    def _end(self) -> None:
        self.report = None
        self.ended.emit()
