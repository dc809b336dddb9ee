"""Shows the two passes of a double entry side by side, so that each difference can be settled."""

from functools import partial
from textwrap import shorten

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.form.controls.choice_keys import ChoiceKeys
from desktop.phrases import place_name
from desktop.visit.open_record import OpenRecord
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import STRETCH, labelled, row
from desktop.widgets.table import Cell, Table
from forms import labels, values
from forms.answers import Answer, Key
from forms.errors import Refused
from forms.i18n import _, ngettext
from store.records import double_entry
from store.records.content import PassDifference

_BESIDE_LIST = 385


class SettlementDialog(Dialog):
    """What is typed is the value on the paper. The keys Left and Right take the first or second entry."""

    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        super().__init__(parent, _("Compare the two entries"), confirm=_("Settle"), width=900)
        self._record = record
        self.differences: list[PassDifference] = []
        self._count, self._asked = Label("", "body", "muted", wrap=True), Label("", "strong", wrap=True)
        self.table = Table(_("Differences"), [_("Item"), _("First entry"), _("Second entry")], stretch=0)
        # On a low screen the list gives way, so that the box for the value stays in view.
        room = self.screen().availableGeometry().height() - theme.px(_BESIDE_LIST)
        self.table.setFixedHeight(max(theme.px(90), min(theme.px(236), room)))
        self.table.selected.connect(self._ask)
        self.value, self.reason = TextInput(), TextInput(_("Checked against the paper"))
        self.value.textEdited.connect(lambda: self._pick(None))
        self.value.installEventFilter(self)
        self.picks = {name: Button("", partial(self._pick, name)) for name in ("first", "second", "empty")}
        for button in self.picks.values():
            button.setCheckable(True)
        inputs = row(
            labelled(_("What the paper says"), self.value), labelled(_("Reason"), self.reason), gap=12
        )
        self.add(self._count, self.table, self._asked, inputs, row(*self.picks.values(), STRETCH, gap=4))
        self.cancel_button.setText(_("Later"))
        self._list()

    def _describe(self, key: Key, answer: Answer | None) -> str:
        field = self._record.view.study.forms[key.form].fields.get(key.variable)
        return _("(empty)") if answer is None else labels.describe(field, answer) if field else _("A row")

    def _item(self, key: Key) -> Cell:
        form, _dot, item = place_name(self._record.view.study, key).partition(" · ")
        return Cell(item, detail=form)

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
                    self._item(key),
                    *(Cell(self._describe(key, each), strong=True) for each in both),
                ]
                for key, *both in found
            ),
            found,
        )
        if found:
            self.table.select(found[0])
            self.value.setFocus()

    def _ask(self, difference: PassDifference | None) -> None:
        if difference:
            where = place_name(self._record.view.study, difference.key)
            self._asked.setText(_("{item}: type what the paper says, or choose an entry.").format(item=where))
            first, second = (
                shorten(self._describe(difference.key, each), 30, placeholder="…") for each in difference[1:]
            )
            self.picks["first"].setText(_("← First entry: {answer}").format(answer=first))
            self.picks["second"].setText(_("Second entry: {answer} →").format(answer=second))
            self.picks["empty"].setText(_("Empty on the paper"))
        self.value.clear()
        self._pick(None)

    def _pick(self, chosen: str | None) -> None:
        for name, button in self.picks.items():
            button.setChecked(name == chosen)
        if chosen:
            self.value.clear()
            self.value.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        pressed = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key()
        sides: dict[object, str] = {Qt.Key.Key_Left: "first", Qt.Key.Key_Right: "second"}
        if watched is self.value and pressed in sides and not self.value.text():
            self._pick(sides[pressed])
            return True
        return super().eventFilter(watched, event)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.value.setFocus()

    def _answer(self, difference: PassDifference) -> Answer | None:
        key, typed = difference.key, self.value.text().strip()
        entries = {"first": difference.first, "second": difference.second, "empty": None}
        if picked := next((name for name, button in self.picks.items() if button.isChecked()), None):
            return entries[picked]
        field = self._record.view.study.forms[key.form].fields.get(key.variable)
        if not typed or field is None:
            self.value.setFocus()
            raise Refused(
                _("Type what the paper says, or choose one of the entries.")
                if field
                else _("Choose one of the options.")
            )
        if field.spec.keys == "letters":
            # The paper form labels the options with letters in order, not with their codes.
            places = dict(zip("abcdefghijklmnopqrstuvwxyz", field.choices, strict=False))
            if typed.lower() not in places:
                raise Refused(
                    _("“{typed}” is not an answer here. The keys are {keys}.").format(
                        typed=typed, keys=", ".join(places)
                    )
                )
            typed = places[typed.lower()]
        yes_or_no = ChoiceKeys(field).code(typed.lower()) if field.type == "yesno" else None
        return Answer(yes_or_no or values.parse(field, typed))

    def perform(self) -> None:
        record, difference = self._record, self.table.current() or self.differences[0]
        record.take(
            double_entry.settle(
                record.session, record.id, difference.key, self._answer(difference), self.reason.text()
            )
        )
        self._list()

    def submit(self) -> None:
        if not self.attempt(self.perform):
            self.value.selectAll()
        elif not self.differences:
            self.accept()
