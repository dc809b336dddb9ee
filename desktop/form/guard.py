"""Tells keys and clicks that were meant from those that ran on, by their timing.

The guard filters the events of windows, so it sees what a keyboard or pointer sends. Events that a program
sends straight to a widget, as the demo does, pass it by.
"""

from collections.abc import Callable
from typing import Protocol

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer
from PySide6.QtGui import QGuiApplication, QInputEvent, QKeyEvent, QMouseEvent, QWindow
from PySide6.QtWidgets import (
    QApplication,
    QPlainTextEdit,
    QWidget,
)

from desktop.form.kept_texts import KeptTexts, insert
from desktop.form.next_key import NextKey, Place
from desktop.form.notice import show_below
from desktop.form.stray_text import (
    PAUSE_MS,
    WORD_MS,
    StrayText,
    Stroke,
    number_with_words,
    word_for_yes,
    word_start,
)
from desktop.widgets.buttons import ENTER
from desktop.widgets.focus import focus_says, focus_takes
from forms.answers import Answer, Key
from forms.i18n import _

SECOND_CLICK_MS, SAME_SPOT_MS = 600, 2000
"""For this long, a click may have been aimed before the last one took effect: anywhere, and at its spot."""
_BOUNCE_MS, REPEAT_MS, _SAME_SPOT = 60, 10, 8
_DOUBLED_MS = 100
"""Nobody answers two items with the same key more quickly."""
_SENTENCE_PAUSE_MS, _PASSWORD_PAUSE_MS = 4000, 2000
_LONG_AGO = -(10**9)
_FIRST_REPEAT_MS = 150
"""No keyboard begins to repeat a held key sooner."""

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
    _Key.Key_Escape: " ",
}
"""The keys besides characters that are pressed in the course of typing, with the text that they add."""
ERASING = (_Key.Key_Backspace, _Key.Key_Delete)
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

    def takes_double_click(self, point: QPoint) -> bool: ...

    def show_ignored(self, message: str) -> None: ...

    def why_keys_do_nothing(self) -> str:
        """Explain why no character is taken where the focus is."""

    def doubt_answers(self, text: StrayText) -> None:
        """The keys that gave the last answers have turned out to begin this text."""

    def mark(self, keys: list[Key]) -> None: ...


