"""What no slip may do. Answers, half-typed text and deadlines are read from the casebook."""

import re
from typing import NamedTuple

from PySide6.QtWidgets import QDialog, QLineEdit, QPlainTextEdit

from desktop.form.controls.factory import is_long_list
from forms.answers import Key
from store import logs
from store.records import autosave


class Entry(NamedTuple):
    answer: object = None
    typed: str | None = None
    """Text that is not an answer yet."""

    def __str__(self):
        stored = self.answer and (self.answer.value or self.answer.reason)
        return (stored or "") if self.typed is None else self.typed


class State(NamedTuple):
    places: dict
    """An `Entry` for each field, by its key. Notes and all else that the record holds have other names."""
    deadlines: dict
    holding: set
    """The alerts that the answers still give."""
    timers: set
    """The fields whose timer is running."""


def state(rater):
    session, timers = rater.site.session, set()
    if rater.page:
        rater.page.saving.flush()
        timers = set(rater.page.saving.modes[False].running_timers())
    view, typed = rater.site.view(rater.record), autosave.kept(session, rater.record)
    answers = view.evaluation.answers
    places = {key: Entry(answers.get(key), typed.get(key)) for key in [*answers, *typed]}
    places |= {("note", key): note.text for key, note in view.notes.items()}
    places |= {("deactivated", form.name): form.deactivated for form in view.forms}
    places |= {("action", alert.id): alert.action for alert in view.alerts}
    places |= {("log", each.form): each.statement for each in logs.lists(session, rater.record)}
    places |= {("amendment", ""): view.amendment, ("signature", ""): view.revision}
    deadlines = {}
    for alert in view.alerts:
        if alert.report_by and alert.holds:
            deadlines[alert.key, alert.message] = alert.report_by
    holding = {(alert.key, alert.message) for alert in view.alerts if alert.holds}
    return State({place: held for place, held in places.items() if held}, deadlines, holding, timers)


def harm(rater, slip, noted):
    """Returns a sentence for each rule that the slip has broken. `noted` counts what the rules met."""
    study, before, after = rater.site.casebook.study(), slip.before, state(rater)
    changed = _changed(study, before, after)
    unmeant = changed - slip.meant
    ran_on = {place for place in unmeant - {slip.focus} if _is_next_text(study, slip, place)}
    found = slip.wrong + [
        f"{place} was changed to {str(after.places.get(place, ''))!r}"
        for place in sorted(unmeant - {slip.focus} - ran_on - slip.undone, key=str)
    ]
    for key, right in slip.expected.items():
        if (value := str(after.places.get(key, ""))) not in right:
            found.append(f"{key} is {value!r}, not one of {right}")
    found += _lost_text(rater, slip, [after.places.get(place, "") for place in changed])
    found += [f"the timer of {key} was stopped" for key in before.timers - after.timers]
    if unmeant and not found:
        rater.look_up()
        rater.press("Ctrl+Z")
        after = state(rater)
        left = _changed(study, before, after) - slip.meant
        found += [f"one key did not undo {place}: {str(after.places.get(place, ''))!r}" for place in left]
    for alert, deadline in before.deadlines.items():
        # An answer that the rater meant to change may end its alert.
        if after.deadlines.get(alert) != deadline and (alert in after.holding or not changed & slip.meant):
            found.append(f"the clock of “{alert[1]}” was stopped or set anew")
    noted["undone by one key"] += bool(unmeant)
    noted["ran on into the next typed field"] += bool(ran_on)
    noted["a number answered several items"] += len(unmeant & slip.undone) > 0
    noted["with prose"] += bool(slip.written)
    noted["under a reporting clock"] += bool(before.deadlines)
    noted["under a timer"] += bool(before.timers)
    return found


def _field(study, place):
    return study.forms[place.form].fields.get(place.variable) if isinstance(place, Key) else None


def _changed(study, before, after):
    """Opening a form or adding a row fills in its date and rater, which is not the slip's doing."""

    def is_default(place):
        field = _field(study, place)
        return field and field.prefilled and place not in before.places and after.places[place].typed is None

    places = before.places.keys() | after.places.keys()
    changed = {each for each in places if before.places.get(each) != after.places.get(each)}
    # Closing a record ends an amendment that has changed nothing, and a changed finding needs a new action.
    changed -= {each for each in changed - after.places.keys() if each[0] in ("amendment", "action")}
    # A new row belongs to the button that adds it.
    return {
        each._replace(row=0) if isinstance(each, Key) and not _field(study, each) else each
        for each in changed
        if not is_default(each)
    }


def _is_next_text(study, slip, place):
    """Text, then Enter or Tab, then more typing is also how two typed fields are filled in on purpose."""
    left, reached = _field(study, slip.focus), _field(study, place)
    return left and reached and left.type == "text" and (not reached.choices or is_long_list(reached))


def _lost_text(rater, slip, changed):
    """Each word must be in the record, in an open dialog, or set aside in the casebook."""
    dialogs = [each for each in rater.window.findChildren(QDialog) if each.isVisible()]
    boxes = [box.toPlainText() for each in dialogs for box in each.findChildren(QPlainTextEdit)]
    boxes += [box.text() for each in dialogs for box in each.findChildren(QLineEdit)]
    kept = " ".join([*map(str, changed), *boxes, *autosave.texts_set_aside(rater.site.session, rater.record)])
    earlier = slip.before.places.get(slip.focus) if slip.focus in slip.meant else None
    field = _field(rater.site.casebook.study(), slip.focus)
    # Typing replaces a single line of text, and adds to a description.
    wanted = slip.written + (f" {earlier}" if earlier and changed and field and field.spec.lines > 1 else "")
    if any(each.endswith("Ctrl+Return") for each in slip.done[:1]) and ("amendment", "") not in slip.meant:
        # What follows the key for signing may be a password, and must not be kept.
        return ["a possible password was kept"] if rater.guard.kept.texts() else []
    lost = [word for word in re.findall(r"\w+", wanted) if word not in kept]
    return [f"the words {lost} are lost"] if lost else []
