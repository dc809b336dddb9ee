import shutil

import pytest

from forms import i18n
from forms.changes import compare
from forms.loading import load_study, study_from_bundle
from forms.spec.bundle import shipped_studies
from forms.versions import notes, wording_fit
from forms.versions.shipped import corrected, release_of
from forms.versions.summary import changes_safety, sections
from forms.wording_pack import Wording, WordingPack
from tests.studies.released import released_study
from tests.support.specs import inline_study

RELEASED = ["hd-core", "enroll-hd", "hdclarity"]


def kinds(old, new):
    return {
        (each.place, each.aspect): section.kind
        for section in sections(old, new)
        for each in (*section.explained, *section.others)
    }


def changed(folder, name, file, before, after):
    """A centre's copy of a shipped study, with the same id and version."""
    shutil.copytree(shipped_studies()[name], folder)
    text = (folder / file).read_text("utf-8")
    assert before in text
    (folder / file).write_text(text.replace(before, after, 1), "utf-8")
    return load_study(folder)


@pytest.mark.parametrize("name", RELEASED)
def test_only_the_very_study_of_an_earlier_release_has_a_correction(name):
    old, new = released_study(name), load_study(name)
    own = study_from_bundle(old.bundle.replace(b'"title":"', b'"title":"Our ', 1))
    assert (release_of(old), corrected(old).hash) == ("0.1", new.hash)
    assert (own.id, own.spec.version) == (old.id, old.spec.version)
    assert (corrected(own), corrected(new)) == (None, None)


@pytest.mark.parametrize("name", RELEASED)
def test_every_difference_is_listed_once_and_each_on_safety_has_a_sentence(name):
    old, new = released_study(name), load_study(name)
    found = sections(old, new)
    assert sorted(each for one in found for each in (*one.explained, *one.others)) == sorted(
        compare(old, new)
    )
    assert [each.kind for each in found if each.kind != "new"] == ["safety", "data", "checks", "wording"]
    assert [str(each) for each in found[0].others] == [], "Explain these in the study's changes/0.1.toml."
    assert {kind for (place, _aspect), kind in kinds(old, new).items() if place.startswith("alert ")} == {
        "safety"
    }


def test_each_sentence_is_short_translated_and_backed_by_a_difference():
    for name in RELEASED:
        old, new = released_study(name), load_study(name)
        shown = [sentence for section in sections(old, new) for sentence in section.sentences]
        inherited = [] if name == "hd-core" else notes.notes_for(released_study("hd-core"), load_study())
        for note in (each for each in notes.notes_for(old, new) if each not in inherited):
            assert note.text["en"] in shown and len(note.text["en"].split()) <= 45
            assert note.text.keys() == i18n.LANGUAGES.keys()
            assert note.caution.keys() == (i18n.LANGUAGES.keys() if note.caution_on else set())
            assert set(note.caution_on) <= old.forms.keys()


def test_the_puncture_comes_first_and_nothing_is_said_of_forms_that_the_study_lacks():
    found = sections(released_study("hdclarity"), load_study("hdclarity"))
    assert "cleared for lumbar puncture" in found[0].sentences[0]
    assert not any("PBA-s" in sentence for each in found for sentence in each.sentences)


def test_the_sentences_follow_the_language():
    i18n.set_language("de")
    try:
        assert (
            "Lumbalpunktion" in sections(released_study("hdclarity"), load_study("hdclarity"))[0].sentences[0]
        )
    finally:
        i18n.set_language("en")


def test_the_sentences_are_not_told_of_a_centres_own_version(tmp_path):
    own = changed(tmp_path / "own", "hd-core", "study.toml", "report_hours = 48", "report_hours = 72")
    assert not any(each.sentences for each in sections(released_study("hd-core"), own))


def test_no_sentence_moves_a_safety_rule_down(monkeypatch):
    note = notes.ChangeNote(kind="wording", covers=["*"], text={"en": "Only words."})
    monkeypatch.setattr("forms.versions.summary.notes_for", lambda old, new: [note])
    old = study_from_bundle(released_study("hd-core").bundle + b" ")
    assert kinds(old, load_study())["alert fatal_attempt", "added"] == "safety"


@pytest.mark.parametrize(
    ("name", "file", "before", "after", "kind"),
    [
        ("hd-core", "study.toml", "report_hours = 48", "report_hours = 72", "safety"),
        ("hdclarity", "study.toml", "lab_tolerance_percent = 10", "lab_tolerance_percent = 20", "safety"),
        ("hdclarity", "safetylab.toml", 'compute = "2 if no in', 'compute = "2 if yes in', "safety"),
        ("hd-core", "study.toml", "days = 365", "days = 180", "data"),
        ("hd-core", "motor.toml", "max_change = 25", "max_change = 30", "checks"),
        ("hd-core", "motor.toml", 'title = "', 'title = "Our ', "wording"),
    ],
)
def test_a_change_without_a_sentence_is_ranked_by_what_it_does(tmp_path, name, file, before, after, kind):
    old, new = load_study(name), changed(tmp_path / "own", name, file, before, after)
    assert (set(kinds(old, new).values()), changes_safety(old, new)) == ({kind}, kind == "safety")


def test_a_pack_names_the_texts_that_no_longer_fit():
    def version(codes, third):
        mood = f'{{ name = "mood", label = "Mood", choices = {{ {codes} }} }}'
        return inline_study(sheet=f'items = [{mood}, {{ name = "{third}", label = "{third.title()}" }}]')

    old, new = version('1 = "Good", 2 = "Bad"', "sleep"), version('1 = "Good", 3 = "Bad"', "rest")
    texts = {"mood": Wording("Mood?", {"1": "Fine", "2": "Low"}), "sleep": Wording("Sleep?")}
    pack = WordingPack("pack", {("sheet", name, "en"): text for name, text in texts.items()})
    assert wording_fit.misfits(pack, old, old) == []
    assert [each.partition(" · ")[2] for each in wording_fit.misfits(pack, old, new)] == [
        "Mood” has other codes, so its options need new text.",
        "Sleep” is gone, so its text is not used.",
        "Rest” is new, and shows its short label.",
    ]
