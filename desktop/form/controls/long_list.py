"""A choice among too many options to show at once. It is searched by typing."""

import unicodedata

from PySide6.QtCore import QSize, QStringListModel, Qt
from PySide6.QtGui import QKeyEvent, QPaintEvent
from PySide6.QtWidgets import QCompleter, QFrame, QLineEdit, QWidget

from desktop.appearance import theme
from desktop.appearance.icons import icon
from desktop.form.controls.control import FormContext, Hint
from desktop.form.controls.typed import TypedControl
from desktop.form.guard import character
from forms import values
from forms.answers import NONE_SELECTED, Key
from forms.errors import InvalidAnswer
from forms.i18n import _


def _normalised(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


class LongListControl(TypedControl):
    """Accepts a code, or enough of a label to identify one option. Multiple choices are separated by `;`."""

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        options = context.words.options(context.evaluation.study.field(key))
        self._labels = options
        self._lines = {
            code: code if label == code else f"{code} – {label}".replace(";", ",")
            for code, label in options.items()
        }
        self._list: QCompleter | None = None
        super().__init__(context, key, parent)
        assert isinstance(self.editor, QLineEdit)
        self.editor.textEdited.connect(self._show_matches)
        opener = self.editor.addAction(icon("down"), QLineEdit.ActionPosition.TrailingPosition)
        opener.setText(_("Show the list"))
        opener.triggered.connect(lambda: self._show_matches(""))

    def written(self) -> str:
        value = self.context.evaluation.value(self.key) or ""
        if value == NONE_SELECTED and value not in self._lines:
            return _("None of these")
        return "; ".join(self._lines.get(code, code) for code in value.split(";"))

    def example(self) -> str:
        return _("Type a code or a name")

    def read(self, text: str) -> str:
        if self.field.type != "multi":
            return self._code(text)
        if text.strip() in (".", _("None of these")):
            return NONE_SELECTED
        return values.parse(
            self.field, ";".join(self._code(part) for part in text.split(";") if part.strip())
        )

    def _matches(self, text: str) -> list[str]:
        """Return the matching codes: exact matches first, then prefix matches, then the others."""
        wanted = _normalised(text.strip())
        ranks = {}
        for code, line in self._lines.items():
            label = _normalised(self._labels[code])
            if wanted in (_normalised(code), _normalised(line)):
                return [code]
            if wanted in _normalised(line):
                ranks[code] = (label != wanted, not label.startswith(wanted))
        return sorted(ranks, key=ranks.__getitem__)

    def _code(self, text: str) -> str:
        found, text = self._matches(text), text.strip()
        exact = [
            code
            for code in found
            if _normalised(text) in (_normalised(code), _normalised(self._labels[code]))
        ]
        # A mistyped number must not select a code that merely contains its digits.
        if len(exact) == 1 or (len(found) == 1 and not text.isdigit()):
            return found[0]
        if not found or text.isdigit():
            raise InvalidAnswer(_("“{text}” is not in the list.").format(text=text[:40]))
        raise InvalidAnswer(
            _("“{text}” fits several options. Type more, or pick one.").format(text=text[:40])
        )

    def _show_matches(self, text: str) -> None:
        if not self.context.mode.editable:
            return
        if self._list is None:
            self._list = QCompleter(self)
            self._list.setWidget(self.editor)
            self._list.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
            self._list.setMaxVisibleItems(8)
            if popup := self._list.popup():
                popup.setFrameShape(QFrame.Shape.Box)
            self._list.activated.connect(self._take)
        lines = [self._lines[code] for code in self._matches(text.rpartition(";")[2])]
        self._list.setModel(QStringListModel(lines, self._list))
        self._list.complete()
        if shown := self._open_list():
            self.context.form.guard.watch(shown.windowHandle())

    def _take(self, line: str) -> None:
        if self.field.type == "multi":
            whole = [part.strip() for part in self.editor.text().split(";")]
            kept = [part for part in whole[:-1] if part] + [
                p for p in whole[-1:] if p in self._lines.values()
            ]
            self.editor.show_text("; ".join([*kept, line]) + "; ")
        else:
            self.editor.show_text(line)
            self.commit_text(move_on=True)

    def _open_list(self) -> QWidget | None:
        popup = self._list and self._list.popup()
        return popup if popup and popup.isVisible() else None

    def passes_to_form(self, event: QKeyEvent) -> bool:
        return self._open_list() is None and super().passes_to_form(event)

    def handles_key(self, event: QKeyEvent) -> bool:
        if event.key() == Qt.Key.Key_Space and self.editor.text() in ("", self.written()):
            self._show_matches("")
            return True
        popup = self._list and self._list.popup()
        enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if enter and popup and popup.isVisible() and not popup.selectionModel().hasSelection():
            popup.hide()
            self.commit_text(move_on=True)
            return True
        return self._makes_way(character(event))

    def holds_note(self) -> bool:
        return self._holds_words() and not self._matches(self.editor.text().rpartition(";")[2])

    def begins_value(self, typed: str) -> bool:
        return typed.isalnum() and ";" not in self.editor.text()

    def commit_text(self, move_on: bool = False) -> bool:
        if popup := self._open_list():
            popup.hide()
        return super().commit_text(move_on)

    def hints(self) -> list[Hint]:
        return [(_("Space"), _("Show the list")), (_("Enter"), _("Next"))]

    def fit(self, width: int) -> QSize:
        return super().fit(width if self.field.type == "multi" else min(width, theme.px(380)))

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paint nothing, because a list has no unit or limits to show beside the editor."""
