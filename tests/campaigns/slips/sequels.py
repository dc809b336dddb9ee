"""Slips whose harm shows only in what the rater does next."""

from desktop.form.controls.choices import ChoiceControl
from store.records import autosave, readiness
from tests.campaigns.slips.kinds import is_choice, key_for, scroll, sentence, spot_of
from tests.campaigns.slips.rater import NoOccasion
from tests.support.keyboard import SLOW, dialog

_RISKS = ("pbas2sv", "sid4", "sid5", "sbh1", "aeser")
NOTES = ("4 sec only", "2 falls", "1x a week", "years ago she fell", "not at home", "bad week", "0 so far")


def _is_number(field):
    return field.type in ("integer", "decimal") and not field.choices


def _takes_digits(control):
    return (
        isinstance(control, ChoiceControl)
        and is_choice(control.field)
        and not control.keys.needs_enter
        and all(map(control.keys.code, "01"))
    )


def _expect_focus(rater, key):
    if not dialog() and (here := rater.view.context.current) != key:
        rater.slip.wrong.append(f"the next key would go to {here}, not to {key}")


def _expect_mark(rater, key):
    rater.page.saving.flush()
    obstacles = readiness.review(rater.site.session, rater.record).obstacles
    if not any(each.key == key and "by mistake" in each.message for each in obstacles):
        rater.slip.wrong.append(f"{key} has no mark that stops signing")


def double_click_before_a_key(rater):
    control = rater.go_to_any(is_choice)
    scroll(rater, control)
    spot = spot_of(rater, control, control.place_of(rater.rng.choice(list(control.options))).center())
    rater.begin(key := control.key, key)
    rater.click(spot, double=True)
    _expect_focus(rater, rater.view.after(key) or key)


def prose_that_begins_with_a_number(rater):
    """Both digits are answers. The form must name them, and take them back."""
    control = rater.go_to_any(lambda field: is_choice(field) and {"0", "1"} <= set(field.choices))
    key, view = control.key, rater.view
    following = view.after(key)
    if not (_takes_digits(control) and following and _takes_digits(view.control(following))):
        raise NoOccasion
    rater.begin(key)
    rater.write("1")
    if dialog() or view.context.current != following:
        raise NoOccasion
    # An answer that raised an alert is not replaced. The second digit is then kept with the words.
    digits = "1" if view.context.evaluation.alerts_at(following) else "10"
    rater.write("0", rater.at_once())
    if dialog():
        raise NoOccasion
    rater.slip.undone.add(following)
    rater.write(" seconds only", rater.at_once())
    earlier = [str(rater.slip.before.places.get(each, "")) for each in (key, following)]
    named = ", ".join(digit for digit, before in zip(digits, earlier, strict=False) if digit != before)
    if named and f"“{named}”" not in view.notice.text:
        rater.slip.wrong.append(f"the form does not name {named}: {view.notice.text!r}")


def note_and_then_the_answers(rater):
    """A note begins with an answer's key. The rater does not look up, and rates this item and the next."""
    control = rater.go_to_any(lambda field: is_choice(field) and len(field.choices) > 1)
    key, view = control.key, rater.view
    notes = [each for each in NOTES if control.keys.code(each[0]) and not control.keys.needs_enter]
    if not notes:
        raise NoOccasion
    rater.begin(key, key)
    rater.write(rater.rng.choice(notes))
    if rater.page.record.view.evaluation.alerts_at(key):
        _expect_mark(rater, key)
        return
    _expect_focus(rater, key)
    changed = (
        rater.page.record.view.evaluation.answers.get(key) != rater.slip.before.places.get(key, [None])[0]
    )
    obstacles = readiness.review(rater.site.session, rater.record).obstacles
    if changed and not any(each.key == key and "by mistake" in each.message for each in obstacles):
        rater.slip.wrong.append("the note's key stands as an answer without a mark")
    for _item in range(2):
        if dialog() or rater.view is not view or not isinstance(control := view.control(key), ChoiceControl):
            return
        if not is_choice(control.field):
            return
        code = rater.rng.choice(list(control.field.choices))
        rater.slip.meant.add(key)
        rater.slip.expected[key] = [code]
        rater.write(key_for(rater, control, code), prose=False)
        if not (key := view.after(key)):
            return


def note_after_a_finding(rater):
    """The answer is meant, a note follows it into the alert panel, and the rater goes on without looking."""
    control = rater.go_to_any(lambda field: is_choice(field) and field.name in _RISKS)
    key, view = control.key, rater.view
    code = "3" if "3" in control.field.choices else "1"
    if control.keys.needs_enter or code in control.chosen() or not (following := view.after(key)):
        raise NoOccasion
    rater.begin(key, key)
    rater.write(key_for(rater, control, code), prose=False)
    if not dialog():
        raise NoOccasion
    rater.write("thinks of it daily", 500)
    rater.press("Esc")
    rater.slip.meant.add(following := view.after(key))
    rater.slip.expected[key] = [code]
    _expect_focus(rater, following)
    rater.write("0", prose=False)
    _expect_mark(rater, key)


