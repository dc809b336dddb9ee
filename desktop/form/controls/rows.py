"""The control that adds a row to a repeating group."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import box, text_width, write
from desktop.form.controls.control import TARGET, Control, FormContext, Hint, character
from forms.answers import ROW, Key
from forms.i18n import _


class AddRowControl(Control):
    """Accepts the same keys as a yes/no field, so that the user's hands can stay in place."""

    role = QAccessible.Role.Button

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName(_("Add an entry"))

    def add(self) -> None:
        evaluation, (form, group, _row) = self.context.evaluation, self.key
        most = evaluation.study.forms[form].repeats[group].spec.max_rows
        if len(evaluation.rows(form, group)) >= most:
            self.context.refuse(self.key, _("Too many rows: {n} allowed.").format(n=most))
        elif self.context.mode.editable:
            self.context.give(Key(form, group, evaluation.next_row(form, group)), ROW, True)

    def fit(self, width: int) -> QSize:
        return QSize(
            min(text_width(self.accessibleName(), "strong") + theme.px(62), width), theme.px(TARGET) + 6
        )

    def hints(self) -> list[Hint]:
        return [("+", _("Add an entry")), (_("Enter"), _("Next"))]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if character(event).lower() not in ("+", " ", "y", _("Yes")[0].lower()):
            event.ignore()
        elif not event.isAutoRepeat():
            self.add()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.rect().contains(event.position().toPoint()):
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
