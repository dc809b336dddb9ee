"""The card that shows a finished form's scores before the next form begins."""

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.painting import box
from desktop.dialogs.safety.summaries import and_more
from desktop.form.scores import Score
from desktop.form.verdicts import Verdict, worst
from desktop.widgets.buttons import Button
from desktop.widgets.labels import Label
from desktop.widgets.layout import column, row
from forms import labels
from forms.i18n import _, ngettext
from store.records.views import FormView

_MOST = 3


class FormEnd(QWidget):
    """It lies over the form and takes no room from it, so that nothing moves when it appears."""

    onward = Signal()
    back = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.title, self.scores = Label("", "strong", wrap=True), Label(wrap=True)
        self.verdicts, self.warnings = Label("", "strong", wrap=True), Label(wrap=True)
        self.button = Button("", self.onward.emit, "primary", "forward")
        layout = row(gap=12, on=self)
        layout.addLayout(column(self.title, self.verdicts, self.scores, self.warnings, gap=2), 1)
        layout.addWidget(self.button)
        layout.setContentsMargins(16, 12, 12, 12)
        self.setFocusProxy(self.button)
        self.button.installEventFilter(self)
        self.hide()

    def say(
        self, form: FormView, scores: list[Score], onward: str, warnings: list[str], verdicts: list[Verdict]
    ) -> None:
        progress, least = form.progress, worst(verdicts)
        tone = least.tone if least else "good"
        self.verdicts.set("\n".join(each.text for each in verdicts), tone)
        if progress.complete:
            self.title.set(_("{form} is complete.").format(form=form.title), tone)
        elif missing := progress.required - progress.done:
            text = ngettext("{form} still lacks {n} answer.", "{form} still lacks {n} answers.", missing)
            self.title.set(text.format(form=form.title, n=missing), "warning")
        else:
            text = ngettext("{form} has {n} error.", "{form} has {n} errors.", progress.errors)
            self.title.set(text.format(form=form.title, n=progress.errors), "danger")
        self.scores.set("   ·   ".join(_score_text(each) for each in scores if each.value is not None))
        self.warnings.set(
            "\n".join(filter(None, [*warnings[:_MOST], and_more(len(warnings[_MOST:]))])), "warning"
        )
        self.button.setText(onward)
        self.button.setAccessibleDescription(
            " ".join(
                filter(
                    None, (each.text() for each in (self.title, self.verdicts, self.scores, self.warnings))
                )
            )
        )

    def place(self, form: QWidget, clear_of: QWidget | None) -> None:
        """Shows the card at the bottom of the form, or at its top if it would cover `clear_of` there."""
        area = form.geometry().adjusted(10, 8, -22, -6)
        height = max(self.heightForWidth(area.width()), self.minimumSizeHint().height())
        lowest = clear_of.mapTo(form, clear_of.rect().bottomLeft()).y() + form.y() if clear_of else 0
        top = area.top() if lowest > area.bottom() - height else area.bottom() - height
        self.setGeometry(area.x(), top, area.width(), height)
        self.show()
        self.raise_()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Backspace, Qt.Key.Key_Escape, Qt.Key.Key_Backtab):
            self.back.emit()
            return True
        if event.key() == Qt.Key.Key_Tab:
            self.onward.emit()
            return True
        # A space in a sentence that runs on, or a held arrow key, must not begin the next form.
        return event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Down, Qt.Key.Key_Left, Qt.Key.Key_Right)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def focusNextPrevChild(self, onward: bool) -> bool:
        """Qt calls this when the card is hidden with the focus. Whoever hides it places the focus."""
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            box(painter, self.rect(), theme.colours().accent_wash, theme.colours().accent, 2, 10)


def _score_text(score: Score) -> str:
    return f"{labels.full_title(score.field)} {score.value}" + (f" ({score.detail})" if score.detail else "")
