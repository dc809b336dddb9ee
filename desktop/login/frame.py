"""The frame of the login screen, in which its steps are shown one at a time."""

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.logo import program_icon
from desktop.appearance.painting import TOP, WRAP, text_size, write
from desktop.appearance.preferences import Preferences
from desktop.login.step import Step
from desktop.login.study_choice import StudyChoice, WaitingElsewhere
from desktop.studies import Studies
from desktop.widgets.focus import order_tabs
from desktop.widgets.inputs import Select
from desktop.widgets.labels import Label
from desktop.widgets.layout import STRETCH, column, row, scrolling
from forms import i18n
from forms.i18n import _

_STEP_WIDTH, _PANEL_WIDTH = 440, 460


class LoginFrame(QWidget):
    entered = Signal(object)
    """Someone has signed in. The argument is the new session."""
    outdated = Signal()
    """Asks the window to rebuild the login screen, for example after the language has changed."""

    def __init__(self, studies: Studies, preferences: Preferences) -> None:
        super().__init__()
        self.folder, self.preferences, self.studies = studies.folder, preferences, studies
        self.casebook = studies.casebook_in(studies.folder)
        self.step: Step | None = None
        self._panel, self._steps = _Panel(), QWidget()
        self._choice, self._step_layout = StudyChoice(studies), column()
        column(self._choice, self._step_layout, WaitingElsewhere(studies), on=self._steps)
        self._language = Select(i18n.LANGUAGES, i18n.language())
        self._language.setAccessibleName(_("Language"))
        self._language.activated.connect(self._change_language)
        self.delivery = Label("", "body", "muted")
        centred = row(STRETCH, self._steps, STRETCH)
        page = column(
            STRETCH, centred, STRETCH, row(8, self.delivery, STRETCH, self._language), margin=theme.PAD
        )
        row(self._panel, scrolling(page), gap=0, on=self)
        self.restyle()

    def go(self, step: Step, *, language: bool = True) -> None:
        """Show a step.

        A change of language discards what was typed, so long steps pass `language=False` to hide the language
        selector.
        """
        previous, self.step = self.step, step
        self._step_layout.addWidget(step)
        step.working.connect(self._choice.setDisabled)
        step.show()
        self._language.setVisible(language)
        step.take_focus()
        if previous and previous is not step:
            previous.hide()
        order_tabs(self)

    def restyle(self) -> None:
        self._steps.setFixedWidth(min(theme.px(_STEP_WIDTH), max(self.width(), 800) - 64))
        self._panel.setVisible(self.width() >= theme.px(_STEP_WIDTH + _PANEL_WIDTH) + 64)
        self._panel.setFixedWidth(theme.px(_PANEL_WIDTH))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.restyle()

    def _change_language(self) -> None:
        self.preferences.language = self._language.value()
        self.preferences.save(self.folder)
        self.preferences.apply()
        self.outdated.emit()


class _Panel(QWidget):
    """The side panel with the program's name and its main features."""

    def paintEvent(self, event: QPaintEvent) -> None:
        px, strong, pale = theme.px, QColor(Qt.GlobalColor.white), QColor("#c5e4f0")
        shade = QLinearGradient(0, 0, 0, self.height())
        shade.setColorAt(0, QColor("#0b4a63"))
        shade.setColorAt(1, QColor("#07293a"))
        x, y, width = px(56), self.height() // 2 - px(150), self.width() - px(112)
        with QPainter(self) as painter:
            if (c := theme.colours()).high_contrast:
                strong = pale = c.text
                painter.fillRect(self.width() - 1, 0, 1, self.height(), c.line)
            else:
                painter.fillRect(self.rect(), shade)
            program_icon().paint(painter, QRect(x, y, px(56), px(56)))
            write(painter, QRect(x + px(72), y, width, px(56)), "Visitbook", "display", strong)
            y += px(100)
            for icon, text in (
                ("offline", _("Record study visits with or without a network.")),
                ("shield", _("Each answer is encrypted and saved as you give it.")),
                ("send", _("Signed visits are sent automatically when there is a network.")),
            ):
                paint_icon(painter, icon, QRect(x, y, px(22), px(22)), pale)
                height = text_size(text, "body", width - px(38))[1]
                write(
                    painter, QRect(x + px(38), y + 1, width - px(38), height), text, "body", pale, TOP | WRAP
                )
                y += height + px(24)
