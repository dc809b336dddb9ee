"""Tells keys and clicks that were meant from those that ran on, by their timing.

The guard filters the events of windows, so it sees what a keyboard or pointer sends. Events that a program
sends straight to a widget, as the demo does, pass it by.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QGuiApplication, QInputEvent, QKeyEvent, QMouseEvent, QWindow
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QRadioButton,
    QToolTip,
    QWidget,
)

from desktop.appearance.painting import tooltip
from desktop.widgets.buttons import ENTER
from forms.i18n import _

PAUSE_MS = 1000
"""Typing has paused when no key came for this long."""
WORD_MS = 400
"""Letters that follow each other more quickly are taken for a word."""
SECOND_CLICK_MS, SAME_SPOT_MS = 600, 2000
"""For this long, a click may have been aimed before the last one took effect: anywhere, and at its spot."""
_BOUNCE_MS, _REPEAT_MS, _SAME_SPOT = 60, 10, 8
_LONG_AGO = -(10**9)
_MOST_SHOWN = 90

_COMMAND = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.MetaModifier
_Key, _Type = Qt.Key, QEvent.Type
_MODIFIERS = {
    _Key.Key_Shift,
    _Key.Key_Control,
    _Key.Key_Alt,
    _Key.Key_AltGr,
    _Key.Key_Meta,
    _Key.Key_CapsLock,
}
_EDITING: dict[int, str] = {
    _Key.Key_Return: "\n",
    _Key.Key_Enter: "\n",
    _Key.Key_Tab: " ",
    _Key.Key_Backtab: "",
    _Key.Key_Backspace: "",
    _Key.Key_Delete: "",
    _Key.Key_Escape: "",
}
"""The keys besides characters that are pressed in the course of typing, with the text that they add."""
_WATCHED = {
    _Type.KeyPress,
    _Type.KeyRelease,
    _Type.MouseButtonPress,
    _Type.MouseButtonDblClick,
    _Type.WindowBlocked,
    _Type.WindowUnblocked,
}


class GuardedForm(Protocol):
    def allows_click(self, point: QPoint | None, hasty: bool) -> bool:
        """`point` is in the window's coordinates, or None for a click in a dialog or menu."""

    def show_ignored(self, message: str) -> None: ...


class NextKey(NamedTuple):
    """What the key after one that has moved the focus must not be."""

    no_word: bool = False
    """It must not continue a word: follow at once, and be neither a digit nor one of `expected`."""
    expected: str = ""
    no_double: bool = False
    """It must not be the same key again."""
    no_sentence: bool = False
    """It must not be a capital that starts the next sentence."""
    no_prose: bool = False
    """It must not continue a text: follow at once, and not be one of `expected`."""
    no_second_enter: bool = False
    """It must not be Enter again, at once."""


