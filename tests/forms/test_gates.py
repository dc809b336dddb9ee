import json

import pytest

from forms.engine.gates import open_gates
from forms.errors import SpecError
from forms.loading import load_study
from tests.studies.released import released_study

SAFE_VERDICT = "count >= 150 if known(count) else None"


def study(folder, check="False", verdict=SAFE_VERDICT, level="error", more="", answer=""):
    (folder / "study.toml").write_text(
        f'id = "s"\ntitle = "S"\n[[visits]]\nname = "Visit"\nforms = ["lab"]\n{more}', encoding="utf-8"
    )
    (folder / "lab.toml").write_text(
        f"""title = "Lab"
items = [
  {{ name = "count", label = "Count", type = "integer"{answer} }},
  {{ name = "sure", label = "Sure", type = "yesno", compute = "known(count)" }},
  {{ name = "ok", label = "Passes", type = "yesno", compute = "{verdict}" }},
  {{ name = "go", label = "Go on", type = "yesno", checks = [
    {{ when = "{check}", level = "{level}", message = "No." }},
  ] }},
]""",
        encoding="utf-8",
    )
    return load_study(folder)


def places(loaded):
    return [warning.place for warning in open_gates(loaded)]


@pytest.mark.parametrize(
    ("check", "warned"),
    [
        ("this == yes and ok == no", True),
        ("this == yes and not ok != no", True),
        ("this == yes and coalesce(ok, yes) == no", True),
        ("this == yes and ok != yes", False),
        ("this == yes and (ok == no or blank(ok))", False),
        ("this == yes and coalesce(ok, no) == no", False),
        ("this == yes and sure == no", False),
        ("count > 900", False),
    ],
)
def test_an_error_that_needs_a_failed_verdict_is_reported(tmp_path, check, warned):
    assert places(study(tmp_path, check)) == ["go.checks"] * warned


def test_a_warning_is_no_gate(tmp_path):
    assert not places(study(tmp_path, "this == yes and ok == no", level="warning"))


@pytest.mark.parametrize(
    ("verdict", "warned"),
    [
        ("no if count < 150 else yes", True),
        ("not count < 150", True),
        ("count >= 150", False),
        ("no if count < 150 else yes if known(count) else None", False),
        ("no if count < 150 else yes if sure == yes else None", False),
    ],
)
def test_a_verdict_that_a_gate_reads_must_not_pass_on_an_unknown(tmp_path, verdict, warned):
    assert places(study(tmp_path, "ok != yes", verdict)) == ["ok.compute"] * warned


def test_a_verdict_that_stops_with_yes_must_not_be_no_on_an_unknown(tmp_path):
    assert list(map(str, open_gates(study(tmp_path, "ok != no", "count < 150")))) == [
        "lab.toml: ok.compute: it can be no when lab.count is blank or exceptional"
    ]


def test_an_answer_that_every_signed_record_has_is_not_tried(tmp_path):
    assert not places(study(tmp_path, "ok != yes", "not count < 150", answer=", exceptional = []"))


@pytest.mark.parametrize(
    ("rule", "place"),
    [
        ('due = {{ after = ["Visit"], days = 9, when = "latest(lab.ok) {}" }}', "visit Visit.due.when"),
        ('when.lab = "previous(lab.ok) {}"', "when.lab"),
        ('[[states]]\nname = "in"\nwhen = "latest(lab.go) {}"', "state in"),
    ],
)
def test_visits_forms_and_states_need_a_known_pass(tmp_path, rule, place):
    assert places(study(tmp_path, more=rule.format("!= no"))) == [place]
    assert not places(study(tmp_path, more=rule.format("== yes")))


def test_an_urgent_alert_needs_another_for_an_exceptional_answer(tmp_path):
    alert = (
        '[[alerts]]\nname = "{}"\nlevel = "{}"\nforms = ["lab"]\non = ["go"]\nwhen = "{}"\nmessage = "M"\n'
    )
    urgent = alert.format("risk", "urgent", "this == yes")
    assert places(study(tmp_path, more=urgent)) == ["go"]
    assert not places(study(tmp_path, more=urgent + alert.format("unasked", "review", "exceptional(this)")))


def test_a_study_can_name_a_gate_or_rule_one_out(tmp_path):
    assert places(study(tmp_path, "count < 150", more='[gates]\n"lab.go" = true')) == ["go.checks"]
    assert places(study(tmp_path, verdict="not count < 150", more='[gates]\n"lab.ok" = true')) == [
        "ok.compute"
    ]
    ruled_out = study(tmp_path, "ok == no", more='[gates]\n"lab.go" = false')
    assert not places(ruled_out)
    assert "gates" not in json.loads(ruled_out.bundle)["study"]
    with pytest.raises(SpecError, match="gates: lab has no field og"):
        study(tmp_path, more='[gates]\n"lab.og" = true')


def test_the_first_hdclarity_cleared_a_participant_without_safety_bloods():
    found = {(warning.file, warning.place) for warning in open_gates(released_study("hdclarity"))}
    forms = ("enrollment.toml", "eligibilityscr.toml")
    assert {(form, f"{criterion}.checks") for form in forms for criterion in ("ic3", "ic4")} <= found


@pytest.mark.parametrize("name", ["hd-core", "enroll-hd"])
def test_rules_that_guard_nothing_get_no_warning(name):
    assert not open_gates(released_study(name))
