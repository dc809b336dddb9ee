"""The participant's self-report screen: one item at a time, no scores, and a password to leave."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QElapsedTimer, QRect, Qt, Signal
from PySide6.QtGui import QCloseEvent, QFont, QFontMetrics, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import CENTRE, WRAP, box
from desktop.dialogs.credentials import Credentials
from desktop.form.words import FormWording
from desktop.widgets.buttons import ENTER, Button
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _
from store.access import accounts
from store.casebook import Session
from store.roles import Right

_BACK, _ON = "<", ">"
_MIDDLE = int(Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignAbsolute)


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
    """A tap counts on press, not on release. A second tap right after it is ignored as tremor.

    Choosing an option does not turn the page, so a stray tap cannot answer an item that was not read.
    """

    ended = Signal()
    debounce_ms = 600

    def __init__(
        self, parent: QWidget, session: Session, form: str, words: FormWording,
        evaluation: Callable[[], Evaluation], store: Callable[[Key, Answer], Any],
    ) -> None:  # fmt: skip
        super().__init__(parent, Qt.WindowType.Window | Qt.WindowType.FramelessWindowHint)
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._session, self._form, self._words = session, evaluation().study.forms[form], words
        self._evaluation, self._store = evaluation, store
        self.setWindowTitle(words.title(self._form))
        self._last_tap, self._error, self._released = QElapsedTimer(), "", False
        self.index = -1
        """The current item. The instructions are at -1, and the thank-you page follows the last item."""
        self._staff = Button(_("For the rater"), self.ask_to_leave, "quiet", "lock")
        self._staff.setParent(self)
        self._staff.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._turn(0)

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
            return f"{self._words.title(self._form)}\n\n{self._words.instructions(self._form)}".strip()
        return _("Thank you. Please hand the computer back.")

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

    def _act(self, target: str | None) -> None:
        if target not in self.targets() or (
            self._last_tap.isValid() and self._last_tap.elapsed() < self.debounce_ms
        ):
            return
        self._last_tap.start()
        if target in (_BACK, _ON):
            self._turn(1 if target == _ON else -1)
        elif target and (key := self.key):
            try:
                self._store(key, Answer(target))
                self._error = ""
            except Refused:
                self._error = _("That could not be saved. Please call the rater.")
            self.update()

    def _turn(self, step: int) -> None:
        self.index += step
        self.setAccessibleName(self.question())
        self.setAccessibleDescription(
            "; ".join(f"{n}: {text}" for n, text in enumerate(self.options().values(), 1))
        )
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        self._act(next((name for name, place in self.targets().items() if place.contains(point)), None))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, places = event.key(), {str(n): code for n, code in enumerate(self.options(), 1)}
        places |= dict(zip("abcdefghi", self.options(), strict=False))
        if key == Qt.Key.Key_Escape:
            self.ask_to_leave()
        elif not event.isAutoRepeat():
            onward, back = key in (*ENTER, Qt.Key.Key_Space), key == Qt.Key.Key_Backspace
            self._act(_ON if onward else _BACK if back else places.get(event.text().lower()))

    def ask_to_leave(self) -> None:
        dialog = _StaffDialog(self, self._session)
        dialog.accepted.connect(self._leave)
        dialog.open()

    def _leave(self) -> None:
        self._released = True
        self.close()
        self.deleteLater()
        self.ended.emit()

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self._released)

    def resizeEvent(self, event: Any) -> None:
        self._staff.resize(self._staff.sizeHint())
        self._staff.move(self.width() - self._staff.width() - 8, 12)

    def _write(
        self, painter: QPainter, rect: QRect, text: str, size: int, flags: int, strong: bool = False
    ) -> None:
        """Draw the text in the largest font that fits, up to `size` pixels."""
        font = QFont(theme.font("strong" if strong else "body"))
        for pixels in range(max(size, 13), 11, -1):
            font.setPixelSize(pixels)
            if QFontMetrics(font).boundingRect(rect, flags | WRAP, text).height() <= rect.height():
                break
        painter.setFont(font)
        painter.drawText(rect, flags | WRAP, text)

    def paintEvent(self, event: QPaintEvent) -> None:
        c, height, key, count = theme.colours(), self.height(), self.key, len(self.items())
        width = min(self.width() * 9 // 10, 1200)
        left, rtl = (self.width() - width) // 2, self._words.right_to_left
        start = _MIDDLE | int(Qt.AlignmentFlag.AlignRight if rtl else Qt.AlignmentFlag.AlignLeft)
        chosen = self._evaluation().value(key) if key else None
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), c.window)
            done = self.width() * (self.index + 1) // (count + 1)
            painter.fillRect(self.width() - done if rtl else 0, 0, done, 8, c.accent)
            painter.setPen(c.text)
            asked = QRect(left, height * 8 // 100, width, height * (17 if key else 72) // 100)
            self._write(painter, asked, self.question(), height // 19, start if key else CENTRE, True)
            painter.setPen(c.danger if self._error else c.muted)
            foot = QRect(left + width * 32 // 100, height * 85 // 100, width * 36 // 100, height * 12 // 100)
            self._write(
                painter,
                foot,
                self._error or (f"{self.index + 1} / {count}" if key else ""),
                height // 32,
                CENTRE,
            )
            for name, place in self.targets().items():
                if name in (_BACK, _ON):
                    self._paint_turn(painter, place, name == _ON, ready=chosen is not None or key is None)
                    continue
                on, side = name == chosen, place.height()
                box(painter, place, c.accent if on else c.surface, None if on else c.border, 2, 14)
                mark = QRect(place.right() - side if rtl else place.x(), place.y(), side, side)
                paint_icon(
                    painter, "done" if on else "empty", mark, c.on_accent if on else c.muted, side * 45 // 100
                )
                painter.setPen(c.on_accent if on else c.text)
                self._write(
                    painter, place.adjusted(side, 4, -side, -4), self.options()[name], height // 24, start
                )

    def _paint_turn(self, painter: QPainter, place: QRect, onward: bool, ready: bool) -> None:
        c, solid, side = theme.colours(), onward and ready, place.height()
        box(painter, place, c.accent if solid else c.surface, None if solid else c.border, 2, 14)
        ink, to_right = c.on_accent if solid else c.text, onward != self._words.right_to_left
        arrow = QRect(place.right() - side if to_right else place.x(), place.y(), side, side)
        paint_icon(painter, "forward" if to_right else "back", arrow, ink, side * 4 // 10)
        painter.setPen(ink)
        text = (
            _("Back") if not onward else _("Start") if self.index < 0 else _("Next") if ready else _("Skip")
        )
        self._write(painter, place, text, self.height() // 26, CENTRE, True)
