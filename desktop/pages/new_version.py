"""Moving a draft to the version of the study that is in use."""

from PySide6.QtWidgets import QWidget

from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import ReasonDialog
from desktop.widgets.table import Cell, Table
from forms import values
from forms.i18n import _, ngettext
from store import studies
from store.casebook import Session
from store.views import RecordSummary


class MoveDraftDialog(ReasonDialog):
    def __init__(self, parent: QWidget, session: Session, record: RecordSummary) -> None:
        old, losses = session.casebook.study(record.spec), studies.losses(session, record.id)
        text = _("It was begun under version {old}, and can stay there. Version {new} is now in use.")
        super().__init__(
            parent,
            _("Move the draft to the new version"),
            text.format(old=old.spec.version, new=session.casebook.study().spec.version),
            confirm=_("Move it"),
            action=lambda reason: studies.move_draft(session, record.id, reason),
        )
        if not losses:
            self.add_above(Banner(_("Every answer is carried over."), "good"))
            return
        warning = ngettext(
            "{n} answer cannot be carried over. It stays in the history.",
            "{n} answers cannot be carried over. They stay in the history.",
            len(losses),
        )
        self.add_above(Banner(warning.format(n=len(losses)), "warning"))
        self.losses, rows = Table(_("Answers that cannot be carried over"), [""]), []
        for key, answer, cause in losses:
            field = old.forms[key.form].fields.get(key.variable)
            rows.append(
                [
                    Cell(
                        f"{field.title}: {values.describe(field, answer)}" if field else str(key),
                        detail=cause,
                    )
                ]
            )
        self.losses.set_rows(rows)
        self.add_above(self.losses)
