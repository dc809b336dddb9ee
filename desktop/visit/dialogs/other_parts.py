"""The forms that lie in other parts of the open visit: reading them, and taking on those that wait."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from desktop import phrases
from desktop.context import OpenRequest
from desktop.visit.open_record import OpenRecord
from desktop.widgets.buttons import Button, MenuEntry
from desktop.widgets.dialogs import Dialog, show_message
from desktop.widgets.labels import paragraph
from desktop.widgets.table import Cell, Table
from forms import labels
from forms.answers import Key
from forms.i18n import _
from store.overview.blinding import Withheld, withheld_of
from store.parts import whole_visit
from store.parts.whole_visit import FormElsewhere
from store.records import visits
from store.records.parts import leaving
from store.roles import Right


class OtherParts:
    """`shown` returns the name of the form on the page, and `show_form` changes it."""

    def __init__(
        self, page: QWidget, record: OpenRecord, shown: Callable[[], str], show_form: Callable[[str], None]
    ) -> None:
        self._page, self._record, self._shown, self._show_form = page, record, shown, show_form
        record.reloaded.connect(self._tell_of_lost_form)

    def _tell_of_lost_form(self) -> None:
        """The page is about to show another form, and the next key must not become an answer there."""
        view, name = self._record.view, self._shown()
        if not name or view.form(name) or not self._record.editable:
            return
        for each in self._record.elsewhere:
            if each.record and name in view.study.variants(each.slot):
                text = _("{form} is now in a colleague's part of this visit, so you need not fill it in.")
                show_message(self._page, _("A colleague's part has arrived"), text.format(form=each.title))

    def choose(self, name: str) -> None:
        """Shows one of the record's own forms on the page, and any other slot in a dialog."""
        if other := next((each for each in self._record.elsewhere if row_name(each) == name), None):
            self._read(other)
        else:
            self._show_form(name)

    def entries(self) -> list[MenuEntry]:
        return [(each.title + "…", partial(self._read, each)) for each in self._record.elsewhere]

    def _read(self, other: FormElsewhere) -> None:
        FormElsewhereDialog(self._page, self._record, other, self._take).open()

    def _take(self, slot: str) -> None:
        record = self._record
        if record.view.revision and slot in record.view.outstanding:
            go_on_with_visit(record, slot)
            return
        record.take(leaving.take(record.session, record.id, slot))
        self._show_form(next((form.name for form in record.view.forms if form.slot == slot), ""))


def row_name(other: FormElsewhere) -> str:
    """Names a row in the list of forms. It is never the name of a form."""
    return f"part:{other.slot}"


def go_on_with_visit(record: OpenRecord, slot: str = "") -> None:
    """Opens a record for the outstanding forms, so that no signed part has to be amended."""
    part = whole_visit.continue_visit(record.session, record.id)
    form = next((each.name for each in visits.view(record.session, part).forms if each.slot == slot), "")
    record.other_wanted.emit(OpenRequest(part, Key(form, "") if form else None))


class FormElsewhereDialog(Dialog):
    def __init__(
        self, parent: QWidget, record: OpenRecord, other: FormElsewhere, take: Callable[[str], None]
    ) -> None:
        form, answered = other.form, bool(other.form and other.form.started)
        if form:
            text = phrases.rated_and_signed(form, other.signed_by)
        else:
            asked = _("A safety alert asks for this form.") if other.asked_for else ""
            text = f"{_('This form is left to a colleague.')} {asked}".strip()
        outstanding = other.slot in record.view.outstanding and record.session.may(Right.ENTER)
        may_take = not answered and (outstanding or record.editable)
        super().__init__(
            parent,
            other.title,
            text,
            confirm=_("Fill it in") if may_take else "",
            action=partial(take, other.slot),
            width=720 if answered else 480,
        )
        self._record, self._other = record, other
        if form and form.deactivated is not None:
            self.add(paragraph(_("Deactivated: {reason}").format(reason=form.deactivated), "plain"))
        elif answered:
            self._add_answers()
        if form:
            self.buttons.insertWidget(0, Button(_("Open its record"), self._open_record))

    def _add_answers(self) -> None:
        session, other = self._record.session, self._other
        assert other.record and other.form
        withheld = withheld_of(session, self._record.view.participant).get(other.record, Withheld())
        if other.form.name in withheld.forms:
            self.add(
                paragraph(_("Left out until its second entry is typed and any differences are settled."))
            )
            return
        study = visits.view(session, other.record).study
        shown = [
            (study.field(key), key, each)
            for key, each in other.answers.items()
            if not withheld.covers(*key[:2])
        ]
        self.table = Table(_("Answers"), [_("Item"), _("Answer")], stretch=0)
        self.table.set_rows(
            [
                Cell(
                    labels.full_title(field) + (f" [{key.row}]" if key.row else ""), strong=field.spec.score
                ),
                Cell(labels.describe(field, answer), strong=field.spec.score),
            ]
            for field, key, answer in sorted(shown, key=lambda each: not each[0].spec.score)
        )
        self.table.setFixedHeight(self.table.content_height(10) + 2)
        self.add(self.table)

    def _open_record(self) -> None:
        other = self._other
        assert other.record and other.form
        self.reject()
        self._record.other_wanted.emit(OpenRequest(other.record, Key(other.form.name, "")))
