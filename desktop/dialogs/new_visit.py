"""Starting a visit, and adding a participant."""

from contextlib import suppress
from datetime import date

from PySide6.QtWidgets import QWidget

from desktop import phrases
from desktop.context import PageContext
from desktop.dialogs.identifier_questions import IdentifierQuestions
from desktop.dialogs.participant_banner import ParticipantBanner
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import Select, TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import labelled, row
from forms import labels
from forms.dates import parse_date
from forms.errors import Refused
from forms.i18n import _
from forms.values import clean_text
from store.errors import Duplicate
from store.identifiers import RecordId
from store.participants import remarks
from store.records import participants, visits
from store.records.views import Provenance
from store.roles import Right


def whole_date(text: str, today: date) -> date:
    read = parse_date(text, today=today)
    if not read.day:
        raise Refused(_("Give the whole date, such as {date}.").format(date=today))
    return read.earliest


class NewVisitDialog(Dialog):
    def __init__(
        self, parent: QWidget, context: PageContext, participant: str = "", visit_type: str = ""
    ) -> None:
        super().__init__(parent, _("New visit"), confirm=_("Start"), width=540)
        self._context, self._study = context, context.casebook.study()
        self.participant = TextInput(participant, self._study.spec.participant_example)
        self._questions = IdentifierQuestions(context.session, self.participant)
        self.visit_type = Select({name: labels.visit_type(name) for name in self._study.visits})
        self.day = TextInput(context.casebook.today().isoformat())
        direct = (
            {"direct": _("With the participant, on this screen")} if context.session.may(Right.RATE) else {}
        )
        self.source = Select({**direct, "paper": _("Typed from paper")})
        self.rater, self.rater_code = TextInput(), TextInput()
        self._known, self._paper = Label("", "small", "muted", wrap=True), QWidget()
        rater = (
            labelled(_("Rater named on the paper"), self.rater),
            labelled(_("Rater code"), self.rater_code),
        )
        row(*rater, gap=12, on=self._paper).setStretch(0, 1)
        self.banner = ParticipantBanner(context.session, participant, with_identifier=False)
        self._dated = labelled(_("Visit date"), self.day)
        self.add(
            labelled(_("Participant"), self.participant),
            self._known,
            self.banner,
            row(labelled(_("Visit type"), self.visit_type), self._dated, gap=12),
            labelled(_("Entered"), self.source),
            self._paper,
        )
        self.participant.textChanged.connect(self._look_up)
        self.participant.textChanged.connect(self.fit)
        self.source.currentIndexChanged.connect(self._show_source)
        self.visit_type.currentIndexChanged.connect(self._show_date)
        self._look_up()
        self._show_source()
        self.visit_type.set_value(visit_type)
        self._show_date()
        (self.visit_type if participant else self.participant).setFocus()

    def _show_date(self) -> None:
        self._dated.setVisible(self._study.visits[self.visit_type.value()].kind != "log")

    def _show_source(self) -> None:
        self._paper.setVisible(paper := self.source.value() == "paper")
        if not self.day.isModified():
            # A paper form is rarely from today, and its date decides what is recent and when a report is due.
            self.day.setText("" if paper else self._context.casebook.today().isoformat())
        self.day.setPlaceholderText(_("The date on the paper") if paper else "")
        self.fit()

    def _look_up(self) -> None:
        """Show whether the participant is known or new, because a typo would add a participant."""
        session = self._context.session
        self.banner.hide()
        try:
            found = participants.look_up(session, self.participant.text())
        except Refused:
            self._known.set(_("The study's identifier, never a name."), "muted")
            return
        participant = found.id
        if not found.known:
            self._say_new(participant)
            had, due = set(), []
        else:
            view = participants.view(session, participant)
            self._known.set(_("{participant} is known here.").format(participant=participant), "good")
            if found.spelled != participant:
                self._known.set(remarks.merged_text(found.spelled, participant), "warning")
            self.banner.refresh(participant)
            self.banner.setVisible(bool(self.banner.sizeHint().width()))
            had = {record.visit_type for record in view.records if not record.void}
            due = [window.visit_type for window in view.due]
            if unfinished := [each for each in view.visits if each.outstanding][-1:]:
                text = _("{visit} has outstanding forms. The same type and date go on with it.")
                self._known.set(text.format(visit=phrases.record_name(unfinished[0])), "warning")
                due[:0] = [each.visit_type for each in unfinished if each.date == session.casebook.today()]
        visits = [each for each in self._study.spec.visits if each.kind == "visit"]
        possible = [each.name for each in visits if not (each.once and each.name in had)]
        self.visit_type.set_value(next(iter([*due, *possible]), None))

    def _say_new(self, participant: str) -> None:
        try:
            participants.require_allowed(self._context.casebook, participant)
        except Refused as refusal:
            self._known.set(str(refusal), "danger")
        else:
            text = _("{participant} is new here, and will be added. Check the identifier.")
            self._known.set(text.format(participant=participant), "warning")

    def submit(self) -> None:
        day = None
        if not self._dated.isHidden():
            with suppress(Refused):
                day = whole_date(self.day.text(), self._context.casebook.today())
        self._questions.ask_before(super().submit, day, self.visit_type.value())

    def perform(self) -> None:
        context, provenance = self._context, None
        day = context.casebook.today()
        if not self._dated.isHidden():
            if not self.day.text().strip():
                self.day.setFocus()
                raise Refused(_("Please fill in “{label}”.").format(label=self.day.accessibleName()))
            day = whole_date(self.day.text(), day)
        if self.source.value() == "paper":
            if not (rater := clean_text(self.rater.text(), 100)):
                self.rater.setFocus()
                raise Refused(_("Please fill in “{label}”.").format(label=self.rater.accessibleName()))
            provenance = Provenance("paper", rater, self.rater_code.text().strip())
        self.error.clear_actions()
        try:
            record = visits.create(context.session, self.participant.text(), self.visit_type.value(), day).id
        except Duplicate as duplicate:
            existing = duplicate.record
            self.error.add_action(_("Open it"), lambda: self._open(existing, provenance))
            raise
        self._open(record, provenance)

    def _open(self, record: RecordId, provenance: Provenance | None) -> None:
        self.accept()
        self._context.open_record(record, provenance=provenance)


class NewParticipantDialog(Dialog):
    def __init__(self, parent: QWidget, context: PageContext, typed: str = "") -> None:
        text = _("Use the identifier that the study gave, never a name.")
        super().__init__(parent, _("New participant"), text, confirm=_("Add"))
        self._context = context
        self.participant = TextInput(typed, context.casebook.study().spec.participant_example)
        self._questions = IdentifierQuestions(context.session, self.participant)
        self.add(labelled(_("Participant"), self.participant))

    def submit(self) -> None:
        self._questions.ask_before(super().submit)

    def perform(self) -> None:
        self._context.participant_wanted.emit(
            participants.add(self._context.session, self.participant.text())
        )
