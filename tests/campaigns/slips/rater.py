"""The rater at the window: finds a place for a slip, makes it with timed keys and clicks, and recovers."""

from dataclasses import dataclass, field

from PySide6.QtWidgets import QApplication, QDialog

from desktop import tasks
from desktop.context import OpenRequest
from desktop.form.guard import InputGuard
from desktop.shell.window import Window
from forms.answers import Key
from store.records import record_forms
from tests.campaigns.slips import rules
from tests.support.keyboard import SLOW, Hands, dialog, show


class NoOccasion(Exception):
    """The record has no place for this kind of slip."""


@dataclass
class Slip:
    focus: Key
    before: rules.State
    meant: set = field(default_factory=set)
    """The places that the rater meant to change."""
    expected: dict = field(default_factory=dict)
    """For some fields, the values that are right afterwards."""
    undone: set = field(default_factory=set)
    """The fields besides the focused one that a word's first keys may answer, if the form names them."""
    wrong: list = field(default_factory=list)
    """What the slip itself has seen go wrong."""
    written: str = ""
    """The prose that was typed."""
    done: list = field(default_factory=list)
    """The keys and clicks, for a fault's report."""


class Rater:
    """Between slips, the page's own functions move the focus. A slip is nothing but keys and clicks."""

    def __init__(self, site):
        self.site, self.window = site, Window(site.folder)
        # Painting after each key would double the time.
        self.window.setUpdatesEnabled(False)
        show(self.window).enter(site.session)
        self.hands, self.guard = Hands(self.window), InputGuard.of(self.window)
        self.record = self.rng = self.slip = None

    def close(self):
        self.window.close_anyway()
        self.window.deleteLater()
        tasks.wait(30)
        self.site.close()

    @property
    def page(self):
        """None while no record is open."""
        return self.window.workspace.visit

    @property
    def view(self):
        return self.page.pane.view

    @property
    def timers(self):
        return self.page.saving.modes[False].timers

    def open(self, record, rng):
        self.record, self.rng = record, rng
        self.window.workspace.open_record(OpenRequest(record))
        self.hands.handle()

    # Before a slip

    def go_to_any(self, suits=lambda field: True, *, rows=False, last=False, signed=False):
        """Puts the focus on a random field that suits, and returns its control.

        With `rows` it may also be a row, or the button that adds one. `last` asks for the end of a form.
        `signed` accepts a record that can only be read.
        """
        record = self.page.record.view
        if record.locked and not signed:
            raise NoOccasion
        places = []
        for name in (form.name for form in record.forms if form.deactivated is None):
            form, shown, found = record.study.forms[name], record.evaluation.shown, []
            for each in form.fields.values():
                numbers = record.evaluation.rows(name, each.repeat) if each.repeat else [0]
                found += [each.key(row) for row in numbers if not each.computed and shown(each.key(row))]
            places += [key for key in (found[-1:] if last else found) if suits(form.fields[key.variable])]
            for group in form.repeats.values() if rows else []:
                numbers = (0, *record.evaluation.rows(name, group.name))
                places += [group.key(row) for row in numbers if shown(group.key())] * 3
        if not places:
            raise NoOccasion
        # Each type of field gets the same share, though most fields are choices.
        by_type = {}
        for key in places:
            found = record.study.forms[key.form].fields.get(key.variable)
            by_type.setdefault(found and (found.type, found.spec.lines > 1), []).append(key)
        return self.go_to(self.rng.choice(self.rng.choice([places, *by_type.values()])))

    def go_to(self, key):
        self.page.go_to(key)
        self.hands.handle()
        if self.view.context.current != key:
            raise NoOccasion
        return self.view.control(key)

    def begin(self, key, *meant):
        """The slip begins here, with the focus on that field."""
        for timer in self.timers.values():
            timer.clock = lambda: self.hands.now / 1000
        self.guard.kept.clear()
        self.guard.end_stray_text()
        self.site.casebook.clock.move(minutes=1)
        self.slip = Slip(key, rules.state(self), set(meant))

    # A slip

    def at_once(self):
        """The time from one key of a sentence to the next, in milliseconds."""
        return self.rng.randint(80, 300)

    def press(self, name, after=SLOW):
        self.slip.done.append(f"+{after} {name}")
        self.hands.press(name, after=after)

    def write(self, text, after=SLOW, *, prose=True):
        self.slip.done.append(f"+{after} {text!r}")
        self.slip.written += f" {text}" * prose
        for place, character in enumerate(text):
            self.hands.write(character, after=self.at_once() if place else after)

    def hold(self, name):
        repeats, marked = self.rng.randint(2, 20), self.rng.random() < 0.5
        self.slip.done.append(f"{name!r} held for {repeats} {'marked' if marked else 'unmarked'} repeats")
        self.hands.hold(name, repeats, marked)

    def click(self, spot, after=SLOW, double=False):
        self.slip.done.append(f"+{after} {'double ' * double}click")
        self.hands.click(spot, after, double)

    # After a slip

    def look_up(self):
        """Closes what the slip has opened, and goes back into the record if the slip has left it."""
        self.hands.now += SLOW
        while popup := QApplication.activePopupWidget():
            popup.close()
        while opened := dialog():
            opened.done(QDialog.DialogCode.Rejected)
            self.hands.handle()
        if not self.page or self.page.record.id != self.record:
            self.open(self.record, self.rng)

    def recover(self):
        """Stops the timers, drops text that is not valid, and restores deactivated forms."""
        self.look_up()
        self.hands.now += SLOW
        for timer in self.timers.values():
            if timer.is_running:
                timer.toggle()
            timer.reset()
        if self.view:
            self.view.commit_text()
        self.look_up()
        self.page.saving.modes[False].pending_text.clear()
        self.page.saving.flush()
        for form in self.page.record.view.forms:
            if form.deactivated is not None:
                record_forms.restore(self.site.session, self.record, form.name)
        self.page.record.reload()
        self.hands.handle()
