"""The control that adds a row to a repeating group."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import box, text_width, write
from desktop.form.controls.choices import ChoiceControl
from desktop.form.controls.control import TARGET, Control, FormContext, Hint
from desktop.form.guard import character
from desktop.widgets.buttons import ENTER
from forms.answers import ROW, Key
from forms.i18n import _


def _yes() -> str:
    return "y" + _("Yes")[0].lower()


def _no() -> str:
    return "n" + _("No")[0].lower()


class AddRowControl(Control):
    """Accepts the same keys as a yes/no field, so that the user's hands can stay in place."""

    role = QAccessible.Role.Button

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName(_("Add an entry"))
        self._pressed = False

    def add(self) -> None:
        evaluation, (form, group, _row) = self.context.evaluation, self.key
        most = evaluation.study.forms[form].repeats[group].spec.max_rows
        if len(evaluation.rows(form, group)) >= most:
            self.context.form.refuse(self.key, _("Too many rows: {n} allowed.").format(n=most))
        elif self.context.mode.editable:
            self.context.form.give(Key(form, group, evaluation.next_row(form, group)), ROW, True)

    def fit(self, width: int) -> QSize:
        return QSize(
            min(text_width(self.accessibleName(), "strong") + theme.px(62), width), theme.px(TARGET) + 6
        )

    def hints(self) -> list[Hint]:
        return [(_("Enter"), _("Add an entry")), (_("Tab"), _("Next"))]

    def quick_keys(self, before: Control) -> str:
        lettered = isinstance(before, ChoiceControl) and not before.keys.yes_and_no and before.has_letters()
        return "+" if lettered else "+" + _yes() + _no()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        typed, form = character(event), self.context.form
        enter = event.key() in ENTER and not event.modifiers() & Qt.KeyboardModifier.ControlModifier
        if not (typed or enter) or not self.context.mode.editable:
            event.ignore()
        elif event.isAutoRepeat():
            return
        elif enter or typed.lower() in "+ " + _yes():
            self.add()
        elif typed.lower() in _no():
            form.step(True)
        else:
            form.refuse(self.key, _("Press Enter to add an entry, or Tab to go on."), typed)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = event.button() == Qt.MouseButton.LeftButton

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Ignore the second tap of a double tap, which would add a second entry."""

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, False
        if pressed and self.rect().contains(event.position().toPoint()):
            self.add()

    def paintEvent(self, event: QPaintEvent) -> None:
        c = theme.colours()
        ink = c.accent if self.context.mode.editable else c.muted
        with QPainter(self) as painter:
            if self.hasFocus():
                box(painter, self.rect(), None, c.accent, 2, theme.RADIUS + 3)
            box(painter, self.rect().adjusted(3, 3, -3, -3), c.surface, c.border)
            paint_icon(painter, "add", QRect(theme.px(16), 0, theme.px(18), self.height()), ink)
            write(painter, self.rect().adjusted(theme.px(42), 0, 0, 0), self.accessibleName(), "strong", ink)
