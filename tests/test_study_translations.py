"""After changing a text of hd-core, run `python packaging/translations.py` and fill in what it lists."""

import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from sqlmodel import select

from forms import i18n, labels, values
from forms.answers import Answer, Exceptional, Key
from forms.errors import InvalidAnswer
from forms.loading import load_study
from store.audit import audit_log
from store.db.models import Audit, Revision
from store.records import readiness
from tests.support.exports import export

ROOT = Path(__file__).parents[1]
script = SimpleNamespace(**runpy.run_path(str(ROOT / "packaging" / "translations.py")))


@pytest.fixture
def speak():
    yield i18n.set_language
    i18n.set_language("en")


@pytest.fixture(scope="module")
def template():
    return script.extract_study("hd-core")


@pytest.mark.parametrize("name", script.translated_studies())
def test_every_text_of_a_study_is_translated_compiled_and_marked_as_model_translated(name):
    template, folder = script.extract_study(name), labels.FOLDER / name
    for language in script.TRANSLATED:
        catalogue = script.read(language, folder)
        assert list(script.study_faults(name, template, catalogue)) == []
        assert (folder / f"{language}.mo").read_bytes() == script.compiled(catalogue)
        assert "Model-translated" in catalogue.header_comment


@pytest.mark.parametrize(
    ("english", "german", "fault"),
    [
        ("Gait", "", "not translated: motor, 'Gait'"),
        ("Under 5 s", "Unter 15 s", "other numbers: motor, 'Under 5 s'"),
        ("1–3 missteps", "3–1 Fehltritte", "other numbers: motor, '1–3 missteps'"),
        ("Unclear", "normal", "two options read the same: motor, dysarth"),
    ],
)
def test_a_gap_another_number_or_two_equal_options_are_a_fault(template, english, german, fault):
    catalogue = script.read("de", labels.FOLDER / "hd-core")
    catalogue.get(english, "motor").string = german
    assert list(script.study_faults("hd-core", template, catalogue)) == [fault]


def test_a_further_studys_catalogue_would_not_repeat_the_forms_it_uses():
    contexts = {message.context for message in script.extract_study("enroll-hd")}
    assert "tfc" in contexts and "motor" not in contexts


@pytest.mark.parametrize(
    ("language", "right", "left"), [("de", "recht", "link"), ("es", "derech", "izquierd")]
)
def test_right_and_left_keep_their_sides(core, speak, language, right, left):
    speak(language)
    fields = core.forms["motor"].fields.values()
    sides = [(each.title.lower(), labels.full_title(each).lower()) for each in fields]
    assert sum("right" in english for english, _shown in sides) == 7
    for english, shown in sides:
        assert ("right" in english, "left" in english) == (right in shown, left in shown)


def test_each_kind_of_text_follows_the_language(core, speak):
    motor, scale = core.forms["motor"], core.forms["hadssis"]
    taps, senses = motor.fields["fingtapl"], core.forms["pbas"].fields["pbas10sm"]
    speak("de")
    assert (labels.title(motor), labels.full_title(taps)) == (
        "UHDRS Motorik",
        "Fingertippen in 5\xa0s: Links",
    )
    assert labels.columns(taps.parent.parent) == ["Rechts", "Links"]
    assert [labels.option(taps, code) for code in "01"] == ["15 oder mehr", "11–14"]
    assert labels.describe(senses, Answer("1;2")) == "1 – Hören; 2 – Sehen"
    assert labels.describe(taps, Answer(exceptional=Exceptional.MISSING, reason="Gait")).endswith("(Gait)")
    assert labels.describe(motor.fields["dclrfi"], Answer("Gait")) == "Gait"
    assert labels.band(scale.fields["anxscore"], "11") == "Erhöht"
    assert labels.message("Suicide attempt", "cssrs", "cssrsbl") == "Suizidversuch"
    assert (labels.visit_type("Follow Up"), labels.slot_title(core, "cssrs")) == ("Folgevisite", "C-SSRS")
    assert "Huntington-Krankheit" in labels.study_title(core)
    speak("en")
    assert labels.full_title(taps) == taps.title and not labels.model_translated(motor)


@pytest.mark.parametrize("name", ["hd-core", "enroll-hd", "hdclarity"])
def test_the_core_forms_are_translated_in_every_study_and_version_and_no_others(core, speak, name):
    speak("es")
    for study in script.versions(name):
        translated = {form.name for form in study.forms.values() if labels.model_translated(form)}
        assert translated == set(core.forms) & set(study.forms) != set()


def test_another_studys_form_of_the_same_name_stays_as_it_is(tmp_path, speak):
    (tmp_path / "study.toml").write_text(
        'id = "own"\ntitle = "Own"\n[[visits]]\nname = "A"\nforms = ["motor"]'
    )
    items = '[{ name = "a", label = "Right" }, { name = "b", label = "Wrong" }]'
    (tmp_path / "motor.toml").write_text(f'title = "Quiz"\nitems = {items}')
    form = load_study(tmp_path).forms["motor"]
    speak("de")
    assert labels.label(form.fields["a"]) == "Right" and not labels.model_translated(form)


def test_an_import_matches_the_english_labels_only(core, speak):
    speak("de")
    gait = core.forms["motor"].fields["gait"]
    assert values.parse(gait, "Needs help") == "3"
    with pytest.raises(InvalidAnswer):
        values.parse(gait, labels.option(gait, "3"))


def test_the_review_and_the_history_are_in_the_readers_language(site, speak):
    speak("de")
    site.answer(record := site.start(), {"motor.gait": 3, "pbas.pbas2sv": 0, "pbas.pbas2fr": 1})
    site.answer(record, {"cssrsbl.sbh1": 1})
    review = readiness.review(site.session, record)
    said = " ".join(item.message for item in review.obstacles + review.warnings)
    assert "Suizidversuch" in said and "UHDRS Motorik" in said
    assert "PBA-s, Suizidgedanken: Häufigkeit: Eine Häufigkeit, obwohl die Schwere 0 ist." in said
    [event] = audit_log.of_record(site.session, record, Key("motor", "gait"))
    assert (event.subject, event.new) == ("UHDRS Motorik: Gang", "3 – Braucht Hilfe")


def test_what_is_signed_and_exported_is_english_whatever_the_language(site, speak, tmp_path):
    speak("de")
    site.signed_visit(given={"motor.gait": 3, "cssrsbl.sbh1": 1})
    audit_log.export(site.session, tmp_path / "audit.csv")
    files = [path for name in ("csv", "odm", "sdtm", "pds") for path in export(site, name)[1].files]
    texts = [path.read_text("utf-8", "replace") for path in [*files, tmp_path / "audit.csv"]]
    with site.session.read() as db:
        texts += [repr(row) for table in (Audit, Revision) for row in db.exec(select(table))]
    text = " ".join(texts)
    assert all(each in text for each in ("UHDRS Motor: Gait", "3 – Needs help", "Suicide attempt"))
    german = ("Motorik", "Braucht Hilfe", "Suizid", "Erstvisite", "Nein", "Antwort", "Ersterhebung")
    assert [word for word in german if word in text] == []


def test_an_export_in_english_leaves_the_windows_language_alone(speak):
    speak("de")
    with ThreadPoolExecutor(1) as window:
        assert window.submit(i18n._, "Yes").result() == "Ja"
        with i18n.english():
            assert (i18n._("Yes"), window.submit(i18n._, "Yes").result()) == ("Yes", "Ja")
    assert i18n._("Yes") == "Ja"