class InputGuard(QObject):
    """One serves all the forms of a window: `InputGuard.of(widget)`.

    `clock` gives an event's time in milliseconds. Tests replace it.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.clock: Callable[[QInputEvent], int] = lambda event: event.timestamp()
        self.form: GuardedForm | None = None
        """The form that is on screen."""
        self.ignored_text = ""
        """What was typed during the last quiet period, so that it can still be put in a field."""
        self.last_confirmation = ""
        """Confirms the answer that ended a form. The next form shows it."""
        self.typing_goes_on = False
        """Whether the last key followed the one before it without a pause."""
        self._window = window
        self._quiet = self._after_dialog = self._click_ignored = False
        self._form_gone = False
        """The form has left the screen, and no key or click has shown that the user knows it."""
        self._next: NextKey | None = None
        self._key, self._typed, self._run = 0, "", ""
        self._answered = ""
        """The first letter of the ignored word, if that letter has been taken as an answer."""
        self._pressed_at = self._released_at = self._clicked_at = _LONG_AGO
        self._clicked_spot = QPoint()
        application = QGuiApplication.instance()
        assert isinstance(application, QGuiApplication)
        application.focusWindowChanged.connect(self.watch)

    @classmethod
    def of(cls, widget: QWidget) -> "InputGuard":
        window = widget.window()
        guard = window.findChild(cls, options=Qt.FindChildOption.FindDirectChildrenOnly) or cls(window)
        guard.watch(window.windowHandle())
        return guard

    def watch(self, window: QWindow | None) -> None:
        """Dialogs are watched as they get the focus. A popup never gets it, and must be named here."""
        if window:
            window.installEventFilter(self)

    def form_hidden(self) -> None:
        self.form, self._form_gone = None, True

    def wait_for_pause(self, typed: str = "") -> None:
        """Start a quiet period: ignore typing until it pauses. `typed` is the text that was refused."""
        self._quiet, self._run, self._answered = True, typed, ""

    def key_acted(self, rule: NextKey | None = None) -> None:
        """The last key has answered or moved the focus, so holding it down must do no more."""
        self._next = rule or NextKey()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (kind := event.type()) not in _WATCHED:
            return False
        own = watched is self._window.windowHandle()
        if isinstance(event, QKeyEvent):
            if kind == _Type.KeyPress:
                return event.key() not in _MODIFIERS and self._ignores_key(event, own)
            if event.key() == self._key:
                self._released_at = self.clock(event)
        elif isinstance(event, QMouseEvent):
            # Qt sends the second press of a double click twice: as a press, and as a double click.
            if kind == _Type.MouseButtonPress:
                self._click_ignored = self._ignores_click(event, own)
            return self._click_ignored
        elif own:
            self._quiet, self._after_dialog = False, kind == _Type.WindowUnblocked
        return False

    def _ignores_key(self, event: QKeyEvent, own: bool) -> bool:
        now, key, typed = self.clock(event), event.key(), character(event)
        gap, same, before = abs(now - self._pressed_at), key == self._key, self._typed
        # Under load, Qt on X11 fails to mark repeats. They still come at the moment of the release.
        held = event.isAutoRepeat() or (same and (gap < _BOUNCE_MS or now - self._released_at < _REPEAT_MS))
        self._pressed_at, self._released_at, self._key, self._typed = now, _LONG_AGO, key, typed
        command = not typed and bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        typing = not command and (bool(typed) or key in _EDITING)
        self.typing_goes_on = typing and gap < PAUSE_MS
        if typing and held and self._next:
            return True
        rule, self._next = self._next, None
        guarding = self.form is not None or (own and self._form_gone)
        if own and self._after_dialog and guarding:
            self.wait_for_pause()
        self._after_dialog = False
        if not typing or (gap >= PAUSE_MS and not held):
            self._quiet = False
        elif rule and not self._quiet:
            shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            at_once = gap < WORD_MS
            if (
                (rule.no_double and same)
                or (rule.no_sentence and shifted and typed.isalpha())
                or (rule.no_prose and at_once and typed and typed.lower() not in rule.expected)
                or (rule.no_second_enter and at_once and same and key in ENTER)
            ):
                self.wait_for_pause()
            elif rule.no_word and at_once and _continues_word(before, typed, rule.expected):
                self.wait_for_pause(before)
                self._answered = before
        if guarding and not self._quiet and typed.strip() and not _focus_takes(typed):
            # The next space or Enter of this sentence would press a button.
            self.wait_for_pause()
        self._form_gone &= self._quiet or not own
        if self._quiet and not held:
            self._set_aside(key, typed)
        return self._quiet

    def _set_aside(self, key: int, typed: str) -> None:
        self._run = self._run[:-1] if key == _Key.Key_Backspace else self._run + (typed or _EDITING[key])
        self.ignored_text = self._run.strip() or self.ignored_text
        QApplication.beep()
        message = _ignored_message(self._run.removeprefix(self._answered), self._answered)
        if self.form and not QApplication.activeModalWidget():
            self.form.show_ignored(message)
        elif focused := QApplication.focusWidget():
            QToolTip.showText(focused.mapToGlobal(focused.rect().center()), tooltip(message), focused)

    def _ignores_click(self, event: QMouseEvent, own: bool) -> bool:
        now, spot = self.clock(event), event.globalPosition().toPoint()
        same_spot = (spot - self._clicked_spot).manhattanLength() <= _SAME_SPOT
        hasty = abs(now - self._clicked_at) < (SAME_SPOT_MS if same_spot else SECOND_CLICK_MS)
        self._clicked_at, self._clicked_spot = now, spot
        self._quiet = self._after_dialog = self._form_gone = False
        self._next = None
        self._key, self._typed, self._pressed_at = 0, "", _LONG_AGO
        point = event.position().toPoint() if own and not QApplication.activePopupWidget() else None
        return self.form is not None and not self.form.allows_click(point, hasty)


def _focus_takes(typed: str) -> bool:
    """Whether a character means anything where the focus is. A widget can say so with `takes_text`."""
    if popup := QApplication.activePopupWidget():
        return not isinstance(popup, QMenu)
    focused = QApplication.focusWidget()
    if isinstance(focused, QLineEdit | QPlainTextEdit):
        return not focused.isReadOnly()
    if focused is None or isinstance(focused, QComboBox):
        return True
    says_so = any(getattr(each, "takes_text", False) for each in (focused, focused.parentWidget()))
    return says_so or (isinstance(focused, QRadioButton) and typed.isdecimal())


def _ignored_message(text: str, answered: str) -> str:
    parts = [_("Keys are ignored until you pause for a second.")]
    if answered:
        parts.append(
            _("The first key, “{key}”, was taken as an answer. Ctrl+Z takes it back.").format(key=answered)
        )
    if text := " ".join(text.split()):
        shown = text if len(text) <= _MOST_SHOWN else "…" + text[-_MOST_SHOWN:]
        parts.append(_("Not entered: “{text}”").format(text=shown))
    if " " in text:
        parts.append(_("Ctrl+I puts it into a text field."))
    return "\n".join(parts)


def _continues_word(before: str, typed: str, expected: str) -> bool:
    if not before.isalnum() or not typed or typed.isdecimal() or typed.lower() in expected:
        return False
    # A capital after a small letter or a digit starts the text that the answer has asked for.
    return not (typed.isupper() and not before.isupper())


def character(event: QKeyEvent) -> str:
    """Return the character that a key types, if any.

    Windows reports AltGr as Ctrl+Alt, so that counts as typing.
    """
    modifiers, text = event.modifiers(), event.text()
    if bool(modifiers & _COMMAND) != bool(modifiers & Qt.KeyboardModifier.AltModifier):
        return ""
    return text if text.isprintable() else ""
