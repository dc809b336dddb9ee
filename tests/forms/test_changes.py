import shutil

import pytest

from forms.changes import differences
from forms.loading import load_study
from forms.spec.bundle import study_folder


def changed(tmp_path, file, old, new):
    path = shutil.copytree(study_folder("hd-core"), tmp_path / "next") / f"{file}.toml"
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return load_study(path.parent)


@pytest.mark.parametrize(
    ("file", "old", "new", "lines"),
    [
        ("motor", "# ECRF 231, S", "# Another comment", []),
        ("study", 'version = "1.2"', 'version = "2"', ["study: version changed from “1.2” to “2”."]),
        (
            "study",
            "report_hours = 48",
            "report_hours = 24",
            ["alert attempt: report_hours changed from 48 to 24."],
        ),
        ("study", '"Unscheduled"', '"Extra"', ["visit Unscheduled: Removed.", "visit Extra: Added."]),
        (
            "motor",
            '"luria"',
            '"hands"',
            ["motor.luria: Removed: Luria sequences in 10 s", "motor.hands: Added: Luria sequences in 10 s"],
        ),
        (
            "motor",
            ', 4 = "No speech"',
            ', 5 = "Mute"',
            [
                "motor.dysarth: The code 4 (No speech) was removed.",
                "motor.dysarth: The code 5 (Mute) was added.",
            ],
        ),
        (
            "motor",
            '"Unclear"',
            '"Slurred"',
            ["motor.dysarth: The code 1 means “Slurred” instead of “Unclear”."],
        ),
        (
            "motor",
            'label = "Diagnosis"',
            'label = "Diagnosis"\nhelp = "Last"',
            ["motor “Diagnosis”: help is now “Last”."],
        ),
        ("motor", "max_change = 25", "", ["motor.motscore: max_change is no longer set (it was 25)."]),
        (
            "motor",
            'label = "Gait"',
            'label = "Gait"\nlines = 1',
            ["study: Written differently, with the same meaning."],
        ),
    ],
)
def test_each_change_is_told_in_a_line(core, tmp_path, file, old, new, lines):
    assert [str(each) for each in differences(core, changed(tmp_path, file, old, new))] == lines


def test_a_groups_condition_is_told_for_each_field_that_it_hides(core, tmp_path):
    found = differences(core, changed(tmp_path, "cssrsfup", '"sbh1 == yes"', '"sbh6 == yes"'))
    assert [each.place for each in found] == ["cssrsfup.attmpt2", "cssrsfup.attmpt21", "cssrsfup.attmpt22"]
    assert found[0].text == "show_if changed from “sbh1 == yes” to “sbh6 == yes”."
