"""The visit page as a person at the keyboard uses it."""

import time

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from desktop import tasks
from desktop.dialogs.safety.panel import AlertPanel
from desktop.visit.page import VisitPage
from forms.answers import Key
from forms.engine.examples import example_answers
from tests.support.keyboard import Keyboard, dialog, show
from tests.support.sites import PASSWORD, as_answers


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        # Unlike Qt's own wait, this lets a background task run.
        time.sleep(0.005)
        QApplication.processEvents()


class VisitKeys(Keyboard):
    """Wraps a page that is on screen. `choices` counts the single choices answered, and `interruptions`
    the times that an answer opened the alert panel.
    """

    def __init__(self, page):
        super().__init__(page)
        self.page, self.choices, self.interruptions = page, 0, 0

    @classmethod
    def open(cls, qtbot, session, record, provenance=None):
        page = VisitPage(session, record, provenance)
        qtbot.addWidget(page, before_close_func=lambda page: page.stop())
        show(page).setFocus()
        return cls(page)

    @property
    def view(self):
        return self.page.pane.view

    @property
    def record(self):
        return self.page.record.view

    @property
    def current(self):
        """The field that has the keyboard, as `form.variable`."""
        key = self.view and self.view.context.current
        return str(key) if key and self.view.control(key).isAncestorOf(self.target()) else None

    def said(self):
        return [remark.text for remark in self.view.control(self.view.context.current).parent().remarks]

    def go_to_form(self, name):
        names = [form.name for form in self.record.forms]
        distance = names.index(name) - names.index(self.page.pane.name)
        self.press(*["PgDown" if distance > 0 else "PgUp"] * abs(distance))

    def go_to(self, key):
        self.go_to_form(key.form)
        if self.current is None:
            self.press("Up")
        if key not in self.view.stops():
            self.go_to(Key(key.form, self.view.form.fields[key.variable].repeat, key.row))
            self.press("Return")
        stops = self.view.stops()
        distance = stops.index(key) - stops.index(self.view.context.current)
        self.press(*["Down" if distance > 0 else "Up"] * abs(distance))
        assert self.current == str(key)

    def enter(self, given):
        """Keys in these answers (by `Key` or `form.variable`), in the order of the forms.

        An alert that opens is put off until later. Rows are given by `ROW` at their key.
        """
        waiting = as_answers(given)
        for name in [form.name for form in self.record.forms if any(k.form == form.name for k in waiting)]:
            self.go_to_form(name)
            while self.page.pane.name == name and (key := self._next(waiting)):
                answer, view = waiting.pop(key), self.view
                if key.variable in view.form.repeats:
                    self.go_to(key._replace(row=0))
                    self.press("+")
                    continue
                self.go_to(key)
                self.choices += view.form.fields[key.variable].type in ("choice", "yesno")
                self.answer(view, answer)
                if isinstance(dialog(), AlertPanel):
                    self.interruptions += 1
                    self.press("Esc")
                if self.view is view:
                    assert key not in view.context.mode.pending_text, (key, view.remarks_at(key))
        return self

    def _next(self, waiting):
        evaluation = self.view.context.evaluation
        for stop in self.view.stops():
            keys = [stop]
            if (group := self.view.form.repeats.get(stop.variable)) and stop.row:
                keys = [each.key(stop.row) for each in group.fields if evaluation.shown(each.key(stop.row))]
            elif group:
                keys = [Key(*stop[:2], evaluation.next_row(*stop[:2]))]
            for key in keys:
                if key in waiting and waiting[key] != evaluation.answer(key):
                    return key
        return None

    def fill(self, given=None, seed=0):
        """Completes each active form with `given` and generated answers. Returns all that was keyed in."""
        given, keyed, done = as_answers(given or {}), {}, set()
        while forms := [f.name for f in self.record.forms if f.deactivated is None and f.name not in done]:
            name = forms[0]
            done.add(name)
            self.go_to_form(name)
            real = self.view.context.evaluation
            own = {key: answer for key, answer in given.items() if key.form == name}
            plan = type(real)(real.study, real.forms, real.context, real.answers | own)
            answers = own | dict(example_answers(plan, seed, forms=[name]))
            self.enter(answers)
            keyed |= answers
        return keyed

    def choose(self, text):
        """From the menu of all actions."""
        self.press("F9")
        menu = QApplication.activePopupWidget()
        (action,) = [each for each in menu.actions() if each.text().startswith(text)]
        while menu.activeAction() is not action:
            self.press("Down")
        self.press("Return")

    def offered(self):
        self.press("F9")
        texts = [each.text().partition("\t")[0] for each in QApplication.activePopupWidget().actions()]
        self.press("Esc")
        return [text for text in texts if text]

    def confirm(self, text):
        """Types into the open dialog, presses Enter, and waits for any work that this starts."""
        opened = dialog()
        self.write(text)
        self.press("Ctrl+Return" if isinstance(opened, AlertPanel) else "Return")
        wait_until(lambda: not tasks.busy() and not getattr(opened, "working", False))
        QTest.qWait(0)

    def pick_recency(self, choice, recent):
        while self.target() is not choice.yes:
            self.press("Tab")
        self.press(*([] if recent else ["Down"]), "Space")

    def acknowledge(self, action="Seen by the site's psychiatrist.", recent=True):
        """Closes the panel afterwards, if it stays open to say that a report is due."""
        self.press("F8")
        panel = dialog()
        self.write(action)
        if panel.recency.isVisible():
            self.pick_recency(panel.recency, recent)
        self.press("Ctrl+Return")
        if dialog():
            assert not panel.error.text()
            self.press("Esc")

    def sign(self, password=PASSWORD):
        if any(alert.open for alert in self.record.alerts):
            self.acknowledge()
        self.press("Ctrl+Return")
        assert not dialog().obstacles, [each.message for each in dialog().obstacles]
        self.confirm(password)
