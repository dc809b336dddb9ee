"""Asks whether the events on a lifetime form are recent, and corrects that answer later."""

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QButtonGroup, QRadioButton, QSizePolicy, QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import box
from desktop.widgets.dialogs import ReasonDialog
from desktop.widgets.inputs import TextArea
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import column
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.records import visits
from store.safety import alerts
from store.safety.status import RecencyQuestion

_ARROWS = {Qt.Key.Key_Up: -1, Qt.Key.Key_Left: -1, Qt.Key.Key_Down: 1, Qt.Key.Key_Right: 1}


class _Answer(QRadioButton):
    """A radio button whose text wraps. Only a click or Space picks it; an arrow key does not."""

    def __init__(self) -> None:
        super().__init__()
        # An exclusive button is picked by the arrow keys, and is skipped by Tab.
        self.setAutoExclusive(False)
        self.had_space = False
        """Whether the last key here was a space."""
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self._label = Label(wrap=True)
        self._layout = column(self._label, on=self)
        self._layout.setContentsMargins(theme.px(36), 7, 8, 7)

    def say(self, text: str) -> None:
        self._label.setText(text)
        self.setAccessibleName(text)

    def sizeHint(self) -> QSize:
        return self._layout.sizeHint()

    def minimumSizeHint(self) -> QSize:
        return self._layout.minimumSize()

    def hitButton(self, pos: QPoint) -> bool:
        return self.rect().contains(pos)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:
            self.had_space = True
            super().keyPressEvent(event)
        else:
            event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        c, on, focused = theme.colours(), self.isChecked(), self.hasFocus()
        with QPainter(self) as painter:
            edge = c.accent if on or focused else c.border
            box(painter, self.rect(), c.accent_wash if on else c.surface, edge, 2 if focused else 1)
            mark = self.rect().adjusted(0, 0, theme.px(36) - self.width(), 0)
            paint_icon(painter, "done" if on else "empty", mark, c.accent if on else c.muted, theme.px(18))


class RecencyChoice(QWidget):
    """The question and its two answers, with none picked at first.

    "No" stops a reporting clock, so typing must never pick it: any text typed here goes to `text_box`.
    """

    takes_text = takes_one_step = True
    """The second tells the input guard that a held arrow key counts once. It would pass “Yes”."""

    def __init__(self, text_box: TextArea) -> None:
        super().__init__()
        self._text_box, self._asked = text_box, Label("", "strong", wrap=True)
        self._about: set[int] = set()
        self.yes, self.no = _Answer(), _Answer()
        self._group = QButtonGroup(self)
        for answer in (self.yes, self.no):
            self._group.addButton(answer)
        column(self._asked, self.yes, self.no, gap=4, margin=6, on=self)

    def ask(self, question: RecencyQuestion) -> None:
        """An answer that was picked is dropped if the question is now about other alerts."""
        if (about := {each.id for each in question.alerts}) != self._about:
            self._about = about
            self._clear()
        self._asked.setText(question.text)
        self.setAccessibleName(question.text)
        self.yes.say(question.if_yes)
        self.no.say(question.if_no)

    def _clear(self) -> None:
        self._group.setExclusive(False)
        self.yes.setChecked(False)
        self.no.setChecked(False)
        self._group.setExclusive(True)

    def value(self) -> bool | None:
        return True if self.yes.isChecked() else False if self.no.isChecked() else None

    def required_value(self) -> bool:
        if (recent := self.value()) is None:
            # The focus goes to the question. On an answer, the next space of a sentence would pick it.
            self.setFocus()
            raise Refused(_("Say whether it is recent: click an answer, or use ↓ and Space."))
        return recent

    def keyPressEvent(self, event: QKeyEvent) -> None:
        after_space, self.no.had_space = self.no.had_space and self.no.hasFocus(), False
        if step := _ARROWS.get(Qt.Key(event.key())):
            onward = step > 0 and not self.hasFocus()
            (self.no if onward else self.yes).setFocus()
        elif event.text() and event.text().isprintable():
            if after_space:
                # The space stood between two words, and did not mean "No".
                self._clear()
                self._text_box.insertPlainText(" ")
            self._text_box.setFocus()
            QApplication.sendEvent(self._text_box, event)
        else:
            event.ignore()

    def focusNextPrevChild(self, onward: bool) -> bool:
        if onward and self.hasFocus():
            self.yes.setFocus(Qt.FocusReason.TabFocusReason)
            return True
        return super().focusNextPrevChild(onward)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.hasFocus():
            with QPainter(self) as painter:
                box(painter, self.rect(), None, theme.colours().accent, 2)


class RecencyDialog(ReasonDialog):
    """Corrects the answer that was given with an acknowledgement."""

    def __init__(self, parent: QWidget, session: Session, question: RecencyQuestion) -> None:
        text = _("A deadline still counts from when the site learned of the finding.")
        super().__init__(
            parent, _("Correct whether it is recent"), text, confirm=_("Correct it"), action=self._correct
        )
        self._session, self._alerts = session, question.alerts
        self.choice = RecencyChoice(self.reason)
        self.choice.ask(question)
        self.add(self.choice)
        if (record := question.alerts[0].record) and visits.view(session, record).signed:
            self.add(paragraph(_("The record is signed. After this it must be signed again."), "warning"))

    def _correct(self, reason: str) -> None:
        recent = self.choice.required_value()
        if all(each.recent == recent for each in self._alerts):
            self.choice.setFocus()
            raise Refused(_("That answer is on record already."))
        alerts.correct_recency(self._session, [each.id for each in self._alerts], recent, reason)
