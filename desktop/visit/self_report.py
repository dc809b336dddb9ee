"""The participant's or companion's own screen: one item at a time, no scores, and a password to leave."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QCloseEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.dialogs.credentials import Credentials
from desktop.form.words import FormWording
from desktop.widgets.banner import announce
from desktop.widgets.buttons import ENTER, Button
from desktop.widgets.large import LargeButton, LargeOption, LargeText
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _
from store.access import accounts
from store.casebook import Session
from store.roles import Right

_BACK, _ON = "<", ">"
_PAUSES_TO_ANSWER, _PAUSES_TO_SKIP = 2, 4
"""How long a new question is on screen before it can be answered or skipped, in units of `debounce_ms`."""
_ARROWS: dict[int, bool] = {Qt.Key.Key_Down: True, Qt.Key.Key_Up: False}


class _StaffDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(
            parent, _("For the rater"), _("Give your password to go back to the visit."), confirm=_("Go back")
        )
        self._casebook, self.credentials = session.casebook, Credentials(session)
        self.add(self.credentials)
        self.credentials.password.setFocus()

    def prepare(self) -> Work:
        casebook, (user, password) = self._casebook, self.credentials.take()
        return lambda: accounts.authenticate(casebook, user, password)[0].require(Right.RATE)


class SelfReport(QWidget):
    """A tap counts on press, not on release, and only after a pause. So a run of taps or a held key is one.

    Choosing an option does not turn the page, and a new question takes no answer until it can have been read.
    `clock` gives the time in milliseconds. Tests replace it.
    """

    ended = Signal()
    debounce_ms = 600

    def __init__(
        self, parent: QWidget, session: Session, form: str, words: FormWording,
        evaluation: Callable[[], Evaluation], store: Callable[[Key, Answer], Any],
    ) -> None:  # fmt: skip
        super().__init__(parent, Qt.WindowType.Window | Qt.WindowType.FramelessWindowHint)
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self._session, self._form, self._words = session, evaluation().study.forms[form], words
        self._evaluation, self._store = evaluation, store
        self.setWindowTitle(words.title(self._form))
        if words.right_to_left:
            self.setLayoutDirection(Qt.LayoutDirection.RightToLeft)
        self.clock: Callable[[], float] = lambda: time.monotonic() * 1000
        # The rater's own second click on the button that opened this screen must not count either.
        self._pressed_at, self._released_at, self._turned_at = self.clock(), -math.inf, -math.inf
        self._pressed: str | None = None
        self._error, self._may_close = "", False
        self.index = -1
        """The current item. The instructions are at -1, and the thank-you page follows the last item."""
        self._question, self._foot = LargeText(self, strong=True), LargeText(self)
        self._question.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._options: dict[str, LargeOption] = {}
        self._turners = {name: LargeButton(self, onward=name == _ON) for name in (_ON, _BACK)}
        for name, button in self._turners.items():
            button.clicked.connect(partial(self._act, name))
        self._staff = Button(_("For the rater"), self.ask_to_leave, "quiet", "lock")
        self._staff.setParent(self)
        self._staff.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._show_page()

    def items(self) -> list[Key]:
        fields = self._form.fields
        return [
            key
            for key in self._evaluation().keys(self._form.name)
            if (field := fields[key.variable]).type in ("choice", "yesno")
            and not (field.computed or field.prefilled)
        ]

    @property
    def key(self) -> Key | None:
        items = self.items()
        return items[self.index] if 0 <= self.index < len(items) else None

    def question(self) -> str:
        if key := self.key:
            return self._words.label(self._form.fields[key.variable])
        if self.index < 0:
            parts = (self._words.title(self._form), self._for_whom(), self._words.instructions(self._form))
            return "\n\n".join(filter(None, parts))
        return _("Thank you. Please hand the computer back.")

    def _for_whom(self) -> str:
        return _("For the companion") if self._form.spec.respondent == "companion" else ""

    def options(self) -> dict[str, str]:
        return self._words.options(self._form.fields[key.variable]) if (key := self.key) else {}

    def targets(self) -> dict[str, QRect]:
        width, height, codes = min(self.width() * 9 // 10, 1200), self.height(), list(self.options())
        left, top, gap = (self.width() - width) // 2, height * 27 // 100, height // 48
        each = min(height * 56 // 100 // max(len(codes), 1), height // 5)
        found = {code: QRect(left, top + n * each, width, each - gap) for n, code in enumerate(codes)}
        ends = [
            QRect(x, height * 85 // 100, width * 3 // 10, height * 12 // 100)
            for x in (left, left + width * 7 // 10)
        ]
        back, on = reversed(ends) if self._words.right_to_left else ends
        return (
            found
            | ({_BACK: back} if self.index >= 0 else {})
            | ({_ON: on} if self.index < len(self.items()) else {})
        )

    def _chosen(self) -> str | None:
        return self._evaluation().value(key) if (key := self.key) else None

    # Acting

    def _act(self, target: str | None, *_signalled: object) -> None:
        if target is not None and target in self.targets() and self._is_meant(target):
            if target in (_BACK, _ON):
                self._turn(1 if target == _ON else -1)
            else:
                self._answer(target)
        self._show_state()
        # The time is taken last, because a second tap may have waited while the answer was saved.
        self._pressed, self._pressed_at = target, self.clock()

    def _is_meant(self, target: str) -> bool:
        now, pause = self.clock(), self.debounce_ms
        # A key's repeats are not always marked as such, but each follows a release of that key.
        last = max(self._pressed_at, self._released_at) if target == self._pressed else self._pressed_at
        if target == _ON:
            reading = _PAUSES_TO_SKIP if self.key and self._chosen() is None else 1
        else:
            reading = 1 if target == _BACK else _PAUSES_TO_ANSWER
        return now - last >= pause and now - self._turned_at >= reading * pause

    def _answer(self, code: str) -> None:
        assert self.key
        try:
            self._store(self.key, Answer(code))
            self._error = ""
        except Refused:
            self._error = _("That could not be saved. Please call the rater.")
        self._show_state()
        self._options[code].setFocus()
        if self._error:
            announce(self._foot)

    def _turn(self, step: int) -> None:
        self.index += step
        self._turned_at = self.clock()
        self._show_page()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        self._act(next((name for name, place in self.targets().items() if place.contains(point)), None))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._released_at = self.clock()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.isAutoRepeat():
            return
        if event.key() == Qt.Key.Key_Escape:
            self.ask_to_leave()
        elif event.key() in _ARROWS:
            self.focusNextPrevChild(_ARROWS[event.key()])
        elif target := self._target_of(event):
            self._act(target)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if self._target_of(event):
            self._released_at = self.clock()

    def _target_of(self, event: QKeyEvent) -> str | None:
        if event.key() == Qt.Key.Key_Backspace:
            return _BACK
        if event.key() in (*ENTER, Qt.Key.Key_Space):
            # Space picks the option that has the focus, and Enter goes on from it.
            buttons = self._turners if event.key() in ENTER else {**self._turners, **self._options}
            return next((name for name, each in buttons.items() if each is self.focusWidget()), _ON)
        places = {str(n): code for n, code in enumerate(self._options, 1)}
        if any(code == text for code, text in self.options().items()):
            # On a scale that shows numbers, a digit means that number and not a place.
            places = {code: code for code in self._options}
        places |= dict(zip("abcdefghi", self._options, strict=False))
        return places.get(event.text().lower())

    def focusNextPrevChild(self, onward: bool) -> bool:
        """Stop at every option. Qt's Tab would pass over them, and its arrow keys would choose one."""
        parts: list[QWidget] = [self._question, *self._options.values(), *self._turners.values(), self._staff]
        stops = [each for each in parts if not each.isHidden()]
        here = next((place for place, each in enumerate(stops) if each is self.focusWidget()), 0)
        stops[(here + (1 if onward else -1)) % len(stops)].setFocus(Qt.FocusReason.TabFocusReason)
        return True

    # Leaving

    def ask_to_leave(self) -> None:
        dialog = _StaffDialog(self, self._session)
        dialog.accepted.connect(self.leave)
        dialog.open()

    def leave(self) -> None:
        """End the self-report. Call this only after a rater has given their password."""
        self._may_close = True
        self.close()
        self.deleteLater()
        self.ended.emit()

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self._may_close)

    # Showing

    def _show_page(self) -> None:
        # A screen reader says the new question only if the focus arrives there anew.
        self._question.clearFocus()
        self._question.set(self.question(), centred=self.key is None)
        self._question.setFocus()
        for option in self._options.values():
            option.hide()
            option.setParent(None)
            option.deleteLater()
        self._options = {code: LargeOption(self, text) for code, text in self.options().items()}
        for code, option in self._options.items():
            option.toggled.connect(partial(self._toggled, code))
            option.show()
        # Assistive software reads the parts in the order in which they are stacked.
        for later in (*self._turners.values(), self._foot, self._staff):
            later.raise_()
        self._show_state()
        self._place_parts()
        self.update()

    def _toggled(self, code: str, checked: bool) -> None:
        """Only assistive software toggles an option. Taps and keys come to this screen itself."""
        if checked:
            self._act(code)
        elif not any(each.isChecked() for each in self._options.values()):
            self._show_state()

    def _show_state(self) -> None:
        chosen, count = self._chosen(), len(self.items())
        for code, option in self._options.items():
            option.mark(code == chosen)
        ready = chosen is not None or self.key is None
        self._turners[_ON].set(_("Start") if self.index < 0 else _("Next") if ready else _("Skip"), ready)
        self._turners[_BACK].set(_("Back"), False)
        place = _("Question {number} of {count}").format(number=self.index + 1, count=count)
        place = "\n".join(filter(None, [self._for_whom(), place])) if self.key else ""
        self._question.setAccessibleDescription(place)
        self._foot.set(self._error or place, "danger" if self._error else "muted", centred=True)

    def _place_parts(self) -> None:
        width, height, targets = min(self.width() * 9 // 10, 1200), self.height(), self.targets()
        left = (self.width() - width) // 2
        self._question.setGeometry(left, height * 9 // 100, width, height * (16 if self.key else 72) // 100)
        self._foot.setGeometry(
            left + width * 32 // 100, height * 85 // 100, width * 36 // 100, height * 12 // 100
        )
        self._question.largest, self._foot.largest = height // 19, height // 32
        buttons: dict[str, LargeOption | LargeButton] = {**self._options, **self._turners}
        for name, button in buttons.items():
            button.setVisible(name in targets)
            button.setGeometry(targets.get(name, QRect()))
            button.largest = height // 25
        self._staff.resize(self._staff.sizeHint())
        self._staff.move(self.width() - self._staff.width() - 8, 12)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_parts()

    def paintEvent(self, event: QPaintEvent) -> None:
        done = self.width() * (self.index + 1) // (len(self.items()) + 1)
        start = self.width() - done if self.isRightToLeft() else 0
        with QPainter(self) as painter:
            painter.fillRect(start, 0, done, 8, theme.colours().accent)
