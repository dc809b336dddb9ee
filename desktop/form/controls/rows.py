"""The controls of a repeating group: its rows, and the button that adds one."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import box, elided, text_width, tooltip, write
from desktop.form.controls.choices import ChoiceControl
from desktop.form.controls.control import TARGET, Control, FormContext, Hint, Part, Remark, shown_answer
from desktop.form.guard import character
from desktop.widgets.buttons import ENTER
from forms.answers import ROW, Key
from forms.i18n import _
from forms.study import Field


def _yes() -> str:
    return "y" + _("Yes")[0].lower()


def _no() -> str:
    return "n" + _("No")[0].lower()


class _Pressable(Control):
    uses_enter = True

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._pressed = False

    def press(self) -> None:
        raise NotImplementedError

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = event.button() == Qt.MouseButton.LeftButton

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Ignore the second tap of a double tap, which would do it all again."""

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, False
        if pressed and self.rect().contains(event.position().toPoint()):
            self.press()


def _is_enter(event: QKeyEvent) -> bool:
    return event.key() in ENTER and not event.modifiers() & Qt.KeyboardModifier.ControlModifier


class RowControl(_Pressable):
    """Shows a row's answers in the table's columns, and opens or closes the row."""

    role = QAccessible.Role.Row

    def __init__(self, context: FormContext, key: Key, parent: QWidget, place: int) -> None:
        super().__init__(context, key, parent)
        self._place, self._fields = (
            place,
            context.evaluation.study.forms[key.form].repeats[key.variable].fields,
        )
        self._columns: dict[Field, tuple[int, int]] = {}
        self.setAccessibleName(_("Entry {number}").format(number=place))

    @property
    def is_open(self) -> bool:
        return self.context.open_row == self.key

    def cell(self, field: Field) -> str:
        evaluation, key = self.context.evaluation, field.key(self.key.row)
        return shown_answer(self.context.words, field, evaluation.answer(key))

    def _named_cells(self) -> list[str]:
        label = self.context.words.label
        return [f"{label(field)}: {text}" for field in self._fields if (text := self.cell(field))]

    def spoken_value(self) -> str:
        return "; ".join([*self._named_cells(), *(each.text for each in self.findings())])

    def show_columns(self, columns: dict[Field, tuple[int, int]]) -> None:
        self._columns = columns
        self.setToolTip(tooltip("\n".join(self._named_cells())))

    def findings(self) -> list[Remark]:
        """Return what the row's fields would say if they were shown: alerts, problems, queries and notes."""
        context, found, lacking = self.context, [], []
        for field in self._fields:
            if not context.evaluation.shown(key := field.key(self.key.row)):
                continue
            label = context.words.label(field)
            if key in context.mode.pending_text:
                found.append(
                    Remark(_("{field}: what was typed is not valid.").format(field=label), "danger", "error")
                )
                continue
            if any(problem.level == "missing" for problem in context.evaluation.problems_at(key)):
                lacking.append(label)
            for text, tone, icon in context.form.remarks_at(key):
                if icon not in ("empty", "off"):
                    found.append(Remark(text if icon == "bell" else f"{label}: {text}", tone, icon))
        if lacking:
            found.append(
                Remark(_("Not answered: {fields}").format(fields=", ".join(lacking)), "warning", "empty")
            )
        return list(dict.fromkeys(found))

    def press(self) -> None:
        with self.context.form.pointing_at(self.key):
            self.context.form.toggle_row(self.key)

    def _cell_place(self, field: Field) -> QRect:
        x, room = self._columns[field]
        return self.context.facing(QRect(x, 0, room, self.height()), self.width())

    def parts(self) -> list[Part]:
        action = _("Close this entry") if self.is_open else _("Open this entry")
        cells = [
            Part("cell", f"{self.context.words.label(field)}: {self.cell(field)}", self._cell_place(field))
            for field in self._columns
        ]
        return [Part("button", action, self.rect(), press=self.press), *cells]

    def hints(self) -> list[Hint]:
        return [(_("Enter"), _("Open this entry")), ("↓", _("Next")), (_("Del"), _("Remove"))]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        form, typed, key = self.context.form, character(event), event.key()
        if _is_enter(event) or typed == " ":
            if not event.isAutoRepeat():
                form.enter_row(self.key)
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right) and not event.modifiers():
            if ((key == Qt.Key.Key_Right) != self.context.right_to_left) != self.is_open:
                form.toggle_row(self.key)
        elif key == Qt.Key.Key_Delete and self.context.mode.editable:
            form.confirm_removal(self.key)
        elif typed:
            form.refuse(self.key, _("Press Enter to open this entry."), typed)
        else:
            event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        c, flags = theme.colours(), self.context.start | int(Qt.AlignmentFlag.AlignVCenter)
        role: theme.Role = "strong" if self.is_open else "body"
        closed = "left" if self.context.right_to_left else "right"
        mark = self.context.facing(QRect(theme.px(14), 0, theme.px(18), self.height()), self.width())
        with QPainter(self) as painter:
            paint_icon(painter, "down" if self.is_open else closed, mark, c.accent, theme.px(16))
            for field in self._columns:
                place, text = self._cell_place(field), self.cell(field)
                write(
                    painter,
                    place,
                    elided(text or "–", role, place.width()),
                    role,
                    c.text if text else c.muted,
                    flags,
                )


class AddRowControl(_Pressable):
    """Accepts the same keys as a yes/no field, so that the user's hands can stay in place."""

    role = QAccessible.Role.Grouping

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        self.setAccessibleName(_("Add an entry"))

    def parts(self) -> list[Part]:
        return [
            Part(
                "button",
                self.accessibleName(),
                self.rect(),
                press=self.press if self.context.mode.editable else None,
            )
        ]

    def press(self) -> None:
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
        enter = _is_enter(event)
        if not (typed or enter) or not self.context.mode.editable:
            event.ignore()
        elif event.isAutoRepeat():
            return
        elif enter or typed.lower() in "+ " + _yes():
            self.press()
        elif typed.lower() in _no():
            form.guard.answer_given(self.key, None, is_new=False)
            form.step(True)
        else:
            form.refuse(self.key, _("Press Enter to add an entry, or Tab to go on."), typed)

    def paintEvent(self, event: QPaintEvent) -> None:
        c = theme.colours()
        ink = c.accent if self.context.mode.editable else c.muted
        with QPainter(self) as painter:
            if self.hasFocus():
                box(painter, self.rect(), None, c.accent, 2, theme.RADIUS + 3)
            box(painter, self.rect().adjusted(3, 3, -3, -3), c.surface, c.border)
            paint_icon(painter, "add", QRect(theme.px(16), 0, theme.px(18), self.height()), ink)
            write(painter, self.rect().adjusted(theme.px(42), 0, 0, 0), self.accessibleName(), "strong", ink)
