"""Puts a record's audit entries into words for people to read."""

from forms import labels
from forms.answers import Key
from forms.i18n import N_, _
from forms.study import Study
from store.signed.cells import Cell, Texts, read_answer, read_text
from store.signed.chain import AuditEntry, PlaceKind

_ACTIONS: dict[str, str] = {
    PlaceKind.RECORD: N_("Record"),
    PlaceKind.FORM: N_("Form"),
    PlaceKind.ANSWER: N_("Answer"),
    PlaceKind.SECOND: N_("Second entry"),
    PlaceKind.DIFFERED: N_("Entries differed"),
    PlaceKind.NOTE: N_("Note"),
    PlaceKind.ALERT: N_("Alert"),
    PlaceKind.RECENT: N_("Finding is recent"),
    PlaceKind.ACKNOWLEDGED: N_("Alert acknowledged"),
}


def place_label(part: str) -> str:
    return _(_ACTIONS.get(part, part))


def describe(study: Study, entry: AuditEntry, texts: Texts) -> tuple[Key | None, str, str, str]:
    """Returns the field key (or None), subject, old value and new value of an entry in a record's chain.

    They are in the language of the interface, so an export calls this inside `i18n.english()`.
    """
    form, variable = study.forms.get(entry.form), entry.variable.partition(":")[0]
    at_field = entry.action not in (PlaceKind.RECORD, PlaceKind.FORM)
    field = form.fields.get(variable) if form and at_field else None
    name = labels.full_title(field) if field else variable.replace("_", " ")
    subject = ": ".join(filter(None, [labels.title(form) if form else entry.form, name]))

    def shown(cell: Cell | None) -> str:
        if cell is not None and field and entry.action in (PlaceKind.ANSWER, PlaceKind.SECOND):
            return labels.describe(field, read_answer(cell, texts))
        return read_text(cell, texts)

    key = Key(entry.form, variable, entry.row) if at_field else None
    return key, subject + (f" [{entry.row}]" if entry.row else ""), shown(entry.old), shown(entry.new)
