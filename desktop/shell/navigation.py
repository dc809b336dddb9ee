"""The side bar, and the top bar that shows the delivery status."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QRect, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.logo import Logo
from desktop.appearance.painting import box, elided, text_width, tooltip, write
from desktop.context import PageContext
from desktop.dialogs.studies import StudiesDialog
from desktop.phrases import delivery_look
from desktop.widgets.buttons import Button
from desktop.widgets.labels import Label, badge_size, paint_badge
from desktop.widgets.layout import STRETCH, Rule, add, column, row
from forms.i18n import _
from store.roles import Right

_WIDTH, _NARROW_WIDTH = 208, 44


class _SideBarButton(Button):
    def __init__(self, text: str, icon: str, on_click: Callable[[], object], keys: str) -> None:
        super().__init__(text, on_click, "quiet", icon)
        self._count: tuple[str, theme.Tone] = ("", "muted")
        self.setToolTip(tooltip(f"{text} ({keys})"))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_count(self, count: int, tone: theme.Tone) -> None:
        self._count = (str(count) if count else "", tone)
        self.setAccessibleDescription(_("Waiting: {count}").format(count=count) if count else "")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        c, px, (count, tone) = theme.colours(), theme.px, self._count
        current = self.isChecked()
        fill = c.accent_wash if current else c.sunken if self.underMouse() else None
        with QPainter(self) as painter:
            box(painter, self.rect(), fill, c.accent if self.hasFocus() else None, 2)
            if current:
                box(painter, QRect(2, px(9), 3, self.height() - px(18)), c.accent, radius=1.5)
            ink = c.accent if current else c.ink(tone) if count else c.muted
            paint_icon(painter, self._icon, QRect(px(12), 0, px(20), self.height()), ink)
            if self.width() <= px(_NARROW_WIDTH):
                if count:
                    dot = QRect(self.width() - px(13), px(4), px(9), px(9))
                    box(painter, dot, c.ink(tone), radius=dot.height() / 2)
                return
            size = badge_size(count) if count else QSize(0, 0)
            room = QRect(px(44), 0, self.width() - px(50) - size.width(), self.height())
            role: theme.Role = "strong" if current else "body"
            write(painter, room, elided(self.text(), role, room.width()), role, ink if current else c.text)
            if count:
                place = QRect(room.right(), (self.height() - size.height()) // 2, size.width(), size.height())
                paint_badge(painter, place, count, tone)


class _PageButton(_SideBarButton):
    """It is checked while its page is shown."""

    def __init__(self, text: str, icon: str, show: Callable[[], object], keys: str) -> None:
        super().__init__(text, icon, show, keys)
        self.setCheckable(True)
        # Assistive software toggles a checkable button without clicking it.
        self.toggled.connect(lambda _checked: show())

    def nextCheckState(self) -> None:
        """A click only asks for the page."""

    def mark(self, current: bool) -> None:
        with QSignalBlocker(self):
            self.setChecked(current)


class SideBar(QWidget):
    """`pages` gives each page's title and icon by its name."""

    def __init__(self, context: PageContext, pages: dict[str, tuple[str, str]]) -> None:
        super().__init__()
        self.setAccessibleName(_("Pages"))
        self.entries = {
            name: _PageButton(
                title, icon, partial(context.page_wanted.emit, name), _("Ctrl+{key}").format(key=place)
            )
            for place, (name, (title, icon)) in enumerate(pages.items(), 1)
        }
        person = context.session.person
        roles = ", ".join(sorted(role.label for role in person.roles))
        self._texts = [Label("Visitbook", "heading"), Label(person.name, "strong", wrap=True)]
        self._texts[1].setToolTip(tooltip(roles))
        self._texts[1].setContentsMargins(12, 8, 0, 2)
        brand = row(Logo(30), self._texts[0], STRETCH, gap=10)
        brand.setContentsMargins(7, 2, 0, 14)
        layout = column(brand, *self.entries.values(), STRETCH, gap=2, margin=12, on=self)
        add(
            layout,
            _SideBarButton(_("Keys"), "keyboard", context.keys_wanted.emit, "F1"),
            4,
            Rule(),
            self._texts[1],
        )
        add(layout, _SideBarButton(_("Lock or switch user"), "lock", context.lock_wanted.emit, "Ctrl+L"))
        self._background = context.background
        self._background.status_changed.connect(self._count_waiting)
        self._count_waiting()

    def _count_waiting(self) -> None:
        status = self._background.status
        self.entries["outbox"].set_count(status.backlog.records, delivery_look(status)[0])

    def mark(self, name: str) -> None:
        for each, entry in self.entries.items():
            entry.mark(each == name)

    def fit(self, window_width: int) -> None:
        """In a narrow window, or with large text, only the icons are left."""
        wide = window_width >= theme.px(1180)
        self.setFixedWidth(theme.px(_WIDTH if wide else _NARROW_WIDTH) + (8 if wide else 24))
        for text in self._texts:
            text.setVisible(wide)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colours().surface)
            painter.fillRect(self.width() - 1, 0, 1, self.height(), theme.colours().line)


