"""The list of the visit's forms, with the progress of each."""

from typing import NamedTuple

from PySide6.QtCore import QRect, QTimer
from PySide6.QtGui import QPainter, QResizeEvent

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import TOP, WRAP, box, elided, text_size, write
from desktop.visit.dialogs.other_parts import row_name
from desktop.visit.open_record import OpenRecord
from desktop.widgets.painted_list import PaintedList
from forms.i18n import _, ngettext
from store.parts.whole_visit import FormElsewhere
from store.records.views import FormView


class FormRow(NamedTuple):
    name: str
    title: str
    state: str
    tone: theme.Tone
    icon: str
    share: float | None
    current: bool


def _state(record: OpenRecord, form: FormView) -> tuple[str, theme.Tone, str, float | None]:
    second = record.in_second_pass(form)
    progress = record.evaluation_of(form).progress(form.name) if second else form.progress
    counts = {"done": progress.done, "required": progress.required}
    share = progress.done / max(progress.required, 1)
    if form.deactivated is not None:
        return _("Deactivated"), "muted", "off", None
    if form.slot in record.view.contested:
        return _("Filled in twice"), "danger", "alert", None
    if second:
        return _("Second entry: {done} of {required}").format(**counts), "accent", "keyboard", share
    if form.second_entry in ("due", "begun") and progress.complete:
        return _("Awaits second entry"), "warning", "keyboard", None
    if form.differences:
        return _("Entries differ"), "warning", "keyboard", None
    if progress.errors and form.started:
        return (
            ngettext("{n} error", "{n} errors", progress.errors).format(n=progress.errors),
            "danger",
            "error",
            share,
        )
    if progress.complete and form.started:
        return _("Complete"), "good", "done", None
    if progress.complete:
        # An empty list gets its tick only when a rater has stated that there is nothing to record.
        stated = next((each.statement for each in record.logs if each.form == form.name), None)
        if stated and stated.review == "none" and not stated.outdated:
            return _("None, as of {date}").format(date=stated.visit_date), "good", "done", None
        return _("No entries"), "muted", "empty", None
    if not form.started:
        return (
            (_("Asked for by an alert"), "warning", "bell", None)
            if form.asked_for
            else (_("Not started"), "muted", "empty", None)
        )
    return _("{done} of {required}").format(**counts), "accent", "edit", share


def _row_elsewhere(other: FormElsewhere) -> FormRow:
    look: tuple[str, theme.Tone, str]
    if not other.form:
        look = (
            (_("Asked for by an alert"), "danger", "bell")
            if other.asked_for
            else (_("Left to a colleague"), "warning", "clock")
        )
    elif other.form.deactivated is not None:
        look = _("Deactivated"), "muted", "off"
    elif other.signed_by:
        look = _("Signed by {name}").format(name=other.signed_by), "muted", "person"
    else:
        look = " · ".join(filter(None, [_("Not signed"), other.rater])), "muted", "person"
    state, tone, icon = look
    return FormRow(row_name(other), other.title, state, tone, icon, None, False)


class FormList(PaintedList[FormRow]):
    def show_record(self, record: OpenRecord, current: str) -> None:
        view = record.view
        rows = [
            (form.slot, FormRow(form.name, form.title, *_state(record, form), form.name == current))
            for form in view.forms
        ]
        if record.elsewhere:
            rows += [(each.slot, _row_elsewhere(each)) for each in record.elsewhere]
            rows.sort(key=lambda each: view.study.visits[view.visit_type].forms.index(each[0]))
        self.set_rows([row for _slot, row in rows])

    def point_at_current(self) -> None:
        self.point_at(next((index for index, row in enumerate(self.rows) if row.current), -1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().height() > event.oldSize().height():
            # A new row can be scrolled to only once the area around the list has grown too.
            QTimer.singleShot(0, self, self.point_at_current)

    def _title_height(self, row: FormRow, width: int) -> int:
        return text_size(row.title, "strong", width - theme.px(48))[1]

    def row_height(self, row: FormRow, width: int) -> int:
        return self._title_height(row, width) + theme.px(41)

    def spoken(self, row: FormRow) -> str:
        return f"{row.title}: {row.state}"

    def is_open(self, row: FormRow) -> bool:
        return row.current

    def paint_row(self, painter: QPainter, rect: QRect, row: FormRow) -> None:
        c, top = theme.colours(), rect.y() + theme.px(9)
        if row.current:
            box(painter, rect.adjusted(0, 0, 0, -2), c.surface, c.border)
        paint_icon(painter, row.icon, QRect(theme.px(11), top, theme.px(19), theme.px(19)), c.ink(row.tone))
        text = QRect(theme.px(40), top, rect.width() - theme.px(48), rect.height())
        write(painter, text, row.title, "strong", c.accent if row.current else c.text, TOP | WRAP)
        text.translate(0, self._title_height(row, rect.width()) + 1)
        ink = c.ink(row.tone) if row.tone in ("danger", "warning") else c.muted
        write(painter, text, elided(row.state, "small", text.width()), "small", ink, TOP)
        if row.share is not None:
            bar = QRect(text.x(), text.y() + theme.px(18), text.width() - theme.px(6), theme.px(4))
            box(painter, bar, c.line, radius=2)
            bar.setWidth(round(bar.width() * row.share))
            box(painter, bar, c.accent, radius=2)
