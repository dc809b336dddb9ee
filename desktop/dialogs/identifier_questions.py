"""The questions before something is filed under an identifier that looks wrong."""

from collections.abc import Callable
from datetime import date
from functools import partial

from PySide6.QtWidgets import QLineEdit

from desktop.dialogs.participant_banner import ParticipantBanner
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import SafeChoiceDialog
from desktop.widgets.labels import Label
from desktop.widgets.layout import STRETCH, row
from forms.errors import Refused
from forms.i18n import _, ngettext
from store.casebook import Session
from store.participants import remarks
from store.records import participants
from store.records.course import order

_MOST_OFFERED = 3


def visits_line(session: Session, participant: str) -> str:
    days = [
        each.date
        for each in participants.view(session, participant).visits
        if each.kind == "visit" and not each.void
    ]
    text = ngettext("{n} visit, on {date}", "{n} visits, the last on {date}", len(days))
    return text.format(n=len(days), date=max(days)) if days else _("No visit yet")


class IdentifierQuestions:
    """Enter only returns to the field, so somebody in a hurry cannot answer without reading."""

    def __init__(self, session: Session, field: QLineEdit) -> None:
        self._session, self._field = session, field
        self._confirmed = "", ""
        """The participant, and what spoke against the visit, when the user last chose to go on."""

    def ask_before(
        self, proceed: Callable[[], object], visit_date: date | None = None, visit_type: str = ""
    ) -> None:
        """Runs `proceed` at once if there is nothing to ask. With a date, it also asks about a visit then."""
        try:
            found = participants.look_up(self._session, self._field.text())
            if not found.known:
                participants.require_allowed(self._session.casebook, found.id)
        except Refused:
            # The step itself says what is wrong with the identifier.
            proceed()
            return
        against = ""
        if found.known and visit_date:
            standing = participants.view(self._session, found.id).standing
            reasons = (
                order.of_new_visit(self._session, found.id, visit_type, visit_date) if visit_type else []
            )
            against = " ".join([remarks.against_visit(found.id, standing, visit_date), *reasons]).strip()
        confirm = partial(self._confirm, (found.id, against), proceed)
        if (found.id, against) == self._confirmed:
            proceed()
        elif similar := remarks.similar(self._session, found.id):
            self._ask_whether_new(found.id, similar, confirm)
        elif against:
            SafeChoiceDialog(
                self._field.window(),
                _("Start a visit all the same?"),
                against,
                safe=(_("Go back"), self._return_to_field),
                risky=(_("Start the visit"), confirm),
            ).open()
        else:
            proceed()

    def _ask_whether_new(self, new: str, similar: list[str], confirm: Callable[[], object]) -> None:
        dialog = SafeChoiceDialog(
            self._field.window(),
            _("Is {participant} a new participant?").format(participant=new),
            remarks.similar_text(new, similar),
            safe=(_("Check the identifier"), self._return_to_field),
            risky=(_("Add as new"), confirm),
            width=620,
        )
        for known in similar[:_MOST_OFFERED]:
            use = Button(_("Use {participant}").format(participant=known), partial(self._use, dialog, known))
            dialog.add(
                row(
                    use,
                    ParticipantBanner(self._session, known, with_identifier=False),
                    Label(visits_line(self._session, known), "small", "muted"),
                    STRETCH,
                    gap=12,
                )
            )
        dialog.open()

    def _confirm(self, asked: tuple[str, str], proceed: Callable[[], object]) -> None:
        self._confirmed = asked
        proceed()

    def _use(self, dialog: SafeChoiceDialog, known: str) -> None:
        self._field.setText(known)
        dialog.submit()

    def _return_to_field(self) -> None:
        self._field.setFocus()
