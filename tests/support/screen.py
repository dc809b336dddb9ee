"""The real window, used as a person without a mouse would use it."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QWidget

from desktop import tasks
from desktop.appearance.style import apply_theme
from desktop.demo.keyboard import wait_until
from desktop.shell.window import Window
from desktop.widgets.painted_list import LinkList
from desktop.widgets.table import Table
from forms import i18n
from tests.support.keyboard import Keyboard, dialog, show
from tests.support.sites import PASSWORD, USER

_MOST_TABS = 80


def name_of(control):
    """As a screen reader would say it."""
    return control.accessibleName() or (control.text() if isinstance(control, QAbstractButton) else "")


class Screen:
    def __init__(self, folder):
        self.window = Window(folder)
        # Painting after each key would double the tests' time. `window.grab()` still paints.
        self.window.setUpdatesEnabled(False)
        show(self.window)
        self.keys = Keyboard(self.window)

    @property
    def page(self):
        return self.window.workspace.page

    @property
    def visit(self):
        return self.window.workspace.visit

    @property
    def session(self):
        return self.window.workspace.context.session

    def press(self, *names):
        for name in names:
            self.keys.press(name)
            wait_until(lambda: not tasks.busy())

    def write(self, text):
        self.keys.write(text)

    def reach(self, name):
        """Tabs to the control whose accessible name starts so."""
        for _tab in range(_MOST_TABS):
            if name_of(self.keys.target()).startswith(name):
                return self.keys.target()
            self.keys.press("Tab")
        raise AssertionError(f"Tab does not reach “{name}” in:\n{self.text()}")

    def push(self, name):
        self.reach(name)
        self.press("Space")

    def fill(self, name, text):
        self.reach(name)
        self.press("Ctrl+A", "Del")
        self.write(str(text))

    def select(self, name, option):
        control = self.reach(name)
        assert isinstance(control, QComboBox)
        self.press("Home")
        for _step in range(control.count()):
            if control.currentText().startswith(option):
                return
            self.press("Down")
        raise AssertionError(f"“{name}” has no option “{option}”")

    def choose(self, name, text, key="Return"):
        """Goes to the table's first row that holds the text."""
        table = self.reach(name)
        place = next(place for place, cells in enumerate(_rows(table)) if text in cells)
        self.press("Ctrl+Home", *["Down"] * place, *([key] if key else []))

    def unlock(self, user=USER, password=PASSWORD):
        self.fill("User name", user)
        self.press("Return")
        self.write(password)
        self.press("Return")
        return self

    def go(self, page):
        self.window.workspace.context.page_wanted.emit(page)
        wait_until(lambda: not tasks.busy())

    def shown(self, kind=QWidget):
        top = dialog() or self.window
        return [each for each in top.findChildren(kind) if each.isVisible() and each.window() is top]

    def text(self):
        """All that can be read in the dialog that has the keyboard, or else in the window."""
        texts = [each.text() for kind in (QLabel, QAbstractButton) for each in self.shown(kind)]
        texts += [each.spoken(row) for each in self.shown(LinkList) for row in each.rows]
        return "\n".join(texts + [line for table in self.shown(Table) for line in _rows(table)])

    def wait_for(self, text):
        try:
            wait_until(lambda: text in self.text(), 20)
        except TimeoutError:
            raise AssertionError(f"“{text}” did not appear in:\n{self.text()}") from None


def _rows(table):
    model = table.model()
    return [
        " | ".join(
            model.index(row, column).data(Qt.ItemDataRole.AccessibleTextRole)
            for column in range(model.columnCount())
        )
        for row in range(model.rowCount())
    ]


@pytest.fixture
def open_window(qapp, qtbot):
    """Opens windows on data folders, and closes them afterwards."""
    opened = []

    def open_on(folder):
        opened.append(Screen(folder))
        return opened[-1]

    yield open_on
    for each in opened:
        each.window.close_anyway()
        each.window.deleteLater()
    wait_until(lambda: not tasks.busy())
    i18n.set_language("en")
    apply_theme("light", 1.0)


@pytest.fixture
def screen(site, open_window):
    """Unlocked, at home."""
    return open_window(site.folder).unlock()