def note_and_then_a_number(rater):
    key = rater.go_to_any(lambda field: _is_number(field) and not field.spec.countdown).key
    rater.begin(key, key)
    rater.write("hand cramped twice")
    rater.write("1\n", 1400, prose=False)
    rater.page.saving.flush()
    if "hand cramped twice" not in autosave.texts_set_aside(rater.site.session, rater.record):
        rater.slip.wrong.append("the note is not in the casebook")


def year_in_a_choice(rater):
    """A stray Enter has skipped a date, so the year's first digit answers the choice after it."""
    control = rater.go_to_any(lambda field: is_choice(field) and "2" in field.choices)
    key, view = control.key, rater.view
    if not (_takes_digits(control) and control.keys.code("2")) or "2" in control.chosen():
        raise NoOccasion
    rater.begin(key, *view.stops()[view.stops().index(key) :][:4])
    rater.write("2", prose=False)
    field = view.form.fields.get(view.context.current.variable)
    if dialog() or view.context.current == key or not field or not (field.choices or "date" in field.type):
        raise NoOccasion
    for digit in "019":
        rater.slip.meant.add(view.context.current)
        rater.write(digit, rater.at_once(), prose=False)
        field = view.form.fields.get(view.context.current.variable)
        if not field or not ("date" in field.type or _takes_digits(view.control(view.context.current))):
            raise NoOccasion
    rater.press("Return", rater.at_once())
    if rater.page.record.view.evaluation.value(key) == "2":
        _expect_mark(rater, key)


def pause_in_misplaced_prose(rater):
    rater.begin(rater.go_to_any(is_choice).key)
    rater.write("he said he would")
    rater.write(" " + sentence(rater), rater.rng.randint(1100, SLOW))


def typing_over_a_line_of_text(rater):
    control = rater.go_to_any(lambda field: field.type == "text" and field.spec.lines == 1)
    if not control.answer or not control.is_prose or control.field.spec.max_length < 2:
        raise NoOccasion
    rater.begin(control.key, control.key)
    rater.slip.expected[control.key] = ["75"]
    rater.write("75")


def held_digit(rater):
    key = rater.go_to_any(lambda field: _is_number(field) or field.type == "date").key
    rater.begin(key, key)
    rater.slip.expected[key] = ["1"]
    rater.hold("1")


def doubled_enter(rater):
    """After a typed value, before a required field that is still empty."""
    control = rater.go_to_any(_is_number)
    key, view = control.key, rater.view
    if not (following := view.after(key)) or following.variable not in view.form.fields:
        raise NoOccasion
    view.give(following, None)
    if dialog() or not view.context.evaluation.required(following):
        raise NoOccasion
    rater.begin(key)
    rater.press(name := rater.rng.choice(["Return", "Tab"]))
    reached = view.context.current
    rater.press(name, rater.at_once())
    if reached == following:
        _expect_focus(rater, following)


def undo_and_redo(rater):
    control = rater.go_to_any(is_choice)
    key, view = control.key, rater.view
    others = [code for code in control.field.choices if code not in control.chosen()]
    if not others or not view.after(key):
        raise NoOccasion
    rater.begin(key, key)
    rater.write(key_for(rater, control, code := rater.rng.choice(others)), prose=False)
    if dialog() or rater.view is not view or not (following := view.after(key)):
        raise NoOccasion
    rater.press("Ctrl+Z")
    if dialog():
        raise NoOccasion
    rater.press("Ctrl+Y")
    rater.slip.expected[key] = [code]
    _expect_focus(rater, following)


def turning_away_from_a_timer(rater):
    key = rater.go_to_any(lambda field: field.spec.countdown).key
    rater.begin(key)
    rater.slip.before.timers.add(key)
    for name in ("Space", *rater.rng.sample(["PgDown", "PgUp"], 2)):
        rater.press(name)


SEQUELS = {
    "a note and then the answers": note_and_then_the_answers,
    "a note after a finding": note_after_a_finding,
    "a note and then a number": note_and_then_a_number,
    "a year in a choice": year_in_a_choice,
    "a double click before a key": double_click_before_a_key,
    "prose that begins with a number": prose_that_begins_with_a_number,
    "a pause in misplaced prose": pause_in_misplaced_prose,
    "typing over a line of text": typing_over_a_line_of_text,
    "a held digit": held_digit,
    "a doubled Enter": doubled_enter,
    "undo and redo": undo_and_redo,
    "turning away from a timer": turning_away_from_a_timer,
}