class _DeliveryButton(Button):
    def __init__(self, context: PageContext) -> None:
        super().__init__("", lambda: context.page_wanted.emit("outbox"))
        self._background = context.background
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self._background.status_changed.connect(self._show_status)
        self._show_status()

    def _show_status(self) -> None:
        self.setText(self._background.status.headline)
        self.setToolTip(tooltip(self._background.status.detail))
        self.setAccessibleDescription(self._background.status.detail)
        self.updateGeometry()
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(text_width(self.text(), "strong") + theme.px(54), theme.px(32))

    def minimumSizeHint(self) -> QSize:
        return QSize(theme.px(120), theme.px(32))

    def paintEvent(self, event: QPaintEvent) -> None:
        c, px, (tone, icon) = theme.colours(), theme.px, delivery_look(self._background.status)
        edge = c.accent if self.hasFocus() else c.outline(tone)
        with QPainter(self) as painter:
            box(painter, self.rect(), c.wash(tone), edge, 3 if self.hasFocus() else 1, self.height() / 2)
            paint_icon(painter, icon, QRect(px(12), 0, px(18), self.height()), c.ink(tone))
            room = self.rect().adjusted(px(38), 0, -px(12), 0)
            write(painter, room, elided(self.text(), "strong", room.width()), "strong", c.ink(tone))


class TopBar(QWidget):
    def __init__(self, context: PageContext) -> None:
        super().__init__()
        self.delivery = _DeliveryButton(context)
        self._casebook, self._place = context.casebook, Label("", "body", "muted")
        self._place.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._context = context
        self.studies = Button("", lambda: StudiesDialog(self, context).open(), "quiet", "book")
        layout = row(on=self)
        layout.addWidget(self._place, 1)
        layout.addWidget(self.studies)
        layout.addWidget(self.delivery, 0, Qt.AlignmentFlag.AlignRight)
        layout.setContentsMargins(theme.MARGIN, 10, theme.MARGIN, 11)

    def refresh(self) -> None:
        text = _("{study} · Site {site}")
        self._place.setText(text.format(study=self._casebook.study().spec.title, site=self._casebook.site))
        others = self._context.studies.others
        self._place.set_role(*(("heading", "plain") if others else ("body", "muted")))
        alerted = next((each for each in others if each.has_alerts), None)
        self.studies.setText(_("Alert in {study}").format(study=alerted.title) if alerted else _("Studies"))
        self.studies.set_look(*(("danger", "bell") if alerted else ("quiet", "book")))
        self.studies.setVisible(bool(others) or self._context.session.may(Right.ADMINISTER))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colours().surface)
            painter.fillRect(0, self.height() - 1, self.width(), 1, theme.colours().line)
