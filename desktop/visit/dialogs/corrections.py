"""Dialogs that change how a record is filed or where its answers come from."""

from PySide6.QtWidgets import QWidget

from desktop.dialogs.identifier_questions import IdentifierQuestions
from desktop.dialogs.new_visit import whole_date
from desktop.phrases import place_name
from desktop.visit.open_record import OpenRecord
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import Dialog, ReasonDialog
from desktop.widgets.inputs import Select, TextInput
from desktop.widgets.layout import labelled
from forms import labels, values
from forms.errors import Refused
from forms.i18n import _, ngettext, pgettext
from store import studies
from store.records import participants, visits
from store.records.views import Provenance


class MoveDialog(ReasonDialog):
    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        view = record.view
        text = _("For a visit under the wrong participant, type or date. If signed, it must be signed again.")
        super().__init__(
            parent, _("Move the visit"), text, confirm=pgettext("button", "Move"), action=self._move
        )
        self._record = record
        self.participant, self.day = TextInput(view.participant), TextInput(view.date.isoformat())
        self._questions = IdentifierQuestions(record.session, self.participant)
        kinds = {
            each.name: labels.visit_type(each.name)
            for each in view.study.spec.visits
            if each.kind == view.kind
        }
        self.visit_type = Select(kinds, view.visit_type)
        for caption, control in (
            (_("Participant"), self.participant),
            (_("Visit type"), self.visit_type),
            (_("Visit date"), self.day),
        ):
            self.add_above(labelled(caption, control))
        if any(each.is_finding and each.holds for each in view.alerts):
            warning = _(
                "This record has safety findings. For another participant they must be reported again."
            )
            self.add_above(Banner(warning, "warning"))

    def submit(self) -> None:
        self._questions.ask_before(super().submit)

    def _move(self, reason: str) -> None:
        record = self._record
        day = whole_date(self.day.text(), record.session.casebook.today())
        participant = participants.look_up(record.session, self.participant.text()).spelled
        record.forget_earlier_scores()
        record.take(
            visits.move(
                record.session,
                record.id,
                reason,
                participant=participant,
                visit_type=self.visit_type.value(),
                day=day,
            )
        )


class NewVersionDialog(ReasonDialog):
    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        lost, old = studies.losses(record.session, record.id), record.view.study
        text = _("From version {old} of the study to version {new}.")
        text = text.format(old=old.spec.version, new=record.session.casebook.study().spec.version)
        super().__init__(
            parent, _("Move to the new version"), text, confirm=pgettext("button", "Move"), action=self._move
        )
        self._record = record
        lines = []
        for loss in lost:
            field = old.forms[loss.key.form].fields.get(loss.key.variable)
            answer = f" ({labels.describe(field, loss.answer)[:60]})" if field else ""
            lines.append(f"{place_name(old, loss.key)}{answer}: {loss.cause}")
        title = ngettext(
            "{n} answer cannot be carried over. It stays in the history.",
            "{n} answers cannot be carried over. They stay in the history.",
            len(lost),
        )
        self.losses = (
            Banner("\n".join(lines), "warning", title.format(n=len(lost)))
            if lost
            else Banner(_("Every answer is carried over."), "good")
        )
        self.add_above(self.losses)

    def _move(self, reason: str) -> None:
        self._record.take(studies.move_draft(self._record.session, self._record.id, reason)[0])


class PaperDialog(Dialog):
    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        text = _("Forms that have no answer yet will be recorded as typed by you, and rated by this person.")
        super().__init__(parent, _("Type from paper"), text, confirm=_("Start"))
        self._record, known = record, record.paper or Provenance()
        self.rater, self.rater_code = TextInput(known.rater), TextInput(known.rater_code)
        self.add(
            labelled(_("Rater named on the paper"), self.rater), labelled(_("Rater code"), self.rater_code)
        )

    def perform(self) -> None:
        if not (rater := values.clean_text(self.rater.text(), 100)):
            raise Refused(_("Please fill in “{label}”.").format(label=self.rater.accessibleName()))
        code = self.rater_code.text().strip()
        if code and not (code.isascii() and code.isdigit() and len(code) <= 4):
            raise Refused(_("A rater code has up to four digits."))
        self._record.paper = Provenance("paper", rater, code and str(int(code)))
        self._record.reload()
