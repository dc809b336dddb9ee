"""Dialogs that change how a record is filed or where its answers come from."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QWidget

from desktop.dialogs.identifier_questions import IdentifierQuestions
from desktop.dialogs.new_visit import whole_date
from desktop.phrases import place_name
from desktop.visit.open_record import OpenRecord
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import Dialog, ReasonDialog
from desktop.widgets.inputs import Options, Select, TextInput
from desktop.widgets.labels import paragraph
from desktop.widgets.layout import labelled
from forms import labels, values
from forms.errors import Refused
from forms.i18n import _, ngettext, pgettext
from store import studies
from store.parts import refiling
from store.records import participants, visits
from store.records.views import Changed, Provenance, RecordView
from store.versions import moving


def scope_choice(dialog: ReasonDialog, view: RecordView) -> Options | None:
    """For a visit in parts, adds the question whether all parts are meant. Neither answer is preselected."""
    if not view.parts:
        return None
    whole = _("The whole visit, with its {n} parts").format(n=len(view.parts))
    scope = Options(_("What is meant"), {True: whole, False: _("Only this part")})
    dialog.add_above(scope)
    return scope


def means_whole_visit(scope: Options | None) -> bool:
    if scope and scope.value() is None:
        scope.setFocus()
        raise Refused(_("Choose one of the options."))
    return bool(scope and scope.value())


def has_findings_elsewhere(record: OpenRecord) -> bool:
    others = (visits.view(record.session, each) for each in record.view.parts if each != record.id)
    return any(alert.is_finding and alert.holds for part in others for alert in part.alerts)


def take_own(record: OpenRecord, changed: list[Changed]) -> None:
    """Shows the open record after all parts have changed. Its own result may predate the others' changes."""
    own = next(each for each in changed if each.view.id == record.id)
    record.take(replace(own, view=visits.view(record.session, record.id)))


class VoidDialog(ReasonDialog):
    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        text = _("It stays on record, but counts nowhere. If it was signed, the voiding must be signed too.")
        if any(each.is_finding and each.holds for each in record.view.alerts) or has_findings_elsewhere(
            record
        ):
            text += "\n\n" + _(
                "Its safety findings would leave the participant's history too. If they are true, "
                "keep the visit, and deactivate the forms that were not done."
            )
        confirm = pgettext("button", "Void")
        super().__init__(parent, _("Void this record"), text, confirm=confirm, action=self._void, danger=True)
        self._record, self.scope = record, scope_choice(self, record.view)

    def _void(self, reason: str) -> None:
        record = self._record
        if means_whole_visit(self.scope):
            take_own(record, refiling.void_visit(record.session, record.id, reason))
        else:
            record.take(visits.void(record.session, record.id, reason))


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
        self.scope = scope_choice(self, view)
        if any(each.is_finding and each.holds for each in view.alerts) or has_findings_elsewhere(record):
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
        where: dict[str, Any] = {
            "participant": participant,
            "visit_type": self.visit_type.value(),
            "day": day,
        }
        if means_whole_visit(self.scope):
            take_own(record, refiling.move_visit(record.session, record.id, reason, **where))
        else:
            record.take(visits.move(record.session, record.id, reason, **where))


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
        if effects := moving.effects(record.session, record.id):
            self.add_above(Banner("\n".join(effects), "warning"))
        if record.view.revision:
            self.add_above(
                paragraph(_("The log must then be signed again. What was signed stays on record."))
            )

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
