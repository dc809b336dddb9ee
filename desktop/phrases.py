"""Formats times and states for all pages. Dates are written year first, which is unambiguous."""

from collections.abc import Iterable
from datetime import date

from desktop.appearance import theme
from desktop.background import DeliveryStatus
from desktop.widgets.table import Cell
from forms import labels
from forms.answers import Key
from forms.engine.participant_history import Due
from forms.i18n import N_, _, ngettext
from forms.study import Study
from store.records.views import FormView, RecordSummary
from store.states import DeliveryState, RecordState

_STATES: dict[RecordState, tuple[theme.Tone, str]] = {
    RecordState.EDITING: ("muted", "edit"),
    RecordState.PLAUSIBLE: ("accent", "sign"),
    RecordState.SIGNED: ("good", "check"),
    RecordState.REVIEWING: ("accent", "search"),
    RecordState.COMPLETED: ("good", "done"),
    RecordState.VOID: ("muted", "off"),
}
_DELIVERY: dict[DeliveryState, tuple[str, theme.Tone, str]] = {
    DeliveryState.WAITING: (N_("Waiting"), "warning", "clock"),
    DeliveryState.DELIVERED: (N_("Delivered"), "good", "send"),
    DeliveryState.REFUSED: (N_("Refused"), "danger", "error"),
    DeliveryState.CONFLICT: (N_("Conflict"), "danger", "alert"),
}


def day(when: date | None) -> str:
    return when.isoformat() if when else ""


def state_cell(record: RecordSummary) -> Cell:
    if record.conflict:
        return delivery_cell(DeliveryState.CONFLICT)
    return Cell(record.state_label, *_STATES[record.state], badge=True)


def delivery_cell(state: DeliveryState) -> Cell:
    if not state:
        return Cell("")
    text, tone, icon = _DELIVERY[state]
    return Cell(_(text), tone, icon, badge=True)


def visit_name(kind: str, visit_type: str, when: date) -> str:
    if kind == "log":
        return labels.visit_type(visit_type)
    return f"{_('Safety notice') if kind == 'notice' else labels.visit_type(visit_type)}, {when}"


def record_name(record: RecordSummary) -> str:
    return visit_name(record.kind, record.visit_type, record.date)


def due_cell(window: Due, today: date) -> Cell:
    if today > window.closes:
        days = (today - window.closes).days
        text = ngettext("{n} day overdue", "{n} days overdue", days)
        return Cell(text.format(n=days), "danger", "alert")
    if today < window.opens:
        days = (window.opens - today).days
        return Cell(
            ngettext("Opens in {n} day", "Opens in {n} days", days).format(n=days), "muted", "calendar"
        )
    days = (window.closes - today).days + 1
    text = ngettext("Due, {n} day left", "Due, {n} days left", days)
    return Cell(text.format(n=days), "warning" if days <= 30 else "accent", "clock")


def place_name(study: Study, key: Key | None) -> str:
    return labels.place(study, key) if key and key.form in study.forms else _("The whole visit")


def delivery_look(status: DeliveryStatus) -> tuple[theme.Tone, str]:
    """Return the tone and the icon that represent the delivery status."""
    if status.backlog.stuck or status.phase in ("sign in", "needs person"):
        return "danger", "error"
    if status.unreported:
        return "danger", "bell"
    if status.phase == "sending":
        return "accent", "sync"
    if status.backlog.records:
        return (
            "danger" if status.backlog.urgent else "warning",
            "offline" if status.phase == "offline" else "clock",
        )
    if status.report and status.report.warnings:
        return "warning", "alert"
    return ("muted", "offline") if status.phase in ("unconnected", "offline") else ("good", "done")


def rated_and_signed(form: FormView, signer: str) -> str:
    """Names who rated a form and who signed it. `signer` is empty while it is not signed."""
    rater = form.provenance.rater if form.started and form.provenance else ""
    if rater and rater == signer:
        return _("Rated and signed by {name}").format(name=rater)
    rated = _("Rated by {name}").format(name=rater) if rater else ""
    signed = _("Signed by {name}").format(name=signer) if signer else _("Not signed")
    return " · ".join(filter(None, [rated, signed]))


def slot_titles(study: Study, slots: Iterable[str]) -> str:
    """A part under another version of the study may name a form that this version lacks."""
    known = study.series.keys() | study.forms.keys()
    return ", ".join(labels.slot_title(study, slot) if slot in known else slot for slot in slots)


def what_is_lacking(study: Study, visit: RecordSummary) -> str:
    """Says why a visit in parts is not complete. Empty if it is."""
    said = (
        (_("An alert asks for {forms}."), visit.asked_and_outstanding),
        (_("Outstanding: {forms}."), visit.outstanding),
        (_("Does not fit the answers in another part: {forms}."), visit.unfit),
    )
    return " ".join(text.format(forms=slot_titles(study, slots)) for text, slots in said if slots)


def conflict_title(study: Study, record: RecordSummary) -> str:
    if record.cancelled:
        return _("Both copies were taken out: {forms}").format(forms=slot_titles(study, record.cancelled))
    if not record.contested:
        return _("Two versions: decide which counts")
    return _("Filled in twice: {forms}").format(forms=slot_titles(study, record.contested))


def no_visits(*, erased: bool) -> str:
    return _("The visits were erased on request.") if erased else _("No visit yet.")
