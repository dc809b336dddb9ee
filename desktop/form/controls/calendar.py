"""A calendar that drops down from a date's editor."""

from datetime import date

from PySide6.QtCore import QDate, QLocale, QPoint, Qt, Signal
from PySide6.QtGui import QPalette, QTextCharFormat
from PySide6.QtWidgets import QCalendarWidget, QFrame, QToolButton, QWidget

from desktop.appearance import theme
from desktop.appearance.icons import icon
from desktop.widgets.layout import column
from forms.dates import PartialDate
from forms.i18n import _, language


class CalendarPopup(QFrame):
    """The arrow keys, PgUp and PgDn move. Enter or a click picks, and Esc closes."""

    picked = Signal(str)

    def __init__(self, editor: QWidget, shown: date, latest: date | None) -> None:
        super().__init__(editor, Qt.WindowType.Popup)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setFrameShape(QFrame.Shape.Box)
        self.calendar = calendar = QCalendarWidget()
        calendar.setAccessibleName(_("Calendar"))
        calendar.setLocale(QLocale(language()))
        calendar.setVerticalHeaderFormat(QCalendarWidget.VerticalHeaderFormat.NoVerticalHeader)
        calendar.setDateEditEnabled(False)
        if latest:
            calendar.setMaximumDate(QDate(latest.year, latest.month, latest.day))
        calendar.setSelectedDate(QDate(shown.year, shown.month, shown.day))
        calendar.setFixedSize(theme.px(336), theme.px(290))
        calendar.clicked.connect(self._pick)
        calendar.activated.connect(self._pick)
        self._take_colours()
        column(calendar, margin=4, on=self)
        self._open_at(editor)

    def _take_colours(self) -> None:
        c, palette = theme.colours(), self.palette()
        palette.setColor(QPalette.ColorRole.Window, c.surface)
        palette.setColor(QPalette.ColorRole.WindowText, c.border)
        palette.setColor(QPalette.ColorGroup.Disabled, QPalette.ColorRole.Text, c.border)
        self.setPalette(palette)
        # Qt would write weekends in its own red.
        for day in (Qt.DayOfWeek.Saturday, Qt.DayOfWeek.Sunday):
            self.calendar.setWeekdayTextFormat(day, QTextCharFormat())
        if bar := self.calendar.findChild(QWidget, "qt_calendar_navigationbar"):
            palette.setColor(QPalette.ColorRole.Highlight, c.surface)
            palette.setColor(QPalette.ColorRole.HighlightedText, c.text)
            palette.setColor(QPalette.ColorRole.WindowText, c.text)
            bar.setPalette(palette)
            bar.setMinimumHeight(theme.control_height())
        for name, shape in (("qt_calendar_prevmonth", "left"), ("qt_calendar_nextmonth", "right")):
            if button := self.calendar.findChild(QToolButton, name):
                button.setIcon(icon(shape))
                button.setMinimumSize(theme.control_height(), theme.control_height())

    def _open_at(self, editor: QWidget) -> None:
        self.adjustSize()
        room, corner = editor.screen().availableGeometry(), editor.mapToGlobal(QPoint())
        y = corner.y() + editor.height()
        if y + self.height() > room.bottom():
            y = max(corner.y() - self.height(), room.top())
        self.move(max(min(corner.x(), room.right() - self.width()), room.left()), y)
        self.show()
        self.calendar.setFocus()

    def _pick(self, day: QDate) -> None:
        if self.isVisible():
            self.close()
            self.picked.emit(day.toString(Qt.DateFormat.ISODate))


def date_in_words(day: PartialDate) -> str:
    names = QLocale(language())
    month = names.standaloneMonthName(day.month) if day.month else ""
    if not day.day:
        return f"{month} {day.year}".strip()
    weekday = names.dayName(date(*day).isoweekday())
    return _("{weekday}, {day} {month} {year}").format(
        weekday=weekday, day=day.day, month=month, year=day.year
    )
