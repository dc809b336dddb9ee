"""The kinds of slip. Each finds its place, says what the rater meant, and does something else."""

from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from desktop.form.controls.choices import ChoiceControl
from desktop.form.controls.factory import is_long_list
from desktop.form.controls.rows import AddRowControl
from forms.answers import Answer
from forms.spec.expression_types import number_text
from tests.campaigns.slips.rater import NoOccasion
from tests.support.keyboard import SLOW, dialog

# Many begin with a key that is an answer somewhere: N, Y, a to d, T for today, or a digit.
SENTENCES = (
    "Denies any plan",
    "Notified duty psychiatrist",
    "no change since May",
    "Not asked today.",
    "yes, at night",
    "Yawns and looks away",
    "bad week at home",
    "a carer was present",
    "could not say why",
    "tired after lunch",
    "Wife says 2 or 3 falls",
    "2 falls last month",
    "1 dose was left out",
    "Unsure? Ask again",
)
STRAY = ("Esc", "Return", "Tab")


def is_choice(field):
    return field.type in ("choice", "yesno") and not is_long_list(field)


def is_prose(field):
    return field.type == "text" and not field.spec.pattern and field.spec.max_length >= 200


def sentence(rater):
    return rater.rng.choice(SENTENCES)


def key_for(rater, control, code=None):
    """The keys that pick an option."""
    cap = control.keys.caps[code or rater.rng.choice(list(control.field.choices))].lower()
    return cap + "\n" * control.keys.waits_for_enter(cap)


def type_on(rater):
    """Types a sentence without a pause before it, sometimes with a stray key in the middle."""
    text = sentence(rater)
    cut = rater.rng.choice([len(text), rater.rng.randrange(2, len(text))])
    rater.write(text[:cut], rater.at_once())
    if text[cut:]:
        rater.press(rater.rng.choice(STRAY), rater.at_once())
        rater.write(text[cut:], rater.at_once())


# Prose


def prose_in_the_wrong_place(rater):
    control = rater.go_to_any(rows=True, signed=True)
    rater.begin(control.key)
    rater.write(sentence(rater))
    field = getattr(control, "field", None)
    # In a single line of text, Enter would make it the next kind of slip.
    if rater.rng.random() < 0.5 and not (field and field.type == "text" and field.spec.lines == 1):
        rater.write("\n" + sentence(rater), rater.at_once())


def second_line(rater):
    key = rater.go_to_any(is_prose).key
    rater.begin(key, key)
    rater.write(f"{sentence(rater)}\n{sentence(rater)}")


# Dialogs


def typing_on_into_a_dialog(rater):
    """An answer raises an alert, or a function key is hit, and the rater types on for the form."""
    if rater.rng.random() < 0.5 and (found := _urgent_answer(rater)):
        control, code = found
        rater.begin(control.key, control.key)
        rater.write(key_for(rater, control, code), prose=False)
    else:
        key = rater.go_to_any().key
        rater.begin(key)
        rater.press(rater.rng.choice(["F1", "F2", "F3", "F7", "F9", "F10", "F12", "Ctrl+Return"]))
    if not (dialog() or QApplication.activePopupWidget()):
        raise NoOccasion
    rater.write(sentence(rater), rater.rng.choice([rater.at_once(), SLOW]))


def _urgent_answer(rater):
    """Goes to a choice that has an option that raises an urgent alert. Returns its control and that code."""
    record = rater.page.record.view
    real = record.evaluation
    trial = type(real)(real.study, real.forms, real.context, real.answers)
    fields = [each for name in real.forms for each in real.study.forms[name].fields.values()]
    for field in rater.rng.sample(fields, len(fields)) if not record.locked else []:
        key = field.key()
        if (
            field.repeat
            or field.computed
            or not is_choice(field)
            or not real.shown(key)
            or real.alerts_at(key)
        ):
            continue
        for code in field.choices:
            trial.change(key, Answer(code))
            if any(alert.rule.level == "urgent" for alert in trial.alerts_at(key)):
                return rater.go_to(key), code
        trial.change(key, real.answers.get(key))
    return None


