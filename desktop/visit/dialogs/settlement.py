"""Shows the two passes of a double entry side by side, so that each difference can be settled."""

from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.phrases import place_name
from desktop.visit.open_record import OpenRecord
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import Options, TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import labelled, row
from desktop.widgets.table import Cell, Table
from forms import values
from forms.answers import ROW, Answer, Key
from forms.errors import Refused
from forms.i18n import _, ngettext
from store.records import double_entry
from store.records.double_entry import PassDifference


class SettlementDialog(Dialog):
    """The key 1 or 2 picks the pass that matches the paper, and 3 gives another answer. Enter confirms."""

    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        super().__init__(parent, _("Compare the two entries"), confirm=_("Settle"), width=900)
        self._record = record
        self.differences: list[PassDifference] = []
        self._count, self._asked = Label("", "body", "muted", wrap=True), Label("", "strong", wrap=True)
        self.table = Table(_("Differences"), [_("Item"), _("First entry"), _("Second entry")], stretch=0)
        self.table.setFixedHeight(theme.px(236))
        self.table.selected.connect(self._ask)
        choices = {"first": _("The first entry"), "second": _("The second entry"), "other": _("Neither")}
        self.choice = Options(_("The paper agrees with"), choices)
        self.other, self.reason = (
            TextInput(placeholder=_("A code or a value")),
            TextInput(_("Checked against the paper")),
        )
        inputs = row(
            labelled(_("If neither: what the paper says"), self.other),
            labelled(_("Reason"), self.reason),
            gap=12,
        )
        self.add(self._count, self.table, self._asked, self.choice, inputs)
        self.choice.picked.connect(
            lambda choice: (self.other if choice == "other" else self.reason).setFocus()
        )
        self.cancel_button.setText(_("Later"))
        self._list()

    def _describe(self, key: Key, answer: Answer | None) -> str:
        field = self._record.view.study.forms[key.form].fields.get(key.variable)
        return _("(empty)") if answer is None else values.describe(field, answer) if field else _("A row")

    def _list(self) -> None:
        record = self._record
        self.differences = found = double_entry.differences(record.session, record.id)
        text = ngettext(
            "{n} difference is left. Look it up on the paper.",
            "{n} differences are left. Look each up on the paper.",
            len(found),
        )
        self._count.setText(text.format(n=len(found)))
        self.table.set_rows(
            (
                [
                    place_name(record.view.study, key),
                    *(Cell(self._describe(key, each), strong=True) for each in both),
                ]
                for key, *both in found
            ),
            found,
        )
        if found:
            self.table.select(found[0])
            self.choice.setFocus()

    def _ask(self, difference: PassDifference | None) -> None:
        if difference:
            where = place_name(self._record.view.study, difference.key)
            self._asked.setText(_("{item}: which entry matches the paper?").format(item=where))
        self.choice.clear()
        self.other.clear()

    def _answer(self, difference: PassDifference) -> Answer | None:
        choice, key = self.choice.value(), difference.key
        if choice is None:
            self.choice.setFocus()
            raise Refused(_("Choose one of the options."))
        if choice != "other":
            return difference.first if choice == "first" else difference.second
        field, typed = (
            self._record.view.study.forms[key.form].fields.get(key.variable),
            self.other.text().strip(),
        )
        if field is None:
            return ROW if typed else None
        if field.spec.keys == "letters" and typed:
            # The paper form labels the options with letters in order, not with their codes.
            places = dict(zip("abcdefghijklmnopqrstuvwxyz", field.choices, strict=False))
            if typed.lower() not in places:
                raise Refused(
                    _("“{typed}” is not an answer here. The keys are {keys}.").format(
                        typed=typed, keys=", ".join(places)
                    )
                )
            typed = places[typed.lower()]
        return Answer(values.parse(field, typed)) if typed else None

    def perform(self) -> None:
        record, difference = self._record, self.table.current() or self.differences[0]
        record.take(
            double_entry.settle(
                record.session, record.id, difference.key, self._answer(difference), self.reason.text()
            )
        )
        self._list()

    def submit(self) -> None:
        if self.attempt(self.perform) and not self.differences:
            self.accept()
