"""The text editors of a form. They leave to the form the keys that are not for typing."""

from typing import TYPE_CHECKING, Protocol

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QMouseEvent, QTextCursor
from PySide6.QtWidgets import QLineEdit, QWidget

from desktop.form.guard import ERASING, character
from desktop.widgets.buttons import ENTER
from desktop.widgets.inputs import TextArea
from forms.i18n import _

_CONTROL = Qt.KeyboardModifier.ControlModifier
_STEPS = {
    int(Qt.Key.Key_Up): QTextCursor.MoveOperation.Up,
    int(Qt.Key.Key_Down): QTextCursor.MoveOperation.Down,
}

# A class can have only one Qt base, but the type checker needs to know the methods that the mixin extends.
if TYPE_CHECKING:
    _EditorBase = QLineEdit
else:
    _EditorBase = object


class EditorOwner(Protocol):
    def took_focus(self, reason: Qt.FocusReason) -> None: ...

    def clicked_into(self) -> None: ...

    def lost_focus(self, reason: Qt.FocusReason) -> None: ...

    def passes_to_form(self, event: QKeyEvent) -> bool: ...

    def handles_key(self, event: QKeyEvent) -> bool: ...

    def typing_undone(self) -> None: ...

    def keep_removed(self, before: str, said: str) -> None: ...

    def key_repeats(self) -> bool: ...

    def typing_goes_on(self) -> bool: ...


def _is_undo(event: QKeyEvent) -> bool:
    return event.matches(QKeySequence.StandardKey.Undo)


def _is_redo(event: QKeyEvent) -> bool:
    # Ctrl+Y is not the system's key for this everywhere.
    ctrl_y = event.key() == Qt.Key.Key_Y and event.modifiers() == _CONTROL
    return ctrl_y or event.matches(QKeySequence.StandardKey.Redo)


class _Editor(_EditorBase):
    """Undo and redo act on the typing while there is any. Otherwise the page gets their keys."""

    _owner: EditorOwner
    _before_erasing: str | None = None
    """The text as it was when Backspace or Delete began to repeat, while that lasts."""

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self._owner.took_focus(event.reason())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._owner.lost_focus(event.reason())

    def _can_take_back(self, event: QKeyEvent) -> bool:
        return self.isUndoAvailable() if _is_undo(event) else self.isRedoAvailable()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride:
            assert isinstance(event, QKeyEvent)
            if _is_undo(event) or _is_redo(event):
                event.setAccepted(self._can_take_back(event))
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ERASING and self._owner.key_repeats():
            self._erase_on(event)
            return
        self._before_erasing = None
        if _is_undo(event) or _is_redo(event):
            event.setAccepted(self._can_take_back(event))
            before = self.text()
            (self.undo if _is_undo(event) else self.redo)()
            if event.isAccepted() and not self.isUndoAvailable():
                self._owner.typing_undone()
            if event.isAccepted():
                said = _("Your typing here is undone. Ctrl+Z again takes back what came before it.")
                self._owner.keep_removed(before, said)
        elif self._owner.passes_to_form(event):
            event.ignore()
        elif not self._owner.handles_key(event):
            self.type_key(event)

    def _erase_on(self, event: QKeyEvent) -> None:
        """What a held key erases is a step of its own to undo, and is kept too."""
        before = self.text() if self._before_erasing is None else self._before_erasing
        self.type_key(event)
        self._before_erasing = before
        self._owner.keep_removed(before, _("A held key has erased text here. Ctrl+Z brings it back."))

    def type_key(self, event: QKeyEvent) -> None:
        super().keyPressEvent(event)


class LineEditor(_Editor, QLineEdit):
    def __init__(self, owner: EditorOwner, parent: QWidget) -> None:
        super().__init__(parent)
        self._owner = owner
        # Qt would silently truncate pasted text at its default limit.
        self.setMaxLength(1_000_000)
        self._focused_by_click = False

    def focusInEvent(self, event: QFocusEvent) -> None:
        self._focused_by_click = event.reason() == Qt.FocusReason.MouseFocusReason
        super().focusInEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._focused_by_click |= self.hasSelectedText() and self.selectedText() == self.text()
        super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if self._focused_by_click and not self.hasSelectedText():
            self._owner.clicked_into()
        self._focused_by_click = False

    def show_text(self, text: str) -> None:
        """Show this text, and forget the typing before it."""
        self.setText(text)

    def type_key(self, event: QKeyEvent) -> None:
        if event.key() in ENTER:
            event.ignore()
        else:
            super().type_key(event)


class MultilineEditor(_Editor, TextArea):  # type: ignore[misc]
    """Enter starts a new line. The arrow keys leave it at its first and last line."""

    def __init__(self, owner: EditorOwner, parent: QWidget, lines: int) -> None:
        TextArea.__init__(self, lines=lines)
        self._owner = owner
        self.setParent(parent)

    def show_text(self, text: str) -> None:
        self.setPlainText(text)
        self.moveCursor(QTextCursor.MoveOperation.End)

    def insert(self, text: str) -> None:
        self.insertPlainText(text)

    def isUndoAvailable(self) -> bool:
        return self.document().isUndoAvailable()

    def isRedoAvailable(self) -> bool:
        return self.document().isRedoAvailable()

    def type_key(self, event: QKeyEvent) -> None:
        step = _STEPS.get(event.key())
        no_new_line = event.key() in ENTER and (event.modifiers() & _CONTROL or self.isReadOnly())
        if no_new_line or (step and not self.textCursor().movePosition(step)):
            event.ignore()
        elif self._changes_text(event) and not self.isReadOnly():
            self._edit(event)
        else:
            super().type_key(event)

    def _changes_text(self, event: QKeyEvent) -> bool:
        cursor = self.textCursor()
        if event.key() == Qt.Key.Key_Backspace:
            return cursor.hasSelection() or not cursor.atStart()
        if event.key() == Qt.Key.Key_Delete:
            return cursor.hasSelection() or not cursor.atEnd()
        return event.key() in ENTER or bool(character(event))

    def _edit(self, event: QKeyEvent) -> None:
        """All that is typed between two pauses is one step to undo. Qt would make each line a step."""
        cursor = self.textCursor()
        begins_erasing = event.key() in ERASING and self._owner.key_repeats() and self._before_erasing is None
        if self._owner.typing_goes_on() and self.isUndoAvailable() and not begins_erasing:
            cursor.joinPreviousEditBlock()
        else:
            cursor.beginEditBlock()
        if event.key() in ENTER:
            self.insert("\n")
        else:
            super().type_key(event)
        cursor.endEditBlock()
        self.ensureCursorVisible()