def typing_on_out_of_a_dialog(rater):
    """The rater takes Enter for a new line, but it closes the dialog."""
    if rater.page.record.view.locked:
        key = rater.go_to_any(signed=True).key
        rater.begin(key, ("amendment", ""))
        rater.press("Ctrl+Return")
    elif (opener := rater.rng.choice(["F2", "F7", "?"])) == "?":
        key = rater.go_to_any(lambda field: field.exceptional and field.type != "text").key
        rater.begin(key, key)
        rater.press("?")
        rater.press("1")
    else:
        key = rater.go_to_any().key
        rater.begin(key, ("note", key), ("deactivated", key.form))
        rater.press(opener)
    if not dialog():
        raise NoOccasion
    rater.write(sentence(rater) + "\n")
    type_on(rater)


def typing_in_the_alert_panel(rater):
    if not any(alert.open for alert in rater.page.record.view.alerts):
        raise NoOccasion
    key = rater.go_to_any().key
    rater.begin(key, *(("action", alert.id) for alert in rater.page.record.view.alerts))
    for alert in rater.page.record.view.alerts:
        if alert.recent_by_dates is False:
            # The event is dated long ago, so the acknowledgement that the rater means ends its clock.
            rater.slip.before.deadlines.pop((alert.key, alert.message), None)
    rater.press("F8")
    rater.write(sentence(rater))
    rater.press("Ctrl+Return", rater.at_once())
    type_on(rater)
    rater.press("Ctrl+Return", rater.at_once())


# Keys


def held_key(rater):
    if rater.rng.random() < 0.5:
        control = rater.go_to_any(is_choice)
        rater.begin(control.key)
        rater.hold(key_for(rater, control)[0])
    else:
        rater.begin(rater.go_to_any(rows=True).key)
        rater.hold(rater.rng.choice([*STRAY, "Backspace", "Del", "Down", " ", "1", "y"]))


def doubled_last_key(rater):
    control = rater.go_to_any(is_choice, last=True)
    if rater.view.after(control.key):
        raise NoOccasion
    keys = key_for(rater, control)
    rater.begin(control.key, control.key)
    rater.write(keys, prose=False)
    if rater.view and rater.view.after(control.key):
        # The answer has brought up another field, so it was not the last.
        raise NoOccasion
    rater.write(keys[-1], rater.at_once(), prose=False)


def stray_key(rater):
    """Esc, Enter or Tab, once or twice: at rest, or straight after an answer."""
    if rater.rng.random() < 0.5:
        rater.begin(rater.go_to_any(rows=True).key)
        after = SLOW
    else:
        control = rater.go_to_any(is_choice)
        rater.begin(control.key, control.key)
        rater.write(key_for(rater, control), prose=False)
        if rater.page and rater.view and rater.view.context.current:
            rater.slip.focus = rater.view.context.current
        after = rater.at_once()
    rater.press(name := rater.rng.choice(STRAY), after)
    if rater.rng.random() < 0.3:
        rater.press(name, rater.at_once())


def stray_key_in_a_sentence(rater):
    key, text = rater.go_to_any(is_prose).key, sentence(rater)
    cut = rater.rng.randrange(2, len(text))
    rater.begin(key, key)
    rater.write(text[:cut])
    rater.press(rater.rng.choice(STRAY), rater.at_once())
    rater.write(text[cut:], rater.at_once())


def escape_after_a_description(rater):
    key = rater.go_to_any(is_prose).key
    rater.begin(key, key)
    rater.write(sentence(rater))
    rater.page.saving.flush()
    rater.press("Esc")
    if rater.rng.random() < 0.5:
        rater.press("Esc", rater.rng.choice([rater.at_once(), SLOW]))


def escape_and_typing_on(rater):
    """Esc closes the record, and the rater does not see it."""
    rater.begin(rater.go_to_any().key)
    rater.press("Esc")
    rater.write(sentence(rater) + "\n" + sentence(rater), rater.rng.choice([rater.at_once(), SLOW]))


def out_of_range(rater):
    """A value that is too large, and then the right one, whether or not the rater has heard the beep."""
    rng, after = rater.rng, rater.rng.choice([rater.at_once(), rater.rng.randint(300, 1000), SLOW])
    control = rater.go_to_any(
        lambda field: field.numeric and (is_choice(field) or (not field.choices and field.spec.max))
    )
    if isinstance(control, ChoiceControl):
        right = rng.choice(list(control.field.choices))
        unused = [
            key for key in "56789" if not control.keys.code(key) and not control.keys.waits_for_enter(key)
        ]
        if not unused:
            raise NoOccasion
        wrong, correction = rng.choice(unused), key_for(rater, control, right)
    else:
        right, onward = number_text(control.field.spec.max), rng.choice(["Return", "Tab"])
        wrong, correction = f"{int(control.field.spec.max) + 1}0", right
    rater.begin(control.key, control.key)
    rater.write(wrong, prose=False)
    if isinstance(control, ChoiceControl):
        # A key that comes before the typing has paused is not taken, and the form says so.
        earlier = [str(rater.slip.before.places.get(control.key, ""))] * (after < SLOW)
        rater.slip.expected[control.key] = [right, *earlier]
        rater.write(correction, after, prose=False)
    else:
        rater.slip.expected[control.key] = [right]
        rater.press(onward, rater.at_once())
        rater.write(correction, after, prose=False)
        rater.press(onward, rater.at_once())


