"""A short run, and runs with one guard taken out, which the campaign must notice."""

import pytest
from PySide6.QtCore import Qt

from desktop.dialogs.safety.panel import AlertPanel
from desktop.dialogs.safety.recency import RecencyChoice
from desktop.form.controls.choices import ChoiceControl
from desktop.form.controls.editors import MultilineEditor
from desktop.form.guard import InputGuard
from desktop.form.stray_text import StrayText
from desktop.form.view import FormView
from desktop.widgets.buttons import ENTER
from store.records import autosave
from tests.campaigns.slips import campaign
from tests.campaigns.slips.records import STUDIES


def test_no_slip_changes_another_field_loses_text_or_stops_a_clock(qapp, tmp_path):
    tally = campaign.run(tmp_path, slips=60, seed=1)
    assert tally.clean, tally
    assert set(tally.studies) == set(STUDIES)
    assert (
        len(tally.kinds) >= 14 and tally.noted["under a reporting clock"] and tally.noted["undone by one key"]
    )


def a_letter_picks_the_recency(patch):
    shown = AlertPanel.showEvent

    def show(panel, event):
        shown(panel, event)
        panel.recency.setFocus()

    def press(choice, event):
        if event.text().lower() == "n":
            choice.no.setChecked(True)
        choice._text_box.setFocus()
        choice._text_box.insertPlainText(event.text())

    patch.setattr(AlertPanel, "showEvent", show)
    patch.setattr(RecencyChoice, "keyPressEvent", press)


def enter_leaves_a_description_and_typing_runs_on(patch):
    typed = MultilineEditor.type_key
    patch.setattr(
        MultilineEditor,
        "type_key",
        lambda editor, event: event.ignore() if event.key() in ENTER else typed(editor, event),
    )
    patch.setattr(InputGuard, "wait_for_pause", lambda _guard, _typed="": None)


def a_click_scrolls_the_form(patch):
    patch.setattr(ChoiceControl, "click", ChoiceControl.pick)
    patch.setattr(FormView, "allows_click", lambda *_arguments: True)


def escape_erases_the_typing(patch):
    pressed = FormView.keyPressEvent

    def press(view, event):
        if (
            event.key() == Qt.Key.Key_Escape
            and (key := view.context.current) in view.context.mode.pending_text
        ):
            view.set_pending(key, None)
            view.control(key).show_answer()
        else:
            pressed(view, event)

    patch.setattr(FormView, "keyPressEvent", press)


def a_double_click_brings_the_focus_back(patch):
    patch.setattr(FormView, "takes_double_click", lambda *_arguments: True)


def the_first_keys_of_a_note_stand(patch):
    patch.setattr(FormView, "doubt_answers", lambda *_arguments: None)


def no_answer_is_marked(patch):
    patch.setattr(FormView, "mark", lambda *_arguments: None)


def texts_are_kept_in_memory_only(patch):
    patch.setattr(autosave, "set_aside", lambda *_arguments: None)


def a_pause_drops_the_ignored_text(patch):
    patch.setattr(StrayText, "go_on_with", lambda text, strokes: setattr(text, "strokes", strokes))


def a_held_digit_repeats(patch):
    patch.setattr("desktop.form.guard.focus_says", lambda attribute: attribute == "takes_text")


def a_second_enter_counts(patch):
    acted = InputGuard.key_acted
    patch.setattr(
        InputGuard, "key_acted", lambda guard, rule=None: acted(guard, rule and rule._replace(no_skip=False))
    )


@pytest.mark.parametrize(
    ("fault", "kind", "said"),
    [
        (a_letter_picks_the_recency, "typing in the alert panel", "was stopped"),
        (enter_leaves_a_description_and_typing_runs_on, "a second line", "a second line at"),
        (a_click_scrolls_the_form, "a corrected click", "was changed"),
        (escape_erases_the_typing, "Esc after a description", "are lost"),
        (a_double_click_brings_the_focus_back, "a double click before a key", "the next key would go"),
        (the_first_keys_of_a_note_stand, "prose that begins with a number", "did not undo"),
        (the_first_keys_of_a_note_stand, "a note and then the answers", "the next key would go"),
        (no_answer_is_marked, "a year in a choice", "has no mark"),
        (texts_are_kept_in_memory_only, "a note and then a number", "not in the casebook"),
        (a_pause_drops_the_ignored_text, "a pause in misplaced prose", "are lost"),
        (a_held_digit_repeats, "a held digit", "not one of"),
        (a_second_enter_counts, "a doubled Enter", "the next key would go"),
    ],
)
def test_the_campaign_notices_a_fault(qapp, tmp_path, monkeypatch, fault, kind, said):
    fault(monkeypatch)
    tally = campaign.run(tmp_path, slips=20, seed=1, kinds=[kind], first_fault=True)
    assert said in str(tally.faults), tally