class InputGuard(QObject):
    """One serves all the forms of a window: `InputGuard.of(widget)`.

    `clock` gives an event's time in milliseconds. Tests replace it.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.clock: Callable[[QInputEvent], int] = lambda event: event.timestamp()
        self.form: GuardedForm | None = None
        """The form that is on screen."""
        self.kept, self.place = KeptTexts(), Place()
        self.last_confirmation = ""
        """Confirms the answer that ended a form. The next form shows it."""
        self.typing_goes_on = False
        """Whether the last key followed the one before it without a pause."""
        self._window = window
        self._password_due = self._password_begun = self._in_sentence = False
        self._quiet = self._after_dialog = self._click_ignored = False
        self._form_gone = False
        """The form has left the screen, and no key or click has shown that the user knows it."""
        self._next: NextKey | None = None
        self._key, self.last_character, self.repeating = 0, "", False
        self._before_erasing = ""
        self._run: list[Stroke] = []
        """The characters since the last pause, click or other key, as far as they were not ignored."""
        self._stray, self._stray_goes_on = StrayText(), False
        """Ignored typing adds up, over pauses too, until the user answers, moves or inserts it."""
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

    def belongs_to(self, kept: KeptTexts) -> None:
        """What was typed in one record must never be inserted in another."""
        if kept is not self.kept:
            self.kept, self.place, self._stray = kept, Place(), StrayText()
            self.expect_password(False)

    def expect_password(self, due: bool = True) -> None:
        """Whatever is ignored of the next run of typing is neither shown nor kept."""
        self._stray_goes_on &= not (due or self._password_due)
        self._password_due, self._password_begun = due, False

    def lose_place(self, keys_lost: bool = True) -> None:
        if (answered := self.place.lose(keys_lost)) and self.form:
            self.form.mark(answered)

    @property
    def ignored(self) -> StrayText:
        """The text that was last ignored, so that it can still be put in a field."""
        return self.kept.latest

    def form_hidden(self) -> None:
        self.form, self._form_gone, self._stray_goes_on = None, True, False

    def wait_for_pause(self, typed: str = "") -> None:
        """Start a quiet period: ignore typing until it pauses. `typed` is the text that was refused."""
        self._begin_quiet(typed)
        if typed and self._stray.text != typed.strip() and self._stray.is_prose:
            self.lose_place()
            self._report(typed[-1])

    def note_ran_on(self, into_text: bool, drop_typing: Callable[[], None]) -> bool:
        """Set aside what is being typed in a field, if it is a note whose first key answered another."""
        if word := (word_for_yes if into_text else number_with_words)(self._run):
            drop_typing()
            self._begin_quiet(word[-1].typed, word=word[:-1])
            self.lose_place()
            self._report(word[-1].typed)
        return bool(word)

    def _begin_quiet(
        self, refused: str = "", ends_word: bool = False, word: list[Stroke] | None = None
    ) -> None:
        last = self._run[-1] if self._run else Stroke(refused[-1:], follows_stray_text=self._stray_goes_on)
        strokes = word or word_start(self._run[:-1], last)
        if ends_word or any(each.field for each in strokes):
            strokes = [*strokes, *[last] * bool(refused)]
            goes_on = (strokes or [last])[0].follows_stray_text
        else:
            strokes, goes_on = [Stroke(each, last.gap) for each in refused], self._stray_goes_on
        first = (strokes or [last])[0].typed
        if self._stray.holds_password or not (goes_on and (self._stray.is_prose or first == " ")):
            self._stray = StrayText(self.kept.before_password)
        for each in strokes:
            each.secret = self._password_due
        self._stray.go_on_with(strokes)
        self._quiet, self._stray_goes_on, self._run = True, True, []

    def answer_given(self, key: Key, answer: Answer | None, is_new: bool) -> None:
        if self._run and not (last := self._run[-1]).field:
            last.field, last.stored = key, (key, answer) if is_new else None

    def end_stray_text(self) -> None:
        """The user has answered, moved or inserted it. It stays at hand until other typing is ignored."""
        self._stray_goes_on = False

    def standing_warning(self) -> str:
        """Return what the user must still know about ignored prose, once keys are taken again."""
        return "\n".join(self._stray.sentences()) if self._stray_goes_on and self._stray.is_prose else ""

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
            elif own and self.form and not self.form.takes_double_click(event.position().toPoint()):
                return True
            return self._click_ignored
        elif own:
            self._quiet, self._after_dialog = False, kind == _Type.WindowUnblocked
            if self._run:
                self._run[-1].opened_dialog = kind == _Type.WindowBlocked
        return False

    def _ignores_key(self, event: QKeyEvent, own: bool) -> bool:
        now, key, typed = self.clock(event), event.key(), character(event)
        gap, same, before = abs(now - self._pressed_at), key == self._key, self.last_character
        # Under load, Qt on X11 fails to mark repeats. They still come at the moment of the release.
        at_release = same and now - self._released_at < REPEAT_MS
        held = event.isAutoRepeat() or at_release or (same and gap < _BOUNCE_MS)
        # Stricter than `held`, because a scanner that types 100 is as quick as a bouncing key.
        self.repeating = event.isAutoRepeat() or (at_release and (self.repeating or gap >= _FIRST_REPEAT_MS))
        self._pressed_at, self._released_at, self._key, self.last_character = now, _LONG_AGO, key, typed
        command = not typed and bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        typing = not command and (bool(typed) or key in _EDITING)
        self.typing_goes_on = typing and gap < PAUSE_MS
        self._in_sentence = self.typing_goes_on and (self._in_sentence or before == " ")
        if typed and gap >= PAUSE_MS:
            self.place.end_run()
        if self._password_begun and gap >= _PASSWORD_PAUSE_MS:
            self.expect_password(False)
        self._password_begun |= self._password_due and bool(typed)
        # In a dialog, a held key would type on into the box that its first press has led to.
        once = focus_says("ignores_repeats") or (self.form is not None and not own)
        if (typing and held and self._next) or (typed and self.repeating and once):
            return True
        if self.repeating and not typing and focus_says("takes_one_step"):
            return True
        if typed and same and gap < _DOUBLED_MS and self._next and self.form and not self._quiet:
            self.form.show_ignored(_("The key came twice, and counted once."))
            self.lose_place()
            return True
        self._watch_erasing(self.repeating and key in ERASING and not own)
        if command and key == _Key.Key_I and self._inserts_in_dialog():
            return True
        rule, self._next = self._next, None
        if rule and rule.no_skip and same and gap < WORD_MS and key in (*ENTER, _Key.Key_Tab) and typing:
            self._next = rule._replace(no_skip=False)
            if self.form:
                self.form.show_ignored(_("The key came twice, and counted once. This field needs an answer."))
            self.lose_place()
            return True
        # A space after a short pause shows that the keys before it began a sentence.
        if not typed or gap >= (_SENTENCE_PAUSE_MS if typed == " " else PAUSE_MS):
            self._run = []
        if typed:
            self._run.append(Stroke(typed, gap, self._stray_goes_on))
        guarding = self.form is not None or (own and self._form_gone)
        if own and self._after_dialog and guarding and self.typing_goes_on:
            self.wait_for_pause()
        self._after_dialog = False
        leaves_dialog = key == _Key.Key_Escape and not own and (same or gap >= WORD_MS)
        if not typing or ((gap >= PAUSE_MS or leaves_dialog) and not held):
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
            elif at_once and rule.continues_word(before, typed):
                self._begin_quiet(ends_word=True)
        if guarding and not self._quiet and typed and not focus_takes(typed):
            if typed.strip():
                # The next space or Enter of this sentence would press a button.
                self.wait_for_pause()
            elif self._stray_goes_on:
                self._stray.go_on_with([Stroke(typed)])
        self._form_gone &= self._quiet or not own
        if self._quiet and not held:
            self._set_aside(key, typed)
        return self._quiet

    def _set_aside(self, key: int, typed: str) -> None:
        self._run, self._stray_goes_on = [], True
        if key == _Key.Key_Backspace:
            self._stray.erase()
        else:
            secret, goes_on = self._password_due, self._in_sentence
            strokes = [Stroke(each, secret=secret, in_sentence=goes_on) for each in typed or _EDITING[key]]
            (self._stray.strokes.extend if self.typing_goes_on else self._stray.go_on_with)(strokes)
        self.lose_place()
        QApplication.beep()
        self._report(typed)

    def _report(self, typed: str) -> None:
        stray, form = self._stray, None if QApplication.activeModalWidget() else self.form
        if stray.text or stray is self.kept.latest:
            self.kept.keep(stray)
        if self.form and stray.doubtful:
            self.form.doubt_answers(stray)
            self.lose_place()
            # The focus has gone back, perhaps to another form, but the note goes on.
            self._quiet, self._stray_goes_on, self._next = True, True, None
            form = form and self.form
        if not stray.text or focus_takes(typed.strip() or stray.text[-1]):
            why = _("Keys are ignored until you pause for a second.")
        elif form and not QApplication.activePopupWidget():
            why = form.why_keys_do_nothing()
        else:
            why = _("Nothing can be typed here.")
        if form:
            earlier = [_("Each further Ctrl+I inserts an earlier text.")] if self.kept.has_earlier else []
            form.show_ignored("\n".join([why, *stray.sentences(), *earlier]))
        elif focused := QApplication.focusWidget():
            show_below(focused, "\n".join([why, *stray.about_text()]))

    def _watch_erasing(self, held: bool) -> None:
        """Keep what a held key erases in a dialog's text box. A form's fields see to that themselves."""
        box = QApplication.focusWidget()
        if not (held and self.form and isinstance(box, QPlainTextEdit)):
            self._before_erasing = ""
            return
        before = self._before_erasing = self._before_erasing or box.toPlainText()

        def keep() -> None:
            if self.kept.keep_removed(before, box.toPlainText()):
                show_below(box, _("A held key has erased text here. Ctrl+Z brings it back."))

        QTimer.singleShot(0, box, keep)

    def _inserts_in_dialog(self) -> bool:
        """Put the ignored text into a dialog's text box, such as a note, a reason or a reply."""
        box, in_dialog = QApplication.focusWidget(), QApplication.activeModalWidget()
        if not (self.form and in_dialog and isinstance(box, QPlainTextEdit)) or box.isReadOnly():
            return False
        if not (kept := self.kept.take()):
            show_below(box, self.kept.none_left())
            return True
        insert(box, kept.text)
        self._quiet, self._next, self._run = False, None, []
        if not self._stray.answers:
            self.form.show_ignored("")
        self.end_stray_text()
        return True

    def _ignores_click(self, event: QMouseEvent, own: bool) -> bool:
        now, spot = self.clock(event), event.globalPosition().toPoint()
        same_spot = (spot - self._clicked_spot).manhattanLength() <= _SAME_SPOT
        hasty = abs(now - self._clicked_at) < (SAME_SPOT_MS if same_spot else SECOND_CLICK_MS)
        self._clicked_at, self._clicked_spot = now, spot
        self._quiet = self._after_dialog = self._form_gone = False
        self._next, self._run = None, []
        self._key, self.last_character, self._pressed_at = 0, "", _LONG_AGO
        point = event.position().toPoint() if own and not QApplication.activePopupWidget() else None
        return self.form is not None and not self.form.allows_click(point, hasty)


def character(event: QKeyEvent) -> str:
    """Return the character that a key types, if any.

    Windows reports AltGr as Ctrl+Alt, so that counts as typing.
    """
    modifiers, text = event.modifiers(), event.text()
    if bool(modifiers & _COMMAND) != bool(modifiers & Qt.KeyboardModifier.AltModifier):
        return ""
    return text if text.isprintable() else ""