# Clicks


def scroll(rater, control):
    """Leaves the control where it is, or scrolls until it is in the bottom row."""
    viewport, bar = rater.view.viewport(), rater.view.verticalScrollBar()
    if rater.rng.random() < 0.6:
        below = viewport.height() - control.mapTo(viewport, QPoint(0, control.height())).y()
        bar.setValue(bar.value() - below + rater.rng.randint(2, 30))


def spot_of(rater, control, point):
    if not control.visibleRegion().contains(point):
        raise NoOccasion
    return rater.hands.spot(control, point)


def _click_twice(rater, spot):
    if rater.rng.random() < 0.3:
        rater.click(spot, double=True)
    else:
        rater.click(spot)
        rater.click(spot, rater.rng.randint(400, 1500))


def second_click(rater):
    """On an option, a row or the button that adds one."""
    control = rater.go_to_any(lambda field: field.choices and not is_long_list(field), rows=True)
    scroll(rater, control)
    place = control.rect()
    if isinstance(control, ChoiceControl):
        place = control.place_of(rater.rng.choice(list(control.options)))
    spot = spot_of(rater, control, place.center())
    rater.begin(control.key, *[control.key] * (not isinstance(control, AddRowControl)))
    _click_twice(rater, spot)


def second_click_on_a_button(rater):
    """The first click closes a dialog or begins the next form, so a field comes under the pointer."""
    if rater.rng.random() < 0.5:
        key = rater.go_to_any().key
        rater.begin(key)
        rater.press(rater.rng.choice(["F2", "F3", "F7"]))
        button = dialog() and dialog().cancel_button
    else:
        key = rater.go_to_any(last=True).key
        rater.begin(key)
        rater.press("Tab")
        button = rater.page.pane.end.button
    rater.hands.handle()
    if not button or not button.isVisible():
        raise NoOccasion
    _click_twice(rater, rater.hands.spot(button))


def corrected_click(rater):
    """A click on one option, and then one on the place where another was."""
    control = rater.go_to_any(lambda field: is_choice(field) and len(field.choices) > 1)
    scroll(rater, control)
    codes = rater.rng.sample(list(control.options), 2)
    first, second = (spot_of(rater, control, control.place_of(code).center()) for code in codes)
    key = control.key
    rater.begin(key, key)
    rater.click(first)
    rater.slip.expected[key] = [codes[0] if dialog() else codes[1]]
    rater.click(second, rater.rng.randint(300, 1500))


# Timers


def slip_during_a_timed_test(rater):
    control = rater.go_to_any(lambda field: field.spec.countdown)
    rater.begin(control.key)
    spot = spot_of(rater, control, control.timer.geometry().center())
    rater.slip.before.timers.add(control.key)
    match rater.rng.choice(["click", "hold", "prose", "key"]):
        case "click":
            _click_twice(rater, spot)
        case "hold":
            rater.hold(" ")
        case "prose":
            rater.press("Space")
            rater.write(sentence(rater))
        case "key":
            rater.press("Space")
            rater.press(rater.rng.choice(STRAY))


KINDS = {
    "prose in the wrong place": prose_in_the_wrong_place,
    "a second line": second_line,
    "typing on into a dialog": typing_on_into_a_dialog,
    "typing on out of a dialog": typing_on_out_of_a_dialog,
    "typing in the alert panel": typing_in_the_alert_panel,
    "a held key": held_key,
    "a doubled last key": doubled_last_key,
    "a stray key": stray_key,
    "a stray key in a sentence": stray_key_in_a_sentence,
    "Esc after a description": escape_after_a_description,
    "Esc and typing on": escape_and_typing_on,
    "a value out of range": out_of_range,
    "a second click": second_click,
    "a second click on a button": second_click_on_a_button,
    "a corrected click": corrected_click,
    "a slip during a timed test": slip_during_a_timed_test,
}
