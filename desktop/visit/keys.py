"""The keys of a visit, for the list that F1 shows."""

from forms.i18n import N_

KEYS = [
    (N_("0–9, a–d, Y, N"), N_("Answer and move on")),
    (N_("← → Space"), N_("Point at an option, and pick it")),
    ("?", N_("Missing, not applicable or another exceptional value")),
    (N_("Enter, ↓, Tab"), N_("Next field")),
    (N_("Enter"), N_("In a description: a new line. Tab leaves it")),
    (N_("↑, Backspace"), N_("Previous field")),
    (N_("Del"), N_("Clear the answer")),
    (N_("Ctrl+Z, Ctrl+Y"), N_("Undo or redo an answer, typing or a removed entry")),
    (N_("Ctrl+I"), N_("Insert the typing that was ignored")),
    (N_("Space, Ctrl+R"), N_("Start or stop a timer, and reset it")),
    ("T, Alt+↓", N_("In a date: today, or the calendar")),
    (N_("+, Del"), N_("In a log: add an entry, or remove it")),
    (N_("Home, End"), N_("First or last field")),
    (N_("PgUp, PgDn"), N_("Previous or next form")),
    ("F2", N_("Note on the field")),
    (N_("F3, Shift+F3"), N_("History of the field, or of the visit")),
    ("F4", N_("Answer a query")),
    ("F5", N_("Save again, after a failure")),
    ("F6", N_("From the form to the lists and buttons around it")),
    ("F7", N_("Deactivate or restore the form")),
    ("F8", N_("Safety alerts")),
    ("F9, F10", N_("All actions on the visit, or on the field")),
    ("F12", N_("Logs")),
    (N_("Ctrl+Enter"), N_("Review and sign, or amend")),
    ("Esc", N_("Keep the text that is being typed, or else close the visit")),
]
