"""The banner above the demo's window. It shows the password and a switch that turns the network off."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QKeySequence, QPainter, QPaintEvent, QShortcut
from PySide6.QtWidgets import QCheckBox, QSizePolicy, QWidget

from desktop.appearance import theme
from desktop.appearance.painting import tooltip
from desktop.shell.window import Window
from desktop.widgets.buttons import Button
from desktop.widgets.labels import Badge, Label
from desktop.widgets.layout import add, row
from forms.i18n import _
from store.casebook import Session
from sync.http.network import Network


class _Strip(QWidget):
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colours().sunken)
            painter.fillRect(0, self.height() - 1, self.width(), 1, theme.colours().line)


def demo_window(
    session: Session, network: Network, password: str, hub_url: str, monitor: str
) -> tuple[Window, QCheckBox]:
    """Return the demo's window, already unlocked, and its network switch."""
    window, strip = Window(session.casebook.folder), _Strip()
    switch = QCheckBox(_("Network (F12)"))
    switch.setChecked(True)
    switch.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def plug(plugged: bool) -> None:
        network.plugged = plugged
        if window.background:
            window.background.wake(now=True)

    switch.toggled.connect(plug)
    QShortcut(QKeySequence("F12"), window).activated.connect(switch.toggle)
    text = _("Made-up data, gone when you close. User name: {user}   Password: {password}")
    words = Label(text.format(user=session.person.user, password=password))
    words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    pages = Button(
        _("The hub's pages (user: {user})").format(user=monitor),
        lambda: QDesktopServices.openUrl(QUrl(hub_url)),
        "quiet",
    )
    pages.setToolTip(tooltip(hub_url))
    layout = row(Badge(_("Demo"), "accent"), gap=12, on=strip)
    layout.addWidget(words, 1)
    add(layout, pages, switch).setContentsMargins(12, 0, theme.MARGIN, 1)
    window.add_strip(strip)
    window.enter(session, network)
    return window, switch
